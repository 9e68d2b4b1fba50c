"""Tables and costs of the additive transform over GF(2^m); kernels/linear/additive.h says how it works."""

import functools

import numpy as np

from .._fields.arithmetic import arithmetic
from .._fields.field import Field
from .._fields.integers import Array
from .._packing.representation import Representation
from .._plans.constants import MOST_ADDITIVE_TERMS, NONE
from .._plans.fields import FieldKind
from .._plans.linear import AdditiveTables

_LEAST_DEGREE = 4  # the search for roots takes eight points at a time
# In multiply-adds of a plain sum.
_BUTTERFLY_COST, _POINT_COST = 1.8, 0.8
_CACHED_ORDER, _UNCACHED_COST = 1 << 12, 2  # each butterfly has a weight of its own, whose tables must be fetched


def cost(field: Field, degree: int) -> float:
    """The transform's cost for one line, in multiply-adds; infinite where the transform does not apply."""
    has_shuffles = Representation(field).kind in (FieldKind.BINARY_8, FieldKind.BINARY_16)
    if not has_shuffles or not _LEAST_DEGREE <= degree < min(field.order, MOST_ADDITIVE_TERMS):
        return np.inf
    top = degree.bit_length() - 1
    butterflies = field.order / 2 * (top + (degree + 1) / 2**top - 1)
    change_of_basis = degree * (top * (top + 1) / 4 + 1)
    fetching = _UNCACHED_COST if field.order > _CACHED_ORDER else 1
    return (butterflies * fetching + change_of_basis) * _BUTTERFLY_COST + field.order * _POINT_COST


@functools.lru_cache(maxsize=8)
def _subspace_tables(field: Field) -> tuple[Array, Array, Array]:
    """The skews, divisors and norms of AdditiveTables."""
    ops, elements = arithmetic(field), np.arange(field.order)
    skews, norms, divisors = np.zeros(field.order, ops.dtype), np.ones(1, ops.dtype), []
    values, terms = elements.astype(ops.dtype), np.ones(1, ops.dtype)  # of W_j: everywhere, and of x^(2^i)
    for j in range(min(field.degree, MOST_ADDITIVE_TERMS.bit_length() - 1)):
        span = 1 << j
        norm = values[span]
        skews[span :: 2 * span] = ops.mul(values[:: 2 * span], ops.inverse(norm))
        norms = np.concatenate([norms, ops.mul(norms, norm)])
        divisors.append(terms[:-1])
        # W_(j+1) is W_j * (W_j + norm).
        values = ops.mul(values, values ^ norm)
        terms = np.append(ops.mul(terms, norm), 0) ^ np.append(0, ops.mul(terms, terms))
    return ops.log(skews), ops.log(np.concatenate(divisors)), ops.log(norms)


def tables(field: Field, step: int, length: int) -> AdditiveTables:
    """The transform's tables for a line whose position j has the point alpha^(j * step). Those points must differ."""
    skews, divisors, norms = _subspace_tables(field)
    positions = np.full(field.order, NONE, np.uint32)
    positions[arithmetic(field).power(step * np.arange(length))] = np.arange(length)
    places = positions.astype(np.uint8) if field.order <= 256 else positions[:0]
    return AdditiveTables(skews=skews, divisors=divisors, norms=norms, positions=positions, places=places)
