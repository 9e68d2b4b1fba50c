"""What defines a code: its grid, its zeros, how far it is shortened and which way up it is stored."""

import abc
import functools
from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np

from .._fields.field import Field
from .._fields.integers import Array
from .._plans.constants import NONE
from .._support import checks
from .grid import Grid

ORDERS = ("ascending", "descending")


class Band(NamedTuple):
    """Neighbouring rows with the same number of parity positions."""

    top: int
    height: int
    parities: int


def frozen(array: Array) -> Array:
    array.flags.writeable = False
    return array


class Arrangement(abc.ABC):
    """What an ideal shares with an extended code: a base code, and where the message and the parity lie."""

    shape: tuple[int, int]
    descending: bool
    base: "Structure"  # the ideal itself, or the one that was extended

    @property
    def field(self) -> Field:
        return self.base.grid.tower.field

    @property
    def border(self) -> tuple[int, int]:
        """The rows and the columns that it adds to its base."""
        return 0, 0

    @property
    def is_extended(self) -> bool:
        return any(self.border)

    @property
    def border_positions(self) -> tuple[int, int]:
        """The row and the column that the border takes in a stored array, or NONE."""
        return NONE, NONE

    @property
    def inner(self) -> tuple[slice, slice]:
        """Where the base code lies in a stored array."""
        down, across = (
            slice(int(position == 0), int(position == 0) + side)
            for position, side in zip(self.border_positions, self.base.shape, strict=True)
        )
        return down, across

    @abc.abstractmethod
    def as_stored(self) -> "Arrangement": ...

    @abc.abstractmethod
    def transposed(self) -> "Arrangement": ...

    @abc.abstractmethod
    def line_codes(self) -> tuple["Arrangement", "Arrangement"]: ...

    @property
    @abc.abstractmethod
    def bands(self) -> tuple[Band, ...]: ...

    @property
    @abc.abstractmethod
    def key(self) -> tuple[Any, ...]: ...

    @property
    def has_shifts(self) -> bool:
        return False

    @property
    def n(self) -> int:
        return self.shape[0] * self.shape[1]

    @functools.cached_property
    def k(self) -> int:
        return sum(band.height * max(0, self.shape[1] - band.parities) for band in self.bands)

    @functools.cached_property
    def parity_mask(self) -> Array:
        parities = np.repeat([band.parities for band in self.bands], [band.height for band in self.bands])
        return frozen(self.in_stored_order(np.arange(self.shape[1]) < parities[:, None]))

    def message_bands(self) -> Iterator[tuple[Band, int]]:
        """The bands that hold some of the message, with where their part of it starts."""
        start = 0
        for band in self.bands:
            if band.parities < self.shape[1]:
                yield band, start
                start += band.height * (self.shape[1] - band.parities)

    def in_stored_order(self, array: Array) -> Array:
        """Takes an array from powers of x and y along the first two axes to the stored order, or back."""
        return np.ascontiguousarray(array[::-1, ::-1]) if self.descending else array


@dataclass(frozen=True, eq=False)
class Structure(Arrangement):
    """`zeros` is a mask over the whole grid, closed under conjugacy. `shape` is what is stored."""

    grid: Grid
    zeros: Array
    shape: tuple[int, int]
    descending: bool

    @property
    def base(self) -> "Structure":  # type: ignore[override]
        return self

    @property
    def twist(self) -> tuple[int, int]:
        return self.grid.twist

    @property
    def is_shortened(self) -> bool:
        return self.shape != self.grid.shape

    @property
    def has_shifts(self) -> bool:
        return not self.is_shortened

    @functools.cached_property
    def is_product(self) -> bool:
        """Whether all its zeros are in full rows and columns, as those of a 1-D code are."""
        return np.array_equal(self.zeros, self.zeros.all(axis=0) | self.zeros.all(axis=1, keepdims=True))

    @functools.cached_property
    def interleaves_along(self) -> int | None:
        """The axis along which its words lie, if nothing ties them together: 0 for columns and 1 for rows."""
        is_full = (self.zeros.all(axis=1 - axis, keepdims=True) for axis in (0, 1))
        return next((axis for axis, lines in enumerate(is_full) if not (self.zeros & ~lines).any()), None)

    @functools.cached_property
    def zero_count(self) -> int:
        return int(np.count_nonzero(self.zeros))

    @functools.cached_property
    def column_depths(self) -> tuple[Array, Array]:
        """The columns that have zeros, and how many each has."""
        phis = np.flatnonzero(self.zeros.any(axis=0))
        return phis, self.zeros[:, phis].sum(axis=0)

    @functools.cached_property
    def bands(self) -> tuple[Band, ...]:
        """The bands from the top, with the parent's numbers of parities."""
        depths = self.column_depths[1]
        tops = [0, *(int(depth) for depth in np.unique(depths) if 0 < depth < self.shape[0])]
        bottoms = [*tops[1:], self.shape[0]]
        return tuple(Band(top, end - top, int((depths > top).sum())) for top, end in zip(tops, bottoms, strict=True))

    @functools.cached_property
    def essential_zeros(self) -> tuple[Array, Array]:
        theta, phi = np.nonzero(self.zeros)
        least = self.grid.leaders(theta, phi) == theta * self.grid.shape[1] + phi
        return theta[least], phi[least]

    @functools.cached_property
    def key(self) -> tuple[Any, ...]:
        """Equal for equal codes."""
        fields = self.field, self.grid.tower.extension
        return *fields, self.grid.shape, self.twist, self.shape, self.descending, np.packbits(self.zeros).tobytes()

    def line_codes(self) -> tuple["Structure", "Structure"]:
        """The codes that its full lines of zeros make of its rows, and of its columns. Each has one row."""
        one_row = replace(self.grid.down, length=1, first=0, step=self.grid.down.group, offset=0)
        rows, columns = (
            Structure(
                replace(code.grid, down=one_row),
                np.atleast_2d(code.zeros.all(axis=0)),
                (1, code.shape[1]),
                self.descending,
            )
            for code in (self, self.transposed())
        )
        return rows, columns

    def as_stored(self) -> "Structure":
        """The ascending code that has the same stored codewords: reversing an array inverts the points."""
        if not self.descending:
            return self
        return replace(self, grid=self.grid.inverted(), descending=False)

    def transposed(self) -> "Structure":
        return Structure(self.grid.transposed(), self.zeros.T, self.shape[::-1], self.descending)


def closed(grid: Grid, is_zero: Array, order: Any) -> Structure:
    """The code whose zeros are the indices of this mask and their conjugates."""
    descending = checks.choice("order", order, ORDERS) == "descending"
    return Structure(grid, frozen(grid.closure(is_zero)), grid.shape, descending)
