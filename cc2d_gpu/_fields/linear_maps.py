"""Maps between field elements that are linear over GF(p). Their tables have about the square root of its order."""

from collections.abc import Callable

import numpy as np

from .integers import Array

Map = Callable[[Array], Array]
_LARGEST_SUM = 1 << 16


def digits_of(elements: Array, p: int, degree: int) -> Array:
    """Along a new last axis, the lowest first."""
    return elements[..., None] // p ** np.arange(degree) % p


def sums_of_bits(images: Array) -> Array:
    """From the image of each bit, (groups, bits, ...), that of each value: (groups, 2^bits, ...)."""
    table = np.zeros((len(images), 1, *images.shape[2:]), images.dtype)
    for bit in range(images.shape[1]):
        table = np.concatenate([table, table ^ images[:, bit : bit + 1]], axis=1)
    return table


def _binary_map(images: list[int]) -> Map:
    half = len(images) // 2
    low, high = (sums_of_bits(np.array([part], np.uint32))[0] for part in (images[:half], images[half:]))
    return lambda elements: low.take(elements & (1 << half) - 1) ^ high.take(elements >> half)


def _odd_map(images: list[int], p: int) -> Map:
    """The images of an element's two halves are added a few digits at a time, in the base 2p, where none carries."""
    degree, half = len(images), len(images) // 2
    matrix = digits_of(np.array(images), p, degree)
    halves = [digits_of(np.arange(p ** len(part)), p, len(part)) @ part % p for part in (matrix[:half], matrix[half:])]
    width = max(width for width in range(1, half + 1) if (2 * p) ** width <= _LARGEST_SUM)
    reduced = digits_of(np.arange((2 * p) ** width), 2 * p, width) % p @ p ** np.arange(width)
    groups = [range(first, min(first + width, degree)) for first in range(0, degree, width)]
    spread = [[digits[:, group] @ (2 * p) ** np.arange(len(group)) for digits in halves] for group in groups]

    def apply(elements: Array) -> Array:
        high, low = np.divmod(elements, p**half)
        total = np.zeros(elements.shape, np.int64)
        for group, (of_low, of_high) in zip(groups, spread, strict=True):
            total += reduced.take(of_low.take(low) + of_high.take(high)) * p**group.start
        return total

    return apply


def linear_map(images: list[int], p: int) -> Map:
    """The one that takes the element p^j to images[j]."""
    if p == 2:
        return _binary_map(images)
    if len(images) == 1:
        return lambda elements: elements.astype(np.int64) * images[0] % p
    return _odd_map(images, p)
