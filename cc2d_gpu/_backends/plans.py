"""Frozen descriptions of batched work: all that a back end knows of a code.

`packing` lays these out for the compiled kernels, member by member, as kernels/core/plans.h
declares them. Constants are exponents of alpha; in a matrix, the exponent Q - 1 stands for zero.
"""

import enum
from dataclasses import dataclass, field
from typing import Annotated, Any

from .._algebra.integers import Array
from .._algebra.tower import Tower

Divider = Annotated[int, "divider"]  # packed with its reciprocal
Integers = Annotated[Array, "u32"]
Keys = Annotated[Array, "u64"]
Elements = Annotated[Array, "elements"]  # packed in the kernel's representation
Counts = Annotated[Array, "lanes"]  # small integers, packed as wide as an element

CLEAN, CORRECTED, BEYOND_RADIUS, AMBIGUOUS, FAILED = range(5)
UNCONFIRMED = 5  # between stages: beyond the radius, unless the cascade finds a nearer codeword


class StepKind(enum.IntEnum):
    MATRIX = 0  # weights[output + term * term_step]
    POWERS = 1  # weights holds a (start, step) pair for each output: start + term * step
    TURN = 2  # copies blocks[0] from cells to cells
    GATHER = 3  # target[k] = cells[weights[k]]
    NONZERO = 4  # 1 for each line with a nonzero term
    OUTSIDE = 5  # 1 for each line with a term outside the symbol field
    CONJUGATE = 6  # one position of each line to the power q^terms; for LineTables alone


class ErasureFilter(enum.IntEnum):
    EITHER = 0
    WITH_ERASURES = 1
    WITHOUT_ERASURES = 2


@dataclass(frozen=True)
class Block:
    """Pairs symbol start + r * row_stride + c with cell + r * cell_row_stride + c * cell_column_stride."""

    start: int
    row_stride: int
    rows: Divider
    columns: Divider
    cell: int
    cell_row_stride: int
    cell_column_stride: int


@dataclass(frozen=True, eq=False)
class Step:
    """Maps `terms` cells to `outputs` cells on each of `lines` neighbouring lines.

    Each repeat advances the source and the target, and takes the next set of weights.
    """

    kind: int
    source: int
    source_stride: int
    terms: int
    target: int
    target_stride: int
    outputs: int
    lines: int
    accumulate: int
    repeats: int
    source_advance: int
    target_advance: int
    term_step: int
    weights: Integers
    blocks: tuple[Block, ...]


@dataclass(frozen=True, eq=False)
class Program:
    """A linear map on one array: loads fill cells, steps combine them, and stores and flags report them."""

    cells: int
    input_size: int
    output_size: int
    reads_elements: int  # of the extension field, and not symbols
    writes_elements: int
    flag_cell: int
    flag_count: int
    loads: tuple[Block, ...]
    steps: tuple[Step, ...]
    stores: tuple[Block, ...]


@dataclass(frozen=True, eq=False)
class CopyPlan:
    """Copies each block, times its scale; the cells are the output."""

    input_size: int
    output_size: int
    blocks: tuple[Block, ...]
    scales: Integers


@dataclass(frozen=True)
class SelectPlan:
    """Lists the arrays of `size` symbols that have this status and pass the filter."""

    size: int
    status: int
    erasure_filter: int


@dataclass(frozen=True)
class SolvePlan:
    equations: int
    unknowns: int


@dataclass(frozen=True)
class Guarantee:
    """What the decoder promises, and which codewords a stage may accept."""

    distance: int
    radius: int
    bounded: int
    erasures_only: int = False
    errors_only: int = False  # for a stage that ignores erasures, and so cannot vouch for them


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
    `powers[t][j]` is the exponent of position j's inverse point, times t + 1. `points` comes with it:
    a row of those inverse points, and a row of Forney's factors.
    """

    syndrome_cell: int
    powers: Integers
    points: Elements
    transform: tuple[Program, ...]


@dataclass(frozen=True)
class Level:
    """One more syndrome for each row: from a full line, as a conjugate, or by decoding down the run."""

    point: int
    full: int
    conjugate_of: int
    conjugations: int
    run: Run


@dataclass(frozen=True, eq=False)
class CascadePlan:
    """Rows are the lines that are decoded first; `layout` puts symbol j of row i in cell j * rows + i.

    `lead` covers the full lines that come first, and `levels` those after them. Then comes a last
    row decode or, if every level is known, an inversion. `check` tests for a codeword, unless
    rows that decode are always one.
    """

    guarantee: Guarantee
    bound: int
    rows: int
    columns: int
    layout: Block
    lead: Run
    tables: LineTables
    column_run: Run  # the longest of the levels
    column_tables: LineTables
    inverts: int
    log_inverse_length: int
    levels: tuple[Level, ...]
    check: tuple[Program, ...]


@dataclass(frozen=True, eq=False)
class ProductPlan:
    """`layout` makes rows the lines, and `turned` then makes columns the lines. `passes` is even."""

    guarantee: Guarantee
    bound: int
    passes: int
    layout: Block
    turned: Block
    along_rows: Run
    along_columns: Run
    row_tables: LineTables
    column_tables: LineTables
    check: tuple[Program, ...]


@dataclass(frozen=True, eq=False)
class MethodPlan:
    """For arrays whose set E has from `fewest` to `most` positions.

    E holds flagged rows times flagged columns if the batch has flags, and otherwise the positions
    where its guess differs. The points are zeros for Methods I and II, and the inverses of the
    other points for Method III.
    """

    guarantee: Guarantee
    rows: int
    columns: Divider
    full_rows: int
    full_columns: int
    fewest: int
    most: int
    erasures_in_set: int
    starts_from_guess: int
    codewords_only: int
    symbols: Divider
    row_points: Integers
    column_points: Integers


@dataclass(frozen=True, eq=False)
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


@dataclass(frozen=True, eq=False)
class TablePlan:
    """Patterns sorted by key, the sum of a syndrome's symbols times `multipliers` modulo 2^64.

    A key's top bits index `buckets`. Each pattern has `radius` positions and values, padded with
    zero values. `syndromes` is empty where different syndromes cannot share a key.
    """

    guarantee: Guarantee
    checks: int
    bucket_shift: int
    layout: Block
    matrix: Integers
    multipliers: Keys
    buckets: Integers
    keys: Keys
    positions: Integers
    values: Elements
    syndromes: Elements


@dataclass(frozen=True, eq=False)
class ShiftPlan:
    """`matrix` is the systematic check matrix, by position. Each pattern of up to `depth` errors on
    the message has its weight, a column of `syndromes`, and its padded positions and values."""

    guarantee: Guarantee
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


@dataclass(frozen=True, eq=False)
class Operation:
    """A kernel with its field and plan. `cells` and `lines` estimate one array's working set and
    how many of its lines can be worked on at once."""

    kernel: str
    tower: Tower
    plan: Any
    cells: int = 1
    lines: int = 1
    prepared: dict[object, Any] = field(default_factory=dict)  # what each back end derives from it
