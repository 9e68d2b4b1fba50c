"""The shapes that a word may have in a page, and the look-up of which of them pairs of pages fill with a codeword.

Places count bits, in the order of the code.
"""

import enum
import itertools
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from ...._backends.host import in_threads, usable_cores
from ...._backends.registry import host_backend
from ...._backends.word_search import WordSearch
from ...._fields.integers import Array
from .geometry import Geometry
from .pages import Pages
from .polynomials import primitives

Shape = tuple[tuple[int, int], ...]  # the start and the end of each run

SECTORS = (4096, 8192, 16384)
MOST_LEAD = 64 * 8  # before a word's start
WIDEST_HOLE = 16 * 8
_MOST_BEYOND = 1400  # a word's bits beyond its sector, but for those in the spare area
_LONGEST_MIDDLE, _FARTHEST_PARITY = 16 * 8, 128 * 8
_SAME_END = 24  # a pair's word seems to end early by as many bits as it ends in zeros
_ROWS_AT_ONCE, _MOST_THREADS = 24, 8  # each thread takes up to 10 MB
_TRIALS_AT_ONCE = 2048  # of a polynomial on a row, so that Ctrl-C is heard


class Kind(enum.Flag):
    ONE_RUN = enum.auto()
    GATHERED = enum.auto()  # a sector, and a run from any nibble of the spare area
    HOLE_AFTER_SECTOR = enum.auto()  # within 8 bytes of its end
    SMALL_HOLE = enum.auto()  # of one or two bytes, anywhere
    WIDE_HOLE = enum.auto()  # anywhere
    THREE_RUNS = enum.auto()  # as gathered, with a few spare bytes between


def length_of(shape: Shape) -> int:
    return sum(end - start for start, end in shape)


class Where(NamedTuple):
    """Words of these `kinds` are sought at the `starts`, which are in order. Holes are sought only from the `anchors`.

    A middle run starts at one of the `middles`, and `may_end` has a bool for each bit of the page.
    """

    kinds: Kind
    starts: Sequence[int]
    anchors: Sequence[int]
    middles: Sequence[int]
    may_end: Array


def at_the_start(geometry: Geometry, kinds: Kind) -> Where:
    """For a page's first word. Steady bytes before it cancel in a pair, so it mostly seems to start with the page."""
    may_end, spare = np.zeros(8 * geometry.size, bool), 8 * geometry.page
    for sector in SECTORS:
        may_end[sector : sector + _MOST_BEYOND] = True
    may_end[SECTORS[0] if kinds & Kind.SMALL_HOLE else spare :] = True
    return Where(kinds, range(0, MOST_LEAD + 1, 8), [0], range(spare, spare + 40, 8), may_end)


def _sweeps(*columns: Array | Sequence[int] | int) -> Array:
    return np.stack(np.broadcast_arrays(*columns), axis=-1).reshape(-1, 7)


def _holes(start: int, firsts: Array, widest: int, end: int) -> Array:
    firsts = firsts[(firsts > start) & (firsts + 8 < end)]
    return _sweeps(start, firsts, firsts, firsts, firsts + 8, np.minimum(firsts + widest + 1, end), 8)


