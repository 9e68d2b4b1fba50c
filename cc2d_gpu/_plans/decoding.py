"""The kernels that decode arrays. Each writes the arrays that it decodes, and leaves the others alone.

Constants are exponents of alpha; in a matrix, the exponent Q - 1 stands for zero.
"""

import enum
from dataclasses import dataclass, replace
from typing import NamedTuple

from .constants import NONE
from .kernel import (
    Fields,
    Grouping,
    Kernel,
    ReadsBytes,
    ReadsSymbols,
    WritesBytes,
    WritesCounts,
    WritesIntegers,
    WritesSymbols,
    declared,
)
from .linear import AdditiveTables, Program, Rectangle
from .members import Counts, Divider, Elements, Integers, Longs


class StageStatus(enum.IntEnum):
    """The public statuses, and two more."""

    CLEAN = 0
    CORRECTED = 1
    BEYOND_RADIUS = 2
    AMBIGUOUS = 3
    FAILED = 4
    UNCONFIRMED = 5  # between stages: beyond the radius, unless the cascade finds a nearer codeword
    LOCATED = 6  # between stages: its wrong lines are known, and are still to be filled in


CLEAN, CORRECTED, BEYOND_RADIUS, AMBIGUOUS, FAILED, UNCONFIRMED, LOCATED = map(int, StageStatus)


class ErasureFilter(enum.IntEnum):
    EITHER = 0
    WITH_ERASURES = 1
    WITHOUT_ERASURES = 2


@dataclass(frozen=True)
class SelectPlan:
    """Lists the arrays of `size` symbols that have this status and pass the filter.

    For that, an array is with erasures if it has at least the `fewest`.
    """

    size: int
    status: int
    erasure_filter: int
    fewest: int


class SelectBuffers(NamedTuple):
    status: ReadsBytes
    erasures: ReadsBytes
    selection: WritesIntegers  # one row for the whole batch: how many arrays, then their indices


SELECT = declared(
    Kernel(
        "select",
        SelectPlan,
        SelectBuffers,
        source="decoding/select.h",
        twin="selection.select",
        is_for_the_batch=True,
        grouping=Grouping.MANY,
        fields=Fields.NO_FIELD,
    )
)


@dataclass(frozen=True)
class Guarantee:
    """What the decoder promises, and which codewords a stage may accept."""

    distance: int
    radius: int
    bounded: int
    erasures_only: int = False
    errors_only: int = False  # for a stage that ignores erasures, and so cannot tell that they are determined


class DecodingBuffers(NamedTuple):
    """An array whose status is FAILED has in `codewords` what was received."""

    received: ReadsSymbols
    erasures: ReadsBytes
    codewords: WritesSymbols
    status: WritesBytes
    corrected: WritesCounts


@dataclass(frozen=True)
class Run:
    """The points alpha^(first + k * step) for k < length."""

    length: int
    first: int
    step: int


@dataclass(frozen=True, eq=False)
class LineTables:
    """What speeds up the line decoder on a CPU. Any table may be empty, and none changes a result.

    `transform` takes lines in its first cells to their syndromes, from `syndrome_cell` on.
    `powers[t][j]` is the exponent of position j's inverse point, times t + 1; where weights are large, it has
    only the positions of the search's first span. `points` comes with it: a row each of the inverse points, of
    Forney's factors and of the points. A locator of `additive_degree` or more is quicker to search by the `additive`
    transform.
    """

    syndrome_cell: int
    powers: Integers
    points: Elements
    transform: tuple[Program, ...]
    additive_degree: int
    additive: tuple[AdditiveTables, ...]


@dataclass(frozen=True, eq=False, kw_only=True)
class Extension:
    """The symbol at `border` makes the sum of a line zero, and the base code's symbols lie from `start` on.

    `coset_run` is empty, or one longer than the base's run: it serves lines whose border is right. Its point number
    `sum_index` is 1; if that is the first, the base's run follows it. A decoded line must also vanish at the
    `checked_zeros`, which the runs do not imply, so that it is always a codeword.
    """

    start: int
    border: int
    coset_run: Run
    sum_index: int
    coset_tables: LineTables
    checked_zeros: Integers


def cost_limit(run: Run, extension: tuple[Extension, ...]) -> int:
    """The greatest 2e + f that a line decodes from."""
    return max([run.length, *(one.coset_run.length for one in extension)])


