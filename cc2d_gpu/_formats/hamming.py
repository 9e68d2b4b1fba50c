"""The Hamming code of NAND sectors. It is no cyclic code, so it exists only as the words of a layout."""

from dataclasses import dataclass
from typing import ClassVar

import numpy as np

from .._fields.field import Field
from .._fields.integers import Array
from .._support import checks
from .._support.public import public

NAME = "nand_hamming"
_LEAST_STEP, _MOST_STEP = 64, 4096


@public
@dataclass(frozen=True)
class NandHamming:
    """The code with which NAND flash corrects one wrong bit in a sector, and detects two. `Format` takes it as a code.

    Each bit of the sector has the address 8 * byte + bit, where bit 0 is the lowest. The parity P(k, v) is the XOR of
    the bits whose address has its digit k equal to v. A word is the sector's bits as they are stored, and then P(0, 0),
    P(0, 1), P(1, 0) and so on. Most controllers invert the parities, which a layout says with its `mask`.

    Args:
        step: The bytes in a sector, a power of two from 64 to 4,096.

    >>> NandHamming(256).n - NandHamming(256).k
    22
    """

    step: int = 256
    field: ClassVar[Field] = Field(2)
    distance_bound: ClassVar[int] = 4

    def __post_init__(self) -> None:
        step = checks.integer("step", self.step, _LEAST_STEP, _MOST_STEP)
        if step & (step - 1):
            raise ValueError(f"the Hamming code's step must be a power of two, such as 256 or 512, not {step}")
        object.__setattr__(self, "step", step)

    @property
    def k(self) -> int:
        """The number of bits in a sector."""
        return 8 * self.step

    @property
    def n(self) -> int:
        """The number of bits in a word."""
        return self.k + 2 * (self.k.bit_length() - 1)

    @property
    def shape(self) -> tuple[int, int]:
        """One row of n bits."""
        return 1, self.n

    @property
    def parity_mask(self) -> Array:
        """True at the parity positions, in the code's shape."""
        return np.arange(self.n)[None] >= self.k

    def __str__(self) -> str:
        return f"{NAME}:step={self.step}"
