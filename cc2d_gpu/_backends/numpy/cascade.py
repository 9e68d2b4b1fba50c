"""The cascade: multistage decoding of rows. The steps are those of docs/cascade.md."""

from typing import NamedTuple

import numpy as np

from ..._fields.integers import Array
from ..._fields.tower import Tower
from ..._plans.decoding import BEYOND_RADIUS, UNCONFIRMED, CascadePlan, DecodingBuffers, Level, Run
from .linear import cell_indices, passes_check
from .lines import decode_lines, syndromes_at
from .verdict import erased_positions, report_codewords


class _Pending(NamedTuple):
    """The arrays that are still being decoded, and the error syndromes known for each of their rows."""

    indices: Array
    received: Array
    erased: Array
    syndromes: Array

    def only(self, kept: Array) -> "_Pending":
        return _Pending(*(member[kept] for member in self))

    def with_syndrome(self, syndrome: Array) -> "_Pending":
        return self._replace(syndromes=np.dstack([self.syndromes, syndrome]))


def decode(tower: Tower, plan: CascadePlan, batch: DecodingBuffers) -> None:
    pending = _load(tower, plan, batch)
    for level in [*plan.levels, None]:
        if level and (level.full or level.conjugations):
            pending = pending.with_syndrome(_free_syndrome(tower, level, pending.received, pending.syndromes))
            continue
        decoded, costs = _decode_rows(tower, plan, pending, inverting=level is None and bool(plan.inverts))
        going = ~_settle_codewords(tower, plan, batch, pending, decoded, costs)
        if level is None:
            break
        if plan.guarantee.bounded:
            going &= costs.sum(axis=1) < plan.bound
        pending = _take_next_syndromes(tower, level, pending.only(going), decoded[going], costs[going])
        if not len(pending.indices):
            break
    batch.status[batch.status == UNCONFIRMED] = BEYOND_RADIUS


def _load(tower: Tower, plan: CascadePlan, batch: DecodingBuffers) -> _Pending:
    positions = np.argsort(cell_indices(plan.layout).ravel()).reshape(plan.columns, plan.rows).T
    received, erased = tower.embed(batch.received[:, positions]), erased_positions(batch)[:, positions]
    return _Pending(np.arange(len(received)), received, erased, syndromes_at(tower.ops, received, plan.lead))


def _decode_rows(tower: Tower, plan: CascadePlan, pending: _Pending, inverting: bool) -> tuple[Array, Array]:
    """Step 1: the corrected rows, and their costs."""
    if inverting:
        errors, costs = _invert(tower, plan, pending.syndromes)
        return tower.ops.sub(pending.received, errors), costs
    run = Run(pending.syndromes.shape[-1], plan.lead.first, plan.lead.step)
    return decode_lines(tower, run, pending.received, pending.syndromes, pending.erased, over_symbols=True)[:2]


def _settle_codewords(
    tower: Tower, plan: CascadePlan, batch: DecodingBuffers, pending: _Pending, decoded: Array, costs: Array
) -> Array:
    """Step 2. Returns which arrays are finished."""
    solved = (costs <= pending.syndromes.shape[-1]).all(axis=1)
    solved[solved] = passes_check(tower, plan.check, decoded[solved])
    cells = cell_indices(plan.layout).ravel()
    codewords = decoded[solved].transpose(0, 2, 1).reshape(-1, len(cells))[:, cells]
    report_codewords(batch, plan.guarantee, pending.indices[solved], tower.restrict(codewords))
    return solved


def _take_next_syndromes(tower: Tower, level: Level, pending: _Pending, decoded: Array, costs: Array) -> _Pending:
    """Steps 3, 4 and 5. An array whose column does not decode is dropped."""
    ops, point = tower.ops, np.array([level.point])
    column = ops.evaluate(decoded, point)[..., 0]
    truth, found = _decode_column(tower, level.run, column, costs, failure_cost=pending.syndromes.shape[-1] + 1)
    pending = pending.only(found)
    return pending.with_syndrome(ops.sub(ops.evaluate(pending.received, point)[..., 0], truth[found]))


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
    """Step 4: the candidate of lowest score, the highest threshold first, and whether there is one."""
    syndromes = syndromes_at(tower.ops, column, run)
    best, never = column.copy(), np.iinfo(np.int64).max
    lowest = np.full(len(column), never)
    for threshold in np.union1d(costs, [failure_cost])[::-1]:
        beatable = lowest >= failure_cost * (run.length + 1)
        trying = np.flatnonzero(beatable & ((costs == threshold).any(axis=1) | (threshold == failure_cost)))
        erased = costs[trying] >= threshold
        found = decode_lines(tower, run, column[trying], syndromes[trying], erased, over_symbols=False)
        scores = np.where(found.lines != column[trying], 2 * failure_cost - costs[trying], costs[trying]).sum(axis=1)
        better = ~found.failed & (scores < lowest[trying])
        best[trying[better]] = found.lines[better]
        lowest[trying[better]] = scores[better]
    return best, lowest < never
