"""Linear programs and rectangle copies."""

import numpy as np

from ..._fields.integers import Array
from ..._fields.tower import Tower
from ..._plans.linear import CopyBuffers, CopyPlan, LinearBuffers, Program, Rectangle, Step, StepKind

_WEIGHTS_AT_ONCE = 1 << 21


def symbol_indices(rectangle: Rectangle) -> Array:
    return rectangle.start + np.arange(rectangle.rows)[:, None] * rectangle.row_stride + np.arange(rectangle.columns)


def cell_indices(rectangle: Rectangle) -> Array:
    rows, columns = np.arange(rectangle.rows)[:, None], np.arange(rectangle.columns)
    return rectangle.cell + rows * rectangle.cell_row_stride + columns * rectangle.cell_column_stride


def _lines(step: Step, first: int, advance: int, stride: int, count: int) -> Array:
    """Cell indices by repeat, line and position."""
    starts = first + np.arange(step.repeats)[:, None] * advance + np.arange(step.lines)
    return starts[..., None] + np.arange(count) * stride


def step_weights(tower: Tower, step: Step, outputs: Array) -> Array:
    """Field elements by repeat, term and output."""
    repeats, terms = np.arange(step.repeats)[:, None, None], np.arange(step.terms)[:, None]
    if step.kind == StepKind.POWERS:
        pairs = step.weights.reshape(step.repeats, 1, step.outputs, 2)[:, :, outputs].astype(np.int64)
        return tower.ops.power(pairs[..., 0] + terms * pairs[..., 1])
    indices = repeats * step.outputs * step.terms + terms * step.term_step + outputs
    return tower.ops.from_log(step.weights.ravel()[indices])


def _run_step(tower: Tower, step: Step, cells: Array) -> None:
    if step.kind == StepKind.REARRANGE:
        cells[:, cell_indices(step.rectangles[0])] = cells[:, symbol_indices(step.rectangles[0])]
        return
    if step.kind == StepKind.GATHER:
        cells[:, step.target : step.target + step.outputs] = cells[:, step.weights.ravel()]
        return
    terms = cells[:, _lines(step, step.source, step.source_advance, step.source_stride, step.terms)]
    targets = _lines(step, step.target, step.target_advance, step.target_stride, step.outputs)
    if step.kind == StepKind.CONJUGATE:
        values, times = terms[..., step.weights[:, 0]], step.weights[:, 1]
        for done in range(times.max()):
            values = np.where(times > done, tower.conjugate(values), values)
        cells[:, targets] = values
        return
    if step.kind in (StepKind.NONZERO, StepKind.OUTSIDE):
        seen = (terms if step.kind == StepKind.NONZERO else tower.outside(terms)).any(axis=-1, keepdims=True)
        cells[:, targets] = seen | (cells[:, targets] != 0) if step.accumulate else seen
        return
    width = max(1, _WEIGHTS_AT_ONCE // max(step.repeats * step.terms, 1))
    for first in range(0, step.outputs, width):
        outputs = np.arange(first, min(first + width, step.outputs))
        sums, part = tower.ops.matmul(terms, step_weights(tower, step, outputs)), targets[..., outputs]
        cells[:, part] = tower.ops.add(cells[:, part], sums) if step.accumulate else sums


def run_program(tower: Tower, program: Program, batch: LinearBuffers) -> None:
    cells = np.zeros((len(batch.input), program.cells), tower.ops.dtype)
    for rectangle in program.loads:
        loaded = batch.input[:, symbol_indices(rectangle)]
        cells[:, cell_indices(rectangle)] = loaded if program.reads_elements else tower.embed(loaded)
    for step in program.steps:
        _run_step(tower, step, cells)
    for rectangle in program.stores:
        stored = cells[:, cell_indices(rectangle)]
        batch.output[:, symbol_indices(rectangle)] = stored if program.writes_elements else tower.restrict(stored)
    if program.flag_count:
        batch.flags[:] = cells[:, program.flag_cell : program.flag_cell + program.flag_count] != 0


def passes_check(tower: Tower, check: tuple[Program, ...], arrays: Array) -> Array:
    """Whether each (rows, columns) array of elements passes a decoder's codeword check, if it has one."""
    if not check or not len(arrays):
        return np.ones(len(arrays), bool)
    cells = np.zeros((len(arrays), check[0].cells), tower.ops.dtype)
    cells[:, : arrays[0].size] = arrays.transpose(0, 2, 1).reshape(len(arrays), -1)
    for step in check[0].steps:
        _run_step(tower, step, cells)
    return cells[:, check[0].flag_cell] == 0


def copy_rectangles(tower: Tower, plan: CopyPlan, batch: CopyBuffers) -> None:
    for rectangle, scale in zip(plan.rectangles, plan.scales, strict=True):
        symbols = batch.input[:, symbol_indices(rectangle)]
        batch.output[:, cell_indices(rectangle)] = tower.ops.mul(symbols, tower.ops.power(scale)) if scale else symbols
