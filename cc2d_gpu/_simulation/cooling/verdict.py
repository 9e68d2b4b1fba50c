"""What the replicas of the routes say of one error rate, and whether that can be believed."""

import math
from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from ..._fields.integers import Array
from ..estimated import MOST_SPREAD, USELESS_SPREAD, Estimate
from .routes import Effort

_CONVERGED_SPREAD = 0.5
_TRUSTED_DECODES = 96  # of a replica in a step; with fewer, replicas may agree because none has moved
_REACH_IN_SPREADS = 2
_OVERTAKING = 3  # a route that could come no further above the leader only agrees with it
_MARKOV_SHARE = 0.025  # an unbiased estimate is over the truth by a factor of 1/this with at most this probability
_LEAST_RATE = 1e-300


class Summary(NamedTuple):
    """Of one route's replicas. Rates are kept as logarithms, as they can be far below the least float."""

    log_rate: float
    log_factor: float  # from the rate to either end of its 95% interval
    spread: float  # the standard deviation of the replicas' logarithms
    log_reach: float  # what more effort is likely to make of the rate
    effort: Effort

    @property
    def has_converged(self) -> bool:
        return self.spread <= _CONVERGED_SPREAD and math.prod(self.effort) >= _TRUSTED_DECODES


def summary_of(log_rates: Array, effort: Effort, log_cutoff: float) -> Summary:
    """A replica has the rate 0 if it stopped at the cutoff, or drew no failure to start from."""
    from scipy.special import stdtrit

    reach = _log_reach(np.where(np.isfinite(log_rates), log_rates, log_cutoff))
    if not np.isfinite(greatest := float(log_rates.max())):
        return Summary(-math.inf, 0, math.inf, reach, effort)
    rates = np.exp(log_rates - greatest)
    log_factor = stdtrit(len(rates) - 1, 0.975) * rates.std(ddof=1) / math.sqrt(len(rates)) / rates.mean()
    return Summary(greatest + math.log(rates.mean()), float(log_factor), _spread(log_rates), reach, effort)


def _spread(log_rates: Array) -> float:
    return float(log_rates.std(ddof=1)) if np.isfinite(log_rates).all() else math.inf


def _log_reach(log_rates: Array) -> float:
    """The mean of a log-normal distribution that fits them. No more than a few spreads can be extrapolated."""
    if math.isinf(spread := _spread(log_rates)):
        return math.inf
    return float(np.median(log_rates)) + spread * min(spread / 2, _REACH_IN_SPREADS)


def leader(summaries: Mapping[str, Summary]) -> str:
    """A route falls short when it misses a kind of failure, so the larger rate is the better one."""
    return max(summaries, key=lambda route: summaries[route].log_rate)


def unsettled(summaries: Mapping[str, Summary]) -> list[str]:
    """The routes that need more effort: the leader until it converges, and another while it could overtake that."""
    first = leader(summaries)
    ceiling = summaries[first].log_rate + math.log(_OVERTAKING)
    rivals = [
        route
        for route, summary in summaries.items()
        if route != first and summary.spread > USELESS_SPREAD and summary.log_reach > ceiling
    ]
    return rivals if summaries[first].has_converged else [first, *rivals]


def estimate_of(summaries: Mapping[str, Summary], bound: float, arrays: int) -> Estimate:
    """`bound` is the upper one of a direct count. It is all that limits a rate which is probably too low."""
    route, lacking = leader(summaries), unsettled(summaries)
    best, spread = summaries[route], max(summaries[name].spread for name in (route, *lacking))
    rate = min(max(math.exp(best.log_rate), _LEAST_RATE), 1.0) if best.log_rate > -math.inf else 0.0
    factor = math.exp(best.log_factor)
    low, high = (rate * _MARKOV_SHARE, max(bound, rate)) if spread > USELESS_SPREAD else (rate / factor, rate * factor)
    return Estimate(
        rate, low, min(high, 1.0), arrays, converged=not lacking, method=route, spread=min(spread, MOST_SPREAD)
    )
