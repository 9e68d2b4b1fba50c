"""The last word on each stored block."""

import numpy as np

from ..._fields.integers import Array
from ..._fields.tower import Tower
from ..._plans.blocks import ConvertBuffers, MarkerPlan, SettleBuffers, SettlePlan
from ..._plans.decoding import AMBIGUOUS, BEYOND_RADIUS, CLEAN, CORRECTED, FAILED
from ..._support.filler import constant_rows
from . import symbols
from .conversion import convert
from .status import status_of


def _count_ones(rows: Array) -> Array:
    return np.unpackbits(rows, axis=-1).sum(axis=-1, dtype=np.int64)


def _refuse(batch: SettleBuffers, refused: Array, status: int) -> None:
    batch.blocks[refused] = batch.received[refused]
    batch.parts[refused] = np.maximum(batch.parts[refused], status)


def _lies_nearby(plan: MarkerPlan, received: Array) -> Array:
    length, shifts = plan.pattern.size, np.arange(1, plan.reach + 1)
    places = (np.concatenate([shifts, -shifts])[:, None] + np.arange(length)) % received.shape[1]
    wrong = _count_ones(received[:, places] ^ plan.pattern)
    found = (np.minimum(wrong, 8 * length - wrong) < plan.stray_below).any(axis=1)
    for cut in range(1, length - 1):
        found |= (received[:, : length - cut] == plan.pattern[cut:]).all(axis=1)
    return np.asarray(found)


def _is_shifted(plan: MarkerPlan, batch: SettleBuffers, wrong_bits: Array) -> Array:
    if not plan.coded.size:
        shifted = wrong_bits >= plan.missing_from
        shifted[shifted] = _lies_nearby(plan, batch.received[shifted])
        return shifted
    if not plan.is_optional:
        return np.asarray(((batch.blocks[:, : plan.pattern.size] ^ plan.pattern) & plan.coded).any(axis=1))
    zeros = (batch.blocks[:, : plan.reach] == 0).cumprod(axis=1).sum(axis=1)
    follows_zeros = batch.blocks[np.arange(len(zeros)), zeros] == plan.pattern[0]
    return (batch.received[:, 0] != 0) & (zeros > 0) & follows_zeros


def _judge_marker(plan: MarkerPlan, batch: SettleBuffers) -> None:
    length = plan.pattern.size
    wrong_bits = _count_ones(batch.received[:, :length] ^ plan.pattern)
    filler = (wrong_bits >= plan.filler_from) & constant_rows(batch.blocks[:, length : -plan.trailer or None])
    _refuse(batch, (wrong_bits >= plan.inverted_from) | _is_shifted(plan, batch, wrong_bits), AMBIGUOUS)
    _refuse(batch, filler, FAILED)
    if not plan.is_optional:
        restored = (wrong_bits > 0) & (batch.parts.max(axis=1) <= BEYOND_RADIUS)
        batch.blocks[restored, :length] = plan.pattern
        batch.parts[restored, 0] = np.maximum(batch.parts[restored, 0], CORRECTED)


def _by_the_guarantee(plan: SettlePlan, batch: SettleBuffers, changed: Array) -> Array:
    flags = np.zeros_like(batch.blocks) if batch.erasures is None else (batch.erasures != 0) * np.uint8(0xFF)
    positions = symbols.end_to_end(plan.size, plan.width)
    differs, erased = (
        symbols.read(bits, positions, plan.width) != 0 for bits in (batch.blocks ^ batch.received, flags)
    )
    return status_of(plan.guarantee, changed, (differs & ~erased).sum(axis=1), erased.sum(axis=1))


def settle(tower: Tower, plan: SettlePlan, batch: SettleBuffers) -> None:
    convert(tower, plan.to_stored, ConvertBuffers(batch.blocks, batch.blocks))
    for marker in plan.marker:
        _judge_marker(marker, batch)
    if plan.refuses_filler:
        _refuse(batch, constant_rows(batch.received) & (batch.blocks != batch.received).any(axis=1), FAILED)
    good = batch.parts <= BEYOND_RADIUS
    if plan.part_size:
        np.copyto(batch.blocks, batch.received, where=np.repeat(~good, plan.part_size, axis=1))
    status, changed = batch.parts.max(axis=1), np.count_nonzero(batch.blocks != batch.received, axis=1)
    status[good.all(axis=1) & (changed == 0)] = CLEAN
    if plan.guarantee.distance:
        status = np.where(status == BEYOND_RADIUS, _by_the_guarantee(plan, batch, changed), status)
    batch.good[:], batch.status[:, 0], batch.corrected[:, 0] = good, status, changed
