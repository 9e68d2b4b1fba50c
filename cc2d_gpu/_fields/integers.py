"""Number theory on integers small enough for trial division."""

import functools
import math
from typing import Any

import numpy as np
import numpy.typing as npt

Array = npt.NDArray[Any]


def prime_factors(n: int) -> list[int]:
    """The prime factors in ascending order, with repeats."""
    factors = []
    divisor = 2
    while divisor * divisor <= n:
        while n % divisor == 0:
            factors.append(divisor)
            n //= divisor
        divisor += 1
    return [*factors, n] if n > 1 else factors


def units(n: int) -> list[int]:
    """The steps that visit every residue modulo n."""
    return [step for step in range(1, max(n, 2)) if math.gcd(step, n) == 1]


def digits(n: int, base: int) -> list[int]:
    """Least significant first."""
    found = []
    while n:
        n, digit = divmod(n, base)
        found.append(digit)
    return found


def from_digits(found: list[int], base: int) -> int:
    return sum(digit * base**place for place, digit in enumerate(found))


@functools.lru_cache(maxsize=256)
def symbol_type(order: int) -> np.dtype[Any]:
    """The smallest unsigned type that holds a field's symbols."""
    return np.min_scalar_type(order - 1)
