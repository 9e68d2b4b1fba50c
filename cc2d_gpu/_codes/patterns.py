"""Every combination of a few rows of a matrix."""

import math
from typing import NamedTuple

import numpy as np

from .._fields.arithmetic import Arithmetic
from .._fields.integers import Array


class Patterns(NamedTuple):
    """Sorted by first position. `sums` is each pattern times the matrix."""

    positions: Array
    values: Array
    sums: Array


def count(places: int, q: int, weight: int) -> int:
    return math.comb(places, weight) * (q - 1) ** weight


def count_up_to(places: int, q: int, weight: int, enough: int = 10**100) -> int:
    total = 0
    for each in range(min(weight, places) + 1):
        total += count(places, q, each)
        if total >= enough:
            return enough
    return total


def up_to(ops: Arithmetic, matrix: Array, weight: int) -> list[Patterns]:
    """The patterns of each weight from 0."""
    found = [
        Patterns(np.zeros((1, 0), np.int32), np.zeros((1, 0), ops.dtype), np.zeros((1, matrix.shape[1]), ops.dtype))
    ]
    symbols = np.arange(1, ops.field.order, dtype=ops.dtype)
    for size in range(weight):
        lighter, total, start = found[-1], count(len(matrix), ops.field.order, size + 1), 0
        heavier = Patterns(
            *(
                np.empty((total, part.shape[1] + more), part.dtype)
                for part, more in zip(lighter, (1, 1, 0), strict=True)
            )
        )
        for position, row in enumerate(matrix):
            first = int(np.searchsorted(lighter.positions[:, 0], position, "right")) if size else 0
            later = len(lighter.sums) - first
            places, values, sums = (
                part[start : start + later * len(symbols)].reshape(len(symbols), later, part.shape[1])
                for part in heavier
            )
            places[..., 0], places[..., 1:] = position, lighter.positions[first:]
            values[..., 0], values[..., 1:] = symbols[:, None], lighter.values[first:]
            sums[...] = ops.add(ops.mul(symbols[:, None, None], row), lighter.sums[first:])
            start += later * len(symbols)
        found.append(heavier)
    return found


def padded(by_weight: list[Patterns]) -> Patterns:
    """All in one table; lighter patterns end in zero values."""

    def joined(parts: tuple[Array, ...]) -> Array:
        return np.concatenate([np.pad(part, ((0, 0), (0, parts[-1].shape[1] - part.shape[1]))) for part in parts])

    return Patterns(*map(joined, zip(*by_weight, strict=True)))
