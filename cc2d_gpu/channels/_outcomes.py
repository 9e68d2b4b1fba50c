"""A memoryless channel as a table of outcomes, which can be tilted to make them more harmful.

An outcome is drawn apart from the bit that is sent, and says what becomes of either bit. At the tilt t it has a
probability in proportion to exp(log_measure + t * load), so the ratio of two tilts depends on the sum of loads alone.
"""

import dataclasses
import math

import numpy as np

from .._fields.integers import Array
from .._plans.noise import Harm
from ._llrs import SURE

_HOTTEST_ODDS = 19  # of a hard error
_MOST_BITS_AT_ONCE = 12
_GAUSSIAN_OUTCOMES, _GAUSSIAN_TAIL, _HOTTEST_MARGIN = 4096, 8, -0.5
_LOADS_A_NAT, _HOTTEST_LLR_TILT = 64, 0.75  # a tilt of 1/2 leaves no information


@dataclasses.dataclass(frozen=True, eq=False)
class Outcomes:
    """The channel is at `tilt`, and no search for failures goes past the `hottest` tilt.

    With the `harm` FLIP_SOME, `values[outcome, bit]` is the bit that is read, or times `llr_scale` its LLR. With FLIP,
    an outcome is the pattern of a symbol's wrong bits. Otherwise outcome 1 does that harm to a symbol. `harmless` is
    the outcome that stands for no noise.
    """

    harm: Harm
    loads: Array
    log_measure: Array
    values: Array
    tilt: float
    hottest: float
    harmless: int = 0
    llr_scale: float | None = None

    @property
    def are_errors(self) -> Array:
        """Whether each can make a hard decision wrong, or unknown."""
        if self.llr_scale is None:
            return self.loads > 0
        return (self.values[:, 0] <= 0) | (self.values[:, 1] >= 0)

    @property
    def can_be_tilted(self) -> bool:
        """A channel that is never wrong, or always, cannot. Nor can one whose errors are too rare for a float."""
        if not math.isfinite(self.tilt):
            return False
        probabilities = self.probabilities(self.tilt)
        return bool(probabilities[self.are_errors].any() and probabilities[~self.are_errors].any())

    def differs_in_tilt_alone(self, other: "Outcomes") -> bool:
        """The scale of the LLRs is not compared."""
        tables = ("loads", "log_measure", "values")
        return self.harm == other.harm and all(np.array_equal(getattr(self, t), getattr(other, t)) for t in tables)

    def log_normaliser(self, tilt: float) -> float:
        return float(np.logaddexp.reduce(self.log_measure + tilt * self.loads))

    def probabilities(self, tilt: float) -> Array:
        return np.exp(self.log_measure + tilt * self.loads - self.log_normaliser(tilt))

    def load_variance(self, tilt: float) -> float:
        probabilities = self.probabilities(tilt)
        return float(probabilities @ (self.loads - probabilities @ self.loads) ** 2)

    def load_of_an_error(self, tilt: float) -> float:
        """The mean load of errors, less that of the others. It is the slope of their log odds along the tilt."""
        logs = self.log_measure + tilt * self.loads
        wrong, right = (
            np.average(self.loads[side], weights=np.exp(logs[side] - logs[side].max()))
            for side in (self.are_errors, ~self.are_errors)
        )
        return float(wrong - right)


def of_errors(harm: Harm, p: float, reliability: float | None = None) -> Outcomes:
    """Each cell is harmed with the probability p. With a `reliability`, bits are read as LLRs of that size."""
    tilt = math.log(p) - math.log1p(-p) if 0 < p < 1 else math.copysign(math.inf, p - 0.5)
    bits = np.array([[0, 1], [1, 0]])
    values = bits if reliability is None else 1.0 - 2 * bits
    return Outcomes(harm, np.arange(2), np.zeros(2), values, tilt, math.log(_HOTTEST_ODDS), llr_scale=reliability)


def of_bit_errors(p: float, bits: int) -> Outcomes:
    """Each of a symbol's bits is flipped with the probability p. One draw serves them all, unless they are many."""
    of_each = of_errors(Harm.FLIP_SOME, p)
    if bits > _MOST_BITS_AT_ONCE:
        return of_each
    weights = (np.arange(1 << bits)[:, None] >> np.arange(bits) & 1).sum(axis=1)
    return dataclasses.replace(of_each, harm=Harm.FLIP, loads=weights, log_measure=np.zeros(len(weights)))


def of_gaussian_noise(margin: float) -> Outcomes:
    """Signals that lie `margin` deviations from the threshold, read on a fine grid. A tilt moves the margin.

    One grid serves every margin up to 8, and wider ones the rest. It reaches 8 deviations past the signal at least.
    """
    reach = 2.0 ** math.ceil(math.log2(max(margin, _GAUSSIAN_TAIL) + _GAUSSIAN_TAIL))
    step, loads = 2 * reach / _GAUSSIAN_OUTCOMES, np.arange(_GAUSSIAN_OUTCOMES)
    towards_sent = reach - (loads + 0.5) * step
    return Outcomes(
        Harm.FLIP_SOME,
        loads,
        log_measure=-(towards_sent**2) / 2,
        values=np.stack([towards_sent, -towards_sent], axis=1),
        tilt=-margin * step,
        hottest=-_HOTTEST_MARGIN * step,
        harmless=int((reach - margin) / step),
        llr_scale=2 * margin,
    )


def _paired(probabilities: Array, harms: Array) -> tuple[Array, Array]:
    """Pairs the bins of a 0 with those of a 1 by their quantiles, from the least harmful pair to the most.

    Both tables have a row for each bit. Returns each pair's probability, and its two bins. The sums start from the
    harmful end, where the probabilities are small.
    """
    orders = np.argsort(-harms, axis=1, kind="stable")
    ends = np.take_along_axis(probabilities, orders, axis=1).cumsum(axis=1)
    ends /= ends[:, -1:]
    cuts = np.unique(ends[ends > 0])
    bins = np.stack([order[np.searchsorted(own, cuts)] for order, own in zip(orders, ends, strict=True)], axis=1)
    return np.diff(cuts, prepend=0)[::-1], bins[::-1]


def of_flips(flips: tuple[float, float]) -> Outcomes:
    """A 0 and a 1 are each read wrong with a probability of their own."""
    masses, bits = _paired(np.array([[1 - flips[0], flips[0]], [flips[1], 1 - flips[1]]]), 1 - np.eye(2))
    is_error = (bits != [0, 1]).any(axis=1)
    hottest = math.log(_HOTTEST_ODDS / max(sum(flips) / 2, 1e-300))
    return Outcomes(Harm.FLIP_SOME, is_error.astype(np.int64), np.log(masses), bits, 0.0, hottest)


def of_bins(probabilities: Array, llrs: Array) -> Outcomes:
    """An outcome's load is how far its LLR, on the side of the bit that was sent, falls short of the best."""
    harms = np.clip([-llrs, llrs], -SURE, SURE)
    masses, bins = _paired(probabilities, harms)
    harm = (harms[0, bins[:, 0]] + harms[1, bins[:, 1]]) / 2
    loads = np.rint((harm - harm.min()) * _LOADS_A_NAT).astype(np.int64)
    hottest = _HOTTEST_LLR_TILT / _LOADS_A_NAT
    return Outcomes(Harm.FLIP_SOME, loads, np.log(masses), llrs[bins], 0.0, hottest, int(masses.argmax()), 1.0)
