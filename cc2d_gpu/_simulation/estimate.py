"""Error rates too small to count, from the fraction of failures at each number of errors."""

from dataclasses import dataclass

import numpy as np

from .._decoding.decoder import Decoder
from .._fields.integers import Array
from .._support import checks
from .._support.progress import progress_bar
from .._support.public import public
from ..channels import Weight
from .protocol import under_test
from .tally import Tally, binomial_interval
from .trials import Chunk, Task, run_chunk

_CONFIDENCE = 0.95
_STRATA = 24  # more weights than this are pooled, so that each interval rests on enough arrays
_NEGLIGIBLE = 1e-7  # of the likeliest weight past the radius
_SYMBOLS = 1 << 27  # sent by default


@public
@dataclass(frozen=True)
class Estimate:
    """An array error rate from `estimate`.

    Attributes:
        rate: The estimate. 0 means that no failure was seen, and then only `high` is known.
        low, high: The ends of its 95% interval.
        arrays: The number of arrays that were decoded.
    """

    rate: float
    low: float
    high: float
    arrays: int


def _log_probabilities(n: int, p: float) -> Array:
    from scipy.special import gammaln, xlog1py, xlogy

    weights = np.arange(n + 1)
    return (
        gammaln(n + 1) - gammaln(weights + 1) - gammaln(n - weights + 1) + xlogy(weights, p) + xlog1py(n - weights, -p)
    )


@public
def estimate(
    decoder: Decoder, p: float, seed: int = 1, *, max_arrays: int | None = None, progress: bool | None = None
) -> Estimate:
    """The array error rate on `symmetric:p=P`, however small.

    It measures the fraction of failures at each number of errors past the radius, and sums those with the binomial
    weights. The interval holds for all weights at once. A weight with no failure adds its upper bound, and one that was
    too unlikely to sample adds its whole probability.

    Args:
        decoder: A hard `Decoder`.
        p: The probability that a symbol is wrong.
        seed: The seed of the messages and the errors.
        max_arrays: About how many arrays to decode. More of them narrow the interval.
        progress: Whether a long run shows a progress bar. By default it does so on a terminal alone.

    >>> from cc2d_gpu import Code
    >>> decoder = Decoder(Code.reed_solomon(256, 255, 223), bounded=True)
    >>> print(f"{estimate(decoder, 0.004, max_arrays=1000).rate:.2e}")
    9.28e-16
    """
    checks.instance("decoder", decoder, Decoder, "Decoder(code)")
    p, seed, code = checks.real("p", p, 0, 1), checks.integer("seed", seed, 0), decoder.code
    budget = min(10**6, max(100, _SYMBOLS // code.n)) if max_arrays is None else checks.count("max_arrays", max_arrays)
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
