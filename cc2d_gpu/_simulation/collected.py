"""The counts of many tasks, as records and as curves."""

import dataclasses
import os
import warnings
from collections.abc import Iterable, Mapping
from typing import Any

from .._support import checks, files, specs
from .._support.public import public
from . import curves, plots, results
from .curves import Point
from .estimated import COUNT
from .results import Row

_PICKLE_VERSION = 2  # its rows can hold estimates
_WHY_NO_BITS = "they are kept only over GF(2^m), and not for estimates or in a file of version 1"
_WHY_NO_RAW_RATE = "it is not kept for your own functions, where errors are too rare, or in a file before version 4"


def _record(rows: list[Row]) -> dict[str, Any]:
    point, seeds = curves.point_of(rows), {row.seed for row in rows}
    low, high = point.tally.interval()
    record = dict(zip(results.LABELS, point, strict=False)) | dataclasses.asdict(point.tally)
    return record | {
        "message_bits": point.message_bits,
        "task": rows[0].task,
        "seed": seeds.pop() if len(seeds) == 1 else None,
        "first_chunk": min(row.first_chunk for row in rows),
        "chunks": sum(row.chunks for row in rows),
        "fingerprint": point.fingerprint,
        "raw_error_rate": point.raw_error_rate,
        "code_rate": point.code_rate,
        "version": max(row.version for row in rows),
        "rate": point.tally.rate,
        "low": low,
        "high": high,
        "bit_rate": point.bit_rate,
    }


def _of_estimate(row: Row) -> dict[str, Any]:
    """An estimate takes the place of the counts, and of all that follows from them."""
    cells, estimate = results.cells_of(row.estimate), row.estimate
    if estimate is None:
        return cells | {"method": COUNT, "converged": None}
    rate = estimate.rate if estimate.converged else None
    figures = {"converged": estimate.converged, "rate": rate, "low": estimate.low, "high": estimate.high}
    return dict.fromkeys(results.COUNTS) | cells | figures


def _checked_axes(x: Any, y: Any, names: Any) -> tuple[str | None, str, dict[str, str]]:
    if not (x is None or isinstance(x, str)):
        raise TypeError(f"x must be the name of a channel's parameter, such as 'p', not {checks.shown(x)}")
    if not (names is None or (isinstance(names, Mapping) and all(isinstance(name, str) for name in names.values()))):
        raise TypeError(f"names must map a curve's label to the text to show for it, not {checks.shown(names)}")
    return x and specs.normal_name(x), checks.choice("y", y, plots.RATES), dict(names or {})


def _with_raw_error_rates(points: list[Point]) -> list[Point]:
    if not (kept := [point for point in points if point.raw_error_rate]):
        raise ValueError(f"these results have no raw error rates: {_WHY_NO_RAW_RATE}. Plot along a parameter")
    if left_out := len(points) - len(kept):
        warnings.warn(f"{left_out} points have no raw error rate, and are left out: {_WHY_NO_RAW_RATE}", stacklevel=1)
    return kept


