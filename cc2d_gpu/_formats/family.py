"""The words of one code in a block."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from .._backends.numpy import symbols
from .._codes.code import Code
from .._fields.integers import Array, symbol_type
from .hamming import NandHamming


def width_of(code: Code | NandHamming) -> int:
    """The bits of a symbol, or 0 for bytes, whose positions do not count bits."""
    return 0 if code.field.order == 256 else code.field.degree


@dataclass(frozen=True, eq=False)
class Family:
    """`positions` is (words, n), with -1 for a zero that is not stored."""

    code: Code | NandHamming
    positions: Array

    @property
    def width(self) -> int:
        return width_of(self.code)

    @property
    def in_bits(self) -> bool:
        """Whether its positions count bits."""
        return self.width > 0

    @property
    def dtype(self) -> np.dtype[Any]:
        """Of a symbol outside a block."""
        return symbol_type(self.code.field.order)

    @property
    def is_parity(self) -> Array:
        return self.code.parity_mask.ravel()

    @property
    def radius(self) -> int:
        return (self.code.distance_bound - 1) // 2

    def bits(self, which: Any = slice(None)) -> Array:
        """For each word, the positions of the bits of these symbols."""
        return symbols.bit_positions(self.positions[:, which], self.width).reshape(len(self.positions), -1)

    def covered(self, size: int, which: Any = slice(None)) -> Array:
        """A byte for each of the block's, with a one in every bit that holds one of these symbols of a word."""
        held = np.zeros((8 * size if self.in_bits else size) + 1, bool)
        held[self.bits(which) if self.in_bits else self.positions[:, which]] = True
        return np.packbits(held[:-1]) if self.in_bits else held[:-1] * np.uint8(0xFF)

    def words_in(self, blocks: Array) -> Array:
        """As (blocks, words, n). It is for set-up work and small samples, on the host."""
        return symbols.read(blocks, self.positions, self.width)
