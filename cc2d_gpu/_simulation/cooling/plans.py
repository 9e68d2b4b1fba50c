"""The plan with which Markov chains move at one level of noise, and are weighed for the next."""

import functools
import math
from typing import NamedTuple

import numpy as np

from ..._fields.integers import Array
from ..._plans.constants import LOGISTIC_STEP_BITS, NAT_BITS, RANK_GUIDE_BITS
from ..._plans.cooling import ChainPlan, Ranks
from ..._plans.noise import Harm
from ...channels import _distributions
from ...channels._operations import medium_of
from ...channels._outcomes import Outcomes
from ...channels._page import Carried

NAT = 1 << NAT_BITS
_LARGE_SYMBOLS_A_LINE, _SWEEPS_IF_LARGE = 48, 8
_LOGISTIC_NATS = 23  # past this, both functions round to zero


class Patch(NamedTuple):
    """Each row and each column is hot with its probability. Off their crossings, the noise is at the `cold` tilt."""

    row_share: float
    column_share: float
    cold: float


class Step(NamedTuple):
    """Chains move at `tilt`, and their states are weighed for `next_tilt`. Without that, they start from nothing."""

    tilt: float
    next_tilt: float | None
    patch: Patch | None


def exact_tilt(tilt: float) -> float:
    """The nearest that the kernels hold without rounding, so that their weights fit their draws."""
    return round(tilt * NAT) / NAT


def _fixed(nats: list[float] | Array) -> Array:
    return np.rint(np.multiply(nats, NAT)).astype(np.int64)


@functools.cache
def _logistic_tables() -> dict[str, Array]:
    falling = np.exp(-np.ldexp(np.arange(_LOGISTIC_NATS << LOGISTIC_STEP_BITS), -LOGISTIC_STEP_BITS))
    return {"softplus": _fixed(np.log1p(falling)), "sigmoid": _fixed(falling / (1 + falling))}


def _ranks(outcomes: Outcomes, tilt: float) -> Ranks:
    """The sums start from the most harmful outcome, so that the small probabilities there keep their precision."""
    thresholds = _distributions.thresholds(outcomes.probabilities(tilt)[:0:-1].cumsum())
    least_draws = np.arange(1 << RANK_GUIDE_BITS, dtype=np.uint64) << np.uint64(64 - RANK_GUIDE_BITS)
    return Ranks(thresholds, np.append(np.searchsorted(thresholds, least_draws, side="right"), len(thresholds)))


def _values(outcomes: Outcomes) -> Array:
    if outcomes.llr_scale is None:
        return outcomes.values.astype(np.uint32).ravel()
    return (outcomes.values * outcomes.llr_scale).astype(np.float32).view(np.uint32).ravel()


def cells_in_symbol(code: Carried, outcomes: Outcomes) -> int:
    return code.field.degree if outcomes.harm == Harm.FLIP_SOME else 1


def noise_type(code: Carried, outcomes: Outcomes) -> np.dtype[np.unsignedinteger]:
    of_symbols = {Harm.CORRUPT: code.field.order - 1, Harm.ERASE: code.field.order}
    return np.min_scalar_type(of_symbols.get(outcomes.harm, len(outcomes.loads) - 1))


def _sweeps(code: Carried, step: Step) -> int:
    """In a large array the hot lines are slow to find a failure, or to leave it, and cost little beside a decode."""
    is_large = code.n >= _LARGE_SYMBOLS_A_LINE * sum(code.shape)
    return _SWEEPS_IF_LARGE if is_large and step.patch and step.next_tilt is not None else 1


def plan_of(code: Carried, outcomes: Outcomes, step: Step) -> ChainPlan:
    cold = step.patch.cold if step.patch else step.tilt
    levels = [cold, cold] if step.next_tilt is None else [step.tilt, step.next_tilt]  # fresh labels ignore the noise
    shares = (step.patch.row_share, step.patch.column_share) if step.patch else ()
    hot = _ranks(outcomes, step.tilt)
    return ChainPlan(
        medium=medium_of(code),
        row_length=code.shape[1],
        harm=outcomes.harm,
        gives_llrs=outcomes.llr_scale is not None,
        slots=cells_in_symbol(code, outcomes),
        noise_width=noise_type(code, outcomes).itemsize,
        loads=outcomes.loads,
        values=_values(outcomes),
        hot=hot,
        cold=_ranks(outcomes, cold) if step.patch else hot,
        has_patch=step.patch is not None,
        sweeps=_sweeps(code, step),
        is_fresh=step.next_tilt is None,
        slopes=_fixed([tilt - cold for tilt in levels]),
        costs=_fixed([outcomes.log_normaliser(tilt) - outcomes.log_normaliser(cold) for tilt in levels]),
        priors=_fixed([math.log(share / (1 - share)) for share in shares]),
        **_logistic_tables(),
    )