@public
class Results:
    """The counts and estimates of some tasks, from `collect`, `collect_estimates` or `Results.load`.

    A task is a decoder on a channel.

    Args:
        rows: The counts, in the library's own form. Leave them out.
        notes: What a run skipped, left uncounted or saved. They are kept as the attribute `notes`.
    """

    def __init__(self, rows: Iterable[Row] = (), notes: Iterable[str] = ()) -> None:
        self._rows, self.notes = list(rows), list(notes)
        if not all(isinstance(row, Row) for row in self._rows):
            raise TypeError("Results come from collect(decoders, channels), or from Results.load('results.csv')")

    @classmethod
    def load(cls, path: files.Name, *more: files.Name) -> "Results":
        """Reads results files. The rows of a task add up, and noise that is repeated counts once.

        Args:
            path, more: One or more files that `collect`, `collect_estimates` or their commands wrote.
        """
        rows = []
        for name in [os.fsdecode(files.checked_name("a results file", name)) for name in (path, *more)]:
            table = results.read(name)
            rows += table.rows
            if table.torn:
                warnings.warn(f"the last line of {name} is unfinished, and is left out", stacklevel=2)
        if repeats := len(rows) - len(results.without_repeats(rows)):
            warnings.warn(f"{repeats} rows repeat chunks of the same task and seed, and count once", stacklevel=2)
        return cls(rows)

    def records(self) -> list[dict[str, Any]]:
        """A dict for each task, as `pandas.DataFrame` takes them.

        It has the columns of a results file, the array error `rate`, its 95% Clopper-Pearson interval from `low` to
        `high`, and the `bit_rate` of the messages. What is unknown is None, as is the `seed` of a task with several.

        A task's estimate has a record apart from its counts, whose `method` is "count". If an estimate's `converged`
        is False, its `rate` is None, and the figure is `unconverged_estimate`.
        """
        return [_record(rows) | _of_estimate(rows[0]) for rows in curves.by_task(results.without_repeats(self._rows))]

    def plot(
        self,
        ax: Any = None,
        x: str | None = None,
        y: str = "arrays",
        *,
        names: Mapping[str, str] | None = None,
        capacity: bool = False,
    ) -> Any:
        """Draws the error-rate curves on one matplotlib Axes, and returns it.

        Args:
            ax: The Axes to draw on. By default a new one is made.
            x: The channel's parameter for the x axis, or "raw" for the raw error rate. By default it is the parameter
                that takes the most values.
            y: "arrays" for the array error rate, or "bits" for that of the messages' bits.
            names: A mapping from a code, or from a whole entry of the legend, to the text to show in its place.
            capacity: Whether a line marks the most noise at which any code of each curve's rate could work.
        """
        x, y, names = _checked_axes(x, y, names)
        if not (ax is None or hasattr(ax, "vlines")):
            raise TypeError(f"ax must be a matplotlib Axes or None, not {checks.shown(ax)}")
        return plots.curves_on(ax, self._points_to_draw(x, y), x, y, names, checks.flag("capacity", capacity))

    def figure(
        self, x: str | None = None, y: str = "arrays", *, names: Mapping[str, str] | None = None, capacity: bool = False
    ) -> Any:
        """The matplotlib Figure that `cc2d plot` draws, with a panel for each kind of channel.

        Args:
            x, y, names, capacity: As for `plot`.
        """
        x, y, names = _checked_axes(x, y, names)
        return plots.curves_figure(self._points_to_draw(x, y), x, y, names, checks.flag("capacity", capacity))

    def _with_bit_errors(self) -> "Results":
        kept = [row for row in self._rows if row.message_bits]
        if self._rows and not kept:
            raise ValueError(f"there are no bit errors in these results: {_WHY_NO_BITS}. Plot the rate of arrays")
        if left_out := len(self._rows) - len(kept):
            warnings.warn(
                f"{left_out} rows are left out, as their bit errors are unknown: {_WHY_NO_BITS}", stacklevel=1
            )
        return Results(kept, self.notes)

    def _points_to_draw(self, x: str | None, y: str) -> list[Point]:
        rows = (self._with_bit_errors() if y == "bits" else self)._rows
        if not (points := curves.points(results.without_repeats(rows))):
            raise ValueError("there are no results to draw")
        return _with_raw_error_rates(points) if curves.is_raw(x) else points

    def __len__(self) -> int:
        return len(curves.by_task(self._rows))

    def __repr__(self) -> str:
        return f"<Results of {len(self)} task{'' if len(self) == 1 else 's'}>"

    def __getstate__(self) -> dict[str, Any]:
        """Plain values and tallies, so that a pickle names nothing private."""
        return {"version": _PICKLE_VERSION, "rows": [dict(vars(row)) for row in self._rows], "notes": self.notes}

    def __setstate__(self, state: dict[str, Any]) -> None:
        if state["version"] > _PICKLE_VERSION:
            raise ValueError(f"these Results were pickled by a later release, in version {state['version']}")
        self._rows, self.notes = [Row(**row) for row in state["rows"]], list(state["notes"])
