"""CCSDS frames: a marker, and interleaved Reed-Solomon words in the dual basis under a randomiser."""

from dataclasses import replace

import numpy as np

from ..._codes.code import Code
from ..._fields.integers import Array
from ..._plans.blocks import MarkerPlan
from ..._support import checks
from ..layout import checked_layout
from ..scheme import Scheme
from ..steps import linear_table
from .sequences import register_bits

MARKER = np.array([0x1A, 0xCF, 0xFC, 0x1D], np.uint8)
PARITIES, MOST_DEPTH = 32, 16
_FROM_DUAL_BASIS = (0xCC, 0xAC, 0x79, 0xF0, 0xFD, 0x2E, 0x42, 0xC5)
_INVERTED_FROM, _MISSING_FROM, _NEVER = 24, 9, 33  # wrong bits of the marker's 32


class Cadu(Scheme):
    block_name = address_name = "frame"

    def __init__(
        self, depth: int = 4, dual: bool = True, randomized: bool = True, n: int = 255, *, inverted: bool = False
    ) -> None:
        depth, n = checks.integer("depth", depth, 1, MOST_DEPTH), checks.integer("n", n, PARITIES + 1, 255)
        size = len(MARKER) + n * depth
        mask = np.full(size, 0xFF * inverted, np.uint8)
        if randomized:
            mask[len(MARKER) :] ^= np.resize(np.packbits(register_bits([1] * 8, (1, 3, 5, 8), 8 * 255)), n * depth)
        positions = len(MARKER) + np.arange(depth)[:, None] + depth * np.arange(n)
        words = [(Code.parse("ccsds").shortened((1, n)), positions)]
        layout = checked_layout(size, words, mask=mask, table=linear_table(_FROM_DUAL_BASIS) if dual else None)
        super().__init__(replace(layout, blank=np.pad(MARKER, (0, n * depth))))
        self._inverted = inverted
        # A full frame is valid when inverted, and so is one of zeros at depths where the randomiser is a codeword.
        self.marker = MarkerPlan(
            inverted_from=_INVERTED_FROM if n == 255 else _NEVER,
            filler_from=0 if randomized else _MISSING_FROM,
            pattern=MARKER ^ mask[: len(MARKER)],
        )

    def advice(self, blocks: Array, status: Array) -> list[str]:
        assert self.marker
        if not (blocks[:, : len(MARKER)] == ~self.marker.pattern).all(axis=1).any():
            return []
        return [
            f"some frames have an inverted marker; they can be read with inverted={str(not self._inverted).lower()}"
        ]
