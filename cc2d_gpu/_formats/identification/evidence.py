"""How much a decoded sample speaks for a format, in bits: the log of how much likelier it is than noise."""

import functools
import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ..._backends.registry import host_backend
from ..._codes import spheres
from ..._codes.code import Code
from ..._fields.integers import Array
from ..._support.filler import constant_rows
from ..family import Family
from ..format import Format
from ..hamming import NandHamming
from ..result import RepairResult
from ..streams.window import Frames

CONVINCING = 32  # noise gets this far once in 2^32 trials at most
_PROMISING = 16  # of a few words, after which whole blocks are tried
_OF_A_CHECKED_PART = 64  # a checksum of 32 bits, on top of parity


class Candidate(NamedTuple):
    """A preset's text, and where in the sample some of its blocks may lie."""

    text: str
    frames: Frames


def distinct_blocks(blocks: Array, most: int) -> Array:
    """The first few that differ from one another, and are not all one byte. A repeat proves nothing more."""
    varied = np.flatnonzero(~constant_rows(blocks))
    _, firsts = np.unique(np.ascontiguousarray(blocks[varied]).view(f"V{blocks.shape[1]}"), return_index=True)
    return blocks[varied[np.sort(firsts)[:most]]]


@functools.lru_cache(maxsize=64)
def _gains(code: Code | NandHamming) -> Array:
    """By its number of errors, what a word that decodes counts for: its parity, less the freedom of the corrections."""
    if isinstance(code, NandHamming):  # its parities come in pairs, which any parity of this kind has right
        return np.array([(code.n - code.k) / 2, 0])
    radius = (code.distance_bound - 1) // 2
    return spheres.spare_bits(code.n, code.k, code.field.order, np.arange(radius + 1)) - math.log2(radius + 1)


def of_words(form: Format, received: Array, repaired: Array, good: Array) -> float:
    """The evidence of its words, for a format whose families do not cross."""
    families, mask = form._scheme.layout.families, form._scheme.scrambler
    parts = np.split(good, np.cumsum([len(family.positions) for family in families])[:-1], axis=1)
    return sum(_of_family(family, mask, received, repaired, some) for family, some in zip(families, parts, strict=True))


def _of_family(family: Family, mask: Array | None, received: Array, repaired: Array, good: Array) -> float:
    """A word is given even odds of being lost, and so can cost one bit."""
    bits, decoded = np.full(good.shape, -1.0), np.flatnonzero(good.any(axis=1))
    before, after = (family.words_in(blocks[decoded]) for blocks in (received, repaired))
    is_new = np.zeros(after.shape[:2], bool)
    is_new.flat[np.unique(after.view(f"V{family.code.n}"), return_index=True)[1]] = True
    # A constant word is one of nearly any code, whether it is so as stored or under a scrambler.
    is_filler = constant_rows(after.reshape(-1, family.code.n))
    if mask is not None and not family.in_bits:
        is_filler |= constant_rows((after ^ mask[family.positions]).reshape(-1, family.code.n))
    if isinstance(family.code, NandHamming):  # any pattern that fills a sector has the parities of an erased one
        is_filler |= constant_rows(after.reshape(-1, family.code.n)[:, family.code.k :])
    gains = _gains(family.code).take((before != after).sum(axis=2), mode="clip")
    bits[decoded] = np.where(
        good[decoded], (np.logaddexp2(gains, 0) - 1) * (is_new & ~is_filler.reshape(is_new.shape)), -1
    )
    return float(bits.sum())


@functools.lru_cache(maxsize=4)  # each has megabytes of tables
def _one_word_a_block(code: Code, size: int) -> Format:
    return Format(size, [(code, np.arange(code.n))])


def are_promising(code: Code, groups: Sequence[Array]) -> list[bool]:
    """Whether each group of stored words of a binary code decodes clearly better than noise would."""
    words = np.concatenate(groups)
    form = _one_word_a_block(code, words.shape[1])
    result, ends = form.repair(words, backend=host_backend().name), np.cumsum([len(group) for group in groups])[:-1]
    parts = zip(groups, np.split(result.blocks, ends), np.split(result.good, ends), strict=True)
    return [bool(good.any()) and of_words(form, group, blocks, good) >= _PROMISING for group, blocks, good in parts]


def of_result(form: Format, received: Array, result: RepairResult) -> float:
    if form._scheme.has_checksum:
        unusual = sum(int(flags.sum()) for flags in form._scheme.findings(received, result).values())
        return _OF_A_CHECKED_PART * float(result.good.sum()) - unusual
    return of_words(form, received, result.blocks, result.good)
