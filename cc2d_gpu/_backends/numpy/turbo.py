"""Turbo decoding of products, by Chase and Pyndiah. The steps are those of docs/soft.md."""

import numpy as np

from ..._fields.arithmetic import arithmetic
from ..._fields.field import Field
from ..._fields.integers import Array
from ..._fields.tower import Tower
from ..._plans.constants import (
    ALPHA_FRACTION_BITS,
    COARSE_FRACTION_BITS,
    COARSE_LEVELS,
    MANTISSA_BITS,
    MOST_EXTRINSIC,
    MOST_SCALED_EXPONENT,
    NONE,
    SUMMED_RANKS,
)
from ..._plans.decoding import BEYOND_RADIUS, FAILED
from ..._plans.soft import SoftLines, TurboBuffers, TurboPlan
from .lines import likely_errors
from .rectangles import lowered
from .soft import are_negative, bits_of, coarse_weights, symbols_of

_NO_METRIC = 1 << 30
_BITS_AT_ONCE = 1 << 22  # of test words


def _syndromes(lines: SoftLines, words: Array) -> Array:
    return np.stack([np.bitwise_xor.reduce(words * part, axis=-1) for part in lines.syndromes.T], axis=-1)


def _by_table(lines: SoftLines, syndromes: Array) -> tuple[Array, Array]:
    places = lines.patterns[syndromes @ (1 << 16 * np.arange(lines.parts))]
    errors = np.zeros((len(places), lines.length + 2), bool)
    np.put_along_axis(errors, places.astype(np.intp), True, axis=1)
    return errors[:, :-2], ~errors[:, -1]


def _by_algebra(lines: SoftLines, syndromes: Array) -> tuple[Array, Array]:
    """What the line decoder finds is taken only if it has the whole syndrome."""
    algebra, has_border = lines.algebra, lines.algebra.border != NONE
    ops, symbols = arithmetic(Field(algebra.order, algebra.polynomial)), algebra.base_length + has_border
    errors, bits = np.zeros((len(syndromes), symbols), np.uint16), lines.length // symbols
    on_run = syndromes[:, : algebra.run.length].astype(ops.dtype)
    found = likely_errors(ops, algebra.run, on_run, algebra.base_length)
    errors[:, algebra.base_start :][:, : algebra.base_length] = algebra.symbols[found]
    if has_border:
        sums = (syndromes ^ _syndromes(lines, bits_of(errors, bits)))[:, algebra.run.length]
        errors[:, algebra.border] = algebra.symbols[sums]
    decodes = (_syndromes(lines, bits_of(errors, bits)) == syndromes).all(axis=1)
    return bits_of(errors, bits), decodes & (np.count_nonzero(errors, axis=1) <= lines.radius)


def _test_words(lines: SoftLines, signs: Array, order: Array) -> Array:
    """Step 2, as (lines, tests, bits)."""
    flips = np.zeros((1 << lines.flips, lines.length), bool)
    flips[:, lines.is_even :][:, : lines.flips] = np.arange(len(flips))[:, None] >> np.arange(lines.flips) & 1
    by_rank = np.repeat(flips[None], len(signs), axis=0)
    if lines.is_even:
        by_rank[..., 0] = (signs.sum(axis=1)[:, None] + flips.sum(axis=1) + lines.radius) % 2
    return signs[:, None] ^ np.take_along_axis(by_rank, order.argsort(axis=1)[:, None], axis=2)


def chase(lines: SoftLines, values: Array) -> tuple[Array, Array, Array]:
    """For rows of integers: the decisions, the extrinsic values, and whether there was a candidate."""
    reliabilities, signs, every = abs(values), values < 0, np.arange(len(values))
    order = reliabilities.argsort(axis=1, kind="stable")
    words = _test_words(lines, signs, order)
    decoder = _by_table if lines.patterns.size else _by_algebra
    errors, decodes = decoder(lines, _syndromes(lines, words.reshape(-1, lines.length)))
    candidates, decodes = words ^ errors.reshape(words.shape), decodes.reshape(words.shape[:2])
    metrics = np.where(decodes, ((candidates != signs[:, None]) * reliabilities[:, None]).sum(axis=2), _NO_METRIC)
    best, has_candidate = metrics.argmin(axis=1), metrics.min(axis=1) < _NO_METRIC
    decisions = np.where(has_candidate[:, None], candidates[every, best], signs)
    competitors = np.where(candidates != decisions[:, None], metrics[..., None], _NO_METRIC).min(axis=1)
    directions = 1 - 2 * decisions
    beta = np.maximum(
        np.sort(reliabilities, axis=1)[:, :SUMMED_RANKS].sum(axis=1, keepdims=True) // 2, lines.least_beta
    )
    extrinsic = np.where(
        competitors < _NO_METRIC, directions * (competitors - metrics[every, best, None]) - values, directions * beta
    )
    return decisions, extrinsic * has_candidate[:, None], has_candidate


