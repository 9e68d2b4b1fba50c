"""Progress on standard error, for runs that turn out to be long."""

import contextlib
import sys
from typing import Any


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


def progress_bar(label: str, total: float | None, unit: str, wanted: bool | None = None) -> Any:
    """A tqdm bar that appears after a second. With `wanted=None` it shows on a terminal alone."""
    from tqdm import tqdm

    class Bar(tqdm):  # type: ignore[misc]
        monitor_interval = 0  # its monitor thread would make a later fork unsafe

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
        disable=not (terminal if wanted is None else wanted),
    )
