"""Progress on standard error, for runs that turn out to be long."""

import contextlib
import contextvars
from collections.abc import Iterator
from typing import Any

from .standard_error import standard_error

_is_silenced = contextvars.ContextVar("is_silenced", default=False)


@contextlib.contextmanager
def silenced(silent: bool) -> Iterator[None]:
    """Meanwhile, no bar shows unless it is asked for."""
    before = _is_silenced.set(silent)
    try:
        yield
    finally:
        _is_silenced.reset(before)


def progress_bar(label: str, total: float | None, unit: str, wanted: bool | None = None) -> Any:
    """A tqdm bar that appears after a second. With `wanted=None` it shows on a terminal alone."""
    from tqdm import tqdm

    class Bar(tqdm):  # type: ignore[misc]
        monitor_interval = 0  # its monitor thread would make a later fork unsafe

        def __del__(self) -> None:
            """`with` closes a bar. tqdm would print a traceback here for one that Ctrl-C left half built."""

    terminal = standard_error.isatty()
    return Bar(
        desc=label,
        file=standard_error,
        dynamic_ncols=terminal,
        total=total,
        unit=unit,
        unit_scale=total is None or total >= 10_000,
        delay=1,
        leave=False,
        miniters=0,
        mininterval=0.2 if terminal else 2,
        disable=not (terminal and not _is_silenced.get() if wanted is None else wanted),
    )
