"""Extended codes: a 1-D or product code with a border that makes the sum of every line zero."""

import functools
import math
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np

from .._plans.constants import NONE
from . import bound
from .structure import Arrangement, Band, Structure


class IndexRun(NamedTuple):
    """The indices start + k * step along an axis, for k < length."""

    length: int
    start: int
    step: int


class LineRuns(NamedTuple):
    """The runs of zeros by which an extended line is decoded.

    A word whose border is right lies in a known coset of the base's words of sum zero. They have one more zero, at the
    point 1. If that gives them a longer run than the `base` has, it is the `coset` run, and `sum_index` is the place
    of the point 1 in it. Otherwise that run is empty.
    """

    base: IndexRun
    coset: IndexRun = IndexRun(0, 0, 0)
    sum_index: int = 0

    @property
    def distance(self) -> int:
        return max(self.base.length, self.coset.length) + 1


def _longest_run(zeros: np.ndarray) -> IndexRun:
    return IndexRun(*(int(member[0]) for member in bound.longest_runs(zeros[None])))


def line_runs(line: Arrangement) -> LineRuns:
    """Chooses the runs for a code of one row.

    Where it can, the coset's run is the point 1 followed by the base's run.
    """
    zeros, axis = line.base.zeros[0], line.base.grid.across
    run = _longest_run(zeros)
    if not line.is_extended:
        return LineRuns(run)
    is_one = axis.point(np.arange(axis.length)) == 0
    if (longer := _longest_run(zeros | is_one)).length <= run.length:
        return LineRuns(run)
    one, step = int(is_one.argmax()), longer.step
    after, before = (
        int(zeros[(one + way * np.arange(1, axis.length + 1)) % axis.length].argmin()) for way in (step, -step)
    )
    if max(after, before) < run.length:
        return LineRuns(run, IndexRun(run.length + 1, (one - before * step) % axis.length, step), sum_index=before)
    step = step if after >= run.length else -step % axis.length
    return LineRuns(IndexRun(run.length, (one + step) % axis.length, step), IndexRun(run.length + 1, one, step))


@dataclass(frozen=True, eq=False)
class Extended(Arrangement):
    """The border has the lowest row and column: it comes first in an ascending array, and last in a descending one.

    With `ends_with_border` it comes last although the base is ascending, as in a descending code `as_stored`.
    """

    base: Structure
    ends_with_border: bool = False

    @property
    def border(self) -> tuple[int, int]:
        """A 1-D code gains one symbol."""
        height, width = self.base.grid.shape
        return int(height > 1), int(width > 1 or height == 1)

    @property
    def border_positions(self) -> tuple[int, int]:
        is_last = self.descending or self.ends_with_border
        row, column = (
            side * is_last if added else NONE for side, added in zip(self.base.shape, self.border, strict=True)
        )
        return row, column

    @property
    def shape(self) -> tuple[int, int]:  # type: ignore[override]
        return self.base.shape[0] + self.border[0], self.base.shape[1] + self.border[1]

    @property
    def descending(self) -> bool:  # type: ignore[override]
        return self.base.descending

    @functools.cached_property
    def bands(self) -> tuple[Band, ...]:
        rows, columns = self.border
        inner = (Band(band.top + rows, band.height, band.parities + columns) for band in self.base.bands)
        return (*[Band(0, 1, self.shape[1])] * rows, *inner)

    @property
    def key(self) -> tuple[Any, ...]:
        return *self.base.key, "extended"

    def as_stored(self) -> "Extended":
        return Extended(self.base.as_stored(), self.descending or self.ends_with_border)

    def transposed(self) -> "Extended":
        return replace(self, base=self.base.transposed())

    def line_codes(self) -> tuple[Arrangement, Arrangement]:
        rows, columns = (
            replace(self, base=line) if added else line
            for line, added in zip(self.base.line_codes(), self.border[::-1], strict=True)
        )
        return rows, columns

    def schedule(self) -> bound.Schedule:
        """The cascade's way through the zeros. The lines of lower distance go first, as their costs are smaller."""
        runs = [line_runs(line) for line in self.line_codes()]
        transposed = runs[1].distance < runs[0].distance if all(self.border) else bool(self.border[0])
        (rows, columns), zeros = runs[:: -1 if transposed else 1], self.base.zeros.T if transposed else self.base.zeros
        lengths = np.where(zeros.all(axis=0), len(zeros), columns.base.length)
        down = bound.Runs(lengths, *(np.broadcast_to(number, lengths.shape) for number in columns.base[1:]))
        return bound.Schedule(math.prod(line.distance for line in runs), transposed, *rows.base[1:], down)


def extended(code: Arrangement) -> Extended:
    if not isinstance(code, Structure):
        raise ValueError("this code is extended already, and the sums of its lines are zero")
    if not code.k:
        raise ValueError("this code has k = 0, so there is nothing to extend")
    if not code.is_product:
        raise ValueError(
            "only 1-D and product codes can be extended, and the zeros of this one are not all in full rows or "
            "columns; take Code.product, Code.bch or Code.reed_solomon"
        )
    return Extended(code)
