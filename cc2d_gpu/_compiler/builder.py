"""Assembles linear programs from regions of cells."""

from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from .._backends.protocol import LANES, Operation
from .._fields.field import Field
from .._fields.integers import Array
from .._fields.tower import Tower
from .._packing.representation import Representation
from .._plans.constants import MOST_UNBLOCKED_TERMS
from .._plans.linear import LINEAR, Program, Rectangle, Shortcut, Step, StepKind
from . import shortcuts

_TABLED_WEIGHTS = 1 << 15  # more than these are worked out as they are needed
WIDE_ROW = LANES // 2  # a row of so many symbols is moved as a whole
_MOVING_COST = 8  # of loading, transposing and storing a cell, in multiply-adds
_SCATTERED_COST = 1.5  # of a multiply-add whose large table is not in the nearest cache
_ACROSS_COST = 2  # of a multiply-add with outputs in the lanes, over one with lines in them
_NO_WEIGHTS = np.zeros(0, np.uint32)


class Region(NamedTuple):
    """Position p of line l is the cell `cell + p * stride + l`. Cells `of_symbols` hold no other element."""

    cell: int
    length: int
    lines: int
    stride: int
    of_symbols: bool = False

    def part(self, start: int, stop: int) -> "Region":
        return self._replace(cell=self.cell + start * self.stride, length=stop - start)

    def some_lines(self, start: int, stop: int) -> "Region":
        return self._replace(cell=self.cell + start, lines=stop - start)

    def cells(self) -> Array:
        """By position and line."""
        return self.cell + self.stride * np.arange(self.length)[:, None] + np.arange(self.lines)

    def lines_as_rows(self, start: int = 0) -> Rectangle:
        return Rectangle(
            start=start,
            row_stride=self.length,
            rows=self.lines,
            columns=self.length,
            cell=self.cell,
            cell_row_stride=1,
            cell_column_stride=self.stride,
        )

    def lines_as_columns(self) -> Rectangle:
        return Rectangle(
            start=0,
            row_stride=self.lines,
            rows=self.length,
            columns=self.lines,
            cell=self.cell,
            cell_row_stride=self.stride,
            cell_column_stride=1,
        )

    def copied_to(self, target: "Region") -> Rectangle:
        return replace(target.lines_as_columns(), start=self.cell, row_stride=self.stride)


def backwards(rectangle: Rectangle, size: int) -> Rectangle:
    """The same cells, for `size` symbols that come in the opposite order."""
    down, across = rectangle.rows - 1, rectangle.columns - 1
    return replace(
        rectangle,
        start=size - 1 - (rectangle.start + down * rectangle.row_stride + across),
        cell=rectangle.cell + down * rectangle.cell_row_stride + across * rectangle.cell_column_stride,
        cell_row_stride=-rectangle.cell_row_stride,
        cell_column_stride=-rectangle.cell_column_stride,
    )


def sums_cost(outputs: int, terms: int) -> int:
    """The cost of weighted sums, in multiply-adds; loading and storing cost about two more for each output."""
    return outputs * (terms + 2)


def matrix_cost(field: Field, outputs: int, terms: int) -> float:
    """As `sums_cost`, for weights that follow no rule."""
    return sums_cost(outputs, terms) * (_SCATTERED_COST if Representation(field).has_large_weights else 1)


