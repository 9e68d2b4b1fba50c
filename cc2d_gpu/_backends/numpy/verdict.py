"""The status of the codewords that a stage found."""

import numpy as np

from ..._algebra.integers import Array
from ..plans import BEYOND_RADIUS, CLEAN, CORRECTED, FAILED, Guarantee
from ..protocol import Batch


def erased_positions(batch: Batch) -> Array:
    return np.zeros(batch.input.shape, bool) if batch.erasures is None else batch.erasures != 0


def settle(batch: Batch, promise: Guarantee, indices: Array, codewords: Array) -> None:
    """Reports a codeword, as a row of symbols, for each of these arrays, unless the promise refuses it."""
    differs, marked = codewords != batch.input[indices], erased_positions(batch)[indices]
    changed, errors, erased = differs.sum(axis=1), (differs & ~marked).sum(axis=1), marked.sum(axis=1)
    within = (errors <= promise.radius) & ((erased == 0) | (2 * errors + erased < promise.distance))
    status = np.where(changed == 0, CLEAN, np.where(within, CORRECTED, BEYOND_RADIUS))
    if promise.bounded:
        status[~within] = FAILED
    if promise.erasures_only:
        status[errors > 0] = FAILED
    if promise.errors_only:
        status[(errors == 0) & (erased > 0)] = FAILED
    accepted = status != FAILED
    batch.output[indices[accepted]] = codewords[accepted]
    batch.status[indices[accepted]] = status[accepted]
    batch.counts[indices[accepted]] = changed[accepted]
