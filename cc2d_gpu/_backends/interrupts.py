"""Lets Ctrl-C end a long kernel, which calls back about ten times a second to ask whether it should stop."""

import ctypes
import threading
from collections.abc import Iterator


class AbandonedError(Exception):
    """The thread for which this one works has been interrupted."""


class Watch:
    """That of one thread. Once its kernel has stopped, `cause` says why."""

    def __init__(self) -> None:
        self.cause: BaseException = AbandonedError()
        self.callback = ctypes.CFUNCTYPE(ctypes.c_bool)((answers := self._answers()).__next__)
        next(answers)

    def _answers(self) -> Iterator[bool]:
        """Python runs signal handlers as soon as it is entered. Only a generator can be entered inside its `try`."""
        try:
            while True:
                yield _is_abandoned()
        except GeneratorExit:
            raise
        except BaseException as error:
            self.cause = error
        while True:
            yield True


class _OfThread(threading.local):
    watch: Watch | None = None
    abandoned: threading.Event | None = None  # in a helper thread


of_thread = _OfThread()


def _is_abandoned() -> bool:
    return of_thread.abandoned is not None and of_thread.abandoned.is_set()


def check() -> None:
    """For a helper thread's long loop of short kernels, none of which would ask."""
    if _is_abandoned():
        raise AbandonedError
