"""A symbol field inside its extension field."""

import functools
import math
from typing import Any

import numpy as np

from .arithmetic import arithmetic
from .field import Field
from .integers import Array
from .linear_maps import Map, digits_of, linear_map

_LARGEST_TABLE = 1 << 16


class Tower:
    """GF(q) embedded in GF(Q). `ops` is the extension's arithmetic."""

    def __init__(self, field: Field, extension: Field) -> None:
        self.field = field
        self.extension = extension
        self.degree = extension.degree // field.degree
        self.ops = arithmetic(extension)
        self.packed: dict[object, Any] = {}  # each back end's form of the tables

    @functools.cached_property
    def _embedding(self) -> Array:
        inner, outer = arithmetic(self.field), self.ops
        exponents = np.arange(inner.group) * (outer.group // inner.group)
        table = np.zeros(self.field.order, outer.dtype)
        for multiplier in range(1, self.field.order):
            if math.gcd(multiplier, inner.group) == 1:
                table[inner.powers] = outer.power(exponents * multiplier)
                symbols = np.arange(self.field.order)
                if np.array_equal(table[inner.add(symbols, 1)], outer.add(table, 1)):
                    return table
        raise AssertionError("every finite field embeds in its extensions")

    def embed(self, symbols: Any) -> Array:
        return np.asarray(symbols) if self.degree == 1 else self._embedding.take(symbols)

    def restrict(self, elements: Any) -> Array:
        """Symbols again; an element outside the symbol field becomes zero."""
        if self.degree == 1:
            return np.asarray(elements)
        if self.extension.order <= _LARGEST_TABLE:
            return self._restriction.take(elements)
        numbers = self._coordinate_numbers(np.asarray(elements))
        return np.where(numbers < self.field.order, numbers, 0).astype(arithmetic(self.field).dtype)

    @functools.cached_property
    def _restriction(self) -> Array:
        table = np.zeros(self.extension.order, arithmetic(self.field).dtype)
        table[self._embedding] = np.arange(self.field.order)
        return table

    def conjugate(self, elements: Array) -> Array:
        """The q-th powers."""
        return np.where(elements == 0, elements, self.ops.power(self.ops.log(elements) * self.field.order))

    def outside(self, elements: Array) -> Array:
        """Where the elements are not symbols."""
        return self.embed(self.restrict(elements)) != elements

    def coordinates(self, elements: Array) -> Array:
        """The coordinates of elements over GF(q) in the basis 1, alpha, ..., along a new last axis."""
        found = digits_of(self._coordinate_numbers(elements), self.field.order, self.degree)
        return found.astype(arithmetic(self.field).dtype)

    @functools.cached_property
    def _coordinate_numbers(self) -> Map:
        """The map from an element to the number whose digits in base q are an element's coordinates.

        That is linear over GF(p).
        """
        p, degree = self.field.characteristic, self.extension.degree
        symbols = self.embed(p ** np.arange(self.field.degree))
        basis = self.ops.mul(self.ops.power(np.arange(self.degree))[:, None], symbols).ravel()
        reduced, _ = arithmetic(Field(p)).row_reduce(
            np.hstack([digits_of(basis, p, degree), np.eye(degree, dtype=int)])
        )
        return linear_map((reduced[:, degree:] @ p ** np.arange(degree)).tolist(), p)


@functools.lru_cache(maxsize=32)
def tower(field: Field, extension: Field) -> Tower:
    return Tower(field, extension)


def binary_tower() -> Tower:
    """GF(2), which is also what a kernel that does no arithmetic is given."""
    return tower(Field(2), Field(2))
