"""Plans for the locators that decode lines: the cascade and product iteration. Codes are as stored."""

from dataclasses import replace
from typing import Any

import numpy as np

from .._backends.protocol import Operation
from .._codes import patterns
from .._compiler import additive, fourier, spectra
from .._compiler.builder import Builder, Region
from .._compiler.conjugates import Classes
from .._fields.field import Field
from .._fields.integers import Array
from .._packing.representation import Representation
from .._plans.bits import BINARY_PRODUCT, BINARY_VETO
from .._plans.constants import MOST_ADDITIVE_TERMS, SEARCH_SPAN
from .._plans.decoding import (
    CASCADE,
    PRODUCT,
    VETO,
    CascadePlan,
    Extension,
    Guarantee,
    IterationLimits,
    Level,
    LineTables,
    ProductPlan,
    Run,
)
from .._plans.linear import Program, Rectangle
from .._zeros.bound import Schedule
from .._zeros.extended import LineRuns, line_runs
from .._zeros.grid import Axis
from .._zeros.structure import Arrangement, Structure

_MOST_SPACED_LINES = 128  # arrays with more take the lanes one at a time
_TABLED_POWERS, _TRANSFORMED_CELLS = 1 << 17, 1 << 20


def _run(axis: Axis, length: int, start: int, step: int) -> Run:
    return Run(int(length), int(axis.point(start)), int(step * axis.step % axis.group))


def _rows_as_lines(shape: tuple[int, int]) -> Rectangle:
    return Region(0, shape[1], shape[0], shape[0]).lines_as_rows()


def _check(code: Arrangement, implied: bool) -> tuple[Program, ...]:
    return () if implied else (spectra.parity_check(code).plan,)


def _row_syndromes(builder: Builder, code: Arrangement, run: Run, pitch: int) -> Region:
    """Of syndromes that are conjugate, the first alone is summed."""
    (rows, columns), axis = code.shape, replace(code.base.grid.across, first=run.first, step=run.step)
    classes = Classes.of(builder.tower, axis.point(np.arange(run.length)))
    lines = builder.region(columns, pitch, of_symbols=True).some_lines(0, rows)
    sums, positions = fourier.evaluate(
        builder, lines.part(code.inner[1].start, code.inner[1].stop), axis, classes.leaders
    )
    if classes.are_apart:
        return sums
    syndromes = builder.region(run.length, rows)
    classes.spread(builder, sums, positions, syndromes)
    return syndromes


def _additive_degree(field: Field, length: int, most: int) -> int:
    """The least degree up to `most` at which the additive transform finds roots quicker than Chien's search, or 0."""
    degrees = range(1, min(most + 1, MOST_ADDITIVE_TERMS))
    return next((degree for degree in degrees if additive.cost(field, degree) < length * (degree + 1)), 0)


def _line_tables(code: Arrangement, run: Run, most_syndromes: int, pitch: int = 0) -> LineTables:
    """The line decoder's tables for the rows of a code, whose symbols may be a `pitch` apart.

    Tables that would be too large are left empty.
    """
    grid, rows, columns = code.base.grid, code.shape[0], code.base.shape[1]
    tower = grid.tower
    tabled = SEARCH_SPAN if Representation(tower.extension).has_large_weights else columns
    degrees = np.arange(1, most_syndromes + 1 if most_syndromes * tabled <= _TABLED_POWERS else 1)
    powers = -run.step * np.arange(tabled) * degrees[:, None] % grid.across.group
    steps = [-run.step, run.step - run.first, run.step]
    points = tower.ops.power(np.outer(steps, np.arange(columns if powers.size else 0)))
    additive_degree = _additive_degree(tower.extension, columns, most_syndromes)
    tables = LineTables(
        syndrome_cell=0,
        powers=powers,
        points=points,
        transform=(),
        additive_degree=additive_degree,
        additive=(additive.tables(tower.extension, -run.step, columns),) if additive_degree else (),
    )
    if not run.length or grid.shape[1] * rows > _TRANSFORMED_CELLS:
        return tables
    builder = Builder(tower)
    syndromes = _row_syndromes(builder, code, run, pitch or rows)
    return replace(tables, syndrome_cell=syndromes.cell, transform=(builder.program(input_size=0),))


