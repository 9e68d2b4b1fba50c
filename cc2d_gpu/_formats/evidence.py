"""How strongly the parity of a layout confirms a repair: the bits of it that the repair left spare."""

import functools
import math
from typing import NamedTuple

import numpy as np

from .._backends.numpy import symbols
from .._codes import spheres
from .._codes.code import Code
from .._decoding.decoder import Decoder
from .._fields.integers import Array
from .._plans.decoding import BEYOND_RADIUS, CORRECTED
from . import user_data
from .layout import Layout
from .result import RepairResult
from .together import Together

_WEAK = math.log2(100)  # bits; with fewer, noise would pass more than once in 100


class _Words(NamedTuple):
    """Words of one size. For each byte or bit of a block, `owners` has the number of its symbol among theirs, or -1."""

    n: int
    k: int
    width: int
    words: int
    owners: Array
    positions: Array | None = None  # of each word's bytes, if the words may be decoded together

    @property
    def order(self) -> int:
        return 1 << (self.width or 8)

    def spare_bits(self, errors: Array, erasures: Array | int = 0) -> Array:
        """Few pairs differ, so each is worked out once."""
        pairs, places = np.unique(np.ravel(errors + (self.n + 1) * erasures), return_inverse=True)
        erased, wrong = np.divmod(pairs, self.n + 1)
        return spheres.spare_bits(self.n, self.k, self.order, wrong, erased)[places].reshape(errors.shape)

    def shared_spare_bits(self, errors: Array, erasures: Array) -> Array:
        """If the words that changed were located together, they share the cost of saying where."""
        assert self.positions is not None
        is_wrong = (errors[:, self.positions] != 0) & (self.positions >= 0)
        located, sharing = (is_wrong.any(axis=axis).sum(axis=1, keepdims=True) for axis in (1, 2))
        choosing = spheres.symbols_to_choose(self.n, self.n, 2)[located] / np.maximum(sharing, 1)
        return np.asarray(8 * (self.n - self.k - located - erasures) - choosing)

    def count_in_each(self, bits: Array) -> Array:
        """For (blocks, size) bytes, how many symbols of each word have a bit set."""
        found = np.flatnonzero(bits != 0)
        blocks, places = np.divmod(found, bits.shape[1])
        if self.width:
            numbers, shifts = np.nonzero(np.unpackbits(bits.ravel()[found][:, None], axis=1))
            blocks, places = blocks[numbers], 8 * places[numbers] + shifts
        owners = self.owners[places]
        touched = (blocks * (self.words * self.n) + owners)[owners >= 0]
        touched = np.unique(touched) if self.width > 1 else touched
        return np.bincount(touched // self.n, minlength=len(bits) * self.words).reshape(len(bits), self.words)


def _as_one_word(layout: Layout) -> _Words:
    width, parity = layout.counted_width, user_data.parity_bits(layout.size, layout.families)
    places = symbols.end_to_end(layout.size, width)
    covered, is_parity = (symbols.read(bits[None], places, width)[0] != 0 for bits in (layout.covered, parity))
    n, owners = int(covered.sum()), np.where(covered, covered.cumsum() - 1, -1).repeat(width or 1)
    return _Words(n, n - int(is_parity.sum()), width, 1, np.pad(owners, (0, width), constant_values=-1))


def _words_of(layout: Layout) -> list[_Words]:
    """Where families cross, the whole block is one word."""
    if layout.crosses:
        return [_as_one_word(layout)]
    found = []
    for family in layout.families:
        owners = np.full(layout.size * (8 if family.in_bits else 1) + 1, -1, np.int32)
        places = family.bits() if family.in_bits else family.positions
        owners[places.ravel()] = np.arange(family.positions.size).repeat(family.width or 1)
        code, together = family.code, family.positions if Together(family) else None
        found.append(_Words(code.n, code.k, family.width, len(family.positions), owners[:-1], together))
    return found


class Evidence:
    def __init__(self, layout: Layout) -> None:
        self._layout, self._words = layout, _words_of(layout)

    def _differences(self, received: Array, repaired: Array) -> Array:
        layout = self._layout
        if layout.table is None or not any(words.width for words in self._words):
            return np.asarray(received ^ repaired)
        mask = 0 if layout.mask is None else layout.mask
        return np.asarray(layout.table[received ^ mask] ^ layout.table[repaired ^ mask])

    def changes(self, received: Array, repaired: Array) -> Array:
        """For each part of each block, the number of its symbols that were changed."""
        differences = self._differences(received, repaired)
        return np.hstack([words.count_in_each(differences) for words in self._words])

    def of_parts(self, received: Array, repaired: Array, erasures: Array | None) -> tuple[Array, Array]:
        """For each part of each block: its spare bits, and whether it was changed."""
        differences, bits, changed = self._differences(received, repaired), [], []
        for words in self._words:
            changes = words.count_in_each(differences)
            spare, errors, flags = words.spare_bits(changes), differences, np.zeros_like(changes)
            if erasures is not None:  # flags that were not needed take nothing away
                errors, flags = differences * ~erasures, words.count_in_each(erasures * np.uint8(0xFF))
                spare = np.maximum(spare, words.spare_bits(words.count_in_each(errors), flags))
            if words.positions is not None and (past := (2 * changes > words.n - words.k).any(axis=1)).any():
                spare[past] = np.maximum(spare[past], words.shared_spare_bits(errors[past], flags[past]))
            bits.append(np.maximum(spare, 0))
            changed.append(changes > 0)
        return np.hstack(bits), np.hstack(changed)

    def of_weakest_repair(self, received: Array, repaired: Array, erasures: Array | None) -> Array:
        """For each block, the fewest spare bits of a part that was changed."""
        bits, changed = self.of_parts(received, repaired, erasures)
        return np.asarray(np.where(changed, bits, np.inf).min(axis=1))

    def are_weak(self, received: Array, result: RepairResult, erasures: Array | None) -> Array:
        """Whether each block is good by a repair that noise would pass more than once in 100."""
        suspects = np.asarray(result.status == BEYOND_RADIUS)
        if erasures is not None or not self._is_safe_within_the_radius:
            suspects |= result.status == CORRECTED
        if erasures is None:
            suspects &= result.corrected > self._most_safe_bytes
            is_one_word = self._words[0].n == self._layout.size and not self._words[0].width
            if is_one_word or (max(self._most_safe_errors) < 1 and not self._layout.marker):
                return suspects
        if len(rows := np.flatnonzero(suspects)):
            flags = None if erasures is None else erasures[rows]
            suspects[rows] = self.of_weakest_repair(received[rows], result.blocks[rows], flags) < _WEAK
        return suspects

    @functools.cached_property
    def _most_safe_errors(self) -> list[int]:
        return [
            int(spheres.most_errors(words.n, words.k, words.order, _WEAK, np.zeros(1, int))[0]) for words in self._words
        ]

    @functools.cached_property
    def _most_safe_bytes(self) -> int:
        """A repair that changes no more bytes of a block than this is never weak."""
        pairs = zip(self._words, self._most_safe_errors, strict=True)
        return max(0, min(errors // 8 if words.width else errors for words, errors in pairs))

    @functools.cached_property
    def _is_safe_within_the_radius(self) -> bool:
        """Whether a CORRECTED block without erasures is never weak."""
        if self._layout.crosses:
            return False
        pairs = zip(self._layout.families, self._most_safe_errors, strict=True)
        return all(
            errors >= (Decoder(family.code).radius if isinstance(family.code, Code) else family.radius)
            for family, errors in pairs
        )
