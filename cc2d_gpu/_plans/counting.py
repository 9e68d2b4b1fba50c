"""The kernel that counts a simulation's errors where its arrays are."""

import enum
from dataclasses import dataclass
from typing import NamedTuple

from .kernel import Fields, Grouping, Kernel, ReadsBytes, ReadsSymbols, WritesLongs, declared
from .members import Bytes


class Total(enum.IntEnum):
    """The places of the totals."""

    FAILURES = 0
    MISCORRECTIONS = 1
    WRONG_SYMBOLS = 2
    WRONG_BITS = 3


@dataclass(frozen=True, eq=False)
class CountErrorsPlan:
    """An array has so many `symbols` of `width` bytes. Wrong bits count in those that have a one in `in_message`."""

    symbols: int
    width: int
    in_message: Bytes


class CountErrorsBuffers(NamedTuple):
    sent: ReadsSymbols
    decoded: ReadsSymbols
    ok: ReadsBytes
    totals: WritesLongs  # one row for the whole batch, to which it adds


COUNT_ERRORS = declared(
    Kernel(
        "count_errors",
        CountErrorsPlan,
        CountErrorsBuffers,
        source="counting/count_errors.h",
        twin="counting.count_errors",
        grouping=Grouping.MANY_ON_A_GPU,
        fields=Fields.NO_FIELD,
        is_for_the_batch=True,
    )
)
