"""The information that a memoryless channel carries for each bit, and the noise at which it falls to a code's rate."""

from collections.abc import Callable

import numpy as np

from .._fields.integers import Array

_DEVIATIONS = np.linspace(-12, 12, 4801)


def of_each_bin(zero: Array, one: Array) -> Array:
    """What bins add to the information of equally likely bits, from their probabilities under each bit."""
    both = np.maximum(zero + one, 1e-300) / 2
    from_zero, from_one = (given * np.log2(np.maximum(given, 1e-300) / both) for given in (zero, one))
    return (from_zero + from_one) / 2


def of_symmetric(p: float) -> float:
    return float(of_each_bin(np.array([1 - p, p]), np.array([p, 1 - p])).sum())


def of_gaussian(margin: float) -> float:
    """For bits that lie `margin` deviations from the threshold."""
    weights, llrs = np.exp(-(_DEVIATIONS**2) / 2), 2 * margin * (margin + _DEVIATIONS)
    return float(1 - np.average(np.logaddexp(0, -llrs), weights=weights) / np.log(2))


def where_it_is(rate: float, information: Callable[[float], float], useless: float, perfect: float) -> float:
    """The value of a parameter at which the information is `rate`, by bisection."""
    for _ in range(60):
        middle = (useless + perfect) / 2
        useless, perfect = (middle, perfect) if information(middle) < rate else (useless, middle)
    return perfect
