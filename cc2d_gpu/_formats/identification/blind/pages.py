"""A sample of a dump's written pages. The XOR of two is a codeword too, and is free of masks and constant bytes."""

import functools

import numpy as np

from ...._fields.integers import Array
from ...erased import are_written
from ...steps import bit_order_table
from ..samples import Samples
from .geometry import Geometry

ORDERS = (0, 7, 4, 3, 8, 24)  # the code's bit i is stored at the bit i XOR this
_MOST_PAGES, _MOST_PAIRS = 256, 4096
_ENOUGH_VARIETY = 0.5


def _pages_of(data: Array, start: int, size: int) -> Array:
    count = max(len(data) - start, 0) // size
    return data[start : start + count * size].reshape(count, size)


def _most_varied(pages: Array) -> Array:
    """Different written ones, spread over the dump and in its order, so that neighbours are likely to share a code."""
    some = pages[:, :: max(pages.shape[1] // 256, 1) | 1]
    variety = np.minimum((some[:, 1:] != some[:, :-1]).mean(axis=1), _ENOUGH_VARIETY)
    likely = np.flatnonzero(variety > 0)
    likely = likely[np.lexsort((np.random.default_rng(0).random(len(likely)), -variety[likely]))][: 16 * _MOST_PAGES]
    likely = likely[are_written(pages[likely])]
    _, firsts = np.unique(pages[likely].view(f"V{pages.shape[1]}"), return_index=True)
    return pages[np.sort(likely[np.sort(firsts)[:_MOST_PAGES]])]


def _in_order(stored: Array, order: int, columns: Array) -> Array:
    picked, table = stored.take(columns ^ order // 8, axis=1), bit_order_table(order)
    return picked if table is None else table[picked]


class Pages:
    def __init__(self, geometry: Geometry, stored: Array) -> None:
        self.geometry, self.stored = geometry, stored

    @classmethod
    def of(cls, samples: Samples, geometry: Geometry) -> "Pages":
        size, origin = geometry.size, geometry.origin
        pages = [_pages_of(one.data[: one.length], (origin - one.offset) % size, size) for one in samples.windows]
        return cls(geometry, _most_varied(pages[0] if len(pages) == 1 else np.concatenate(pages)))

    def __len__(self) -> int:
        return len(self.stored)

    def only(self, kept: Array) -> "Pages":
        return Pages(self.geometry, self.stored[kept])

    def fits(self, order: int) -> bool:
        """Whether the pages are whole words of those that this order swaps bytes in."""
        return self.geometry.size % (order // 8 + 1) == 0

    def ordered(self, order: int) -> Array:
        """With their bits in the order of the code."""
        return _in_order(self.stored, order, np.arange(self.geometry.size))

    @functools.cached_property
    def pairs(self) -> Array:
        """(pairs, 2) numbers of pages. Near ones come first, and of those the ones that share no page."""
        first, second = np.triu_indices(len(self), 1)
        distances = second - first
        shuffled = np.random.default_rng(0).random(len(first))
        return np.column_stack([first, second])[np.lexsort((shuffled, first // distances % 2, distances))[:_MOST_PAIRS]]

    def differences(self, order: int, pairs: slice, columns: Array) -> Array:
        """These bytes of each pair's XOR, in the order of the code."""
        first, second = self.pairs[pairs].T
        return _in_order(self.stored[first] ^ self.stored[second], order, columns)
