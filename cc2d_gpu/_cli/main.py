"""The entry point, which turns errors and signals into messages and exit statuses. It imports nothing slow."""

import contextlib
import os
import signal
import sys
import threading
import warnings
from collections.abc import Callable, Iterator, Sequence
from types import FrameType

from .._support.standard_error import standard_error

BAD_INPUT, INTERRUPTED = 2, 130
_STOP_SIGNALS = [getattr(signal, name) for name in ("SIGINT", "SIGTERM", "SIGHUP", "SIGQUIT") if hasattr(signal, name)]


def _say(text: str) -> None:
    standard_error.write(f"cc2d: {text}\n")


def _drop_unwritten_errors() -> None:
    """Python would try them again as it exits, and change the status."""
    try:
        if sys.stderr is not None:
            sys.stderr.flush()
    except OSError:
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stderr.fileno())


@contextlib.contextmanager
def _on_being_stopped(handler: Callable[[int, FrameType | None], object]) -> Iterator[None]:
    """A signal that is ignored, as under nohup, stays so."""
    in_main_thread = threading.current_thread() is threading.main_thread()
    heeded = [number for number in _STOP_SIGNALS if signal.getsignal(number) not in (signal.SIG_IGN, None)]
    previous = {number: signal.signal(number, handler) for number in heeded if in_main_thread}
    try:
        yield
    finally:
        for number, old_handler in previous.items():
            signal.signal(number, old_handler)


def _leave_at_once(*_: object) -> None:
    """While modules load there is nothing to clean up, and an exception could be swallowed or changed by one."""
    _say("interrupted")
    os._exit(INTERRUPTED)


def _run(words: list[str]) -> int:
    with _on_being_stopped(_leave_at_once):
        from . import commands

        modules = commands.load(words)
    with _on_being_stopped(signal.default_int_handler), warnings.catch_warnings():
        warnings.showwarning = lambda message, *_, **__: _say(f"warning: {message}")
        return commands.run(words, modules)


def _cause(error: Exception) -> str:
    if isinstance(error, OSError) and error.strerror:
        return f"{error.filename}: {error.strerror}" if error.filename else error.strerror
    if isinstance(error, MemoryError):
        return f"out of memory. {error}"
    is_ours = type(error) in (ValueError, TypeError, RuntimeError) or type(error).__module__.startswith("cc2d_gpu.")
    return str(error) if is_ours else f"{type(error).__name__}: {error}"


def main(argv: Sequence[str] | None = None) -> int:
    try:
        return _run(list(sys.argv[1:] if argv is None else argv))
    except SystemExit as leaving:  # after --help or --version
        return int(leaving.code or 0)
    except KeyboardInterrupt:
        _say("interrupted")
        return INTERRUPTED
    except Exception as error:  # a Dask worker or a GPU can raise anything
        _say(f"error: {_cause(error)}")
        return BAD_INPUT
    finally:
        _drop_unwritten_errors()
