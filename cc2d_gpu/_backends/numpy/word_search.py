"""The look-up of cc2d_gpu/_backends/word_search.py."""

import numpy as np

from ..._fields.integers import Array
from ..word_search import MOST_HITS, WordSearch


def _powers(modulus: int, count: int) -> Array:
    found, power = [], 1
    for _ in range(count):
        found.append(power)
        power = min(power << 1, power << 1 ^ modulus)
    return np.array(found, np.int64)


def _moved(values: Array, distances: Array, powers: Array, degree: int) -> Array:
    """Each times x to its distance."""
    products = np.zeros_like(values)
    for bit in range(degree):
        products ^= (values >> bit & 1) * powers[distances + bit]
    return products


def _hits(search: WordSearch, bits: Array, powers: Array, numbers: Array, starts: Array) -> Array:
    """The sweep, and the start and the end of the last run, of each hit in one row."""
    sums = np.bitwise_xor.accumulate(np.append(0, bits * powers[: len(bits)]))
    first_start, first_end, middle_start, middle_end, last_start = search.sweeps.T[:5].astype(np.int64)
    heads = _moved(sums[first_start] ^ sums[first_end], middle_start - first_end, powers, search.degree)
    heads ^= sums[middle_start] ^ sums[middle_end]
    wanted = _moved(heads[numbers], starts - middle_end[numbers], powers, search.degree) ^ sums[starts]
    ends = np.flatnonzero(bits & search.may_end) + 1
    ends = ends[np.argsort(sums[ends])]
    lows, highs = (np.searchsorted(sums[ends], wanted, side) for side in ("left", "right"))
    counts = (highs - lows) * ((heads != 0) | (last_start == first_end))[numbers]
    found = np.repeat(np.arange(len(counts)), counts)
    their_ends = ends[np.arange(len(found)) + (lows - counts.cumsum() + counts)[found]]
    return np.column_stack([numbers[found], starts[found], their_ends])[their_ends > starts[found]]


def find_words(search: WordSearch) -> Array:
    lows, highs, steps = search.sweeps.T[4:].astype(np.int64)
    counts = np.maximum(-((lows - highs) // steps), 0)
    numbers = np.repeat(np.arange(len(counts)), counts)
    starts = lows[numbers] + steps[numbers] * (np.arange(len(numbers)) - (counts.cumsum() - counts)[numbers])
    rows, found = np.unpackbits(search.rows, axis=1), [np.zeros((0, 5), np.int64)]
    for modulus, value in enumerate(search.moduli.tolist()):
        powers = _powers(value, rows.shape[1] + search.degree + 1)
        for row, bits in enumerate(rows):
            hits = _hits(search, bits, powers, numbers, starts)
            found.append(np.column_stack([np.full((len(hits), 2), (modulus, row)), hits]))
    return np.vstack(found)[:MOST_HITS]
