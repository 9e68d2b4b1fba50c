"""LLRs whose signs are a channel's hard output. The reader gives their reliabilities, from noise of their own."""

import math

import numpy as np

from .._backends.numpy.soft import bits_of
from .._fields.integers import Array
from ._noise import Noise
from ._page import Page

LEAST_VARIANCE = 1e-12  # so that a channel without noise has finite LLRs
LEAST_RELIABILITY, GREATEST_RELIABILITY = 1e-30, 1e30
SURE = 30.0  # nats, where an infinite LLR cannot be used


def _tail(noise: Noise, margin: float, count: int) -> Array:
    """How far past `margin` standard normal numbers are, given that they are past it. Robert's method."""
    found, left, rate = np.empty(count), np.arange(count), (margin + math.hypot(margin, 2)) / 2
    while len(left):
        found[left] = noise.rng.standard_exponential(len(left)) / rate
        left = left[2 * noise.rng.standard_exponential(len(left)) < (margin + found[left] - rate) ** 2]
    return found


def gaussian_reliabilities(noise: Noise, page: Page, written: Array, margin: float, reliabilities: Array) -> None:
    """Draws reliabilities for bits that lay `margin` deviations from the threshold, given which of them have crossed
    it.
    """
    flat = reliabilities.reshape(-1)
    noise.rng.standard_normal(dtype=np.float32, out=flat)
    flat += np.float32(margin)
    left = np.flatnonzero(flat <= 0)
    while len(left):
        flat[left] = np.float32(margin) + noise.rng.standard_normal(len(left), dtype=np.float32)
        left = left[flat[left] <= 0]
    crossed = np.flatnonzero(bits_of(page.symbols ^ written, page.code.field.degree))
    flat[crossed] = _tail(noise, margin, len(crossed))
    flat *= np.float32(2 * margin)


def sign(page: Page, read: Array, full: float, reliabilities: Array) -> None:
    """A symbol that is not what was `read` has been overwritten since, and gets the `full` reliability."""
    by_symbol = reliabilities.reshape(*page.symbols.shape, -1)
    by_symbol[page.symbols != read] = min(full, GREATEST_RELIABILITY)
    np.clip(reliabilities, np.float32(LEAST_RELIABILITY), np.float32(GREATEST_RELIABILITY), out=reliabilities)
    reliabilities.view(np.uint32)[...] |= bits_of(page.symbols, page.code.field.degree).astype(np.uint32) << 31
    by_symbol[page.erased] = 0
