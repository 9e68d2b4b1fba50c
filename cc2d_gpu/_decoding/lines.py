"""Plans for the locators that decode lines: the cascade and product iteration. Codes are as stored."""

from dataclasses import replace

import numpy as np

from .._backends.protocol import Operation
from .._codes import patterns
from .._compiler import additive, fourier, spectra
from .._compiler.builder import Builder, Region
from .._compiler.conjugates import Classes
from .._fields.field import Field
from .._fields.integers import Array
from .._packing.representation import Representation
from .._plans.constants import MOST_ADDITIVE_TERMS, SEARCH_SPAN
from .._plans.decoding import (
    CASCADE,
    PRODUCT,
    CascadePlan,
    Guarantee,
    IterationLimits,
    Level,
    LineTables,
    ProductPlan,
    Run,
)
from .._plans.linear import Program, Rectangle
from .._zeros.bound import Schedule, longest_runs
from .._zeros.grid import Axis
from .._zeros.structure import Structure

_TABLED_POWERS, _TRANSFORMED_CELLS = 1 << 17, 1 << 20


def _run(axis: Axis, length: int, start: int, step: int) -> Run:
    return Run(int(length), int(axis.point(start)), int(step * axis.step % axis.group))


def _rows_as_lines(shape: tuple[int, int]) -> Rectangle:
    return Region(0, shape[1], shape[0], shape[0]).lines_as_rows()


def _check(code: Structure, implied: bool) -> tuple[Program, ...]:
    return () if implied else (spectra.parity_check(code).plan,)


def _row_syndromes(builder: Builder, code: Structure, run: Run) -> Region:
    """Of syndromes that are conjugate, the first alone is summed."""
    (rows, columns), axis = code.shape, replace(code.grid.across, first=run.first, step=run.step)
    classes = Classes.of(code.grid.tower, axis.point(np.arange(run.length)))
    lines = builder.region(columns, rows, of_symbols=True)
    sums, positions = fourier.evaluate(builder, lines, axis, classes.leaders)
    if classes.are_apart:
        return sums
    syndromes = builder.region(run.length, rows)
    classes.spread(builder, sums, positions, syndromes)
    return syndromes


def _additive_degree(field: Field, length: int, most: int) -> int:
    """The least degree up to `most` at which the additive transform finds roots quicker than Chien's search, or 0."""
    degrees = range(1, min(most + 1, MOST_ADDITIVE_TERMS))
    return next((degree for degree in degrees if additive.cost(field, degree) < length * (degree + 1)), 0)


def _line_tables(code: Structure, run: Run, most_syndromes: int) -> LineTables:
    """For the rows of a code. Tables that would be too large are left empty."""
    tower, (rows, columns) = code.grid.tower, code.shape
    tabled = SEARCH_SPAN if Representation(tower.extension).has_large_weights else columns
    degrees = np.arange(1, most_syndromes + 1 if most_syndromes * tabled <= _TABLED_POWERS else 1)
    powers = -run.step * np.arange(tabled) * degrees[:, None] % code.grid.across.group
    points = tower.ops.power(np.outer([-run.step, run.step - run.first], np.arange(columns if powers.size else 0)))
    additive_degree = _additive_degree(tower.extension, columns, most_syndromes)
    tables = LineTables(
        syndrome_cell=0,
        powers=powers,
        points=points,
        transform=(),
        additive_degree=additive_degree,
        additive=(additive.tables(tower.extension, -run.step, columns),) if additive_degree else (),
    )
    if not run.length or code.grid.shape[1] * rows > _TRANSFORMED_CELLS:
        return tables
    builder = Builder(tower)
    syndromes = _row_syndromes(builder, code, run)
    return replace(tables, syndrome_cell=syndromes.cell, transform=(builder.program(input_size=0),))


def _levels(code: Structure, schedule: Schedule, phis: list[int], lead: int) -> list[Level]:
    """Up to the first level that has no zeros: it adds nothing to what the rows have told."""
    across, runs, levels = code.grid.across, schedule.runs, []
    conjugates: dict[int, tuple[int, int]] = {}
    for number, phi in enumerate(phis):
        full = bool(runs.lengths[phi] == code.grid.shape[0])
        if number >= lead:
            if not runs.lengths[phi] and phi not in conjugates:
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


