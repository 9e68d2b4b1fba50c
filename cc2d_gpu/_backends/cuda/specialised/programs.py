"""Designs for linear programs: each load, step and store becomes a call in program.cu."""

import itertools
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from ...._fields.arithmetic import Arithmetic
from ...._fields.integers import Array
from ...._plans.constants import WARP
from ...._plans.linear import Program, Rectangle, Step, StepKind
from ...numpy.linear import step_weights
from ...protocol import Operation, Use
from . import tables
from .design import Design, padded_bytes, parts, power_of_two_within, round_up

_MOST_CALLS = 128  # so that it compiles in seconds
_MOST_LIMBS = 4
_MOST_STAGED_BYTES, _MOST_WEIGHT_BYTES = 1 << 15, 1 << 21
_GROUP_BYTES = 1 << 15  # of the cells of a block's arrays, unless one alone has more
_THREADS, _MOST_HALVINGS = (128, 256, 512), 2
_SUMS = (StepKind.MATRIX, StepKind.POWERS)
_BARRIER = "__syncthreads()"


class _Vectors(NamedTuple):
    """How a step's outputs are cut up: into a `number` of vectors of `limbs` limbs."""

    number: int
    limbs: int
    limb_bytes: int


def _vectors_of(ops: Arithmetic, step: Step) -> _Vectors:
    output_bytes = step.outputs * ops.dtype.itemsize
    limb_bytes = 4 if output_bytes <= 4 or 8 < output_bytes <= 12 else tables.LIMB_BYTES
    limbs = parts(output_bytes, limb_bytes)
    count = parts(limbs, _MOST_LIMBS)
    return _Vectors(count, parts(limbs, count), limb_bytes)


def _weight_bytes(ops: Arithmetic, step: Step) -> int:
    count, limbs, limb_bytes = _vectors_of(ops, step)
    return step.repeats * count * step.terms * tables.multiples_bytes(ops, limbs * limb_bytes)


def _weight_table(operation: Operation, step: Step) -> Array:
    ops = operation.tower.ops
    count, limbs, limb_bytes = _vectors_of(ops, step)
    size = limbs * limb_bytes // ops.dtype.itemsize
    weights = np.zeros((step.repeats, step.terms, count * size), ops.dtype)
    weights[..., : step.outputs] = step_weights(operation.tower, step, np.arange(step.outputs))
    return tables.multiples(ops, weights.reshape(step.repeats, step.terms, count, size).swapaxes(1, 2), limb_bytes)


def _area(area: Rectangle) -> str:
    cells = f"{area.cell}, {area.cell_row_stride}, {area.cell_column_stride}"
    return f"{{{area.start}, {area.row_stride}, {area.rows}, {area.columns}, {cells}}}"


def _mapping(step: Step) -> str:
    terms = f"{{{step.source}, {step.source_stride}, {step.source_advance}, {step.terms}}}"
    outputs = f"{{{step.target}, {step.target_stride}, {step.target_advance}, {step.outputs}}}"
    return f"{{{terms}, {outputs}, {step.lines}, {step.repeats}, {int(step.accumulate)}}}"


def _call(operation: Operation, step: Step, weights: list[Array]) -> str:
    """Adds the step's table, if it has one, to the weights."""
    offset = sum(map(padded_bytes, weights))
    if step.kind == StepKind.REARRANGE:
        return f"program.rearrange({_area(step.rectangles[0])})"
    if step.kind == StepKind.GATHER:
        weights.append(step.weights.astype(np.uint32))
        return f"program.gather({offset}, {step.target}, {step.outputs})"
    if step.kind == StepKind.CONJUGATE:
        tower = operation.tower
        conjugates = tower.conjugate(np.arange(tower.extension.order)).astype(tower.ops.dtype)
        weights += [step.weights.astype(np.uint32), conjugates]
        return f"program.conjugate({offset}, {offset + padded_bytes(weights[-2])}, {_mapping(step)})"
    if step.kind in _SUMS:
        weights.append(_weight_table(operation, step))
        _, limbs, limb_bytes = _vectors_of(operation.tower.ops, step)
        return f"program.sum<{limbs}, u{8 * limb_bytes}>({offset}, {_mapping(step)})"
    return f"program.test({int(step.kind == StepKind.OUTSIDE)}, {_mapping(step)})"


def _is_supported(ops: Arithmetic, plan: Program) -> bool:
    weight_bytes = sum(_weight_bytes(ops, step) for step in plan.steps if step.kind in _SUMS)
    return len(plan.loads) + len(plan.steps) + len(plan.stores) <= _MOST_CALLS and weight_bytes <= _MOST_WEIGHT_BYTES


def compiled(operation: Operation, use: Use) -> Iterator[Design]:
    plan: Program = operation.plan
    ops = operation.tower.ops
    if not _is_supported(ops, plan):
        return
    weights: list[Array] = []
    calls = [*(f"program.load({_area(area)})" for area in plan.loads), _BARRIER]
    for step in plan.steps:
        calls += [_call(operation, step, weights), _BARRIER]
    calls += [f"program.store({_area(area)})" for area in plan.stores]
    constants = {
        "CELLS": plan.cells,
        "INPUT_SIZE": plan.input_size,
        "OUTPUT_SIZE": plan.output_size,
        "FLAG_CELL": plan.flag_cell,
        "FLAG_COUNT": plan.flag_count,
        "READS_ELEMENTS": bool(plan.reads_elements),
        "WRITES_ELEMENTS": bool(plan.writes_elements),
        "CC_PROGRAM": "".join(f"\\\n  {call};" for call in calls),
    }
    cell_bytes, weight_bytes = plan.cells * ops.dtype.itemsize, sum(map(padded_bytes, weights))
    most_members = min(WARP, power_of_two_within(_GROUP_BYTES // cell_bytes))
    stagings = [True, False] if weight_bytes <= _MOST_STAGED_BYTES else [False]
    blocks = _THREADS[cell_bytes > _GROUP_BYTES // 2 :]
    for stages_maps, halvings, threads in itertools.product(stagings, range(_MOST_HALVINGS + 1), blocks):
        members = max(1, most_members >> halvings)
        spread = 4 * WARP // members
        yield Design(
            file="program",
            tower=operation.tower,
            use=use,
            constants=constants,
            tables=tables.subfield(operation.tower),
            maps=weights or [np.zeros(1, np.uint8)],
            stages_maps=stages_maps,
            threads=threads,
            members=members,
            work_bytes=members * (round_up(cell_bytes, spread) + spread),
        )