def _unimplied_zeros(line: Structure, runs: LineRuns) -> Array:
    """One of each class of a line's zeros that either of its runs leaves out."""
    axis, implied = line.grid.across, line.zeros.copy()
    for length, start, step in [runs.base, runs.coset] if runs.sum_index else [runs.base]:
        on_run = np.isin(np.arange(axis.length), (start + step * np.arange(length)) % axis.length)
        implied &= line.grid.closure(on_run[None])
    return np.unique(axis.point(axis.least_conjugates(np.flatnonzero(line.zeros & ~implied))))


def _extension(code: Arrangement, runs: LineRuns) -> tuple[Extension, ...]:
    """The extension of the rows, if they have a border."""
    if not code.border[1]:
        return ()
    run = _run(code.base.grid.across, *runs.coset)
    extension = Extension(
        start=code.inner[1].start,
        border=code.border_positions[1],
        coset_run=run,
        sum_index=runs.sum_index,
        coset_tables=_line_tables(code, replace(run, length=0), run.length),  # with no transform
        checked_zeros=_unimplied_zeros(code.base.line_codes()[0], runs),
    )
    return (extension,)


def _levels(code: Structure, schedule: Schedule, phis: list[int], lead: int, has_border: bool) -> list[Level]:
    """Up to the first level whose column has no checks: it adds nothing to what the rows have told."""
    across, runs, levels = code.grid.across, schedule.runs, []
    conjugates: dict[int, tuple[int, int]] = {}
    for number, phi in enumerate(phis):
        full = bool(runs.lengths[phi] == code.grid.shape[0])
        if number >= lead:
            if not (runs.lengths[phi] or has_border or phi in conjugates):
                break
            origin = conjugates.get(phi, (0, 0))
            run = _run(code.grid.down, 0 if full or origin[1] else runs.lengths[phi], runs.starts[phi], runs.steps[phi])
            levels.append(Level(int(across.point(phi)), full, *origin, run))
        for times in range(1, code.grid.tower.degree):
            conjugates.setdefault(phi := across.conjugate(phi), (number, times))
    return levels


def _stray_zeros(code: Structure, schedule: Schedule, phis: Array, lead: int, levels: list[Level]) -> Array:
    """The zeros of each level that are not in its run. Those of a conjugate level follow from the others."""
    strays, runs = [np.zeros((0, 2), np.int64)], schedule.runs
    for number, level in enumerate(levels, lead):
        column = code.zeros[:, (phi := phis[number])].copy()
        if not level.conjugations and column.sum() > runs.lengths[phi]:
            column[(runs.starts[phi] + runs.steps[phi] * np.arange(runs.lengths[phi])) % len(column)] = False
            points = code.grid.down.point(np.flatnonzero(column))
            strays.append(np.column_stack([np.full(len(points), number), points]))
    return np.concatenate(strays)


def _cascade_extensions(code: Arrangement) -> tuple[tuple[Extension, ...], tuple[Extension, ...]]:
    if not code.is_extended:
        return (), ()
    rows, columns = map(line_runs, code.line_codes())
    # A byte cannot hold a cost of 256. Only the square of the repetition code of that length has it.
    if code.border[0] and rows.distance == code.base.grid.tower.extension.order == 256:
        rows = LineRuns(rows.base)
    return _extension(code, rows), _extension(code.transposed(), columns)


