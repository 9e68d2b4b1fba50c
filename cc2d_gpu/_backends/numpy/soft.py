"""Hard decisions, metrics and proofs from LLRs, and the trials of Chase's and Forney's algorithms."""

import numpy as np

from ..._fields.integers import Array
from ..._fields.tower import Tower
from ..._plans.constants import (
    COARSE_FRACTION_BITS,
    COARSE_LEVELS,
    EVIDENCE_UNIT,
    EXPONENT_BIAS,
    HEAVIEST_SHIFT,
    INFINITE_RELIABILITY,
    LEAST_RELIABILITY,
    MANTISSA_BITS,
    SIGN_BIT,
)
from ..._plans.decoding import AMBIGUOUS, BEYOND_RADIUS, CLEAN, CORRECTED, FAILED
from ..._plans.soft import (
    EvidenceBuffers,
    EvidencePlan,
    HardenBuffers,
    ProveBuffers,
    ProvePlan,
    SoftShape,
    TrialsBuffers,
    TrialsPlan,
    WeighBuffers,
    WeighPlan,
)
from .status import status_of

_HEAVIEST = LEAST_RELIABILITY << HEAVIEST_SHIFT  # a weight that may have been cut down


def _reliabilities(llrs: Array) -> Array:
    """As integers, which are in the order of the floats that they stand for."""
    return llrs & np.uint32(SIGN_BIT - 1)


def _scaled_reliabilities(llrs: Array, summaries: Array, fraction_bits: int) -> Array:
    """Exactly, so that 2^(the array's mean exponent) becomes 2^fraction_bits. What is not a normal number is zero."""
    reliabilities = np.where(_reliabilities(llrs) < LEAST_RELIABILITY, np.uint32(0), _reliabilities(llrs))
    return np.ldexp(
        reliabilities.view(np.float32).astype(np.float64),
        fraction_bits + EXPONENT_BIAS - summaries[:, :1].astype(np.int32),
    )


def _weights(llrs: Array, summaries: Array) -> Array:
    return np.minimum(_scaled_reliabilities(llrs, summaries, MANTISSA_BITS), _HEAVIEST).astype(np.uint64)


def coarse_weights(llrs: Array, summaries: Array) -> Array:
    """The reliabilities as int8 would hold them, with the typical one between 16 and 32."""
    return np.minimum(np.rint(_scaled_reliabilities(llrs, summaries, COARSE_FRACTION_BITS)), COARSE_LEVELS - 1).astype(
        np.int32
    )


def symbols_of(bits: Array, shape: SoftShape) -> Array:
    return bits.reshape(len(bits), shape.symbols, shape.bits) @ (1 << np.arange(shape.bits)[::-1])


def bits_of(symbols: Array, count: int) -> Array:
    """Side by side along the last axis, the highest first."""
    bits = symbols[..., None] >> np.arange(count, dtype=symbols.dtype)[::-1] & 1
    return bits.reshape(*symbols.shape[:-1], symbols.shape[-1] * count).astype(bool)


def are_negative(llrs: Array) -> Array:
    return llrs > SIGN_BIT


def harden(_: Tower, shape: SoftShape, batch: HardenBuffers) -> None:
    reliabilities = _reliabilities(batch.llrs).astype(np.int64)
    is_ordinary = (reliabilities >= LEAST_RELIABILITY) & (reliabilities < INFINITE_RELIABILITY)
    means = (reliabilities * is_ordinary).sum(axis=1) // np.maximum(is_ordinary.sum(axis=1), 1)
    batch.summaries[:, 0] = np.where(is_ordinary.any(axis=1), means >> MANTISSA_BITS, EXPONENT_BIAS)
    batch.summaries[:, 1] = (reliabilities < LEAST_RELIABILITY).sum(axis=1)
    batch.hard[:] = symbols_of(are_negative(batch.llrs), shape)


def weigh(_: Tower, plan: WeighPlan, batch: WeighBuffers) -> None:
    """Each bit counts for one more than its weight, which was rounded down. A known bit may not be changed."""
    weights, is_known = _weights(batch.llrs, batch.summaries) + 1, _reliabilities(batch.llrs) == INFINITE_RELIABILITY
    batch.status[batch.summaries[:, 1] > plan.parity_bits] = AMBIGUOUS
    trials = batch.candidates.reshape(len(weights), plan.trials, -1).swapaxes(0, 1)
    for candidates, statuses in zip(trials, batch.candidate_statuses.T, strict=True):
        differs = bits_of(candidates ^ batch.hard, plan.shape.bits)
        metrics = (weights * differs).sum(axis=1)
        is_better = (batch.status == FAILED) | ((batch.status != AMBIGUOUS) & (metrics < batch.metrics))
        is_better &= (statuses <= BEYOND_RADIUS) & ~(differs & is_known).any(axis=1)
        batch.codewords[is_better], batch.metrics[is_better] = candidates[is_better], metrics[is_better]
        batch.corrected[is_better] = (candidates != batch.hard)[is_better].sum(axis=1)
        batch.status[is_better] = BEYOND_RADIUS