def _as_lines(arrays: Array, on_rows: int) -> Array:
    """Reshapes arrays from (count, rows, columns, bits) to (count, lines, length)."""
    transposed = arrays if on_rows else arrays.swapaxes(1, 2)
    return transposed.reshape(*transposed.shape[:2], transposed.shape[2] * transposed.shape[3])


def _pass(plan: TurboPlan, values: Array, on_rows: int) -> tuple[Array, Array, Array]:
    lines = plan.rows if on_rows else plan.columns
    flat, step = (
        _as_lines(values, on_rows).reshape(-1, lines.length),
        max(1, _BITS_AT_ONCE // lines.length >> lines.flips),
    )
    pieces = [chase(lines, flat[start : start + step]) for start in range(0, len(flat), step)]
    decisions, extrinsic, has_candidate = (np.concatenate(parts) for parts in zip(*pieces, strict=True))
    decisions, extrinsic = (
        part.reshape(len(values), lines.count, -1, plan.shape.bits) for part in (decisions, extrinsic)
    )
    if not on_rows:
        decisions, extrinsic = decisions.swapaxes(1, 2), extrinsic.swapaxes(1, 2)
    return decisions, extrinsic, np.asarray(has_candidate.reshape(len(values), -1).all(axis=1))


def _are_codewords(plan: TurboPlan, decisions: Array) -> Array:
    rows, columns = _syndromes(plan.rows, _as_lines(decisions, 1)), _syndromes(plan.columns, _as_lines(decisions, 0))
    return np.asarray(~rows.any(axis=(1, 2)) & ~columns.any(axis=(1, 2)))


def alpha_of(plan: TurboPlan, number: int) -> int:
    return int(plan.alphas.take(number, mode="clip"))


def decode_lines(plan: TurboPlan, values: Array, number: int, alpha: int) -> tuple[Array, Array, Array]:
    """One pass: the decisions, the share of the extrinsic values that it passes on, and which arrays are codewords."""
    decisions, extrinsic, have_candidates = _pass(plan, values, on_rows=number % 2)
    weighted = np.minimum(abs(extrinsic), MOST_EXTRINSIC) * alpha >> ALPHA_FRACTION_BITS
    shares = np.sign(extrinsic) * np.minimum(weighted, COARSE_LEVELS - 1)
    return decisions, shares, have_candidates & _are_codewords(plan, decisions)


def _extrinsic(plan: TurboPlan, channel: Array, shares: Array, passes: Array) -> Array:
    """The latest shares, plus those of one more pass of full weight, which is not the first."""
    if (unstarted := passes == 0).any():
        shares[unstarted], passes[unstarted] = decode_lines(plan, channel[unstarted], 0, alpha_of(plan, 0))[1], 1
    for parity in np.unique(passes % 2):
        due = passes % 2 == parity
        shares[due] += decode_lines(plan, channel[due] + shares[due], parity, 1 << ALPHA_FRACTION_BITS)[1]
    return shares.reshape(len(shares), -1)


def decode(_: Tower, plan: TurboPlan, batch: TurboBuffers) -> None:
    shape = (len(batch.llrs), plan.rows.count, plan.columns.count, plan.shape.bits)
    decisions = are_negative(batch.llrs).reshape(shape)
    reliabilities = coarse_weights(batch.llrs, batch.summaries).reshape(shape)
    channel = np.where(decisions, -reliabilities, reliabilities)
    shares, passes, is_codeword = np.zeros_like(channel), np.zeros(len(channel), int), _are_codewords(plan, decisions)
    for number in range(plan.passes):
        if not len(going := np.flatnonzero(~is_codeword)):
            break
        found = decode_lines(plan, channel[going] + shares[going], number, alpha_of(plan, number))
        (decisions[going], shares[going], is_codeword[going]), passes[going] = found, number + 1
    if plan.rows.subsets.size and plan.columns.subsets.size:
        decisions[is_codeword, ..., 0] = lowered(plan, channel[is_codeword, ..., 0], decisions[is_codeword, ..., 0])
    batch.decisions[:] = symbols_of(decisions, plan.shape)
    batch.status[:, 0] = np.where(is_codeword, BEYOND_RADIUS, FAILED)
    if batch.extrinsic is not None:
        exponents = np.clip(batch.summaries[:, :1], COARSE_FRACTION_BITS + 1, MOST_SCALED_EXPONENT)
        units = ((exponents - np.uint32(COARSE_FRACTION_BITS)) << np.uint32(MANTISSA_BITS)).view(np.float32)
        batch.extrinsic[:] = (_extrinsic(plan, channel, shares, passes).astype(np.float32) * units).view(np.uint32)
