"""The tables behind each kind of arithmetic in kernels/fields."""

import enum
from dataclasses import dataclass

from .members import Counts, Divider, LongCounts, Longs, Raw


class FieldKind(enum.IntEnum):
    """The number is the bits of an element."""

    BINARY_4 = 0
    BINARY_8 = 1
    BINARY_16 = 2
    PRIME_4 = 3
    PRIME_7 = 4
    PRIME_15 = 5
    ZECH_8 = 6
    ZECH_32 = 7


@dataclass(frozen=True)
class Alphabet:
    """A caller's symbols: their width in bytes, and the maps to lanes and back. Empty maps are the identity."""

    width: int
    inward: LongCounts
    outward: LongCounts


@dataclass(frozen=True)
class FieldTables:
    order: int
    characteristic: int
    degree: int
    polynomial: int
    subfield: int
    log_minus_one: int
    exponents: Divider
    symbols: Alphabet
    elements: Alphabet
    identity: Counts
    log: Raw
    exp: Counts
    zech: LongCounts
    frobenius: LongCounts
    inverse: Counts
    byte_log: Raw
    multiples: Raw  # by exponent: the constant times each nibble, and then its conjugate; or Shoup's pair
    bit_matrices: Longs  # by exponent: the constant as GFNI matrices; and then conjugation
    rijndael: Longs  # the maps into GFNI's field and back