def cascade(whole: Arrangement, schedule: Schedule, guarantee: Guarantee) -> Operation:
    layout = _rows_as_lines(whole.shape)
    if schedule.transposed:
        whole, layout = whole.transposed(), Region(0, *whole.shape, whole.shape[1]).lines_as_columns()
    code, has_border_row = whole.base, bool(whole.border[0])
    (rows, columns), (height, width) = whole.shape, code.grid.shape
    # A level without checks ends them.
    most_levels = width if has_border_row else min(width, int(np.count_nonzero(schedule.runs.lengths)) + 1)
    phis = (schedule.start + schedule.step * np.arange(most_levels)) % width
    lead = int(np.append(schedule.runs.lengths[phis] == height, False).argmin())
    levels = _levels(code, schedule, phis.tolist(), lead, has_border_row) if height > 1 else []
    run = _run(code.grid.across, lead, schedule.start, schedule.step)
    longest = max((level.run for level in levels), key=lambda found: found.length, default=Run(0, 0, 0))
    visited, taken = np.zeros(code.grid.shape, bool), phis[: lead + len(levels)]
    visited[:, taken] = code.zeros[:, taken]
    levels_imply_codeword = np.array_equal(code.grid.closure(visited), code.zeros) and not has_border_row
    row_extension, column_extension = _cascade_extensions(whole)
    plan = CascadePlan(
        guarantee=guarantee,
        bound=schedule.bound,
        rows=rows,
        columns=columns,
        layout=layout,
        lead=run,
        tables=_line_tables(whole, run, lead + len(levels)),
        row_extension=row_extension,
        column_run=longest,
        column_tables=_line_tables(whole.transposed(), replace(longest, length=0), longest.length),  # with no transform
        column_extension=column_extension,
        inverts=lead + len(levels) == width,
        levels_imply_codeword=levels_imply_codeword,
        stray_zeros=_stray_zeros(code, schedule, phis, lead, levels),
        log_inverse_length=spectra.log_inverse_length(code.grid, code.grid.across),
        levels=tuple(levels),
        check=_check(whole, (levels_imply_codeword or whole.is_extended) and not levels),
    )
    # Each level decodes one column of an array.
    cells = whole.n * (3 if levels else 1 + whole.is_extended)
    return Operation(CASCADE, code.grid.tower, plan, cells, rows, is_thin=bool(levels), is_extended=whole.is_extended)


class FullLines:
    """The longest run of full lines of zeros in each direction: what rows, and what columns, can be decoded by."""

    def __init__(self, code: Arrangement) -> None:
        grid, zeros = code.base.grid, code.base.zeros
        covered, runs = np.zeros(grid.shape, bool), []
        self.of_rows, self.of_columns = map(line_runs, code.line_codes())
        for axis, line, lines in ((grid.across, self.of_rows, covered.T), (grid.down, self.of_columns, covered)):
            length, start, step = line.base._replace(length=min(line.base.length, axis.length - 1))
            lines[(start + step * np.arange(length)) % axis.length] = True
            runs.append(_run(axis, length, start, step))
        self.along_rows, self.along_columns = runs
        self.are_all_zeros = np.array_equal(covered, zeros)
        self.imply_all_zeros = np.array_equal(grid.closure(covered), zeros)


