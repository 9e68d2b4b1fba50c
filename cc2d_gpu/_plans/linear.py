"""The kernels of linear algebra: programs, copies and systems of equations.

Constants are exponents of alpha; in a matrix, the exponent Q - 1 stands for zero.
"""

import enum
from dataclasses import dataclass
from typing import NamedTuple

from .kernel import Grouping, Kernel, ReadsSymbols, WritesBytes, WritesCounts, WritesSymbols, declared
from .members import Bytes, Counts, Divider, Elements, Integers, Shorts, Signed


class StepKind(enum.IntEnum):
    MATRIX = 0  # weights[output + term * term_step]
    POWERS = 1  # weights holds a (start, step) pair for each output: start + term * step
    REARRANGE = 2  # copies rectangles[0] from cells to cells
    GATHER = 3  # target[k] = cells[weights[k]]
    NONZERO = 4  # 1 for each line with a nonzero term
    OUTSIDE = 5  # 1 for each line with a term outside the symbol field
    CONJUGATE = 6  # weights holds a (term, t) pair for each output: that term to the power q^t


@dataclass(frozen=True, kw_only=True)
class Rectangle:
    """Pairs symbol start + r * row_stride + c with cell + r * cell_row_stride + c * cell_column_stride."""

    start: int
    row_stride: int
    rows: Divider
    columns: Divider
    cell: int
    cell_row_stride: Signed
    cell_column_stride: Signed


@dataclass(frozen=True, eq=False, kw_only=True)
class Step:
    """Maps `terms` cells to `outputs` cells on each of `lines` neighbouring lines.

    Each repeat advances the source and the target, and takes the next set of weights. A matrix on few lines may also
    have its `elements`, term by term, so that a CPU can put its outputs in the lanes.
    """

    kind: int
    source: int
    source_stride: Signed
    terms: int
    target: int
    target_stride: Signed
    outputs: int
    lines: int
    accumulate: int
    repeats: int
    source_advance: Signed
    target_advance: Signed
    term_step: int
    weights: Integers
    elements: Elements
    rectangles: tuple[Rectangle, ...]


@dataclass(frozen=True, eq=False, kw_only=True)
class AdditiveTables:
    """The constants of the additive transform, whose W_j vanishes on the elements below 2^j."""

    skews: Shorts  # at x + 2^j, for x a multiple of 2^(j+1): W_j(x) / W_j(2^j)
    divisors: Shorts  # for each j in turn, the coefficients of x^(2^i) in W_j, for i < j
    norms: Shorts  # at k: the product of W_j(2^j) over the bits j of k
    positions: Integers  # for each element, the position of a line that has it as its point; or NONE
    places: Counts  # the same in a field of bytes, for a vector to look up; with any number for NONE


@dataclass(frozen=True, eq=False, kw_only=True)
class AdditiveSums:
    """Output k is the sum of the terms, each times its factor and its point to `powers[k]`."""

    degree: int  # the highest power
    powers: Integers
    factors: Shorts  # empty if all are one
    tables: AdditiveTables


@dataclass(frozen=True, eq=False, kw_only=True)
class Shortcut:
    """A CPU does this in place of the steps from `first_step` up to `end_step`. Output k goes to `places[k]`.

    It has either `additive`, or for terms that are bits `nibble_sums`: for each four terms, each output and each
    byte of an element, the 16 sums of their weights.
    """

    first_step: int
    end_step: int
    source: int
    source_stride: Signed
    terms: int
    target: int
    target_stride: Signed
    lines: int
    places: Integers
    additive: tuple[AdditiveSums, ...]
    nibble_sums: Bytes


@dataclass(frozen=True, eq=False, kw_only=True)
class Program:
    """A linear map on one array: loads fill cells, steps combine them, and stores and flags report them."""

    cells: int
    input_size: int
    output_size: int
    reads_elements: int  # of the extension field, and not symbols
    writes_elements: int
    flag_cell: int
    flag_count: int
    loads: tuple[Rectangle, ...]
    steps: tuple[Step, ...]
    shortcuts: tuple[Shortcut, ...]
    stores: tuple[Rectangle, ...]


class LinearBuffers(NamedTuple):
    input: ReadsSymbols
    output: WritesSymbols = None
    flags: WritesBytes = None


LINEAR = declared(
    Kernel(
        "linear",
        Program,
        LinearBuffers,
        source="linear/program.h",
        twin="linear.run_program",
        grouping=Grouping.MANY_IF_SMALL,
    )
)


@dataclass(frozen=True, eq=False)
class CopyPlan:
    """Copies each rectangle, times its scale; the cells are the output."""

    input_size: int
    output_size: int
    rectangles: tuple[Rectangle, ...]
    scales: Integers


class CopyBuffers(NamedTuple):
    input: ReadsSymbols
    output: WritesSymbols


COPY = declared(
    Kernel("copy", CopyPlan, CopyBuffers, source="linear/copy.h", twin="linear.copy_rectangles", grouping=Grouping.MANY)
)


@dataclass(frozen=True)
class SolvePlan:
    equations: int
    unknowns: int


class SolveBuffers(NamedTuple):
    a: ReadsSymbols
    b: ReadsSymbols
    x: WritesSymbols
    rank: WritesCounts
    consistent: WritesBytes


SOLVE = declared(
    Kernel(
        "solve",
        SolvePlan,
        SolveBuffers,
        source="linear/solve.h",
        twin="elimination.solve",
        grouping=Grouping.MANY_ON_A_CPU_IF_SMALL,
    )
)
