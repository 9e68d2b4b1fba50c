"""The last word on each stored block."""

import numpy as np

from ..._fields.integers import Array
from ..._fields.tower import Tower
from ..._plans.blocks import ConvertBuffers, MarkerPlan, SettleBuffers, SettlePlan
from ..._plans.decoding import AMBIGUOUS, BEYOND_RADIUS, CLEAN, CORRECTED, FAILED
from .conversion import convert


def _count_ones(rows: Array) -> Array:
    return np.unpackbits(rows, axis=1).sum(axis=1)


def _judge_marker(plan: MarkerPlan, batch: SettleBuffers) -> None:
    length = plan.pattern.size
    wrong_bits, rest = _count_ones(batch.received[:, :length] ^ plan.pattern), batch.blocks[:, length:]
    filler = (wrong_bits >= plan.filler_from) & ((rest == 0x00).all(axis=1) | (rest == 0xFF).all(axis=1))
    refused = filler | (wrong_bits >= plan.inverted_from)
    batch.blocks[refused] = batch.received[refused]
    batch.parts[refused] = np.maximum(batch.parts, np.where(filler, FAILED, AMBIGUOUS)[:, None])[refused]
    restored = (wrong_bits > 0) & (batch.parts.max(axis=1) <= BEYOND_RADIUS)
    batch.blocks[restored, :length] = plan.pattern
    batch.parts[restored, 0] = np.maximum(batch.parts[restored, 0], CORRECTED)


def _is_within_the_guarantee(plan: SettlePlan, batch: SettleBuffers) -> Array:
    marked = np.zeros(batch.blocks.shape, bool) if batch.erasures is None else batch.erasures != 0
    differences = (batch.blocks ^ batch.received) * ~marked
    errors = _count_ones(differences) if plan.in_bits else np.count_nonzero(differences, axis=1)
    return 2 * errors + marked.sum(axis=1) * (8 if plan.in_bits else 1) < plan.guarantee.distance


def settle(tower: Tower, plan: SettlePlan, batch: SettleBuffers) -> None:
    convert(tower, plan.to_stored, ConvertBuffers(batch.blocks, batch.blocks))
    for marker in plan.marker:
        _judge_marker(marker, batch)
    good = batch.parts <= BEYOND_RADIUS
    if plan.part_size:
        np.copyto(batch.blocks, batch.received, where=np.repeat(~good, plan.part_size, axis=1))
    status, changed = batch.parts.max(axis=1), np.count_nonzero(batch.blocks != batch.received, axis=1)
    status[good.all(axis=1) & (changed == 0)] = CLEAN
    if plan.guarantee.distance:
        status[(status == BEYOND_RADIUS) & _is_within_the_guarantee(plan, batch)] = CORRECTED
    batch.good[:], batch.status[:, 0], batch.corrected[:, 0] = good, status, changed
