"""Progress on standard error, for runs that turn out to be long."""

import sys
from typing import Any


def progress_bar(label: str, total: float | None, unit: str, wanted: bool | None = None) -> Any:
    """A tqdm bar that appears after a second. With `wanted=None` it shows on a terminal alone."""
    from tqdm import tqdm

    class Bar(tqdm):  # type: ignore[misc]
        monitor_interval = 0  # its monitor thread would make a later fork unsafe

    terminal = sys.stderr is not None and sys.stderr.isatty()
    return Bar(
        desc=label,
        total=total,
        unit=unit,
        unit_scale=total is None or total >= 10_000,
        delay=1,
        leave=False,
        miniters=0,
        mininterval=0.2 if terminal else 2,
        disable=not (terminal if wanted is None else wanted),
    )
