"""The kernels that work on binary words packed 64 bits to a limb.

A word is a polynomial. Its term of power p is bit p + padding of its limbs, lowest limb first, and the
padding makes the parity end where a limb does.
"""

from dataclasses import dataclass
from typing import NamedTuple

from .decoding import DecodingBuffers, Guarantee, IterationLimits, ProductBuffers
from .kernel import Fields, Grouping, Kernel, ReadsBytes, WritesBytes, declared
from .members import Bytes, Divider, Integers, Longs, Shorts


@dataclass(frozen=True, eq=False)
class Division:
    """Division by G, the generator times x^padding. Each remainder has `parity_limbs` limbs.

    `byte_remainders[b][v]` is that of the value v in byte b of the first message limb.
    `limb_remainders[l][j]` is limb l of that of a one in message limb j; j goes to an even number.
    `unit_remainders[p]` is that of the power p, for the lines of a product alone.
    """

    length: int
    parities: int
    padding: int
    parity_limbs: int
    message_limbs: int
    byte_remainders: Longs
    limb_remainders: Longs
    unit_remainders: Longs


@dataclass(frozen=True)
class LocatorTerm:
    """Where the low bytes of one term of a locator lie, for every position in turn.

    If the coefficient is alpha^(c + classes * q), they start at `first + c * pitch + q * multiplier % period`.
    """

    first: int
    pitch: int
    classes: Divider
    period: Divider
    multiplier: int


@dataclass(frozen=True, eq=False)
class BchTables:
    """The decoder's tables for a code with the zeros b, b^2, ..., b^(2 * radius), where b is alpha^step.

    `points` are exponents: those of b, b^3, ..., b^(2 * radius - 1), then one of each further class of
    zeros. `nibble_values[i][v]` is the value v in nibble i of a remainder, at each point, four to a limb.
    The log of zero is twice the `group`, and from there on the `antilogs` are zero.

    Short remainders may have `patterns`: for each, a row with the powers of its errors and then NO_POWER.
    """

    radius: int
    step: int
    group: Divider
    polynomial: int  # of the field
    points: Integers
    nibble_values: Longs
    logs: Integers
    antilogs: Shorts
    terms: tuple[LocatorTerm, ...]
    low_bytes: Bytes
    patterns: Shorts


@dataclass(frozen=True, eq=False)
class BinaryEncodePlan:
    """Every row is a word, and so is every column; a 1-D code has one row, and columns without parity."""

    descending: int
    along_rows: Division
    along_columns: Division

    @property
    def output_size(self) -> int:
        return self.along_rows.length * self.along_columns.length


class BinaryEncodeBuffers(NamedTuple):
    messages: ReadsBytes
    codewords: WritesBytes


BINARY_ENCODE = declared(
    Kernel(
        "binary_encode",
        BinaryEncodePlan,
        BinaryEncodeBuffers,
        source="bits/encode.h",
        twin="binary.encode",
        grouping=Grouping.MANY_ON_A_GPU,
        fields=Fields.NO_FIELD,
    )
)


@dataclass(frozen=True, eq=False)
class BinaryLine:
    division: Division
    bch: BchTables


@dataclass(frozen=True, eq=False)
class BinaryWordPlan:
    """Decodes words without erasures. If it `is_extended`, a word has a parity bit below its lowest power."""

    descending: int
    is_extended: int
    line: BinaryLine


BINARY_WORD = declared(
    Kernel(
        "binary_word",
        BinaryWordPlan,
        DecodingBuffers,
        source="bits/word.h",
        twin="binary.decode_words",
        grouping=Grouping.MANY_ON_A_GPU,
        fields=Fields.NO_FIELD,
    )
)


@dataclass(frozen=True, eq=False)
class BinaryProductPlan:
    """Iterates on arrays without erasures.

    The run lengths are those of the `product` kernel, whose results it gives. The codewords may be the received arrays
    themselves, and then only a failure has a meaning among the statuses.
    """

    guarantee: Guarantee
    limits: IterationLimits
    descending: int
    row_run_length: int
    column_run_length: int
    along_rows: BinaryLine
    along_columns: BinaryLine
    skips_rows: int = False  # as if they had no checks


BINARY_PRODUCT = declared(
    Kernel(
        "binary_product",
        BinaryProductPlan,
        ProductBuffers,
        source="bits/product.h",
        twin="binary.decode_products",
        grouping=Grouping.ONE,
        fields=Fields.NO_FIELD,
    )
)
BINARY_VETO = declared(
    Kernel(
        "binary_veto",
        BinaryProductPlan,
        DecodingBuffers,
        source="bits/veto.h",
        twin="binary.decode_products_with_vetoes",
        fields=Fields.NO_FIELD,
        resident_blocks=2,
    )
)
