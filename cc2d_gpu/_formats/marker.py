"""The fixed bytes that open every block of a format, and how far a match of them can be trusted."""

import functools
import math
from dataclasses import dataclass

import numpy as np

from .._codes import patterns
from .._fields.integers import Array

MAX_LENGTH = 30  # bytes, so that a count of wrong bits fits in one
_FALSE_HITS = 1e-5  # at each place of a stream of noise
_FALSE_STRAYS = 1e-4  # round each place where a marker is missing


@dataclass(frozen=True, eq=False)
class Marker:
    """`pattern` is as stored. A stream that is read bit by bit can slip off the byte boundary, and change polarity."""

    pattern: Array
    is_in_bit_stream: bool = True

    @property
    def bits(self) -> int:
        return 8 * len(self.pattern)

    @property
    def is_long(self) -> bool:
        """Whether it is rare enough in other data to show a frame by itself."""
        return self.bits >= 24

    def _chance(self, wrong_bits: int) -> float:
        return patterns.count_up_to(self.bits, 2, wrong_bits) / 2**self.bits

    def most_wrong_bits(self, chance: float) -> int:
        """The greatest tolerance with which noise matches it no more often than this.

        An exact match always counts, and filler never.
        """
        ones = int(np.unpackbits(self.pattern).sum())
        most = min(self.bits // 8, (min(ones, self.bits - ones) - 1) // 2)
        return max((wrong for wrong in range(most + 1) if self._chance(wrong) <= chance), default=0)

    @functools.cached_property
    def tolerance(self) -> int:
        """The most wrong bits with which it is present."""
        return self.most_wrong_bits(_FALSE_HITS)

    @property
    def evidence(self) -> float:
        """What its presence counts for, in bits."""
        return -math.log2(self._chance(self.tolerance))

    def stray_tolerance(self, reach: int) -> int:
        """The wrong bits allowed for a marker that is sought, in either polarity, within so many bytes of where it
        should be.
        """
        return min(self.tolerance, self.most_wrong_bits(_FALSE_STRAYS / (4 * max(reach, 1))))
