"""Designs for the kernels that decode lines."""

import itertools
from collections.abc import Iterator
from dataclasses import asdict, replace
from typing import Any

import numpy as np

from ...._fields.integers import Array, symbol_type
from ...._fields.tower import Tower
from ...._plans.constants import ITERATING_ARRAY_BYTES, TASK_BYTES
from ...._plans.decoding import CascadePlan, ProductPlan, Run
from ...protocol import Operation, Use
from .design import BLOCK_THREADS, Design, parts, power_of_two_within, round_up, staggered
from .lines import Lines, field_tables, status_constants, word_lines
from .tiles import tile_blocks, tile_bytes

_ANY_RUN = Run(1, 0, 0)  # for lines without checks
_PRODUCT_STAGINGS = (True, True), (False, True), (False, False)  # whether tiles, and maps, are in shared memory
_MOST_ZEROS = 1 << 12
_GROUP_BYTES = 1 << 15  # of a cascade's arrays


def words(operation: Operation, use: Use) -> Iterator[Design]:
    plan: CascadePlan = operation.plan
    if not (rows := word_lines(operation.tower, plan, use.has_erasures)):
        return
    small_tables, maps = field_tables(operation.tower), rows.maps()
    for stages_maps, threads in itertools.product((True, False), BLOCK_THREADS):
        yield Design(
            file="words",
            tower=operation.tower,
            use=use,
            constants=status_constants(plan.columns, plan.guarantee) | {"Rows": rows.constants()},
            tables=small_tables,
            maps=maps,
            stages_maps=stages_maps,
            threads=threads,
            members=threads,
            work_bytes=threads * (TASK_BYTES + rows.memory_bytes()),
        )


def product(operation: Operation, use: Use) -> Iterator[Design]:
    plan: ProductPlan = operation.plan
    tower, height, width = operation.tower, plan.layout.rows, plan.layout.columns
    # A line that fails takes the crossing failures as erasures. It also fails if its errors are no symbols.
    rows, columns = (
        Lines(tower.ops, length, run if run.length or border else _ANY_RUN, True, border, tower.degree > 1)
        for length, run, border in (
            (width, plan.along_rows, plan.row_extension),
            (height, plan.along_columns, plan.column_extension),
        )
    )
    if plan.check or not (rows.is_supported and columns.is_supported):
        return
    constants = {
        **status_constants(height * width, plan.guarantee),
        "Rows": rows.constants(),
        "Columns": columns.constants(),
        "CHECKS_ROWS": plan.along_rows.length > 0,
        "CHECKS_COLUMNS": plan.along_columns.length > 0,
        "Limits": asdict(plan.limits),
    }
    small_tables, maps = field_tables(tower), [*rows.maps(), *columns.maps()]
    longer, listed = max(height, width), max(rows.limit, columns.limit)
    side_bytes = round_up(4 + 4 * parts(longer, 32) + 2 * listed + longer, 4)
    member_bytes = 2 * side_bytes + ITERATING_ARRAY_BYTES + longer * TASK_BYTES
    for (is_shared, stages_maps), (threads, members) in itertools.product(_PRODUCT_STAGINGS, tile_blocks(longer)):
        tiles = members * tile_bytes(height, width * symbol_type(tower.field.order).itemsize, is_shared)
        memories = threads * max(rows.memory_bytes(), columns.memory_bytes())
        yield Design(
            file="product",
            tower=tower,
            use=use,
            constants=constants | {"TILES_ARE_SHARED": is_shared},
            tables=small_tables,
            maps=maps,
            stages_maps=stages_maps,
            threads=threads,
            members=members,
            work_bytes=tiles * is_shared + members * member_bytes + memories,
            scratch_bytes=0 if is_shared else tiles,
        )


def _column_run(plan: CascadePlan) -> Run | None:
    """As long as the longest of the levels, if they all have one step. A run of one zero has any step."""
    steps = {level.run.step for level in plan.levels if level.run.length > 1}
    if len(steps) > 1:
        return None
    return plan.column_run if plan.column_run.length else _ANY_RUN


