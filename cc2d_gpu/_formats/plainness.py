"""Tells data from the same data under a scrambler, where parity cannot."""

import numpy as np

from .._fields.integers import Array

_MOST_BLOCKS = 32
_LEAST_GAIN = 0.02  # bits a byte
_CHANCE_GAIN = 140  # bits in all: six standard deviations of the difference between two samples of noise


def _entropy(counts: Array) -> float:
    shares = counts[counts > 0] / counts.sum()
    return float(-(shares * np.log2(shares)).sum())


def _histogram(data: Array) -> Array:
    """A value counts once at each offset, since blocks that repeat one another prove nothing more."""
    seen = np.zeros((data.shape[1], 256), bool)
    seen[np.arange(data.shape[1]), data[:_MOST_BLOCKS]] = True
    return np.count_nonzero(seen, axis=0)


def is_plainer(data: Array, other: Array) -> bool:
    """Whether these (blocks, bytes) have clearly less entropy than the `other` reading of the same blocks."""
    if not data.size:
        return False
    ours, theirs = _histogram(data), _histogram(other)
    return bool(_entropy(theirs) - _entropy(ours) > _LEAST_GAIN + _CHANCE_GAIN / ours.sum())