def cascade(code: Structure, schedule: Schedule, guarantee: Guarantee) -> Operation:
    layout = _rows_as_lines(code.shape)
    if schedule.transposed:
        code, layout = code.transposed(), Region(0, *code.shape, code.shape[1]).lines_as_columns()
    (rows, columns), (height, width) = code.shape, code.grid.shape
    most_levels = min(width, int(np.count_nonzero(schedule.runs.lengths)) + 1)  # one without zeros ends them
    phis = (schedule.start + schedule.step * np.arange(most_levels)) % width
    lead = int(np.append(schedule.runs.lengths[phis] == height, False).argmin())
    levels = _levels(code, schedule, phis.tolist(), lead) if height > 1 else []
    run = _run(code.grid.across, lead, schedule.start, schedule.step)
    longest = max((level.run for level in levels), key=lambda found: found.length, default=Run(0, 0, 0))
    visited, taken = np.zeros(code.grid.shape, bool), phis[: lead + len(levels)]
    visited[:, taken] = code.zeros[:, taken]
    levels_imply_codeword = np.array_equal(code.grid.closure(visited), code.zeros)
    plan = CascadePlan(
        guarantee=guarantee,
        bound=schedule.bound,
        rows=rows,
        columns=columns,
        layout=layout,
        lead=run,
        tables=_line_tables(code, run, lead + len(levels)),
        column_run=longest,
        column_tables=_line_tables(code.transposed(), replace(longest, length=0), longest.length),  # with no transform
        inverts=lead + len(levels) == width,
        levels_imply_codeword=levels_imply_codeword,
        stray_zeros=_stray_zeros(code, schedule, phis, lead, levels),
        log_inverse_length=spectra.log_inverse_length(code.grid, code.grid.across),
        levels=tuple(levels),
        check=_check(code, levels_imply_codeword and not levels),
    )
    # Each level decodes one column of an array.
    return Operation(CASCADE, code.grid.tower, plan, code.n * (3 if levels else 1), rows, is_thin=bool(levels))


class FullLines:
    """The longest run of full lines of zeros in each direction: what rows, and what columns, can be decoded by."""

    def __init__(self, code: Structure) -> None:
        covered, runs = np.zeros(code.grid.shape, bool), []
        for axis, full, marks in (
            (code.grid.across, code.zeros.all(axis=0), covered.T),
            (code.grid.down, code.zeros.all(axis=1), covered),
        ):
            length, start, step = (int(member[0]) for member in longest_runs(np.atleast_2d(full)))
            length = min(length, axis.length - 1)
            marks[(start + step * np.arange(length)) % axis.length] = True
            runs.append(_run(axis, length, start, step))
        self.along_rows, self.along_columns = runs
        self.are_all_zeros = np.array_equal(covered, code.zeros)
        self.imply_all_zeros = np.array_equal(code.grid.closure(covered), code.zeros)


def seldom_miscorrect(code: Structure, lines: FullLines) -> bool:
    """Whether under 1% of random rows, and of random columns, lie within the radius of a codeword."""
    q, runs = code.field.order, (lines.along_columns, lines.along_rows)
    for length, run, axis in zip(code.shape, runs, (1, 0), strict=True):
        radius, checks = min(run.length // 2, length), int(code.zeros.all(axis=axis).sum())
        if 100 * patterns.count(length, q, radius) >= q**checks:
            return False
    return True


def product(code: Structure, lines: FullLines, bound: int, guarantee: Guarantee) -> Operation:
    plan = ProductPlan(
        guarantee=guarantee,
        limits=IterationLimits(bound),
        layout=_rows_as_lines(code.shape),
        turned=_rows_as_lines(code.shape[::-1]),
        along_rows=lines.along_rows,
        along_columns=lines.along_columns,
        row_tables=_line_tables(code, lines.along_rows, lines.along_rows.length),
        column_tables=_line_tables(code.transposed(), lines.along_columns, lines.along_columns.length),
        check=_check(code, lines.imply_all_zeros),
    )
    return Operation(PRODUCT, code.grid.tower, plan, 3 * code.n, max(code.shape) if min(code.shape) > 1 else 1)


def guesser(code: Structure, lines: FullLines) -> Operation:
    """Iteration that vouches for nothing, so that every array is left as a guess."""
    operation = product(code, lines, 0, Guarantee(distance=0, radius=0, bounded=True))
    return replace(operation, plan=replace(operation.plan, check=()), prepared={})
