"""Decoding to half the true distance, by a table of syndromes or by shifts."""

import numpy as np

from ..._fields.integers import Array
from ..._fields.tower import Tower
from ..._plans.constants import NONE
from ..._plans.decoding import DecodingBuffers, ShiftPlan, TablePlan
from .lines import complete
from .status import report_codewords


def syndrome_keys(syndromes: Array, multipliers: Array) -> Array:
    keys = np.zeros(len(syndromes), np.uint64)
    for symbols, multiplier in zip(syndromes.T, multipliers, strict=True):
        keys += symbols.astype(np.uint64) * multiplier
    return keys


def _spread(positions: Array, values: Array, size: int) -> Array:
    """Padded patterns as whole arrays."""
    errors = np.zeros((len(values), size), values.dtype)
    patterns, slots = np.nonzero(values)
    errors[patterns, positions[patterns, slots]] = values[patterns, slots]
    return errors


def look_up(tower: Tower, plan: TablePlan, batch: DecodingBuffers) -> None:
    syndromes = tower.ops.matmul(batch.received, tower.ops.from_log(plan.matrix))
    keys = syndrome_keys(syndromes, plan.multipliers)
    first, last = np.searchsorted(plan.keys, keys, "left"), np.searchsorted(plan.keys, keys, "right")
    for offset in range(int((last - first).max())):
        indices = np.flatnonzero(first + offset < last)
        if plan.syndromes.size:
            indices = indices[(plan.syndromes[first[indices] + offset] == syndromes[indices]).all(axis=1)]
        entries = first[indices] + offset
        errors = _spread(plan.positions[entries], plan.values[entries], batch.received.shape[1])
        report_codewords(batch, plan.guarantee, indices, tower.ops.sub(batch.received[indices], errors))


def try_shifts(tower: Tower, plan: ShiftPlan, batch: DecodingBuffers) -> None:
    ops, size = tower.ops, plan.rows * plan.columns
    rows, columns = np.divmod(np.arange(size), plan.columns)
    pending = np.arange(len(batch.received))
    for down, across in zip(rows, columns, strict=True):
        origins = (rows - down) % plan.rows * plan.columns + (columns - across) % plan.columns
        twists = (rows < down) * plan.row_twist + (columns < across) * plan.column_twist
        shifted = ops.mul(batch.received[pending][:, plan.start + origins], ops.power(twists))
        syndromes = ops.matmul(shifted, plan.matrix)
        weights = np.tile(plan.weights.astype(np.int16), (len(pending), 1))
        for ours, theirs in zip(syndromes.T, plan.syndromes, strict=True):
            weights += ours[:, None] != theirs
        found = weights.min(axis=1) <= plan.guarantee.radius
        patterns = weights[found].argmin(axis=1)
        errors = _spread(plan.positions[patterns], plan.values[patterns], size)
        errors[:, plan.parity_positions] = ops.sub(syndromes[found], plan.syndromes[:, patterns].T)
        codewords = batch.received[pending[found]]
        codewords[:, plan.start + origins] = ops.mul(ops.sub(shifted[found], errors), ops.power(-twists))
        if plan.border != NONE:
            complete(ops, codewords, plan.border)
        report_codewords(batch, plan.guarantee, pending[found], codewords)
        pending = pending[~found]
        if not len(pending):
            break
