"""The cascade: multistage decoding of rows. The steps are those of docs/cascade.md."""

from typing import NamedTuple

import numpy as np

from ..._fields.integers import Array
from ..._fields.tower import Tower
from ..._plans.decoding import BEYOND_RADIUS, FAILED, UNCONFIRMED, CascadePlan, DecodingBuffers, Level, Run, cost_limit
from .linear import cell_indices, passes_check
from .lines import Decoded, base_of, complete, decode_lines, syndromes_at
from .status import erased_positions, report_codewords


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
    if plan.is_first:
        batch.codewords[:], batch.status[:], batch.corrected[:] = batch.received, FAILED, 0
    pending = _load(tower, plan, batch)
    for level in [*plan.levels, None]:
        if level and (level.full or level.conjugations):
            pending = pending.with_syndrome(_free_syndrome(tower, plan, level, pending))
            continue
        rows = _decode_rows(tower, plan, pending, inverting=level is None and bool(plan.inverts))
        going = ~_settle_codewords(tower, plan, batch, pending, rows)
        if level is None:
            break
        if plan.guarantee.bounded:
            going &= rows.costs.sum(axis=1) < plan.bound
        pending = _take_next_syndromes(tower, plan, level, pending.only(going), rows.lines[going], rows.costs[going])
        if not len(pending.indices):
            break
    batch.status[batch.status == UNCONFIRMED] = BEYOND_RADIUS


def _load(tower: Tower, plan: CascadePlan, batch: DecodingBuffers) -> _Pending:
    positions = np.argsort(cell_indices(plan.layout).ravel()).reshape(plan.columns, plan.rows).T
    received, erased = tower.embed(batch.received[:, positions]), erased_positions(batch)[:, positions]
    syndromes = syndromes_at(tower.ops, base_of(received, plan.row_extension), plan.lead)
    return _Pending(np.arange(len(received)), received, erased, syndromes)


def _known_run(plan: CascadePlan, pending: _Pending) -> Run:
    return Run(pending.syndromes.shape[-1], plan.lead.first, plan.lead.step)


def _decode_rows(tower: Tower, plan: CascadePlan, pending: _Pending, inverting: bool) -> Decoded:
    """Step 1."""
    if inverting:
        return _invert(tower, plan, pending)
    run, (_, received, erased, syndromes) = _known_run(plan, pending), pending
    return decode_lines(tower, run, plan.row_extension, received, syndromes, erased, over_symbols=True)


def _settle_codewords(
    tower: Tower, plan: CascadePlan, batch: DecodingBuffers, pending: _Pending, rows: Decoded
) -> Array:
    """Step 2. Returns which arrays are finished."""
    solved = np.asarray(~rows.failed.any(axis=1))
    solved[solved] = passes_check(tower, plan.check, rows.lines[solved])
    cells = cell_indices(plan.layout).ravel()
    codewords = rows.lines[solved].transpose(0, 2, 1).reshape(-1, len(cells))[:, cells]
    report_codewords(batch, plan.guarantee, pending.indices[solved], tower.restrict(codewords))
    return solved


def _values_at(tower: Tower, plan: CascadePlan, level: Level, rows: Array) -> Array:
    return tower.ops.evaluate(base_of(rows, plan.row_extension), np.array([level.point]))[..., 0]


def _take_next_syndromes(
    tower: Tower, plan: CascadePlan, level: Level, pending: _Pending, decoded: Array, costs: Array
) -> _Pending:
    """Steps 3, 4 and 5. An array whose column does not decode is dropped."""
    column = _values_at(tower, plan, level, decoded)
    failure_cost = cost_limit(_known_run(plan, pending), plan.row_extension) + 1
    truth, found = _decode_column(tower, plan, level.run, column, costs, failure_cost)
    pending = pending.only(found)
    return pending.with_syndrome(tower.ops.sub(_values_at(tower, plan, level, pending.received), truth[found]))


def _free_syndrome(tower: Tower, plan: CascadePlan, level: Level, pending: _Pending) -> Array:
    if not level.conjugations:
        return _values_at(tower, plan, level, pending.received)
    syndrome = pending.syndromes[..., level.conjugate_of]
    for _ in range(level.conjugations):
        syndrome = tower.conjugate(syndrome)
    return syndrome


def _invert(tower: Tower, plan: CascadePlan, pending: _Pending) -> Decoded:
    """Each row's errors follow from its whole error spectrum. A row with a value outside GF(q) has failed."""
    base = base_of(rows := pending.received.copy(), plan.row_extension)
    positions = np.arange(base.shape[-1])
    errors = tower.ops.evaluate(
        pending.syndromes, -positions * plan.lead.step, plan.log_inverse_length - positions * plan.lead.first
    )
    base[...] = tower.ops.sub(base, errors)
    for extension in plan.row_extension:
        complete(tower.ops, rows, extension.border)
    failed = np.asarray(tower.outside(errors).any(axis=-1))
    return Decoded(rows, np.zeros(failed.shape, int), failed)


def _decode_column(
    tower: Tower, plan: CascadePlan, run: Run, column: Array, costs: Array, failure_cost: int
) -> tuple[Array, Array]:
    """Step 4: the candidate of lowest score, the highest threshold first, and whether there is one."""
    extension = plan.column_extension
    syndromes = syndromes_at(tower.ops, base_of(column, extension), run)
    best, never = column.copy(), np.iinfo(np.int64).max
    lowest = np.full(len(column), never)
    for threshold in np.union1d(costs, [failure_cost])[::-1]:
        beatable = lowest >= failure_cost * (cost_limit(run, extension) + 1)
        trying = np.flatnonzero(beatable & ((costs == threshold).any(axis=1) | (threshold == failure_cost)))
        erased = costs[trying] >= threshold
        found = decode_lines(tower, run, extension, column[trying], syndromes[trying], erased, over_symbols=False)
        scores = np.where(found.lines != column[trying], 2 * failure_cost - costs[trying], costs[trying]).sum(axis=1)
        better = ~found.failed & (scores < lowest[trying])
        best[trying[better]] = found.lines[better]
        lowest[trying[better]] = scores[better]
    return best, lowest < never