def _across_cost(outputs: int, source: Region) -> int:
    """The cost of a matrix with its outputs in the lanes, in multiply-adds of a vector."""
    return _ACROSS_COST * source.lines * source.length * -(-outputs // LANES)


def goes_across(outputs: int, lines: int) -> bool:
    """Whether a matrix on these lines of one array is quicker with its outputs in the lanes of a vector."""
    return _ACROSS_COST * lines * -(-outputs // LANES) < outputs * -(-lines // LANES) // 2


def _not_empty(rectangles: list[Rectangle]) -> tuple[Rectangle, ...]:
    return tuple(rectangle for rectangle in rectangles if rectangle.rows and rectangle.columns)


def _keeps_rows_whole(program: Program) -> bool:
    """Whether all its moves are of long rows, in their order."""
    moves = [*program.loads, *program.stores, *(area for step in program.steps for area in step.rectangles)]
    gathers = any(step.kind == StepKind.GATHER and step.outputs > LANES for step in program.steps)
    return not gathers and all(area.cell_column_stride == 1 and area.columns >= WIDE_ROW for area in moves)


class Builder:
    """With `one_at_a_time`, the arrays are so large that a CPU may take each by itself."""

    def __init__(self, tower: Tower, one_at_a_time: bool = False) -> None:
        self.tower, self.one_at_a_time = tower, one_at_a_time
        self._has_large_weights = Representation(tower.extension).has_large_weights
        self.cells = self.cost = 0
        self._cpu_costs: list[tuple[float, int]] = []  # of each step: for one line, and its lines
        self._shortcuts: list[Shortcut] = []
        self.loads: list[Rectangle] = []
        self.steps: list[Step] = []
        self.stores: list[Rectangle] = []
        self._taken: dict[int, int] = {}
        self._lines = 1

    def region(self, length: int, lines: int, of_symbols: bool = False) -> Region:
        """Takes cells for a new region, in the first gap that is large enough."""
        cell, size = 0, max(1, length * lines)
        for start, end in sorted(self._taken.items()):
            if start - cell >= size:
                break
            cell = end
        self._taken[cell] = cell + size
        self.cells, self._lines = max(self.cells, cell + size), max(self._lines, lines if length > 1 else 1)
        return Region(cell, length, lines, lines, of_symbols)

    def release(self, region: Region) -> None:
        del self._taken[region.cell]

    def step(self, kind: StepKind, source: Region, target: Region, weights: Array = _NO_WEIGHTS, **others: Any) -> None:
        """`others` replace the members of a plain step, which runs once and overwrites its target."""
        plain = Step(
            kind=kind,
            source=source.cell,
            source_stride=source.stride,
            terms=source.length,
            target=target.cell,
            target_stride=target.stride,
            outputs=target.length,
            lines=source.lines,
            accumulate=False,
            repeats=1,
            source_advance=0,
            target_advance=0,
            term_step=target.length,
            weights=weights.astype(np.uint32),
            elements=_NO_WEIGHTS,
            rectangles=(),
        )
        step = replace(plain, **others) if others else plain
        is_plain_matrix = kind is StepKind.MATRIX and step.repeats == 1 and step.term_step == step.outputs
        if self.one_at_a_time and is_plain_matrix and goes_across(step.outputs, step.lines):
            step = replace(step, elements=self.tower.ops.from_log(weights))
        if source.lines and target.length:
            self.steps.append(step)
            is_sum = kind in (StepKind.MATRIX, StepKind.POWERS)
            of_line = step.repeats * sums_cost(step.outputs, step.terms) if is_sum else 0
            self.cost += of_line * step.lines
            self._cpu_costs.append((of_line, step.lines))

    def consider(self, offer: shortcuts.Offer, first_step: int, source: Region, target: Region, places: Array) -> None:
        """The offer would do the work of the steps from the first one on. A CPU gets it if it is cheaper."""
        replaced = self._cpu_costs[first_step:]
        if not replaced or offer.cost * source.lines >= sum(cost * lines for cost, lines in replaced):
            return
        if self.steps[first_step].elements.size and offer.cost > _across_cost(len(places), source):
            return
        self._cpu_costs[first_step:] = [(offer.cost, source.lines)] + [(0, 0)] * (len(replaced) - 1)
        members: dict[str, Any] = {"additive": (), "nibble_sums": _NO_WEIGHTS} | offer.members()
        shortcut = Shortcut(
            first_step=first_step,
            end_step=len(self.steps),
            source=source.cell,
            source_stride=source.stride,
            terms=source.length,
            target=target.cell,
            target_stride=target.stride,
            lines=source.lines,
            places=places,
            **members,
        )
        self._shortcuts.append(shortcut)

    def matrix(self, source: Region, target: Region, elements: Array, **others: Any) -> None:
        """`elements` is (terms, outputs), or (repeats, terms, outputs)."""
        first_step = len(self.steps)
        self.step(StepKind.MATRIX, source, target, self.tower.ops.log(elements), **others)
        if source.of_symbols and not others:
            offer = shortcuts.for_bits(self.tower, source.length, target.length, lambda: elements)
            self.consider(offer, first_step, source, target, np.arange(target.length))

    def sums(self, source: Region, target: Region, negated: bool = False) -> None:
        """Adds up the terms of each line."""
        self.matrix(source, target, np.full((source.length, 1), self.tower.ops.neg(1) if negated else 1))

    def powers(self, source: Region, target: Region, points: Array, starts: Any = 0, **others: Any) -> None:
        """Each line as a polynomial at alpha^points, times alpha^starts. `points` is ([repeats,] outputs)."""
        group = self.tower.ops.group
        starts, points = np.broadcast_arrays(np.asarray(starts) % group, points % group)
        reuses_weights = self._has_large_weights and source.length > MOST_UNBLOCKED_TERMS
        if points.size * source.length <= _TABLED_WEIGHTS and not reuses_weights:
            exponents = starts[..., None, :] + points[..., None, :] * np.arange(source.length)[:, None]
            self.step(StepKind.MATRIX, source, target, exponents % group, **others)
        else:
            self.step(StepKind.POWERS, source, target, np.stack([starts, points], axis=-1), **others)

    def copy(self, rectangle: Rectangle) -> None:
        """The rectangle's symbols are cells too."""
        self.step(StepKind.REARRANGE, Region(0, 1, 1, 1), Region(0, 1, 1, 1), rectangles=(rectangle,))

    def transpose(self, source: Region, target: Region | None = None) -> Region:
        """Positions become lines."""
        target = target or self.region(source.lines, source.length, source.of_symbols)
        if source.length and source.lines:
            self.copy(replace(target.lines_as_rows(source.cell), row_stride=source.stride))
        return target

    def gather(self, cells: Array) -> Region:
        target = self.region(len(cells), 1)
        self.step(StepKind.GATHER, target, target, cells)
        return target

    def flag(self, kind: StepKind, source: Region, flag: Region, accumulate: bool = False) -> None:
        """Tests a whole region."""
        if source.lines != 1:
            by_line = self.region(1, source.lines)
            self.step(kind, source, by_line)
            self.release(by_line)
            kind, source = StepKind.NONZERO, Region(by_line.cell, source.lines, 1, 1)
        self.step(kind, source, flag, accumulate=accumulate)

    def program(
        self,
        *,
        input_size: int,
        output_size: int = 0,
        flags: Region | None = None,
        reads_elements: bool = False,
        writes_elements: bool = False,
    ) -> Program:
        return Program(
            cells=self.cells,
            input_size=input_size,
            output_size=output_size,
            reads_elements=reads_elements,
            writes_elements=writes_elements,
            flag_cell=flags.cell if flags else 0,
            flag_count=flags.length * flags.lines if flags else 0,
            loads=_not_empty(self.loads),
            steps=tuple(self.steps),
            shortcuts=tuple(self._shortcuts),
            stores=_not_empty(self.stores),
        )

    @property
    def cpu_cost(self) -> float:
        """Of the steps so far, with their shortcuts."""
        return sum(cost * lines for cost, lines in self._cpu_costs)

    def operation(self, program: Program) -> Operation:
        in_idle_lanes = sum(cost * (-lines % LANES) for cost, lines in self._cpu_costs)
        is_thin = in_idle_lanes > self.cpu_cost + 2 * _MOVING_COST * self.cells
        is_wide = _keeps_rows_whole(program) and in_idle_lanes < _MOVING_COST * program.input_size
        return Operation(LINEAR, self.tower, program, self.cells, self._lines, is_thin=is_thin, is_wide=is_wide)
