"""Standard error, without its failures."""

import contextlib
import sys


class _Errors:
    """Standard error, for what is not worth a run's life: it may be full, closed or a broken pipe."""

    @property
    def encoding(self) -> str:
        return getattr(sys.stderr, "encoding", None) or "ascii"

    def write(self, text: str) -> None:
        with contextlib.suppress(OSError, ValueError, AttributeError):
            sys.stderr.write(text)
            sys.stderr.flush()

    def flush(self) -> None:
        """Each write has done so."""

    def fileno(self) -> int:
        return sys.stderr.fileno()

    def isatty(self) -> bool:
        with contextlib.suppress(OSError, ValueError, AttributeError):
            return sys.stderr.isatty()
        return False


standard_error = _Errors()
