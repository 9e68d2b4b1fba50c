"""Error-locating pairs: sets of indices A and shifts B with all of A + B among the zeros.

See Pellikaan, "On decoding by error location and dependent sets of error positions", 1992.
"""

import functools
import itertools
import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from .._fields.integers import Array
from .._fields.tower import tower
from . import bound
from .grid import Grid
from .structure import Structure

MOST_CHECKS = 160  # in A, so that a pair's matrix fits in a GPU's shared memory
SHAPED_PAIRS, GROWN_PAIRS = 4, 2  # the most of each kind that an array tries
_LONGEST_SIDE = 12  # of a rectangle or a triangle of shifts; a longer one would need a larger A
_MOST_SHAPED_ZEROS, _MOST_GROWN_ZEROS = 1 << 12, 1 << 9  # A is taken from so many zeros
_MOST_PROOFS, _PROVED_POINTS = 16, 1 << 20  # pairs whose radius is sought, and the points of their grids in all


class Pair(NamedTuple):
    """`checks` is A and `shifts` is B, each with a row (theta, phi) for an index."""

    checks: Array
    shifts: Array

    def swapped(self, shape: tuple[int, int]) -> "Pair":
        """The pair with the same sums whose A has the shape of this B."""
        return Pair((self.shifts + self.checks[0])[:MOST_CHECKS] % shape, (self.checks - self.checks[0]) % shape)

    def sums(self, shape: tuple[int, int]) -> tuple[Array, Array]:
        """The indices a + b, with a row for each shift."""
        theta, phi = np.moveaxis((self.shifts[:, None] + self.checks) % shape, 2, 0)
        return theta, phi


class Proof(NamedTuple):
    """A pair, and the radius within which it never fails."""

    pair: Pair
    radius: int


def _some_zeros(code: Structure, most: int) -> Array:
    """The zeros or, of too many, those in the fullest lines."""
    zeros = np.argwhere(code.zeros)
    if len(zeros) <= most:
        return zeros
    crowding = np.minimum(code.zeros.sum(axis=1)[zeros[:, 0]], code.zeros.sum(axis=0)[zeros[:, 1]])
    return zeros[np.sort(np.argsort(-crowding, kind="stable")[:most])]


@functools.lru_cache(maxsize=16)
def _shapes(height: int, width: int) -> Array:
    """The rectangles and right triangles in a corner of this size, each as a flat mask."""
    down, across = np.indices((height, width))
    shapes = []
    for rows, columns in itertools.product(range(1, height + 1), range(1, width + 1)):
        rectangle = (down < rows) & (across < columns)
        shapes.append(rectangle)
        for u, v in itertools.product((down, rows - 1 - down), (across, columns - 1 - across)):
            shapes.append(rectangle & (u * (columns - 1) + v * (rows - 1) <= (rows - 1) * (columns - 1)))
    return np.array(list({shape.tobytes(): shape.ravel() for shape in shapes}.values()))


def _shaped_pairs(code: Structure) -> Iterator[Pair]:
    """B is a rectangle or a triangle. It is placed so that its first shift is (0, 0), which puts A among the zeros."""
    height, width = (min(side, _LONGEST_SIDE) for side in code.grid.shape)
    zeros, corner = _some_zeros(code, _MOST_SHAPED_ZEROS), np.argwhere(np.ones((height, width)))
    shapes = _shapes(height, width)
    firsts = shapes.argmax(axis=1)
    for first in np.unique(firsts):
        alike, shifts = shapes[firsts == first], corner - corner[first]
        leaves_zeros = ~code.zeros[Pair(zeros, shifts).sums(code.grid.shape)]
        fits = alike.astype(np.float32) @ leaves_zeros.astype(np.float32) == 0
        for number in np.flatnonzero(fits.sum(axis=1) > 1):
            yield Pair(zeros[fits[number]][:MOST_CHECKS], shifts[alike[number]] % code.grid.shape)


