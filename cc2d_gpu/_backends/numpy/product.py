"""Row and column iteration."""

import numpy as np

from ..._fields.integers import Array
from ..._fields.tower import Tower
from ..._plans.decoding import BEYOND_RADIUS, UNCONFIRMED, ProductBuffers, ProductPlan, Run
from .linear import passes_check
from .lines import decode_lines, syndromes_at
from .verdict import erased_positions, report_codewords


def decode(tower: Tower, plan: ProductPlan, batch: ProductBuffers) -> None:
    count, rows, columns = len(batch.received), plan.layout.rows, plan.layout.columns
    arrays = tower.embed(batch.received).reshape(count, rows, columns).copy()
    unresolved = erased_positions(batch).reshape(arrays.shape)
    failures = [np.zeros((count, rows), bool), np.zeros((count, columns), bool)]
    solved, idle, may_retry = np.zeros((3, count), bool)
    active = np.arange(count)

    for number in range(plan.passes):
        side = number % 2
        lines, marks = (arrays.swapaxes(1, 2), unresolved.swapaxes(1, 2)) if side else (arrays, unresolved)
        run = plan.along_columns if side else plan.along_rows
        crossing = failures[1 - side][active]
        may_retry |= number >= plan.plain_passes
        errors, costs = _decode_pass(tower, run, lines[active], marks[active], crossing & may_retry[active, None])
        if number == 0:
            first_costs = costs.sum(axis=1)
        failed = costs > run.length
        still = ~(errors.any(axis=2) | (marks[active].any(axis=2) & ~failed)).any(axis=1)
        lines[active] = tower.ops.sub(lines[active], errors)
        marks[active] &= failed[..., None]
        failures[side][active] = failed

        solved[active] = still & ~failed.any(axis=1) & ~crossing.any(axis=1) & (number > 0)
        stalled = still & idle[active]
        stuck = stalled & may_retry[active]
        idle[active] = still & ~stalled
        may_retry[active] |= stalled
        active = active[~solved[active] & ~stuck]
        if not len(active):
            break

    solved[solved] = passes_check(tower, plan.check, arrays[solved])
    batch.guess[:] = tower.restrict(arrays.reshape(count, -1))
    batch.failed_lines[:] = np.hstack(failures)
    report_codewords(batch, plan.guarantee, np.flatnonzero(solved), batch.guess[solved])
    # The first costs are a lower bound: below the cascade bound, a nearer codeword may exist.
    batch.status[(batch.status == BEYOND_RADIUS) & (first_costs < plan.bound)] = UNCONFIRMED


def _decode_pass(tower: Tower, run: Run, lines: Array, marks: Array, crossing: Array) -> tuple[Array, Array]:
    """Lines that fail are tried again, with the `crossing` lines as their erasures, if there are any."""
    syndromes = syndromes_at(tower.ops, lines, run)
    errors, costs = decode_lines(tower, run, syndromes, marks, over_symbols=True)
    retry = (costs > run.length) & crossing.any(axis=1, keepdims=True)
    erased = np.broadcast_to(crossing[:, None], marks.shape)[retry]
    errors[retry], costs[retry] = decode_lines(tower, run, syndromes[retry], erased, over_symbols=True)
    return errors, costs
