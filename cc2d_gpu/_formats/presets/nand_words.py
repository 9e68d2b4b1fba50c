"""The BCH codes of NAND controllers, and where their words lie in a page."""

import functools

import numpy as np

from ..._codes.code import Code
from ..._fields.field import Field
from ..._fields.integers import Array
from ..steps import linear_table

QUALCOMM_STEP = 516
REVERSED_BITS = linear_table([0x80 >> bit for bit in range(8)])
_QUALCOMM_CHUNKS = {4: 528, 8: 532}  # by t
_POLYNOMIALS = (0x211, 0x409, 0x805, 0x1053, 0x201B, 0x402B, 0x8003)  # those of Linux and bchlib, from m = 9


def usual_polynomial(step: int, t: int) -> int:
    """The polynomial of the smallest field that holds a word."""
    for poly in _POLYNOMIALS:
        m = poly.bit_length() - 1
        if 8 * step + m * t < 2**m:
            return poly
    raise ValueError(f"a word of {step} bytes with t = {t} needs a field past GF(2^15); take a smaller step or t")


def parity_bytes(poly: int, t: int) -> int:
    return -(-(poly.bit_length() - 1) * t // 8)


def linux_words(page: int, spare: int, t: int, step: int, poly: int) -> Array:
    """The offsets of each word's data and parity. The parities lie in order at the end of the spare area."""
    if page % step:
        raise ValueError(f"step must divide the page of {page} bytes, and {step} does not")
    count, parities = page // step, parity_bytes(poly, t)
    if count * parities > spare:
        raise ValueError(
            f"{count} words with t = {t} need {count * parities} bytes of parity, and spare is {spare}; "
            "take a smaller t or a larger spare"
        )
    parity = np.arange(page + spare - count * parities, page + spare)
    return np.hstack([np.arange(page).reshape(count, step), parity.reshape(count, parities)])


def qualcomm_words(page: int, spare: int, t: int, step: int, poly: int) -> Array:
    """Chunks run across the page and the spare area. Each skips the byte that, in the last, marks a bad block."""
    if t not in _QUALCOMM_CHUNKS or step != 512 or page % 512 or poly.bit_length() != 14:
        raise ValueError(
            "layout=qualcomm has t = 4 or 8, step=512, a page that 512 divides and a polynomial of degree 13"
        )
    count, chunk = page // 512, _QUALCOMM_CHUNKS[t]
    if count * chunk > page + spare:
        raise ValueError(f"layout=qualcomm with t = {t} needs spare={count * chunk - page} or more, not {spare}")
    inside = np.delete(np.arange(chunk), page % chunk)[: QUALCOMM_STEP + parity_bytes(poly, t)]
    return chunk * np.arange(count)[:, None] + inside


@functools.lru_cache(maxsize=64)
def bch_code(step: int, t: int, poly: int) -> Code:
    m = poly.bit_length() - 1
    if not 8 * step + m * t < 2**m <= 2**16:
        raise ValueError(
            f"poly={poly:#x} has degree {m}, and words of {step} bytes with t = {t} "
            f"need one from {usual_polynomial(step, t).bit_length() - 1} to 16"
        )
    if (field := Field(2**m, poly)).primitive_element != 2:
        raise ValueError(f"poly={poly:#x} is not primitive; the usual one here is {usual_polynomial(step, t):#x}")
    parent = Code.bch(2**m - 1, 2 * t + 1, extension=field)
    return parent.shortened((1, 8 * step + parent.n - parent.k))
