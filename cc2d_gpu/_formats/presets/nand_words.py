"""The codes of NAND flash, and words that lie in a page as runs of bits."""

import functools
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ..._backends.registry import host_backend
from ..._codes.code import Code
from ..._fields.field import Field
from ..._fields.integers import Array
from ..hamming import NandHamming
from ..steps import bit_order_table

_POLYNOMIALS = (0x211, 0x409, 0x805, 0x1053, 0x201B, 0x402B, 0x8003)  # those of Linux and bchlib, from m = 9


class Runs(NamedTuple):
    """Words that each are runs of these `lengths`, in bits. `starts` is (words, runs)."""

    starts: Array
    lengths: Sequence[int]

    @classmethod
    def of(cls, *runs: tuple[Array, int]) -> "Runs":
        """From the starts and the length of each run."""
        return cls(np.column_stack([starts for starts, _ in runs]), [length for _, length in runs])

    @property
    def length(self) -> int:
        return sum(self.lengths)

    def positions(self, step: int = 1) -> Array:
        """Of every bit of each word, or of one in every `step` of each run."""
        return np.hstack(
            [self.starts[:, [run]] + np.arange(0, length, step) for run, length in enumerate(self.lengths)]
        )


def degree_of(poly: int) -> int:
    return poly.bit_length() - 1


def usual_polynomial(step: int, t: int) -> int:
    """The polynomial of the smallest field that holds a word."""
    for poly in _POLYNOMIALS:
        if 8 * step + degree_of(poly) * t < 2 ** degree_of(poly):
            return poly
    raise ValueError(f"a word of {step} bytes with t = {t} needs a field past GF(2^15); take a smaller step or t")


@functools.lru_cache(maxsize=128)
def _parent(t: int, poly: int) -> Code:
    return Code.bch(2 ** degree_of(poly) - 1, 2 * t + 1, extension=Field(2 ** degree_of(poly), poly))


def check_polynomial(poly: int, step: int, t: int) -> None:
    m = degree_of(poly)
    if not 8 * step + m * t < 2**m <= 2**16:
        raise ValueError(
            f"poly={poly:#x} has degree {m}, and words of {step} bytes with t = {t} "
            f"need one from {degree_of(usual_polynomial(step, t))} to 16"
        )
    if Field(2**m, poly).primitive_element != 2:
        raise ValueError(f"poly={poly:#x} is not primitive; the usual one here is {usual_polynomial(step, t):#x}")


def parity_bits(t: int, poly: int) -> int:
    """It is m * t, but for a t so large that some zeros are conjugates."""
    m = degree_of(poly)
    return m * t if 2 * t <= 2 ** (m // 2) else _parent(t, poly).n - _parent(t, poly).k


@functools.lru_cache(maxsize=128)
def bch_code(length: int, t: int, poly: int) -> Code:
    return _parent(t, poly).shortened((1, length))


def inversion(code: Code | NandHamming) -> Array:
    """To invert every bit makes an erased word valid. That comes to this mask on the parity's bits."""
    if isinstance(code, NandHamming):
        return np.ones(code.n - code.k, np.uint8)
    return np.asarray(1 - code.encode(np.ones(code.k, np.uint8), backend=host_backend().name)[0, code.k :])


def stored_mask(size: int, ones: Array, order: int) -> Array:
    """The mask that has ones at these positions once the table of this order of bits has been applied."""
    bits = np.zeros(8 * size, np.uint8)
    bits[ones] = 1
    table = bit_order_table(order)  # it is its own inverse
    return np.packbits(bits) if table is None else table[np.packbits(bits)]
