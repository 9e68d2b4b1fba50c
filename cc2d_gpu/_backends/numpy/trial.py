"""A trial decodes arrays apart from their result so far, which its codeword may then replace."""

import numpy as np

from ..._fields.integers import Array
from ..._fields.tower import Tower
from ..._plans.beyond import AdoptBuffers, AdoptPlan, Plausibility, StartTrialBuffers, StartTrialPlan
from ..._plans.decoding import BEYOND_RADIUS, FAILED, LOCATED
from .status import erased_positions, report_codewords


def start(_: Tower, __: StartTrialPlan, batch: StartTrialBuffers) -> None:
    batch.candidates[:], batch.trial_status[:] = batch.received, FAILED


def _are_plausible(test: Plausibility, errors: Array, erasures: Array) -> Array:
    rows, columns = (errors.any(axis=axis).sum(axis=1) for axis in (2, 1))
    are_few = errors.sum(axis=(1, 2)) <= test.most_errors.take(erasures, mode="clip")
    return np.asarray(
        are_few | (test.row_costs[rows] + test.column_costs[columns] + rows * columns + erasures <= test.budget)
    )


def adopt(_: Tower, plan: AdoptPlan, batch: AdoptBuffers) -> None:
    erased = erased_positions(batch)
    errors, errors_so_far = ((some != batch.received) & ~erased for some in (batch.candidates, batch.codewords))
    batch.status[batch.status == LOCATED] = FAILED
    is_better = (batch.status == FAILED) | (errors.sum(axis=1) < errors_so_far.sum(axis=1))
    is_better &= batch.trial_status <= BEYOND_RADIUS
    for test in plan.plausibility:
        is_better &= _are_plausible(test, errors.reshape(-1, plan.rows, plan.columns), erased.sum(axis=1))
    report_codewords(batch, plan.guarantee, np.flatnonzero(is_better), batch.candidates[is_better])
    batch.status[is_better & (batch.status == BEYOND_RADIUS)] = plan.beyond_radius
