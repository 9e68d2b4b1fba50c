"""The shapes from which a code of any other shape can be shortened."""

import math
from collections.abc import Iterator

from .._fields.field import MAX_ORDER
from .._fields.integers import prime_factors

MAX_SYMBOLS = 2**24
_LARGEST_SMALL_ORDER = 2**16  # a larger field is slow to set up, and to decode in


def _divisors(number: int) -> set[int]:
    found = {1}
    for prime in prime_factors(number):
        found |= {divisor * prime for divisor in found}
    return found


def parent_shapes(q: int, shape: tuple[int, int]) -> Iterator[tuple[int, int]]:
    """For each extension of GF(q), the least sides that hold the shape. The first has the cheapest parity."""
    order = q
    while order <= MAX_ORDER:
        if order > max(shape):
            divisors = _divisors(order - 1)
            rows, columns = (min(divisor for divisor in divisors if divisor >= side) for side in shape)
            if math.prod((rows, columns)) <= MAX_SYMBOLS:
                yield rows, columns
        order *= q


def whole_shapes_within(q: int, shape: tuple[int, int]) -> Iterator[tuple[int, int]]:
    """For each small extension of GF(q), the greatest sides within the shape that need no shortening."""
    order = q
    while order <= min(max(q, max(shape) ** 2), _LARGEST_SMALL_ORDER):
        divisors = _divisors(order - 1)
        rows, columns = (max(divisor for divisor in divisors if divisor <= side) for side in shape)
        yield rows, columns
        order *= q


def advice(q: int, shape: tuple[int, int]) -> str:
    """How to get a code of this shape, which is not one that a whole code can have."""
    parent = next(parent_shapes(q, shape), None)
    if parent is None or parent == shape:
        return (
            "Take no twist" if parent else "No code that could be shortened to it is small enough; use smaller arrays"
        )
    taken = f"the length {parent[1]}" if shape[0] == 1 else f"the shape {parent}"
    return f"Take {taken} and shorten the code: .shortened({shape}), or shortened={shape[0]}x{shape[1]} in text"
