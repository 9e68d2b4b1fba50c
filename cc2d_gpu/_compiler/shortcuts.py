"""Quicker ways for a CPU to evaluate lines in a binary field. kernels/linear/shortcuts.h runs them."""

import math
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from .._fields.integers import Array
from .._fields.linear_maps import sums_of_bits
from .._fields.tower import Tower
from .._packing.representation import Representation
from .._plans.linear import AdditiveSums
from .._zeros.grid import Axis
from . import additive

_MOST_NIBBLE_TABLES = 1 << 15
# In multiply-adds.
_PACKING_COST, _ENTRY_COST, _FACTOR_COST = 0.4, 0.5, 1.2


class Offer(NamedTuple):
    """The cost for one line, and a function that makes the members of a Shortcut that say how."""

    cost: float
    members: Callable[[], dict[str, Any]] = dict


NO_OFFER = Offer(math.inf)


def bits_cost(tower: Tower, terms: int, outputs: int) -> float:
    """The cost of a matrix on one line of symbols, four at a time; infinite unless they are bits."""
    nibbles = -(-terms // 4)
    if tower.field.order > 2 or Representation(tower.extension).by_logs:
        return math.inf
    if not 0 < nibbles * outputs <= _MOST_NIBBLE_TABLES:
        return math.inf
    return terms * _PACKING_COST + outputs * (nibbles * _ENTRY_COST + 2)


def for_bits(tower: Tower, terms: int, outputs: int, elements: Callable[[], Array]) -> Offer:
    """The offer of nibble sums for a matrix (terms, outputs) on lines of symbols."""

    def members() -> dict[str, Any]:
        weights = np.pad(elements(), ((0, -terms % 4), (0, 0))).reshape(-1, 4, outputs)
        sums = sums_of_bits(weights).swapaxes(1, 2)
        planes = 8 * np.arange(Representation(tower.extension).dtype.itemsize)[:, None]
        return {"nibble_sums": (sums[:, :, None] >> planes).astype(np.uint8)}

    return Offer(bits_cost(tower, terms, outputs), members)


def _by_additive_transform(tower: Tower, axis: Axis, terms: int, indices: Array, lowest: int) -> Offer:
    """The least index becomes the sum of the `lowest` power of the points; factors make up the difference."""
    powers = indices - indices.min() + lowest
    factor_step = (axis.point(int(indices.min())) - lowest * axis.step) % axis.group

    def members() -> dict[str, Any]:
        factors = factor_step * np.arange(terms if factor_step else 0) % axis.group
        tables = additive.tables(tower.extension, axis.step, terms)
        return {"additive": (AdditiveSums(degree=int(powers.max()), powers=powers, factors=factors, tables=tables),)}

    cost = additive.cost(tower.extension, int(powers.max())) + (terms * _FACTOR_COST if factor_step else 0)
    return Offer(cost + 2 * len(indices), members)


def for_points(tower: Tower, axis: Axis, terms: int, indices: Array, of_symbols: bool) -> Offer:
    """The cheapest way to the values of lines of so many terms, at these points of an axis."""
    if not len(indices) or not 0 < terms <= axis.group // math.gcd(axis.step, axis.group):  # or two points are alike
        return NO_OFFER
    offers = [_by_additive_transform(tower, axis, terms, indices, lowest) for lowest in (0, 1)]
    if of_symbols:
        powers = np.arange(terms)[:, None]
        offers.append(for_bits(tower, terms, len(indices), lambda: tower.ops.power(powers * axis.point(indices))))
    return min(offers, key=lambda offer: offer.cost)
