"""The status of the codewords that a stage found."""

import numpy as np

from ..._fields.integers import Array
from ..._fields.tower import Tower
from ..._plans.beyond import AdoptBuffers, ConfirmWordsBuffers
from ..._plans.decoding import (
    BEYOND_RADIUS,
    CLEAN,
    CORRECTED,
    FAILED,
    ClusterBuffers,
    DecodingBuffers,
    Guarantee,
    MethodBuffers,
    ProductBuffers,
)
from ..._plans.filling import ConfirmFillingBuffers, ConfirmFillingPlan

AnyDecoding = DecodingBuffers | ProductBuffers | MethodBuffers | ClusterBuffers | AdoptBuffers


def erased_positions(batch: AnyDecoding | ConfirmWordsBuffers) -> Array:
    return np.zeros(batch.received.shape, bool) if batch.erasures is None else batch.erasures != 0


def status_of(promise: Guarantee, changed: Array, errors: Array, erased: Array) -> Array:
    """The status of codewords that change so many symbols. `errors` counts those that were not erased."""
    is_within = (errors <= promise.radius) & ((erased == 0) | (2 * errors + erased < promise.distance))
    status = np.where(changed == 0, CLEAN, np.where(is_within, CORRECTED, BEYOND_RADIUS))
    if promise.bounded:
        status[~is_within] = FAILED
    if promise.erasures_only:
        status[errors > 0] = FAILED
    if promise.errors_only:
        status[(errors == 0) & (erased > 0)] = FAILED
    return status


def report_codewords(batch: AnyDecoding, promise: Guarantee, indices: Array, codewords: Array) -> None:
    """Reports a codeword, as a row of symbols, for each of these arrays, unless the promise refuses it."""
    differs, erased = codewords != batch.received[indices], erased_positions(batch)[indices]
    changed = differs.sum(axis=1)
    status = status_of(promise, changed, (differs & ~erased).sum(axis=1), erased.sum(axis=1))
    accepted = status != FAILED
    batch.codewords[indices[accepted]] = codewords[accepted]
    batch.status[indices[accepted]] = status[accepted]
    batch.corrected[indices[accepted]] = changed[accepted]


def report_filled(
    batch: DecodingBuffers | ConfirmFillingBuffers, promise: Guarantee, erased: int, failed: Array
) -> None:
    """For arrays in which so many erasures have been filled in. Those that have `failed` are put back."""
    batch.codewords[failed] = batch.received[failed]
    changed = batch.corrected[:] = (batch.codewords != batch.received).sum(axis=1)
    status = status_of(promise, changed, np.zeros_like(changed), np.full_like(changed, erased))
    batch.status[:] = np.where(failed, FAILED, status)


def confirm_filling(_: Tower, plan: ConfirmFillingPlan, batch: ConfirmFillingBuffers) -> None:
    report_filled(batch, plan.guarantee, plan.erased, batch.flags[:, 0] != 0)
