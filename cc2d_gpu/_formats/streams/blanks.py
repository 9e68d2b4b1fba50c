"""Finds blocks and words that hold one repeated byte. They may be data, or a tool's stand-in for what it lost."""

from typing import NamedTuple

import numpy as np

from ..._fields.integers import Array
from ..._support.filler import constant_rows
from ..family import Family
from ..scheme import Scheme

_SHORTEST_WORD = 16  # bytes; a shorter one may be all one byte by chance


class Blanks(NamedTuple):
    """For each block: whether it is all FF; all some other byte; so in some words only; and made so by its repair."""

    erased: Array
    blank: Array
    partly_blank: Array
    made_blank: Array


def _offsets(family: Family) -> Array:
    """The offsets of the bytes of each word, but for those at the ends of a binary one, which it may share."""
    positions = family.bits() if family.in_bits else family.positions
    positions = np.where(positions < 0, positions.max(axis=1, keepdims=True), positions)
    return positions[:, 7:-7:8] // 8 if family.in_bits else positions


class BlankFinder:
    def __init__(self, scheme: Scheme) -> None:
        layout, self._is_flash = scheme.layout, scheme.is_flash
        self._start = max(scheme.header_size, len(layout.marker.pattern) if layout.marker else 0)
        self._end = layout.size - layout.trailer
        is_one_word = layout.word_count == 1 and layout.covered[self._start : self._end].all()
        families = () if scheme.has_checksum or layout.crosses or is_one_word else layout.families
        self._words = [offsets for offsets in map(_offsets, families) if offsets.shape[1] >= _SHORTEST_WORD]
        self._word_count = layout.word_count
        self._scrambler = None if scheme.has_checksum or scheme.scrambler is None else scheme.scrambler[: self._end]

    def _are_suspect(self, values: Array) -> Array:
        """Flash that is erased often has a few bits to repair."""
        return values != 0xFF if self._is_flash else np.ones(len(values), bool)

    def _made_blank_under_the_scrambler(self, received: Array, repaired: Array) -> Array:
        """Data that are mostly zeros lie near the zero word of any code, so their repair proves nothing."""
        if self._scrambler is None:
            return np.zeros(0, np.int64)
        start, mask = self._start, self._scrambler
        rows = np.flatnonzero(repaired[:, start] ^ mask[start] == repaired[:, -1] ^ mask[-1])
        rows = rows[(received[rows, start:] != repaired[rows, start:]).any(axis=1)]
        return rows[constant_rows(repaired[rows, start:] ^ mask[start:])]

    def of(self, received: Array, repaired: Array) -> Blanks:
        received, repaired, body = received[:, : self._end], repaired[:, : self._end], slice(self._start, None)
        is_constant = constant_rows(repaired[:, body])
        values, made_blank = np.zeros(len(repaired), np.uint8), np.zeros(len(repaired), bool)
        rows = np.flatnonzero(is_constant)
        values[rows] = repaired[rows, -1]
        rows = rows[self._are_suspect(values[rows])]
        made_blank[rows] = (received[rows, body] != repaired[rows, body]).any(axis=1)

        constant_words = np.zeros(len(repaired), np.int32)
        for offsets in self._words:
            ends = repaired[:, offsets[:, 0]], repaired[:, offsets[:, -1]]
            rows, words = np.nonzero((ends[0] == ends[1]) & ~is_constant[:, None])
            is_likely = repaired[rows, offsets[words, -2]] == ends[0][rows, words]
            rows, places = rows[is_likely], offsets[words[is_likely]]
            found = constant_rows(repaired[rows[:, None], places])
            rows, places = rows[found], places[found]
            values[rows] = repaired[rows, places[:, 0]]
            constant_words += np.bincount(rows, minlength=len(repaired))
            is_changed = (received[rows[:, None], places] != repaired[rows[:, None], places]).any(axis=1)
            made_blank[rows[is_changed & self._are_suspect(repaired[rows, places[:, 0]])]] = True
        made_blank[self._made_blank_under_the_scrambler(received, repaired)] = True
        is_constant |= constant_words == self._word_count
        is_erased = is_constant & (values == 0xFF)
        return Blanks(is_erased, is_constant & ~is_erased, ~is_constant & (constant_words > 0), made_blank)
