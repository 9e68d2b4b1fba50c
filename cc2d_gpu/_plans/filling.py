"""The kernels that fill in a mask of erasures which all the arrays share. They write the outputs of every array."""

from dataclasses import dataclass
from typing import NamedTuple

from .decoding import Guarantee
from .kernel import (
    Fields,
    Grouping,
    Kernel,
    ReadsBytes,
    ReadsSymbols,
    WritesBytes,
    WritesCounts,
    WritesSymbols,
    declared,
)
from .members import Integers


@dataclass(frozen=True, eq=False)
class ConfirmFillingPlan:
    """For arrays of `size` symbols of `unit` bytes, of which so many were `erased` and have been filled in.

    The `spans` are pairs (start, length), and cover those. An array that is flagged is put back as it was received.
    """

    guarantee: Guarantee
    size: int
    unit: int
    erased: int
    spans: Integers


class ConfirmFillingBuffers(NamedTuple):
    received: ReadsSymbols
    flags: ReadsBytes
    codewords: WritesSymbols
    status: WritesBytes
    corrected: WritesCounts


CONFIRM_FILLING = declared(
    Kernel(
        "confirm_filling",
        ConfirmFillingPlan,
        ConfirmFillingBuffers,
        source="decoding/confirm_filling.h",
        twin="status.confirm_filling",
        grouping=Grouping.MANY,
        fields=Fields.NO_FIELD,
    )
)


@dataclass(frozen=True, eq=False, kw_only=True)
class StripesPlan:
    """Rows have `width` symbols, no fewer than a vector has lanes, and are given by their first symbols.

    The input's `sources` go to the output's `copies`, and give its `targets` through `weights` (terms, targets). With
    statuses, the first few targets are `filled` in, and an array fails unless the others are as they were received.
    """

    guarantee: Guarantee
    width: int
    input_size: int
    output_size: int
    filled: int
    sources: Integers
    copies: Integers
    targets: Integers
    weights: Integers


class StripesBuffers(NamedTuple):
    input: ReadsSymbols
    output: WritesSymbols
    status: WritesBytes = None
    corrected: WritesCounts = None


STRIPES = declared(
    Kernel(
        "stripes",
        StripesPlan,
        StripesBuffers,
        source="linear/stripes.h",
        twin="stripes.run",
        fields=Fields.BYTE_FIELDS,
    )
)
