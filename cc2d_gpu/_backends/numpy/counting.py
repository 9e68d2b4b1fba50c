"""Adds up what went wrong in a simulation."""

import numpy as np

from ..._fields.tower import Tower
from ..._plans.counting import CountErrorsBuffers, CountErrorsPlan, Total


def count_errors(_: Tower, plan: CountErrorsPlan, batch: CountErrorsBuffers) -> None:
    differences, ok = batch.sent ^ batch.decoded, batch.ok.ravel() != 0
    is_wrong = differences.any(axis=1)
    in_messages = differences[is_wrong][:, plan.in_message != 0]
    counts = {
        Total.FAILURES: np.count_nonzero(~ok),
        Total.MISCORRECTIONS: np.count_nonzero(is_wrong & ok),
        Total.WRONG_SYMBOLS: np.count_nonzero(differences),
        Total.WRONG_BITS: np.count_nonzero(np.unpackbits(in_messages[in_messages != 0].view(np.uint8))),
    }
    for total, count in counts.items():
        batch.totals[total] += np.uint64(count)
