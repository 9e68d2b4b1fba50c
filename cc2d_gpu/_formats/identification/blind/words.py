"""Confirms a word on all the pages of a sample. Those that hold it without an error share one remainder."""

import functools
from typing import NamedTuple

import numpy as np

from ...._fields.integers import Array
from ...._fields.linear_maps import sums_of_bits
from . import polynomials
from .shapes import Shape, length_of

_DIVIDED_WORDS = 12
_MOST_LACKING, _NEARLY_ALL = 12, 0.9


class Word(NamedTuple):
    """So many pages hold different words in this shape that are `clean`. `bits` are those of one.

    `divisor` is the greatest that their differences have in common, and so a multiple of the code's generator.
    """

    shape: Shape
    t: int
    clean: int
    bits: Array
    divisor: int

    def evidence(self, poly: int) -> int:
        """The parity bits that agree, beyond those of the first word."""
        return (self.clean - 1) * self.t * (poly.bit_length() - 1)


def bits_in(pages: Array, shape: Shape) -> Array:
    """Along the last axis."""
    runs = (
        np.unpackbits(pages[..., start // 8 : -(-end // 8)], axis=-1)[..., start % 8 :][..., : end - start]
        for start, end in shape
    )
    return np.concatenate(list(runs), axis=-1)


@functools.lru_cache(maxsize=2)
def _byte_remainders(poly: int) -> Array:
    return sums_of_bits(polynomials.weights(poly).reshape(-1, 8)[:, ::-1])


def is_plain_or_inverted(page: Array, shape: Shape, poly: int) -> bool:
    """Whether the bits of this shape are a codeword as they are, or once they are all inverted."""
    weights, ones = polynomials.weights(poly)[: length_of(shape)], bits_in(page, shape).view(bool)
    return not (np.bitwise_xor.reduce(weights[ones]) and np.bitwise_xor.reduce(weights[~ones]))


def _clean_words(pages: Array, shape: Shape, poly: int) -> Array:
    """The different words that have the commonest remainder, as packed bits."""
    packed = np.packbits(bits_in(pages, shape), axis=1)
    packed = packed[np.sort(np.unique(packed.view(f"V{packed.shape[1]}"), return_index=True)[1])]
    remainders = np.bitwise_xor.reduce(_byte_remainders(poly)[np.arange(packed.shape[1]), packed], axis=1)
    values, counts = np.unique(remainders, return_counts=True)
    return packed[remainders == values[counts.argmax()]]


def ending_at(shape: Shape, end: int) -> Shape:
    return (*shape[:-1], (shape[-1][0], end))


def completed(pages: Array, shape: Shape, poly: int) -> Shape:
    """The pairs that showed it may all have ended in zeros. Each bit that it lacks halves its clean words."""
    end = shape[-1][1]
    room = min(_MOST_LACKING, 8 * pages.shape[1] - end, len(polynomials.weights(poly)) - 1 - length_of(shape))
    counts = np.array([len(_clean_words(pages, ending_at(shape, end + more), poly)) for more in range(room + 1)])
    return ending_at(shape, end + int((counts >= _NEARLY_ALL * counts.max()).argmax()))


def confirmed(pages: Array, shape: Shape, poly: int) -> Word | None:
    """None if no two different words of these pages agree."""
    clean = np.unpackbits(_clean_words(pages, shape, poly), axis=1, count=length_of(shape))
    if len(clean) < 2:
        return None
    divisor = polynomials.common_divisor(clean[1 : _DIVIDED_WORDS + 1] ^ clean[0])
    return Word(shape, polynomials.strength(divisor, poly), len(clean), clean[0], divisor)
