"""The primitive polynomials that NAND controllers may use, and which of their BCH codes hold a word."""

import functools

import numpy as np

from ...._compiler.binary import doublings
from ...._fields.arithmetic import arithmetic
from ...._fields.field import Field
from ...._fields.integers import Array, units

DEGREES = (13, 14, 15)
USUAL = (0x201B, 0x402B, 0x4443, 0x5803, 0x8003)
LEAST_T, _MOST_T = 3, 200


class Primitives:
    """Those of one degree. Each is the minimal polynomial of a power of one generator, and has that `exponent`.

    Its probe is the reciprocal of the generator of its code for t = 3, which holds the codes of any greater t.
    """

    def __init__(self, degree: int) -> None:
        self.degree, self._ops = degree, arithmetic(Field(2**degree))
        self._doublings, coprime = 1 << np.arange(degree), np.array(units(self._ops.group))
        self.exponents = coprime[(coprime[:, None] * self._doublings % self._ops.group).min(axis=1) == coprime]
        self.polynomials = self._with_roots([1])
        self.probes = self._with_roots(list(range(-1, -2 * LEAST_T, -2)))

    def _with_roots(self, powers: list[int]) -> Array:
        """For each exponent, the binary polynomial whose roots are these powers of its root, with their conjugates."""
        multiples = np.outer(powers, self._doublings).ravel()
        terms = np.zeros((len(multiples) + 1, len(self.exponents)), self._ops.dtype)
        terms[0] = 1
        for count, multiple in enumerate(multiples, 2):
            root = self._ops.power(multiple * self.exponents % self._ops.group)
            terms[:count] = np.roll(terms[:count], 1, axis=0) ^ self._ops.mul(terms[:count], root)
        return (terms.astype(np.int64) << np.arange(len(terms))[:, None]).sum(axis=0)

    def strengths(self, multiple: int, numbers: Array) -> Array:
        """For the polynomials of these numbers, the greatest t whose code holds this word, which is not zero."""
        powers = np.flatnonzero(np.frombuffer(f"{multiple:b}".encode(), np.uint8)[::-1] & 1).astype(np.uint32)
        found, left = np.zeros(len(numbers), int), np.arange(len(numbers))
        for t in range(1, _MOST_T + 1):
            roots = ((2 * t - 1) * self.exponents[numbers[left]] % self._ops.group).astype(np.uint32)
            values = [np.bitwise_xor.reduce(self._ops.powers[root * powers % self._ops.group]) for root in roots]
            if not len(left := left[np.equal(values, 0)]):
                break
            found[left] = t
        return found


primitives = functools.cache(Primitives)


def number_of(poly: int) -> int:
    """Its place among the primitive polynomials of its degree."""
    return int(np.flatnonzero(primitives(poly.bit_length() - 1).polynomials == poly)[0])


def strength(multiple: int, poly: int) -> int:
    return int(primitives(poly.bit_length() - 1).strengths(multiple, np.array([number_of(poly)]))[0])


def strongest(multiple: int, degree: int) -> int:
    """A strong code lies inside weak ones of other polynomials, so the first to be found may not be the one."""
    every = primitives(degree)
    return int(every.polynomials[every.strengths(multiple, np.arange(len(every.exponents))).argmax()])


@functools.lru_cache(maxsize=8)
def weights(poly: int) -> Array:
    """What each bit of a word adds to its remainder modulo the probe."""
    degree = poly.bit_length() - 1
    return np.array(doublings(1, int(primitives(degree).probes[number_of(poly)]), 1 << degree), np.uint64)


def common_divisor(words: Array) -> int:
    """Of these rows of bits, with the highest power first."""
    common = 0
    for word in words:
        other = int.from_bytes(np.packbits(word).tobytes(), "big") >> -len(word) % 8
        while other:
            while (excess := common.bit_length() - other.bit_length()) >= 0:
                common ^= other << excess
            common, other = other, common
    return common
