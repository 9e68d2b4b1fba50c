"""Distributions as the tables of integers from which the kernels of fast noise draw."""

import math
import statistics
from collections.abc import Callable
from typing import Any

import numpy as np

from .._fields.integers import Array
from .._plans.constants import GUIDE_BITS, SEGMENT_BITS, SLOPE_BITS, STEP_BITS, TAIL_SEGMENTS
from .._plans.noise import Gaps

MOST_DEVIATIONS = 9.3  # a little more than a Gaussian's quantile at 2^-64
QUANTILE_BITS = 31 - SLOPE_BITS + STEP_BITS  # a quantile's size is below 2^this
_LONGEST_GAPS = 4096
_MOST_MARGIN = 30  # past it, no bit is ever read wrong
_normal_quantile = np.vectorize(statistics.NormalDist().inv_cdf)


def thresholds(probabilities: Any) -> Array:
    """A 64-bit draw is below each with that probability."""
    scaled = np.ldexp(np.ravel(probabilities).astype(float), 64)
    is_sure = scaled >= 2.0**64
    return np.where(is_sure, np.uint64(2**64 - 1), np.where(is_sure, 0, scaled).astype(np.uint64))


def upper_tail(deviations: float) -> float:
    return math.erfc(deviations / math.sqrt(2)) / 2


def gaps(p: float) -> Gaps:
    """For cells that are each hit with probability p. The table is long enough that most draws find a hit."""
    if p == 1:
        return Gaps(thresholds(1.0), 0, np.zeros((1 << GUIDE_BITS) + 1, np.int64))
    length, per_cell = math.ceil(min(5 / p, _LONGEST_GAPS)), math.log1p(-p)
    within = thresholds(-np.expm1(np.arange(1, length + 1) * per_cell))
    shift = min(64 - int(within[-1]).bit_length(), 63)
    draws = np.minimum(
        np.ldexp(np.arange((1 << GUIDE_BITS) + 1), -GUIDE_BITS - shift), -math.expm1(2 * length * per_cell) * (1 - 1e-9)
    )
    return Gaps(within, shift, (np.log1p(-draws) / per_cell * 2**16).astype(np.int64))


def poisson(mean: float) -> Array:
    """For each k, that the count is at most k. Near 1 it comes from the upper tail, which keeps its precision."""
    counts = np.arange(1 << math.ceil(math.log2(mean + 10 * math.sqrt(mean) + 20)))
    masses = np.exp(counts * math.log(mean) - mean - np.array([math.lgamma(count + 1) for count in counts]))
    masses /= masses.sum()
    lower, upper = masses.cumsum(), np.append(masses[:0:-1].cumsum()[::-1], 0)
    return np.where(lower < upper, thresholds(lower), ~thresholds(upper))


def _quantile_table(unit: float, *tails: Callable[[Array], Array]) -> Array:
    """Each of the `tails` takes the probability beyond a value to that value. The kernels give it over `unit`."""
    octaves, steps = np.divmod(np.arange(TAIL_SEGMENTS + 1), 1 << SEGMENT_BITS)
    beyond = np.minimum(np.ldexp(1 + steps / (1 << SEGMENT_BITS), octaves - 64), 0.5)
    values = np.rint(np.array([tail(beyond) for tail in tails]) / (unit * (1 << STEP_BITS))).astype(np.int64)
    return (values[:, :-1] * (1 << SLOPE_BITS) + np.diff(values) + (1 << SLOPE_BITS - 1)).reshape(-1)


def gaussian(sigma: float, unit: float) -> Array:
    return _quantile_table(unit, lambda p: sigma * _normal_quantile(p), lambda p: -sigma * _normal_quantile(p))


def gaussian_distances(margin: float, unit: float) -> Array:
    """How far from the threshold a bit ends that lay `margin` deviations from it: if it stays, and if it crosses."""
    near = min(margin, _MOST_MARGIN)
    crosses = upper_tail(near)
    return _quantile_table(
        unit,
        lambda p: margin + _normal_quantile(crosses + p * (1 - crosses)),
        lambda p: margin - _normal_quantile(p * (1 - crosses)),
        lambda p: -_normal_quantile((1 - p) * crosses) - near,
        lambda p: -_normal_quantile(p * crosses) - near,
    )


def aliases(probabilities: Array, bits: int) -> tuple[Array, Array]:
    """Walker's table of 2^bits columns for a 32-bit word: how much of each column is its own, and who has the rest."""
    height, masses = 1 << 32 - bits, np.zeros(1 << bits, np.int64)
    masses[: len(probabilities)] = np.rint(probabilities / probabilities.sum() * 2.0**32)
    masses[masses.argmax()] += 2**32 - masses.sum()
    others = np.arange(len(masses))
    short, tall = list(np.flatnonzero(masses < height)), list(np.flatnonzero(masses > height))
    while short:
        filled, giver = short.pop(), tall[-1]
        others[filled] = giver
        masses[giver] -= height - masses[filled]
        if masses[giver] <= height:
            tall.pop()
            short += [giver] * int(masses[giver] < height)
    return masses, others
