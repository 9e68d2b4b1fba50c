"""Error rates too small to count, from the fraction of failures at each number of errors."""

import numpy as np

from .._decoding.decoder import Decoder
from .._fields.integers import Array
from .._support.progress import progress_bar
from ..channels import Weight
from .estimated import Estimate
from .protocol import under_test
from .tally import Tally, binomial_interval
from .trials import Chunk, Task, run_chunk

_CONFIDENCE = 0.95
_STRATA = 24  # more weights than this are pooled, so that each interval rests on enough arrays
_NEGLIGIBLE = 1e-7  # of the likeliest weight past the radius
_SYMBOLS = 1 << 27  # sent by default


def _log_probabilities(n: int, p: float) -> Array:
    from scipy.special import gammaln, xlog1py, xlogy

    weights = np.arange(n + 1)
    return (
        gammaln(n + 1) - gammaln(weights + 1) - gammaln(n - weights + 1) + xlogy(weights, p) + xlog1py(n - weights, -p)
    )


def estimate_by_weight(
    decoder: Decoder, p: float, seed: int, max_arrays: int | None, progress: bool | None
) -> Estimate:
    """The interval holds for all weights at once.

    A weight with no failure adds its upper bound, and one that was too unlikely to sample adds its whole probability.
    """
    code = decoder.code
    budget = max_arrays or min(10**6, max(100, _SYMBOLS // code.n))
    tested, first = under_test(decoder), decoder._sure_radius + 1
    logs = _log_probabilities(code.n, p)[first:]
    if not np.isfinite(logs).any():
        return Estimate(0.0, 0.0, 0.0, 0)
    masses = np.exp(logs - logs.max())  # relative, so that none underflows
    sampled = np.flatnonzero(masses >= _NEGLIGIBLE)
    strata = np.array_split(sampled, min(_STRATA, len(sampled)))
    shares = np.sqrt([masses[stratum].sum() for stratum in strata])
    sizes = np.ceil(budget * shares / shares.sum()).astype(np.int64)

    rng, sums = np.random.default_rng(seed), np.array([0, 0, masses[masses < _NEGLIGIBLE].sum()])
    with progress_bar(f"p={p:g}", int(sizes.sum()), " arrays", progress) as bar:
        for stratum, size in zip(strata, sizes, strict=True):
            mass, tally = masses[stratum].sum(), Tally()
            for weight, arrays in zip(
                stratum.tolist(), rng.multinomial(size, masses[stratum] / mass).tolist(), strict=True
            ):
                tally += run_chunk(Task(tested, Weight(first + weight)), Chunk(seed, 0, arrays)) if arrays else Tally()
                bar.update(arrays)
            sums += mass * np.array(
                [tally.rate, *binomial_interval(tally.errors, tally.arrays, 1 - (1 - _CONFIDENCE) / len(strata))]
            )
    rate, low, high = np.minimum(sums * np.exp(logs.max()), 1.0).tolist()
    return Estimate(rate, low, max(high, np.finfo(float).tiny.item()), int(sizes.sum()))