@dataclass(frozen=True)
class Level:
    """One more syndrome for each row: from a full line, as a conjugate, or by decoding down the run."""

    point: int
    full: int
    conjugate_of: int
    conjugations: int
    run: Run


@dataclass(frozen=True, eq=False, kw_only=True)
class CascadePlan:
    """Rows are the lines that are decoded first; `layout` puts symbol j of row i in cell j * rows + i.

    `lead` covers the full lines that come first, and `levels` those after them. Then comes a last
    row decode or, if every level is known, an inversion. `check` tests for a codeword, unless
    rows that decode are always one. With `levels_imply_codeword`, a check needs only the zeros at the points
    of the lead and the levels: their runs, and the `stray_zeros`, which are pairs (level, point down).
    """

    guarantee: Guarantee
    bound: int
    rows: int
    columns: int
    layout: Rectangle
    lead: Run
    tables: LineTables
    row_extension: tuple[Extension, ...]
    column_run: Run  # the longest of the levels
    column_tables: LineTables
    column_extension: tuple[Extension, ...]
    inverts: int
    levels_imply_codeword: int
    stray_zeros: Integers
    log_inverse_length: int
    levels: tuple[Level, ...]
    check: tuple[Program, ...]
    is_first: int = False  # so that the outputs hold nothing yet, and it writes those of every array


CASCADE = declared(
    Kernel(
        "cascade",
        CascadePlan,
        DecodingBuffers,
        source="decoding/cascade.h",
        twin="cascade.decode",
        grouping=Grouping.MANY_IF_SMALL,
    )
)


@dataclass(frozen=True)
class IterationLimits:
    """When product iteration retries and ends. Below the cascade `bound`, the cascade may find a nearer codeword."""

    bound: int
    passes: int = 64  # an even number; miscorrected lines can undo each other for ever
    plain_passes: int = 24  # a retry that spends every check always succeeds, so an early one would plant errors
    may_retry: int = True
    cost_below: int = NONE  # a codeword whose 2e + f is not is refused

    def without_retries(self, passes: int) -> "IterationLimits":
        return replace(self, passes=passes, plain_passes=passes, may_retry=False)


@dataclass(frozen=True, eq=False, kw_only=True)
class ProductPlan:
    """`layout` makes rows the lines, `to_columns` then makes columns the lines, and `to_rows` undoes that."""

    guarantee: Guarantee
    limits: IterationLimits
    layout: Rectangle
    to_columns: Rectangle
    to_rows: Rectangle
    along_rows: Run
    along_columns: Run
    row_tables: LineTables
    column_tables: LineTables
    row_extension: tuple[Extension, ...]
    column_extension: tuple[Extension, ...]
    check: tuple[Program, ...]


class ProductBuffers(NamedTuple):
    received: ReadsSymbols
    erasures: ReadsBytes
    codewords: WritesSymbols
    status: WritesBytes
    corrected: WritesCounts
    guess: WritesSymbols  # how far iteration got with an array that fails
    failed_lines: WritesBytes  # a flag for each of its rows, then for each column


PRODUCT = declared(
    Kernel(
        "product",
        ProductPlan,
        ProductBuffers,
        source="decoding/product.h",
        twin="product.decode",
        grouping=Grouping.MANY_IF_SMALL,
    )
)


# Iteration with vetoes. It hands nothing on.
VETO = declared(
    Kernel(
        "veto",
        ProductPlan,
        DecodingBuffers,
        source="decoding/veto.h",
        twin="product.decode_with_vetoes",
        grouping=Grouping.MANY_IF_SMALL,
        resident_blocks=2,
    )
)


@dataclass(frozen=True, eq=False, kw_only=True)
class MethodPlan:
    """Finds the error values for arrays whose set E has from `fewest` to `most` positions.

    E holds flagged rows times flagged columns if the batch has flagged lines, and otherwise the positions
    where its guess differs. With `unfilled_only`, it holds the erasures among the former, and an array is passed over
    if its guess has changed a symbol that was not erased. The points are zeros for Methods I and II, and the inverses
    of the other points for Method III.

    In an extended code, the `border_row` and the `border_column` have weights of their own at each point, which the
    `_border_logs` give. Otherwise those two are NONE.

    A set of more positions than the code has `parities` has no unique solution, and one of at least `ambiguous_from`
    always has several.
    """

    guarantee: Guarantee
    parities: int
    ambiguous_from: int
    rows: int
    columns: Divider
    full_rows: int
    full_columns: int
    fewest: int
    most: int
    erasures_in_set: int
    unfilled_only: int
    starts_from_guess: int
    codewords_only: int
    symbols: Divider
    row_points: Integers
    column_points: Integers
    border_row: int
    border_column: int
    row_border_logs: Integers
    column_border_logs: Integers


