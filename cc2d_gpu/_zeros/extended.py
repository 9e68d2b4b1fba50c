"""Extended codes: a 1-D or product code with a border that makes the sum of every line zero."""

import functools
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from .._fields.field import Field
from . import bound
from .structure import Arrangement, Band, Structure, frozen


@dataclass(frozen=True, eq=False)
class Extended(Arrangement):
    """The border has the lowest row and column: it comes first in an ascending array, and last in a descending one."""

    base: Structure

    @property
    def border(self) -> tuple[int, int]:
        """The rows and the columns that it adds. A 1-D code gains one symbol."""
        height, width = self.base.grid.shape
        return int(height > 1), int(width > 1 or height == 1)

    @property
    def field(self) -> Field:
        return self.base.field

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

    @property
    def inner(self) -> tuple[slice, slice]:
        """Where the base code lies in a stored array."""
        down, across = (
            slice(0, side) if self.descending else slice(added, None)
            for side, added in zip(self.base.shape, self.border, strict=True)
        )
        return down, across

    def lines(self) -> tuple["Extended", ...]:
        """As codes of one row: those of its rows and of its columns, or the one that it is."""
        rows, columns = self.base.line_codes()
        return tuple(Extended(line) for line, added in ((rows, self.border[1]), (columns, self.border[0])) if added)

    def zero_sum_subcode(self) -> Structure | None:
        """Of a code of one row, the words of its base whose sum is zero, if they are a smaller ideal."""
        base = self.base
        at_one = base.grid.across.point(np.arange(base.grid.shape[1])) == 0
        return replace(base, zeros=frozen(base.zeros | at_one)) if (at_one & ~base.zeros).any() else None

    @functools.cached_property
    def distance_bound(self) -> int:
        """A word whose sum is zero lies in the subcode, and any other gains a symbol that is not zero."""
        product = 1
        for line in self.lines():
            distance, subcode = bound.best_schedule(line.base).bound, line.zero_sum_subcode()
            product *= min(distance + 1, bound.best_schedule(subcode).bound) if subcode else distance
        return product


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
