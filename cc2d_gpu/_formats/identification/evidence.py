"""How much a decoded sample speaks for a format, in bits: the log of how much likelier it is than noise."""

import functools
import math
from typing import NamedTuple

import numpy as np

from ..._codes import spheres
from ..._codes.code import Code
from ..._fields.integers import Array
from ..format import Format
from ..result import RepairResult
from ..streams.window import Frames

CONVINCING = 32  # noise gets this far once in 2^32 trials at most
_OF_A_CHECKED_PART = 64  # a checksum of 32 bits, on top of parity


class Candidate(NamedTuple):
    """A preset's text, and where in the sample some of its blocks may lie."""

    text: str
    frames: Frames


def distinct_blocks(blocks: Array, most: int) -> Array:
    """The first few that differ from one another, and are not all one byte. A repeat proves nothing more."""
    varied = np.flatnonzero((blocks != blocks[:, :1]).any(axis=1))
    _, firsts = np.unique(np.ascontiguousarray(blocks[varied]).view(f"V{blocks.shape[1]}"), return_index=True)
    return blocks[varied[np.sort(firsts)[:most]]]


@functools.lru_cache(maxsize=64)
def _gains(code: Code) -> Array:
    """By its number of errors, what a word that decodes counts for: its parity, less the freedom of the corrections."""
    radius = (code.distance_bound - 1) // 2
    return spheres.spare_bits(code.n, code.k, code.field.order, np.arange(radius + 1)) - math.log2(radius + 1)


def of_words(form: Format, received: Array, repaired: Array, good: Array) -> float:
    """For a format with one family. A word is given even odds of being lost, and so can cost one bit."""
    (family,), mask = form._scheme.layout.families, form._scheme.scrambler
    bits, decoded = np.full(good.shape, -1.0), np.flatnonzero(good.any(axis=1))
    before, after = (
        (np.unpackbits(blocks[decoded], axis=1) if family.in_bits else blocks[decoded]).take(family.positions, axis=1)
        for blocks in (received, repaired)
    )
    is_new = np.zeros(after.shape[:2], bool)
    is_new.flat[np.unique(after.view(f"V{family.code.n}"), return_index=True)[1]] = True
    # A constant word is one of nearly any code, whether it is so as stored or under a scrambler.
    is_filler = (after == after[..., :1]).all(axis=2)
    if mask is not None and not family.in_bits:
        unmasked = after ^ mask[family.positions]
        is_filler |= (unmasked == unmasked[..., :1]).all(axis=2)
    gains = _gains(family.code).take((before != after).sum(axis=2), mode="clip")
    bits[decoded] = np.where(good[decoded], (np.logaddexp2(gains, 0) - 1) * (is_new & ~is_filler), -1)
    return float(bits.sum())


def of_result(form: Format, received: Array, result: RepairResult) -> float:
    if form._scheme.has_checksum:
        return _OF_A_CHECKED_PART * float(result.good.sum())
    return of_words(form, received, result.blocks, result.good)
