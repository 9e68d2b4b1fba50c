"""A matrix on words that are the columns of an array."""

import numpy as np

from ..._fields.tower import Tower
from ..._plans.decoding import DecodingBuffers
from ..._plans.filling import StripesBuffers, StripesPlan
from .status import report_filled


def run(tower: Tower, plan: StripesPlan, batch: StripesBuffers) -> None:
    sources, copies, targets = (
        starts[:, None] + np.arange(plan.width) for starts in (plan.sources, plan.copies, plan.targets)
    )
    batch.output[:, copies] = terms = batch.input[:, sources]
    batch.output[:, targets] = tower.ops.matmul(tower.ops.from_log(plan.weights).T, terms)
    if batch.status is not None:
        tested = targets[plan.filled :].ravel()
        has_failed = (batch.output[:, tested] != batch.input[:, tested]).any(axis=1)
        report_filled(
            DecodingBuffers(batch.input, None, *batch[1:]), plan.guarantee, plan.filled * plan.width, has_failed
        )