def prove(_: Tower, plan: ProvePlan, batch: ProveBuffers) -> None:
    """If a codeword changes e symbols, any other changes at least d - e of the rest."""
    of_symbols = _weights(batch.llrs, batch.summaries).reshape(*batch.hard.shape, -1).min(axis=2)
    others = np.sort(np.where(batch.codewords == batch.hard, of_symbols, np.uint64(_HEAVIEST)), axis=1)
    needed = np.arange(plan.shape.symbols) < (plan.distance - batch.corrected)[:, None]
    is_nearest = (batch.metrics < (others * needed).sum(axis=1)) & (batch.metrics < _HEAVIEST)
    is_nearest |= (batch.corrected == 0) & (batch.summaries[:, 1] < plan.distance)
    proven = is_nearest & (batch.status == BEYOND_RADIUS)
    batch.status[proven] = np.where(batch.corrected[proven], CORRECTED, CLEAN)


def refuse_noise(_: Tower, plan: EvidencePlan, batch: EvidenceBuffers) -> None:
    is_erased = (_reliabilities(batch.llrs) < LEAST_RELIABILITY).reshape(*batch.hard.shape, -1).all(axis=2)
    errors = ((batch.codewords != batch.hard) & ~is_erased).sum(axis=1)
    errors_below = plan.errors_below.take(is_erased.sum(axis=1), mode="clip")
    is_near = (batch.corrected <= plan.radius) | (errors < errors_below)

    weights = coarse_weights(batch.llrs, batch.summaries)
    metrics = (weights * bits_of(batch.codewords ^ batch.hard, plan.shape.bits)).sum(axis=1)
    bounds = [
        slope * metrics + row[weights].sum(axis=1) for slope, row in zip(plan.slopes, plan.logarithms, strict=True)
    ]
    is_unlikely = np.min(bounds, axis=0) <= plan.bits_below * EVIDENCE_UNIT

    refused = (batch.status <= BEYOND_RADIUS) & ~is_near & ~is_unlikely
    batch.codewords[refused], batch.status[refused], batch.corrected[refused] = batch.hard[refused], FAILED, 0


def _find_the_best_again(plan: TrialsPlan, batch: TrialsBuffers, ranks: Array, numbers: Array) -> Array:
    """For each array and each of these trials, whether its best codeword is surely within the guarantee."""
    is_wrong = np.repeat(batch.codewords != batch.hard, 1 if plan.erases else plan.shape.bits, axis=1)
    by_rank = np.take_along_axis(is_wrong, ranks, axis=1).astype(int)
    if plan.erases:
        changes, erased = -by_rank.cumsum(axis=1)[:, numbers - 1], numbers
    else:  # a flip in a wrong symbol of several bits may or may not mend it
        flips = numbers >> np.arange(plan.least_reliable)[:, None] & 1
        changes, erased = np.where(by_rank, -(plan.shape.bits == 1), 1) @ flips, 0 * numbers
    errors = batch.corrected.astype(int)[:, None] + changes
    is_within = status_of(plan.guarantee, np.ones_like(errors), errors, erased) == CORRECTED
    return is_within & (batch.status == BEYOND_RADIUS)[:, None]


def make_trials(_: Tower, plan: TrialsPlan, batch: TrialsBuffers) -> None:
    """It has no sieve, which only spares the decoder some trials that fail."""
    reliabilities, count, step = _reliabilities(batch.llrs), len(batch.llrs), 2 if plan.erases else 1
    if plan.erases:
        reliabilities = reliabilities.reshape(*batch.hard.shape, -1).min(axis=2)
    order, every = reliabilities.argsort(axis=1, kind="stable"), np.arange(batch.numbers.min(), plan.end, step)
    wanted = (every >= batch.numbers[:, None]) & ~_find_the_best_again(
        plan, batch, order[:, : plan.least_reliable], every
    )
    padded = np.pad(np.where(wanted, every, plan.end), ((0, 0), (0, plan.count)), constant_values=plan.end)
    numbers = np.sort(padded, axis=1)[:, : plan.count]
    batch.word_statuses[:], batch.numbers[:] = np.where(numbers < plan.end, FAILED, AMBIGUOUS), numbers[:, -1] + step

    ranks = np.minimum(order.argsort(axis=1), plan.least_reliable)[:, None]
    words = np.repeat(batch.hard[:, None], plan.count, axis=1)
    if plan.erases:
        batch.erasures[:] = (ranks < numbers[..., None]).reshape(count, -1)
    else:
        flips = (numbers[..., None] >> ranks & 1).reshape(count * plan.count, -1)
        words ^= symbols_of(flips, plan.shape).astype(words.dtype).reshape(words.shape)
    batch.words[:] = words.reshape(count, -1)
