"""The kernels that detect a page of bits from its samples. docs/readback.md has the rules.

Samples and LLRs come as the bits of float32 numbers, and all work on them is in integers.
"""

from dataclasses import dataclass
from typing import NamedTuple

from .kernel import Fields, Kernel, ReadsIntegers, WritesBytes, WritesIntegers, WritesSymbols, declared
from .members import Integers, Shorts, Signed
from .soft import TurboPlan


@dataclass(frozen=True, eq=False, kw_only=True)
class SampleLine:
    """The samples of a line `shift` lines on from the one that is detected, which lie `offset` on in memory.

    Each sees three bits of the detected line through the taps `before`, `centre` and `after`. The next three members
    are their products, over 16. `others` has three numbers for each tap that is cancelled: its offset from the detected
    bit, its weight, and the square of that.
    """

    shift: Signed
    offset: Signed
    before: Signed
    centre: Signed
    after: Signed
    before_centre: Signed
    centre_after: Signed
    before_after: Signed
    others: Integers


@dataclass(frozen=True, eq=False, kw_only=True)
class DetectorLines:
    """The columns of a page, or its rows: `count` lines of `length` bits.

    In memory, each position has the even lines and then the odd ones, in `pitch` entries each.
    """

    count: int
    length: int
    pitch: int
    of_even: tuple[SampleLine, ...]
    of_odd: tuple[SampleLine, ...]


@dataclass(frozen=True, eq=False, kw_only=True)
class DetectorPlan:
    """`scale` turns a sample into an integer, in the unit of the square kernel of `taps`.

    `means` has the mean of a bit for each belief from -MOST_BELIEF on, and `outputs` the reliability for each
    magnitude of the sum of two results.
    """

    scale: int
    passes: int
    taps: Integers
    means: Integers
    outputs: Shorts
    columns: DetectorLines
    rows: DetectorLines


class DetectBuffers(NamedTuple):
    samples: ReadsIntegers
    llrs: WritesIntegers
    priors: ReadsIntegers = None


DETECT = declared(
    Kernel(
        "detect",
        DetectorPlan,
        DetectBuffers,
        source="detection/trellis.h",
        twin="detection.detect",
        fields=Fields.NO_FIELD,
    )
)


@dataclass(frozen=True, eq=False, kw_only=True)
class FilterPlan:
    """A linear detector. An LLR is `gain` times the sum of the square `taps` times the samples within their `reach`."""

    rows: int
    columns: int
    scale: int
    gain: int
    reach: int
    taps: Integers


FILTER = declared(
    Kernel(
        "filter",
        FilterPlan,
        DetectBuffers,
        source="detection/linear.h",
        twin="detection.filter_linearly",
        fields=Fields.NO_FIELD,
    )
)


@dataclass(frozen=True, eq=False, kw_only=True)
class EqualizePlan:
    """After the `detector`'s own passes, those of the `decoder` alternate with one more of the detector each.

    Bit b of the array lies in row `page_rows[b]` and column `page_columns[b]` of the page.
    """

    detector: DetectorPlan
    decoder: TurboPlan
    page_rows: Integers
    page_columns: Integers


class EqualizeBuffers(NamedTuple):
    samples: ReadsIntegers
    decisions: WritesSymbols
    status: WritesBytes  # as turbo decoding gives it


EQUALIZE = declared(
    Kernel(
        "equalize",
        EqualizePlan,
        EqualizeBuffers,
        source="detection/equalize.h",
        twin="detection.equalize",
        fields=Fields.NO_FIELD,
        resident_blocks=3,  # at which it spills a few pointers
    )
)
