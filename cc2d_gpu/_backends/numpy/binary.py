"""Binary words and their products, by division."""

import numpy as np

from ..._fields.integers import Array
from ..._fields.tower import Tower
from ..._plans.bits import BinaryEncodeBuffers, BinaryEncodePlan, BinaryProductPlan, BinaryWordPlan, Division
from ..._plans.decoding import BEYOND_RADIUS, CLEAN, CORRECTED, UNCONFIRMED, DecodingBuffers
from . import limbs
from .verdict import report_codewords


def _reversed_if(arrays: Array, descending: int) -> Array:
    """From the stored order to the lowest power first, or back."""
    return arrays[:, ::-1] if descending else arrays


def _encoded(division: Division, messages: Array) -> Array:
    """Along the last axis."""
    if not division.parities:
        return messages
    parities = limbs.parities(division, messages.reshape(-1, messages.shape[-1]))
    return np.concatenate([parities.reshape(*messages.shape[:-1], -1), messages], axis=-1)


def encode(_: Tower, plan: BinaryEncodePlan, batch: BinaryEncodeBuffers) -> None:
    count, width = len(batch.messages), plan.along_rows.length - plan.along_rows.parities
    rows = _reversed_if(batch.messages, plan.descending).reshape(count, -1, width)
    rows = _encoded(plan.along_columns, rows.swapaxes(1, 2)).swapaxes(1, 2)
    batch.codewords[:] = _reversed_if(_encoded(plan.along_rows, rows).reshape(count, -1), plan.descending)


def decode_words(_: Tower, plan: BinaryWordPlan, batch: DecodingBuffers) -> None:
    wrong, decodes = limbs.errors(plan.line, _reversed_if(batch.received, plan.descending))
    batch.codewords[:] ^= _reversed_if(wrong, plan.descending)
    batch.status[decodes] = np.where(wrong.any(axis=1), CORRECTED, CLEAN)[decodes]
    batch.corrected[decodes] = wrong.sum(axis=1)[decodes]


def decode_products(_: Tower, plan: BinaryProductPlan, batch: DecodingBuffers) -> None:
    """An array is left alone if a pass mends nothing while a line fails."""
    count, height = len(batch.received), plan.along_columns.division.length
    arrays = _reversed_if(batch.received, plan.descending).reshape(count, height, -1).copy()
    sides = [(arrays, plan.along_rows), (arrays.swapaxes(1, 2), plan.along_columns)]
    solved, active, crossing_failures = np.zeros(count, bool), np.arange(count), np.zeros(count, int)
    for number in range(plan.passes):
        lines, code = sides[number % 2]
        wrong, decodes = limbs.errors(code, lines[active].reshape(-1, lines.shape[2]))
        lines[active] ^= wrong.reshape(len(active), *lines.shape[1:])
        errors = wrong.reshape(len(active), -1).sum(axis=1)
        failures = (~decodes).reshape(len(active), -1).sum(axis=1)
        going = np.ones(len(active), bool)
        if number == 0:
            first_costs = 2 * errors + failures * (plan.row_run_length + 1)
        else:
            solved[active] = failures + errors + crossing_failures == 0
            going = ~solved[active] & ~((failures > 0) & (errors == 0))
        active, crossing_failures = active[going], failures[going]
        if not len(active):
            break
    report_codewords(
        batch, plan.guarantee, np.flatnonzero(solved), _reversed_if(arrays.reshape(count, -1), plan.descending)[solved]
    )
    # The first costs are a lower bound: below the cascade bound, a nearer codeword may exist.
    batch.status[(batch.status == BEYOND_RADIUS) & (first_costs < plan.bound)] = UNCONFIRMED
