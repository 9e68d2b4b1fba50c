"""How seldom noise lies within some number of errors of a codeword."""

import functools
import math
from typing import Any

import numpy as np

from .._fields.integers import Array

_MOST_TERMS, _NEGLIGIBLE = 64, 1e-12
_ROUNDING_MARGIN = 1e-6  # keeps a whole number the same on every machine


@functools.lru_cache(maxsize=8)
def _log_factorials(n: int) -> Array:
    return np.cumsum(np.log2(np.maximum(np.arange(n + 1), 1)))


def spare_bits(n: int, k: int, q: int, errors: Any, erasures: Any = 0) -> Array:
    """The parity bits that are left to check a word after so many errors and erasures were corrected.

    A random word lies as near to some codeword with a probability of at most 2 to the minus this.
    """
    log_factorials, unerased = _log_factorials(n), n - np.asarray(erasures)
    errors = np.minimum(errors, unerased)
    places = log_factorials[unerased] - log_factorials[errors] - log_factorials[unerased - errors]
    # The sphere, as a multiple of its outermost shell.
    shell, sphere = np.ones(places.shape), np.ones(places.shape)
    for depth in range(_MOST_TERMS):
        shell = shell * np.maximum(errors - depth, 0) / ((unerased - errors + depth + 1) * (q - 1))
        sphere = sphere + shell
        if (shell < _NEGLIGIBLE).all():
            break
    return np.asarray((unerased - k) * math.log2(q) - places - errors * math.log2(max(q - 1, 1)) - np.log2(sphere))


def most_errors(n: int, k: int, q: int, spare: float, erasures: Array) -> Array:
    """For each number of erasures, the most errors that leave so many `spare` bits, or -1."""
    enough, too_many = np.full(erasures.shape, -1), np.maximum(n - k - erasures + 1, 0)
    while (too_many - enough > 1).any():
        middle = (enough + too_many) // 2
        fits = (middle < 0) | (spare_bits(n, k, q, np.maximum(middle, 0), erasures) >= spare)
        enough, too_many = np.where(fits, middle, enough), np.where(fits, too_many, middle)
    return enough


def symbols_to_choose(n: int, most: int, q: int, spare: float = 0) -> Array:
    """For each count up to `most`, the symbols that it takes to say which of n places are meant, and spare bits."""
    log_factorials, counts = _log_factorials(n), np.arange(most + 1)
    bits = log_factorials[n] - log_factorials[counts] - log_factorials[n - counts] + spare
    return np.ceil(bits / math.log2(q) - _ROUNDING_MARGIN).astype(int)
