"""Sends a long file to its disk while the rest is still being made."""

import os
import threading
from typing import BinaryIO

_STRETCH = 1 << 26  # bytes


class Syncer:
    """Otherwise the disk would rest until the end, and the file would push all else out of the page cache."""

    def __init__(self, file: BinaryIO) -> None:
        self._file, self._unsynced = file, 0
        self._thread: threading.Thread | None = None
        self._error: OSError | None = None

    def note_written(self, size: int) -> None:
        self._unsynced += size
        if self._unsynced < _STRETCH or (self._thread and self._thread.is_alive()):
            return
        self._raise_any_error()
        # A descriptor of its own stays valid if the file is discarded meanwhile.
        self._thread = threading.Thread(target=self._sync, args=(os.dup(self._file.fileno()),), daemon=True)
        self._unsynced = 0
        self._thread.start()

    def finish(self) -> None:
        """Returns when all of the file is on its disk."""
        self._file.flush()
        self.wait()
        self._raise_any_error()
        os.fsync(self._file.fileno())

    def wait(self) -> None:
        """Returns when it holds no descriptor of its own."""
        if self._thread:
            self._thread.join()

    def _raise_any_error(self) -> None:
        """The system reports a failed write only once, so a later sync would pass."""
        if self._error:
            raise self._error

    def _sync(self, descriptor: int) -> None:
        try:
            size = os.fstat(descriptor).st_size
            os.fsync(descriptor)
            if hasattr(os, "posix_fadvise"):
                os.posix_fadvise(descriptor, 0, size, os.POSIX_FADV_DONTNEED)
        except OSError as error:
            self._error = error
        finally:
            os.close(descriptor)