def _in_a_row(where: Where, sectors: list[int], end: int) -> Iterator[Array]:
    """The sweeps of words that end before the place `end`, and have at most a hole."""
    if where.kinds & Kind.ONE_RUN:
        starts = np.array([start for start in where.starts if start < end], int)
        yield _sweeps(starts, starts, starts, starts, starts, starts + 1, 4)
    for start in where.anchors:
        if where.kinds & Kind.HOLE_AFTER_SECTOR:
            yield _holes(start, np.add.outer(sectors, np.arange(0, 65, 8)).ravel() + start, WIDEST_HOLE, end)
        if where.kinds & (Kind.SMALL_HOLE | Kind.WIDE_HOLE):
            widest = WIDEST_HOLE if where.kinds & Kind.WIDE_HOLE else 16
            yield _holes(start, np.arange(start // 8 * 8, min(end, start + sectors[-1] + MOST_LEAD), 8), widest, end)


def _gathered(where: Where, sectors: list[int], spare: int, end: int) -> Iterator[Array]:
    """The sweeps of words that go on in the spare area, which lies from the place `spare` up to `end`."""
    for start, stop in ((start, start + sector) for start in where.anchors for sector in sectors):
        if stop > spare:
            continue
        if where.kinds & Kind.GATHERED:
            yield _sweeps(start, stop, stop, stop, spare, end, 4)
        if where.kinds & Kind.THREE_RUNS:
            middles = np.array(where.middles, int)[:, None]
            ends = middles + np.arange(8, _LONGEST_MIDDLE + 1, 8)
            sweeps = _sweeps(start, stop, middles, ends, ends + 4, np.minimum(ends + _FARTHEST_PARITY, end), 4)
            yield sweeps[sweeps[:, 4] < end]


class _Stretch:
    """The bytes of a page that a word can reach from some start: those near it, and the spare area."""

    def __init__(self, geometry: Geometry, where: Where, degree: int) -> None:
        sectors = [sector for sector in SECTORS if sector < 1 << degree]
        first = where.starts[0] // 8
        near_end = min((where.starts[-1] + sectors[-1] + _MOST_BEYOND) // 8, geometry.size)
        self.columns = np.r_[first:near_end, max(near_end, geometry.page) : geometry.size]
        self.places = np.append((8 * self.columns[:, None] + np.arange(8)).ravel(), 8 * geometry.size)
        reach = 8 * (geometry.size if near_end >= geometry.page else near_end)
        sweeps = [*_in_a_row(where, sectors, reach), *_gathered(where, sectors, 8 * geometry.page, 8 * geometry.size)]
        self.sweeps = np.vstack([np.zeros((0, 7), int), *sweeps])
        self.sweeps[:, :6] = np.searchsorted(self.places, self.sweeps[:, :6])

    def shape(self, cuts: Sequence[int]) -> Shape:
        """From the starts and ends of runs in the stretch, some of which may be empty or may touch."""
        runs: list[tuple[int, int]] = []
        for low, high in zip(cuts[::2], cuts[1::2], strict=True):
            if low < high:
                start, end = int(self.places[low]), int(self.places[high - 1]) + 1
                runs.append((runs.pop()[0] if runs and runs[-1][1] == start else start, end))
        return tuple(runs)


class Hit(NamedTuple):
    """So many `pairs` fill this shape with a word of the polynomial's code."""

    pairs: int
    poly: int
    order: int
    shape: Shape


def _search(search: WordSearch) -> Array:
    """Tiles of rows and moduli are shared among threads."""
    step, found = _TRIALS_AT_ONCE // min(len(search.rows), _ROWS_AT_ONCE), {}
    tiles = list(itertools.product(range(0, len(search.moduli), step), range(0, len(search.rows), _ROWS_AT_ONCE)))

    def run(number: int) -> None:
        modulus, row = tiles[number]
        tile = search._replace(
            rows=search.rows[row : row + _ROWS_AT_ONCE], moduli=search.moduli[modulus : modulus + step]
        )
        found[number] = host_backend().find_words(tile) + np.array([modulus, row, 0, 0, 0])

    in_threads(run, range(len(tiles)), min(usable_cores(), _MOST_THREADS))
    return np.vstack([found[number] for number in range(len(tiles))])


def work_of_a_trial(geometry: Geometry, degree: int, where: Where) -> int:
    """About the nanoseconds that one polynomial takes on one pair."""
    stretch = _Stretch(geometry, where, degree)
    look_ups = int(((stretch.sweeps[:, 5] - stretch.sweeps[:, 4]) // stretch.sweeps[:, 6]).sum())
    ends = int(where.may_end[stretch.places[:-1]].sum())
    return len(stretch.places) // 2 + ends + 3 * look_ups + 12 * len(stretch.sweeps)


def look_up(pages: Pages, pairs: slice, orders: Sequence[int], degree: int, numbers: Array, where: Where) -> list[Hit]:
    """Tries the primitive polynomials of these numbers. The hits of the most pairs come first."""
    stretch, orders = _Stretch(pages.geometry, where, degree), [order for order in orders if pages.fits(order)]
    tried, every = pages.pairs[pairs], primitives(degree)
    if not (len(tried) and len(stretch.sweeps) and orders):
        return []
    rows = np.vstack([pages.differences(order, pairs, stretch.columns) for order in orders])
    found = _search(WordSearch(rows, every.probes[numbers], stretch.sweeps, where.may_end[stretch.places[:-1]]))
    moduli, row_numbers, sweeps, starts, ends = found.T
    table = np.column_stack([moduli, row_numbers // len(tried), sweeps, starts, ends])
    table = table[np.lexsort(table.T[::-1])]
    steps = np.diff(table, axis=0)
    lasts = np.flatnonzero(np.append(steps[:, :4].any(axis=1) | (steps[:, 4] > _SAME_END), True)[: len(table)])
    hits = []
    for count, (modulus, order, sweep, start, end) in zip(
        np.diff(lasts, prepend=-1).tolist(), table[lasts].tolist(), strict=True
    ):
        shape = stretch.shape([*stretch.sweeps[sweep, :4], start, end])
        if length_of(shape) < 1 << degree:
            hits.append(Hit(count, int(every.polynomials[numbers[modulus]]), orders[order], shape))
    return sorted(hits, key=lambda hit: -hit.pairs)
