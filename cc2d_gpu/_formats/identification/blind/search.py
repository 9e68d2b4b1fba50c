"""The order in which sizes, polynomials and shapes are tried: the cheap and the likely first."""

import functools
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from ...._backends import cpu
from ...._backends.registry import host_backend
from ...._fields.integers import Array
from ...._support.progress import progress_bar
from ..samples import Samples
from . import hamming, polynomials, shapes, walk, words
from .finding import Finding, FoundWord
from .geometry import SIZES, Folder, Geometry
from .pages import ORDERS, Pages
from .shapes import Hit, Kind

_COMMON = Kind.ONE_RUN | Kind.GATHERED | Kind.HOLE_AFTER_SECTOR
_WITH_HOLES = _COMMON | Kind.SMALL_HOLE
_MOST_WHOLE, _MOST_PARTIAL, _MOST_IN_DEPTH = 8, 6, 4  # geometries
_ROUNDS, _PAIRS_A_ROUND, _USUAL_PAIRS_A_ROUND, _FIRST_PAIRS = 10, 3, 256, 12
# The work is counted and not timed, so that every machine finds the same. These are about nanoseconds.
_MOST_WORK, _LITTLE_WORK, _WORK_WITH_NUMPY = 12 * 10**9, 2 * 10**9, 10**8
_PREPARATION = 4  # trials that it costs to prepare a pair
_CHECKED_HITS = 6
_CONVINCING = 96  # parity bits that agree; a search tries fewer than 2^50 words
_LEAST_PAGES = 3
_WELL_COVERED, _CLEAR_GAIN = 0.8, 0.1


class _Attempt(NamedTuple):
    """A look-up of a page's first word, for the usual polynomials of a degree or for all of them."""

    pages: Pages
    degree: int
    is_for_all: bool
    orders: Sequence[int]
    pairs: slice
    kinds: Kind

    @property
    def numbers(self) -> Array:
        every = polynomials.primitives(self.degree).polynomials
        return np.flatnonzero(np.isin(every, polynomials.USUAL) | self.is_for_all)

    @property
    def work(self) -> int:
        geometry, rows = self.pages.geometry, len(self.pages.pairs[self.pairs]) * len(self.orders)
        each = shapes.work_of_a_trial(geometry, self.degree, shapes.at_the_start(geometry, self.kinds))
        return rows * (len(self.numbers) + _PREPARATION) * each

    def run(self) -> Finding | None:
        where = shapes.at_the_start(self.pages.geometry, self.kinds)
        hits = shapes.look_up(self.pages, self.pairs, self.orders, self.degree, self.numbers, where)
        # Of the hits that end alike, the first will do.
        different = {(hit.poly, hit.order, hit.shape[-1][1]): hit for hit in reversed(hits)}
        best = sorted(different.values(), key=lambda hit: (-hit.pairs, hit.shape[-1][1]))[:_CHECKED_HITS]
        return next(filter(None, (_followed_up(self.pages, hit) for hit in best)), None)


def _walked(pages: Pages, poly: int, order: int) -> Finding | None:
    found = walk.all_words(pages, poly, order) if len(pages) >= _LEAST_PAGES and pages.fits(order) else []
    return Finding(pages.geometry, poly, order, [FoundWord.of(word, poly) for word in found]) if found else None


def _followed_up(pages: Pages, hit: Hit) -> Finding | None:
    """The other words are sought only in pages whose first decodes, since a dump may have several codes."""
    ordered = pages.ordered(hit.order)
    shape = words.completed(ordered, hit.shape, hit.poly)
    if not (word := words.confirmed(ordered, shape, hit.poly)):
        return None
    poly = polynomials.strongest(word.divisor, hit.poly.bit_length() - 1)
    if not (word := words.confirmed(ordered, shape, poly)) or word.evidence(poly) < _CONVINCING:
        return None
    first = Finding(pages.geometry, poly, hit.order, [FoundWord.of(word, poly)]).format
    decodes = first.repair(pages.stored, backend=host_backend().name).ok
    return _walked(pages.only(decodes) if decodes.sum() >= _LEAST_PAGES else pages, poly, hit.order)


def _usual(pages: Pages, orders: Sequence[int], pairs: slice, kinds: Kind) -> list[_Attempt]:
    return [_Attempt(pages, degree, False, orders, pairs, kinds) for degree in polynomials.DEGREES]


