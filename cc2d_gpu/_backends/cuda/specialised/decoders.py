"""Designs for the kernels that decode lines."""

from collections.abc import Iterator
from dataclasses import asdict, replace
from typing import Any, NamedTuple

import numpy as np

from ...._fields.arithmetic import Arithmetic
from ...._fields.integers import Array, symbol_type
from ...._fields.tower import Tower
from ...._plans.constants import ITERATING_ARRAY_BYTES, NONE, TASK_BYTES
from ...._plans.decoding import CascadePlan, Extension, Guarantee, ProductPlan, Run, cost_limit
from ...protocol import Operation
from . import tables
from .design import Design, Use, parts, power_of_two_within, round_up, staggered
from .tiles import tile_blocks, tile_bytes

_MOST_REMAINDER_BYTES = 128  # which stay in registers
_LONGEST_LINE = 1 << 14  # so that a product of exponents has 32 bits
_MOST_ZEROS = 1 << 12
_GROUP_BYTES = 1 << 15  # of a cascade's arrays
_THREADS = (128, 64, 32)


class _Lines(NamedTuple):
    """One kind of line, as line_decoder.h takes it. Its `length` counts a border too."""

    ops: Arithmetic
    length: int
    run: Run
    has_erasures: bool
    extension: tuple[Extension, ...] = ()

    @property
    def limit(self) -> int:
        return cost_limit(self.run, self.extension)

    @property
    def roots(self) -> int:
        return self.limit if self.has_erasures else max(1, self.limit // 2)

    @property
    def is_supported(self) -> bool:
        if any(extension.sum_index or extension.checked_zeros.size for extension in self.extension):
            return False
        return 0 < self.run.length * self.ops.dtype.itemsize <= _MOST_REMAINDER_BYTES and self.ops.group < _LONGEST_LINE

    def constants(self) -> dict[str, int]:
        run = self.run
        return {
            "LENGTH": self.length - len(self.extension),
            "START": self.extension[0].start if self.extension else 0,
            "BORDER": self.extension[0].border if self.extension else NONE,
            "HAS_COSET": self.limit - run.length,
            "FIRST": run.first,
            "STEP": run.step,
            "SYNDROMES": run.length,
            "ROOTS": self.roots,
        }

    def divisor(self) -> Array:
        """The first symbol has the highest power in a division, so the roots are the inverses of the points."""
        return tables.divisor(
            self.ops, self.ops.with_roots(-self.run.first - self.run.step * np.arange(self.run.length))
        )

    def evaluator(self) -> Array:
        return tables.evaluator(self.ops, self.run.step, max(self.run.length, self.roots + 1))

    def memory_bytes(self) -> int:
        """Of a LineMemory: the logs, the larger member of its first union, and the locator."""
        syndromes, terms, element = self.run.length, self.roots + 1, self.ops.dtype.itemsize
        return staggered(
            2 * (self.limit + terms) + round_up(max(syndromes * element, 4 * terms - 2), 2) + terms * element
        )


def _field_tables(tower: Tower) -> list[Array]:
    return [*tables.logarithms(tower.ops), *tables.subfield(tower)]


def _status_constants(size: int, guarantee: Guarantee) -> dict[str, Any]:
    return {"SIZE": size, "Promise": asdict(guarantee)}


def words(operation: Operation, use: Use) -> Iterator[Design]:
    plan: CascadePlan = operation.plan
    rows = _Lines(operation.tower.ops, plan.columns, plan.lead, use.has_erasures, plan.row_extension)
    if plan.rows > 1 or plan.levels or plan.check or plan.inverts or not rows.is_supported:
        return
    staged = [*_field_tables(operation.tower), rows.divisor(), rows.evaluator()]
    for threads in _THREADS:
        yield Design(
            file="words",
            tower=operation.tower,
            use=use,
            constants=_status_constants(plan.columns, plan.guarantee) | {"Rows": rows.constants()},
            tables=staged,
            threads=threads,
            members=threads,
            work_bytes=threads * (TASK_BYTES + rows.memory_bytes()),
        )


def product(operation: Operation, use: Use) -> Iterator[Design]:
    plan: ProductPlan = operation.plan
    tower, height, width = operation.tower, plan.layout.rows, plan.layout.columns
    # A line that fails takes the crossing failures as erasures.
    rows = _Lines(tower.ops, width, plan.along_rows, True, plan.row_extension)
    columns = _Lines(tower.ops, height, plan.along_columns, True, plan.column_extension)
    if plan.check or not (rows.is_supported and columns.is_supported):
        return
    constants = {
        **_status_constants(height * width, plan.guarantee),
        "Rows": rows.constants(),
        "Columns": columns.constants(),
        "Limits": asdict(plan.limits),
    }
    staged = [*_field_tables(tower), rows.divisor(), rows.evaluator(), columns.divisor(), columns.evaluator()]
    longer, listed = max(height, width), max(rows.limit, columns.limit)
    side_bytes = round_up(4 + 4 * parts(longer, 32) + 2 * listed + longer, 4)
    tile = tile_bytes(height, width, symbol_type(tower.field.order).itemsize)
    member_bytes = tile + 2 * side_bytes + ITERATING_ARRAY_BYTES + longer * TASK_BYTES
    for threads, members in tile_blocks(longer):
        yield Design(
            file="product",
            tower=tower,
            use=use,
            constants=constants,
            tables=staged,
            threads=threads,
            members=members,
            work_bytes=members * member_bytes + threads * max(rows.memory_bytes(), columns.memory_bytes()),
        )


def _column_run(plan: CascadePlan) -> Run | None:
    """As long as the longest of the levels, if they all have one step. A run of one zero has any step."""
    steps = {level.run.step for level in plan.levels if level.run.length > 1}
    if len(steps) > 1:
        return None
    return plan.column_run if plan.column_run.length else Run(1, 0, 0)


def _level_tables(tower: Tower, plan: CascadePlan) -> tuple[Array, Array]:
    """The `levels` and the `zeros` of cascade_state.h."""
    levels, zeros = [(0, 0, 0, 0)] * plan.lead.length, list[tuple[int, int]]()
    for number, level in enumerate(plan.levels, plan.lead.length):
        conjugation = pow(tower.field.order, level.conjugations, tower.ops.group)
        levels.append((level.run.length, len(zeros), level.conjugate_of, conjugation))
        zeros += [(number, (level.run.first + k * level.run.step) % tower.ops.group) for k in range(level.run.length)]
    zeros += plan.stray_zeros.tolist()
    return np.array(levels, np.uint16), np.array(zeros or [(0, 0)], np.uint16)


def _cascade_constants(plan: CascadePlan, zero_count: int) -> dict[str, Any]:
    is_transposed = plan.layout.cell_row_stride != 1
    return {
        **_status_constants(plan.rows * plan.columns, plan.guarantee),
        "ROW_STRIDE": 1 if is_transposed else plan.columns,
        "SYMBOL_STRIDE": plan.rows if is_transposed else 1,
        "LEAD": plan.lead.length,
        "ZEROS": zero_count,
        "STRAY_ZEROS": len(plan.stray_zeros),
        "BOUND": plan.bound,
        "INVERTS": bool(plan.inverts),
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
    rows = _Lines(tower.ops, plan.columns, replace(plan.lead, length=levels), use.has_erasures)
    columns = _Lines(tower.ops, plan.rows, column_run, True)
    inverts_shortened_rows = plan.inverts and levels != plan.columns
    if inverts_shortened_rows or zero_count > _MOST_ZEROS or not (rows.is_supported and columns.is_supported):
        return
    constants = _cascade_constants(plan, zero_count) | {"Rows": rows.constants(), "Columns": columns.constants()}
    staged = [*_field_tables(tower), rows.divisor(), rows.evaluator(), columns.evaluator(), *_level_tables(tower, plan)]
    element_bytes = tower.ops.dtype.itemsize
    state_bytes = (
        8 * parts(plan.rows, 32) + plan.rows * (levels * element_bytes + 4) + max(zero_count, 1) * element_bytes
    )
    member_bytes = staggered(state_bytes + 1) + plan.rows * TASK_BYTES
    for threads in _THREADS:
        members = min(threads, power_of_two_within(_GROUP_BYTES // member_bytes) * threads // _THREADS[0] or 1)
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