class MethodBuffers(NamedTuple):
    received: ReadsSymbols
    erasures: ReadsBytes
    codewords: WritesSymbols
    status: WritesBytes
    corrected: WritesCounts
    syndromes: ReadsSymbols = None
    guess: ReadsSymbols = None
    flagged_lines: ReadsBytes = None  # a flag for each row, then for each column


EXHAUSTIVE = declared(
    Kernel("exhaustive", MethodPlan, MethodBuffers, source="decoding/exhaustive.h", twin="methods.exhaustive")
)
TIME = declared(Kernel("time", MethodPlan, MethodBuffers, source="decoding/time_domain.h", twin="methods.time_domain"))
FREQUENCY = declared(
    Kernel(
        "frequency", MethodPlan, MethodBuffers, source="decoding/frequency_domain.h", twin="methods.frequency_domain"
    )
)


@dataclass(frozen=True, eq=False, kw_only=True)
class PeelingPlan(MethodPlan):
    """Method II, with the checks of each row and each column in place of the zeros that lie in full lines.

    The `_weights` are (checks, positions). An array's so many `syndromes` are those at the points, then the rows' as
    (checks, rows), and then the columns'.
    """

    syndromes: int
    row_checks: int
    column_checks: int
    row_weights: Elements
    column_weights: Elements


PEELING = declared(Kernel("peeling", PeelingPlan, MethodBuffers, source="decoding/peeling.h", twin="methods.by_lines"))


@dataclass(frozen=True, eq=False, kw_only=True)
class ClusterPlan:
    """The zeros are taken in `order`. With the window in the corner, the first height * width
    syndromes give the others through `checks` and the errors through `values`. `shifts` holds, by
    window, the factor that moves each of the first height * width + filters syndromes there."""

    guarantee: Guarantee
    rows: int
    columns: int
    height: int
    width: Divider
    windows: int
    windows_across: Divider
    filters: int
    order: Integers
    row_points: Integers
    column_points: Integers
    checks: Integers
    values: Integers
    shifts: Elements


class ClusterBuffers(NamedTuple):
    received: ReadsSymbols
    erasures: ReadsBytes
    codewords: WritesSymbols
    status: WritesBytes
    corrected: WritesCounts
    syndromes: ReadsSymbols


CLUSTER = declared(Kernel("cluster", ClusterPlan, ClusterBuffers, source="decoding/cluster.h", twin="cluster.decode"))


@dataclass(frozen=True, eq=False, kw_only=True)
class TablePlan:
    """Patterns sorted by key, the sum of a syndrome's symbols times `multipliers` modulo 2^64.

    A key's top bits index `buckets`. Each pattern has `radius` positions and values, padded with
    zero values. `syndromes` is empty where different syndromes cannot share a key.
    """

    guarantee: Guarantee
    checks: int
    digits: int  # within each group of so many checks, the multipliers grow by the field's order
    bucket_shift: int
    layout: Rectangle
    matrix: Integers
    multipliers: Longs
    buckets: Integers
    keys: Longs
    positions: Integers
    values: Elements
    syndromes: Elements


TABLE = declared(
    Kernel(
        "table", TablePlan, DecodingBuffers, source="decoding/table.h", twin="search.look_up", grouping=Grouping.MANY
    )
)


@dataclass(frozen=True, eq=False, kw_only=True)
class ShiftPlan:
    """`matrix` is the systematic check matrix, by position. Each pattern of up to `depth` errors on
    the message has its weight, a column of `syndromes`, and its padded positions and values.

    An extended word has its base code's symbols from `start` on, and one more at `border`, which is otherwise NONE.
    """

    guarantee: Guarantee
    start: int
    border: int
    rows: int
    columns: Divider
    row_twist: int
    column_twist: int
    depth: int
    parity_positions: Integers
    matrix: Elements
    weights: Counts
    syndromes: Elements
    positions: Integers
    values: Elements


SHIFT = declared(Kernel("shift", ShiftPlan, DecodingBuffers, source="decoding/shift.h", twin="search.try_shifts"))