def _level_tables(tower: Tower, plan: CascadePlan) -> tuple[Array, Array]:
    """The `levels` and the `zeros` of cascade_state.h."""
    levels, zeros = [(0, 0, 0, 0)] * plan.lead.length, list[tuple[int, int]]()
    for number, level in enumerate(plan.levels, plan.lead.length):
        conjugation = pow(tower.field.order, level.conjugations, tower.ops.group)
        levels.append((level.run.length, len(zeros), level.conjugate_of, conjugation))
        zeros += [(number, (level.run.first + k * level.run.step) % tower.ops.group) for k in range(level.run.length)]
    zeros += plan.stray_zeros.tolist()
    return np.array(levels, np.uint16), np.array(zeros or [(0, 0)], np.uint16)


def _row_constants(plan: CascadePlan) -> dict[str, Any]:
    is_transposed = plan.layout.cell_row_stride != 1
    return {
        **status_constants(plan.rows * plan.columns, plan.guarantee),
        "ROW_STRIDE": 1 if is_transposed else plan.columns,
        "SYMBOL_STRIDE": plan.rows if is_transposed else 1,
        "BOUND": plan.bound,
    }


def cascade(operation: Operation, use: Use) -> Iterator[Design]:
    plan: CascadePlan = operation.plan
    tower, levels, column_run = operation.tower, plan.lead.length + len(plan.levels), _column_run(plan)
    zero_count = sum(level.run.length for level in plan.levels) + len(plan.stray_zeros)
    if (
        operation.is_extended
        or not (column_run and plan.levels_imply_codeword)
        or any(level.full for level in plan.levels)
    ):
        return
    rows = Lines(tower.ops, plan.columns, replace(plan.lead, length=levels), use.has_erasures)
    columns = Lines(tower.ops, plan.rows, column_run, True, is_tried_again=True)
    inverts_shortened_rows = plan.inverts and levels != plan.columns
    if inverts_shortened_rows or zero_count > _MOST_ZEROS or not (rows.is_supported and columns.is_supported):
        return
    constants = {
        **_row_constants(plan),
        "LEAD": plan.lead.length,
        "ZEROS": zero_count,
        "STRAY_ZEROS": len(plan.stray_zeros),
        "INVERTS": bool(plan.inverts),
        "Rows": rows.constants(),
        "Columns": columns.constants(),
    }
    staged = [*field_tables(tower), rows.divisor(), rows.evaluator(), columns.evaluator(), *_level_tables(tower, plan)]
    element_bytes = tower.ops.dtype.itemsize
    state_bytes = (
        8 * parts(plan.rows, 32) + plan.rows * (levels * element_bytes + 4) + max(zero_count, 1) * element_bytes
    )
    member_bytes = staggered(state_bytes + 1) + plan.rows * TASK_BYTES
    for halvings, threads in itertools.product(range(3), BLOCK_THREADS):
        members = power_of_two_within(_GROUP_BYTES // member_bytes) * threads // BLOCK_THREADS[0]
        members = max(1, min(threads, members) >> halvings)
        yield Design(
            file="cascade",
            tower=tower,
            use=use,
            constants=constants,
            tables=staged,
            threads=threads,
            members=members,
            work_bytes=members * member_bytes + threads * max(rows.memory_bytes(), columns.memory_bytes()),
        )


def screen(operation: Operation, use: Use) -> Iterator[Design]:
    """It gains only on arrays that an earlier stage has left."""
    plan: CascadePlan = operation.plan
    if not (use.is_selective and plan.levels and plan.levels[0].run.length) or operation.is_extended:
        return
    if not (rows := Lines(operation.tower.ops, plan.columns, plan.lead, use.has_erasures)).is_supported:
        return
    constants = {"Rows": rows.constants(), "HEIGHT": plan.rows, "MOST_FAILURES": plan.levels[0].run.length}
    small_tables, maps = field_tables(operation.tower), rows.maps()
    for stages_maps, (threads, members) in itertools.product((True, False), tile_blocks(plan.rows)):
        yield Design(
            file="screen",
            tower=operation.tower,
            use=use,
            constants=_row_constants(plan) | constants,
            tables=small_tables,
            maps=maps,
            stages_maps=stages_maps,
            threads=threads,
            members=members,
            work_bytes=8 * members + threads * rows.memory_bytes(),
            is_screen=True,
        )
