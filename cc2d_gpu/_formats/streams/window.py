"""The stretch of a dump that is in memory, and where frames lie in it. Places count bits from its start."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from ..._fields.integers import Array

SLACK = 512  # bytes after a window that may be read, and mean nothing
ABSENT = -1  # the place of a piece that the dump lacks


def earliest(places: Array) -> Array:
    """The least of each row's places that are not ABSENT."""
    return np.asarray(places.min(axis=1, where=places != ABSENT, initial=np.iinfo(np.int64).max))


class Frames(NamedTuple):
    """Where some blocks lie, in order, and which have every bit `inverted`.

    `starts` is (blocks, pieces). A block is one piece, but for a DVD's, whose recording frames each have a place.
    """

    starts: Array
    inverted: Array

    @classmethod
    def at(cls, starts: Array, inverted: Array | bool = False) -> "Frames":
        """Frames of one piece each."""
        return cls(starts[:, None], np.full(len(starts), inverted))

    @property
    def firsts(self) -> Array:
        return self.starts[:, 0]

    @property
    def beginnings(self) -> Array:
        """The place of each block's earliest piece."""
        return self.firsts if self.starts.shape[1] == 1 else earliest(self.starts)

    @property
    def size(self) -> int:
        return len(self.starts)

    def only(self, kept: Array | slice) -> "Frames":
        return Frames(self.starts[kept], self.inverted[kept])

    def moved(self, bits: int) -> "Frames":
        return Frames(self.starts + bits, self.inverted)

    def with_others(self, *others: "Frames") -> "Frames":
        joined = Frames(*map(np.concatenate, zip(self, *others, strict=True)))
        return joined.only(np.argsort(joined.starts.max(axis=1), kind="stable"))

    def are(self, others: "Frames") -> bool:
        return all(map(np.array_equal, self, others))


def counted_on(firsts: Array, counts: Array, step: int) -> Array:
    """Lists so many places, a `step` apart, from each of `firsts`."""
    ranks = np.arange(counts.sum()) - np.repeat(counts.cumsum() - counts, counts)
    return np.repeat(firsts, counts) + step * ranks


def _rows_at(values: Array, offsets: Array, size: int) -> Array:
    """A view, if they are evenly spaced and do not overlap."""
    if not len(offsets):  # the window may be shorter than a row
        return np.zeros((0, size), values.dtype)
    rows, steps = sliding_window_view(values, size), np.diff(offsets)
    if len(steps) and steps[0] >= size and (steps == steps[0]).all():
        return rows[offsets[0] : offsets[-1] + 1 : steps[0]]
    return rows[offsets]


@dataclass(frozen=True)
class Window:
    """The `length` bytes of a dump from `offset` on, and their erasure `flags` if any is set. Both have SLACK more."""

    data: Array
    length: int
    offset: int
    is_first: bool
    is_last: bool
    flags: Array | None = None

    @property
    def bits(self) -> int:
        return 8 * self.length

    def holds(self, starts: Array, bits: int) -> Array:
        return (starts >= 0) & (starts + bits <= self.bits)

    def rows(self, starts: Array, size: int) -> Array:
        """So many bytes from each place on."""
        if not np.bitwise_or.reduce(starts) & 7:
            return _rows_at(self.data, starts >> 3, size)
        shifts = (starts & 7).astype(np.uint8)[:, None]
        spanned = _rows_at(self.data, starts >> 3, size + 1)
        # NumPy multiplies bytes in vectors, and does not shift them so.
        rows = spanned[:, :-1] * (np.uint8(1) << shifts)
        rows |= (spanned[:, 1:] * (1 << shifts.astype(np.uint16)) >> 8).astype(np.uint8)
        return rows

    def flags_of(self, starts: Array, size: int) -> Array | None:
        """A byte that lies across two is erased if either is."""
        if self.flags is None:
            return None
        flags = _rows_at(self.flags, starts >> 3, size)
        return flags | _rows_at(self.flags, starts + 7 >> 3, size) if (starts & 7).any() else flags

    def flip(self, places: Array, changes: Array) -> None:
        """XORs each of these bytes onto the eight bits from its place on. No two may overlap."""
        spread = changes.astype(np.uint16) << (8 - (places & 7)).astype(np.uint16)
        self.data[places >> 3] ^= (spread >> 8).astype(np.uint8)
        self.data[(places >> 3) + 1] ^= spread.astype(np.uint8)
