"""With the polynomial and the order of bits known, finds the words of a page one after another.

Steady bytes cancel in a pair, so several shapes may fit equally. The one that makes the word plain or inverted is
taken, and failing that the one that is most like the word before.
"""

import itertools
from collections.abc import Iterator

import numpy as np

from ...._fields.integers import Array
from . import polynomials, shapes, words
from .pages import Pages
from .shapes import Hit, Kind, Shape, Where, length_of
from .words import Word

_USUAL_KINDS = Kind.ONE_RUN | Kind.GATHERED | Kind.WIDE_HOLE
_PAIR_COUNTS = (24, 192, 1536)
_ENOUGH_PAIRS = 4
_NEARLY_AS_MANY, _STEADY_SHARE = 0.75, 0.8
_SAME_WORD = shapes.MOST_LEAD + 2 * shapes.WIDEST_HOLE  # a shape that is longer by more holds two words
_MOST_VARIANTS, _MOST_MISSES = 4096, 3
_LEAST_EVIDENCE = 64  # bits, of a word whose polynomial is known


def _lengths(shape: Shape) -> list[int]:
    return [end - start for start, end in shape]


def _usual_bytes(pages: Array) -> tuple[Array, Array]:
    """The median of each byte, and whether the byte is steady: the same in nearly all the pages."""
    usual = np.partition(pages, len(pages) // 2, axis=0)[len(pages) // 2].copy()
    return usual, (pages == usual).mean(axis=0) >= _STEADY_SHARE


class _Walk:
    def __init__(self, pages: Pages, poly: int, order: int, kinds: tuple[Kind, ...]) -> None:
        """The `kinds` of shape are tried in turn."""
        self._pages, self._poly, self._order, self._kinds = pages, poly, order, kinds
        self._ordered = pages.ordered(order)
        self._usual, steady = _usual_bytes(self._ordered)
        self._steady, self._free = steady.repeat(8), np.ones(8 * pages.geometry.size, bool)
        self.words: list[Word] = []

    def run(self) -> list[Word]:
        at, misses = 0, 0
        while misses < _MOST_MISSES and (varying := np.flatnonzero(self._free[at:] & ~self._steady[at:])).size:
            first_varying = at + int(varying[0])
            at = first_varying - int(np.append(self._free[at:first_varying][::-1], False).argmin())
            if word := self._next_word(at, first_varying):
                at = self._take(word)
            else:
                at, misses = at + shapes.SECTORS[0], misses + 1
        return self.words

    def _take(self, word: Word) -> int:
        """Returns the place where the next word is sought: after this one's sector if it is gathered."""
        self.words.append(word)
        for start, end in word.shape:
            self._free[start:end] = False
            if end % 8:  # the rest of that byte is judged by itself
                rest = self._ordered[:, [end // 8]] & 0xFF >> end % 8
                (self._usual[end // 8],), self._steady[end : end // 8 * 8 + 8] = _usual_bytes(rest)
        first_end = word.shape[0][1]
        is_gathered = len(word.shape) > 1 and word.shape[1][0] - first_end > shapes.WIDEST_HOLE
        return first_end if is_gathered else word.shape[-1][1]

    def _next_word(self, at: int, first_varying: int) -> Word | None:
        degree, spare = self._poly.bit_length() - 1, 8 * self._pages.geometry.page
        starts = sorted({at, *range(-(-at // 8) * 8, min(at + shapes.MOST_LEAD + 1, len(self._free)), 8)})
        anchors = sorted({at, min(first_varying, starts[-1])})
        middles = spare + 8 * np.flatnonzero(self._free[spare::8])[:32]
        number = np.array([polynomials.number_of(self._poly)])
        for count, kinds in itertools.product(_PAIR_COUNTS, self._kinds):
            where = Where(kinds, starts, starts if kinds == Kind.GATHERED else anchors, middles.tolist(), self._free)
            hits = shapes.look_up(self._pages, slice(count), [self._order], degree, number, where)
            hits = [hit for hit in hits if self._is_free(hit.shape)]
            is_last = count == _PAIR_COUNTS[-1] or count >= len(self._pages.pairs)
            if hits and (hits[0].pairs >= _ENOUGH_PAIRS or is_last) and (word := self._best(hits, starts)):
                return word
            if is_last and kinds == self._kinds[-1]:
                break
        return None

    def _is_free(self, shape: Shape) -> bool:
        return all(end <= len(self._free) and self._free[start:end].all() for start, end in shape)

    def _variants(self, shape: Shape, starts: list[int]) -> Iterator[Shape]:
        """With other steady bytes at its start, and with the bits that a few pairs may all have had zero at its end."""
        (first, first_end), last_end = shape[0], shape[-1][1]
        alike = [start for start in starts if start < first_end and self._steady[slice(*sorted((start, first)))].all()]
        for start, end in itertools.product(alike, range(last_end, last_end + 8)):
            yield words.ending_at(((start, first_end), *shape[1:]), end)

    def _oddness(self, shape: Shape) -> tuple[int, ...]:
        """Controllers repeat one shape, and put little but parity in its last run."""
        is_unlike = bool(self.words) and _lengths(shape) != _lengths(self.words[-1].shape)
        return is_unlike, len(shape), -shape[-1][0] * (len(shape) > 1), *(start for start, _ in shape), shape[-1][1]

    def _best(self, hits: list[Hit], starts: list[int]) -> Word | None:
        hits = [hit for hit in hits if hit.pairs >= _NEARLY_AS_MANY * hits[0].pairs]
        shortest = min(length_of(hit.shape) for hit in hits)
        hits = [hit for hit in hits if length_of(hit.shape) <= shortest + _SAME_WORD]
        pages = self._ordered
        if not (surest := words.confirmed(pages, words.completed(pages, hits[0].shape, self._poly), self._poly)):
            return None
        example = np.unpackbits(self._usual)  # so that no error lies in the steady bytes beside the word
        example[np.concatenate([np.arange(*run) for run in surest.shape])] = surest.bits
        example, limit = np.packbits(example), 1 << self._poly.bit_length() - 1

        # Shapes that differ only in their start have the same variants.
        cores = {(hit.shape[0][1], hit.shape[1:]): hit.shape for hit in reversed(hits)}
        variants = {one for shape in cores.values() for one in self._variants(shape, starts) if length_of(one) < limit}
        ordered = list(itertools.islice(filter(self._is_free, sorted(variants, key=self._oddness)), _MOST_VARIANTS))
        simple = (shape for shape in ordered if words.is_plain_or_inverted(example, shape, self._poly))
        for shape in itertools.chain(itertools.islice(simple, 4), ordered[:4], [surest.shape]):
            word = surest if shape == surest.shape else words.confirmed(pages, shape, self._poly)
            if word and word.clean >= _NEARLY_AS_MANY * surest.clean and word.evidence(self._poly) >= _LEAST_EVIDENCE:
                return word
        return None


def all_words(pages: Pages, poly: int, order: int) -> list[Word]:
    """If some words have three runs, so do the others, though steady bytes may let them pass with two."""
    found = _Walk(pages, poly, order, (_USUAL_KINDS, Kind.GATHERED, Kind.THREE_RUNS)).run()
    if len({len(word.shape) == 3 for word in found}) == 1:
        return found
    again = _Walk(pages, poly, order, (Kind.THREE_RUNS,)).run() if found else []
    return again if len(again) >= len(found) else found