def _grown_pairs(code: Structure) -> Iterator[Pair]:
    """B starts as (0, 0), and gains the shift that keeps most of A. Each A comes once, with its largest B."""
    (height, width), zeros = code.grid.shape, _some_zeros(code, _MOST_GROWN_ZEROS)
    down, across = np.moveaxis((zeros - zeros[:, None]) % (height, width), 2, 0)
    # Of shifts that keep as much, the least u + v comes first, and then the least u.
    keys, numbers = np.unique((down + across) * height + down, return_inverse=True)
    shifts = np.column_stack([keys % height, keys // height - keys % height])
    numbers = numbers.reshape(down.shape)  # of the shifts that keep each zero
    counts, is_kept, taken = np.bincount(numbers.ravel()), np.ones(len(zeros), bool), [0]
    while len(zeros) > 1:
        counts[taken[-1]] = 0
        best, size = int(counts.argmax()), int(is_kept.sum())
        is_last = counts[best] < 2 or min(size, MOST_CHECKS) <= len(taken)
        if is_last or counts[best] < size:
            yield Pair(zeros[is_kept][:MOST_CHECKS], shifts[taken])
        if is_last:
            return
        lost = is_kept & ~(numbers == best).any(axis=1)
        np.subtract.at(counts, numbers[lost].ravel(), 1)
        is_kept &= ~lost
        taken.append(best)


def _distance_bound(grid: Grid, indices: Array) -> int:
    """Of the code over the extension field that has just these zeros."""
    field, zeros = grid.tower.extension, np.zeros(grid.shape, bool)
    zeros[indices[:, 0], indices[:, 1]] = True
    unconjugated = Grid(tower(field, field), grid.down.over_the_extension(), grid.across.over_the_extension())
    return bound.best_schedule(Structure(unconjugated, zeros, grid.shape, descending=False)).bound


def _most_distance(grid: Grid, indices: Array) -> int:
    """With zeros in few rows, one column holds a codeword with one more symbol; and so with the axes swapped."""
    lines = [len(np.unique(along)) for along in indices.T]
    return 1 + min([len(indices), *(count for count, side in zip(lines, grid.shape, strict=True) if count < side)])


def _most_radius(grid: Grid, pair: Pair) -> int:
    """A quick limit on `proved_radius`."""
    return min(_most_distance(grid, pair.shifts) - 1, _most_distance(grid, pair.checks) - 2)


def proved_radius(grid: Grid, pair: Pair) -> int:
    """Errors up to this number are always located, with no innocent position beside them.

    With fewer errors than the distance of B, the pair's matrix spans just the checks of their positions. With two
    fewer than the distance of A, those of no other position lie in that span.
    """
    return min(_distance_bound(grid, pair.shifts) - 1, _distance_bound(grid, pair.checks) - 2)


class Pairs:
    """The pairs of one code."""

    def __init__(self, code: Structure) -> None:
        self._grid = code.grid
        self._kinds = [list(_shaped_pairs(code)), list(_grown_pairs(code))] if code.zero_count > 1 else [[], []]
        self.all = [*self._kinds[0], *self._kinds[1]]
        self._checks = np.array([len(pair.checks) for pair in self.all], int)
        self._shifts = np.array([len(pair.shifts) for pair in self.all], int)
        # Both kinds may have found a pair, and several shapes may keep the same A.
        firsts = {self.all[number].checks.tobytes(): number for number in np.argsort(self._shifts, kind="stable")}
        self._is_distinct = np.isin(np.arange(len(self.all)), list(firsts.values()))

    def _reaches(self, erasures: int) -> Array:
        """The most errors that each can locate beside so many erasures, if they lie in general position."""
        return np.minimum(self._checks - 1 - erasures, self._shifts)

    def best(self, erasures: int = 0) -> list[int]:
        """The numbers of the pairs to try on an array with so many erasures, by falling reach and then size of A."""
        reaches = self._reaches(erasures)
        order = np.lexsort((-self._checks, -reaches))
        order = order[(reaches[order] > 0) & self._is_distinct[order]]
        is_shaped = order < len(self._kinds[0])
        is_kept = np.where(is_shaped, is_shaped.cumsum() <= SHAPED_PAIRS, (~is_shaped).cumsum() <= GROWN_PAIRS)
        return list(order[is_kept].tolist())

    @property
    def reach(self) -> int:
        return int(self._reaches(0).max(initial=0))

    def proving_more_than(self, radius: int) -> Proof | None:
        """The proof of the largest radius, if that is more than this one. A pair may prove more swapped."""
        pairs = [*self.all, *(pair.swapped(self._grid.shape) for pair in self.all)]
        limits = sorted(((_most_radius(self._grid, pair), pair) for pair in pairs), key=lambda entry: -entry[0])
        found = None
        for limit, pair in limits[: min(_MOST_PROOFS, _PROVED_POINTS // math.prod(self._grid.shape))]:
            if limit > radius and (proved := proved_radius(self._grid, pair)) > radius:
                found, radius = Proof(pair, proved), proved
        return found