def _all(pages: Pages, orders: Sequence[int], pairs: slice, kinds: Kind) -> list[_Attempt]:
    return [attempt._replace(is_for_all=True) for attempt in _usual(pages, orders, pairs, kinds)]


def _in_depth(likeliest: list[Pages]) -> Iterator[_Attempt]:
    """More and more pairs for the likeliest size, and in between the rarer shapes and the other sizes."""
    pages = likeliest[0]
    for number in range(_ROUNDS):
        first = _FIRST_PAIRS + number * _USUAL_PAIRS_A_ROUND
        yield from _usual(
            pages, ORDERS[:3], slice(first, first + _USUAL_PAIRS_A_ROUND), _WITH_HOLES if number < 2 else _COMMON
        )
        pairs = slice(number * _PAIRS_A_ROUND, (number + 1) * _PAIRS_A_ROUND)
        yield from _all(pages, ORDERS, pairs, _COMMON)
        if number == 0:
            yield from _usual(pages, ORDERS[:2], slice(_FIRST_PAIRS, _USUAL_PAIRS_A_ROUND), Kind.THREE_RUNS)[:2]
        if number == 1:
            yield from _all(pages, ORDERS, slice(_PAIRS_A_ROUND), Kind.SMALL_HOLE)[:2]
        if number == 2:
            yield from _all(pages, ORDERS[:2], slice(_PAIRS_A_ROUND), Kind.THREE_RUNS)[:2]
        for other in likeliest[number + 1 : number + 2]:
            yield from _usual(other, ORDERS[:3], slice(_FIRST_PAIRS, _USUAL_PAIRS_A_ROUND), _COMMON)
            yield from _all(other, ORDERS, slice(_PAIRS_A_ROUND), _COMMON)


class _Search:
    def __init__(self, samples: Samples) -> None:
        self._folder = Folder(samples)
        self._pages = functools.cache(functools.partial(Pages.of, samples))

    def steps(self) -> Iterator[Pages | _Attempt]:
        """Pages by themselves stand for the search for the Hamming code."""
        seen = []
        for geometries, most in ((self._folder.whole, _MOST_WHOLE), (self._folder.partial, _MOST_PARTIAL)):
            for pages in map(self._pages, geometries()[:most]):
                if len(pages) >= _LEAST_PAGES:
                    seen.append(pages)
                    yield pages
                    yield from _usual(pages, ORDERS, slice(_FIRST_PAIRS), _WITH_HOLES)
                    yield from _usual(pages, ORDERS[:2], slice(_FIRST_PAIRS), Kind.THREE_RUNS)[:2]
        if seen:
            yield from _in_depth(sorted(seen, key=lambda pages: not pages.geometry.is_clear)[:_MOST_IN_DEPTH])

    def _coverage(self, found: Finding) -> float:
        return found.coverage(self._pages(found.geometry).stored)

    def with_best_size(self, found: Finding) -> Finding:
        """Words also turn up under a fraction or a multiple of the size of a page, so decoding chooses among those."""
        size, origin, is_clear = found.geometry
        best, covered = found, self._coverage(found)
        smaller = [other for other in SIZES if other < size and size % other == 0]
        larger = [other for other in SIZES if other > size and other % size == 0]
        for other in smaller + larger:
            if covered >= _WELL_COVERED and (other > size or is_clear or best.geometry.size < other):
                break
            pages = self._pages(Geometry(other, origin))
            if len(pages) >= _LEAST_PAGES and (
                again := _walked(pages, found.poly, found.order) if found.poly else hamming.find(pages)
            ):
                gain = self._coverage(again) - covered
                if gain > (_CLEAR_GAIN if other > best.geometry.size else -_CLEAR_GAIN / 2):
                    best, covered = again, covered + gain
        return best


def find(samples: Samples, *, quickly: bool = False) -> Finding | None:
    """A step for which too little work is left is passed over."""
    search, done = _Search(samples), 0
    most = (_LITTLE_WORK if quickly else _MOST_WORK) if cpu.is_built() else _WORK_WITH_NUMPY
    with progress_bar("searching for a code", 100, " steps") as bar:
        for step in search.steps():
            if isinstance(step, Pages):
                found = hamming.find(step)
            elif (work := step.work) <= most - done:
                found, done = step.run(), done + work
                bar.update(100 * done // most - bar.n)
            else:
                continue
            if found:
                return search.with_best_size(found)
    return None