def seldom_miscorrect(code: Structure, lines: FullLines) -> bool:
    """Whether under 1% of random rows, and of random columns, lie within the radius of a codeword."""
    q, runs = code.field.order, (lines.along_columns, lines.along_rows)
    for length, run, axis in zip(code.shape, runs, (1, 0), strict=True):
        radius, checks = min(run.length // 2, length), int(code.zeros.all(axis=axis).sum())
        if 100 * patterns.count(length, q, radius) >= q**checks:
            return False
    return True


def gain_by_vetoes(lines: FullLines) -> bool:
    """Of lines that often miscorrect. If all correct one error alone, they gain next to nothing."""
    fewer, more = sorted(run.length // 2 for run in (lines.along_rows, lines.along_columns))
    return fewer >= 1 and more >= 2


def _spaced(length: int, lines: int) -> Region:
    """With 64 arrays in the lanes, a multiple of 16 lines would put all of a line in a few sets of a CPU's cache."""
    return Region(0, length, lines, lines + (lines % 16 == 0 and lines <= _MOST_SPACED_LINES))


def product(code: Arrangement, lines: FullLines, bound: int, guarantee: Guarantee) -> Operation:
    (height, width), check = code.shape, _check(code, lines.imply_all_zeros or code.is_extended)
    rows, columns = Region(0, width, height, height) if check else _spaced(width, height), _spaced(height, width)
    plan = ProductPlan(
        guarantee=guarantee,
        limits=IterationLimits(bound),
        layout=rows.lines_as_rows(),
        to_columns=replace(columns.lines_as_rows(), row_stride=rows.stride),
        to_rows=replace(rows.lines_as_rows(), row_stride=columns.stride),
        along_rows=lines.along_rows,
        along_columns=lines.along_columns,
        row_tables=_line_tables(code, lines.along_rows, lines.along_rows.length, rows.stride),
        column_tables=_line_tables(code.transposed(), lines.along_columns, lines.along_columns.length, columns.stride),
        row_extension=_extension(code, lines.of_rows),
        column_extension=_extension(code.transposed(), lines.of_columns),
        check=check,
    )
    at_once = max(code.shape) if min(code.shape) > 1 else 1
    return Operation(PRODUCT, code.base.grid.tower, plan, 3 * code.n, at_once, is_extended=code.is_extended)


def row_syndromes(code: Arrangement, run: Run, is_transposed: bool) -> Operation:
    """With a row of output for each point of the run. A code that `is_transposed` has its rows stored as columns."""
    builder, (rows, columns) = Builder(code.base.grid.tower), code.shape
    cells = Region(0, columns, rows, rows)
    builder.loads.append(cells.lines_as_columns() if is_transposed else cells.lines_as_rows())
    builder.stores.append(_row_syndromes(builder, code, run, rows).part(0, run.length).lines_as_columns())
    return builder.operation(builder.program(input_size=code.n, output_size=run.length * rows, writes_elements=True))


def filler(code: Arrangement, lines: FullLines) -> Operation:
    """Iteration that fills in whole lines of erasures, and accepts no error beside them."""
    operation = product(code, lines, 0, Guarantee(distance=0, radius=0, bounded=False, erasures_only=True))
    return _changed(operation, limits=IterationLimits(0, passes=4))


def one_pass(iteration: Operation, code: Arrangement, on_rows: bool) -> Operation:
    """Of either kernel that iterates. It leaves every array as a guess."""
    limits, no_run = IterationLimits(0, passes=2, cost_below=0), Run(0, 0, 0)
    if iteration.kernel is BINARY_PRODUCT:
        return _changed(iteration, limits=replace(limits, passes=1 if on_rows else 2), skips_rows=not on_rows)
    iteration, no_tables = _changed(iteration, limits=limits, check=()), _line_tables(code, no_run, 0)
    if on_rows:
        return _changed(iteration, along_columns=no_run, column_tables=no_tables, column_extension=())
    return _changed(iteration, along_rows=no_run, row_tables=no_tables, row_extension=())


def without_bound(iteration: Operation) -> Operation:
    """So that it leaves no codeword unconfirmed."""
    return _changed(iteration, limits=replace(iteration.plan.limits, bound=0))


def without_retries(iteration: Operation, passes: int) -> Operation:
    return _changed(iteration, limits=iteration.plan.limits.without_retries(passes))


def with_vetoes(iteration: Operation, most_errors: int) -> Operation:
    """Of either kernel that iterates. It accepts only so many errors, or it would let more noise pass."""
    kernel = {PRODUCT: VETO, BINARY_PRODUCT: BINARY_VETO}[iteration.kernel]
    limits = replace(iteration.plan.limits.without_retries(IterationLimits.passes), cost_below=2 * most_errors + 1)
    return replace(_changed(iteration, limits=limits), kernel=kernel)


def _changed(operation: Operation, **members: Any) -> Operation:
    return replace(operation, plan=replace(operation.plan, **members), prepared={})


def guesser(code: Arrangement, lines: FullLines) -> Operation:
    """Iteration that accepts nothing, so that every array is left as a guess."""
    return _changed(product(code, lines, 0, Guarantee(distance=0, radius=0, bounded=True)), check=())
