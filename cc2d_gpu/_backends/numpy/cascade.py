"""The cascade: multistage decoding of rows, with one more error syndrome at each level."""

import numpy as np

from ..._fields.integers import Array
from ..._fields.tower import Tower
from ..._plans.decoding import BEYOND_RADIUS, UNCONFIRMED, CascadePlan, DecodingBuffers, Level, Run
from .linear import cell_indices, passes_check
from .lines import decode_lines, syndromes_at
from .verdict import erased_positions, settle


def decode(tower: Tower, plan: CascadePlan, batch: DecodingBuffers) -> None:
    ops, cells = tower.ops, cell_indices(plan.layout).ravel()
    positions = np.argsort(cells).reshape(plan.columns, plan.rows).T
    indices = np.arange(len(batch.received))
    received, erased = tower.embed(batch.received[:, positions]), erased_positions(batch)[:, positions]
    syndromes = syndromes_at(ops, received, plan.lead)

    for level in [*plan.levels, None]:
        known = syndromes.shape[-1]
        if level and (level.full or level.conjugations):
            syndromes = np.dstack([syndromes, _free_syndrome(tower, level, received, syndromes)])
            continue
        if level is None and plan.inverts:
            errors, costs = _invert(tower, plan, syndromes)
        else:
            errors, costs = decode_lines(tower, Run(known, plan.lead.first, plan.lead.step), syndromes, erased, True)
        decoded = ops.sub(received, errors)
        solved = (costs <= known).all(axis=1)
        solved[solved] = passes_check(tower, plan.check, decoded[solved])
        codewords = decoded[solved].transpose(0, 2, 1).reshape(-1, len(cells))[:, cells]
        settle(batch, plan.guarantee, indices[solved], tower.restrict(codewords))
        if level is None:
            break

        going = ~solved & (costs.sum(axis=1) < plan.bound) if plan.guarantee.bounded else ~solved
        point = np.array([level.point])
        truth, found = _decode_column(
            tower, level.run, ops.evaluate(decoded[going], point)[..., 0], costs[going], known + 1
        )
        going[going] = found
        indices, received, erased, syndromes = indices[going], received[going], erased[going], syndromes[going]
        if not len(indices):
            break
        syndromes = np.dstack([syndromes, ops.sub(ops.evaluate(received, point)[..., 0], truth[found])])
    batch.status[batch.status == UNCONFIRMED] = BEYOND_RADIUS


def _free_syndrome(tower: Tower, level: Level, received: Array, syndromes: Array) -> Array:
    if not level.conjugations:
        return tower.ops.evaluate(received, np.array([level.point]))[..., 0]
    syndrome = syndromes[..., level.conjugate_of]
    for _ in range(level.conjugations):
        syndrome = tower.conjugate(syndrome)
    return syndrome


def _invert(tower: Tower, plan: CascadePlan, spectra: Array) -> tuple[Array, Array]:
    """Each row's errors from its whole error spectrum. A row with a value outside GF(q) has failed."""
    positions = np.arange(plan.columns)
    errors = tower.ops.evaluate(
        spectra, -positions * plan.lead.step, plan.log_inverse_length - positions * plan.lead.first
    )
    return errors, tower.outside(errors).any(axis=-1) * (spectra.shape[-1] + 1)


def _decode_column(tower: Tower, run: Run, column: Array, costs: Array, failure_cost: int) -> tuple[Array, Array]:
    """The candidate of lowest score over the thresholds, the highest threshold first, and whether there is one."""
    syndromes = syndromes_at(tower.ops, column, run)
    best, never = column.copy(), np.iinfo(np.int64).max
    lowest = np.full(len(column), never)
    for threshold in np.union1d(costs, [failure_cost])[::-1]:
        beatable = lowest >= failure_cost * (run.length + 1)
        trying = np.flatnonzero(beatable & ((costs == threshold).any(axis=1) | (threshold == failure_cost)))
        errors, line_costs = decode_lines(tower, run, syndromes[trying], costs[trying] >= threshold, False)
        scores = np.where(errors != 0, 2 * failure_cost - costs[trying], costs[trying]).sum(axis=1)
        better = (line_costs <= run.length) & (scores < lowest[trying])
        best[trying[better]] = tower.ops.sub(column[trying[better]], errors[better])
        lowest[trying[better]] = scores[better]
    return best, lowest < never
