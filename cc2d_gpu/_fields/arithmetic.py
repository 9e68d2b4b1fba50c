"""Arithmetic on NumPy arrays of field elements."""

import functools
from typing import Any

import numpy as np

from . import polynomials
from .field import Field
from .integers import Array, digits, symbol_type

_BLOCK = 1 << 18  # elements in a temporary array


class Arithmetic:
    """Table-driven operations that broadcast like NumPy's. An exponent of `group` stands for zero."""

    def __init__(self, field: Field) -> None:
        self.field = field
        self.p = field.characteristic
        self.group = field.order - 1
        self.dtype = symbol_type(field.order)
        self.powers = _powers_of_alpha(field)
        self.log_minus_one = 0 if self.p == 2 else self.group // 2
        # Any sum that includes the log of zero is clipped to the last antilog, which is zero.
        self._logs = np.full(field.order, 2 * self.group, np.int32)
        self._logs[self.powers] = np.arange(self.group, dtype=np.int32)
        self._antilogs = np.concatenate([self.powers, self.powers, np.zeros(1, self.dtype)])

    def log(self, a: Any) -> Array:
        return np.minimum(self._logs.take(a), self.group).astype(np.int64)

    def power(self, exponents: Any) -> Array:
        return self.powers.take(np.asarray(exponents) % self.group)

    def from_log(self, exponents: Any) -> Array:
        """The inverse of `log`."""
        return np.where(np.asarray(exponents) == self.group, 0, self.power(exponents)).astype(self.dtype)

    def mul(self, a: Any, b: Any) -> Array:
        return self._antilogs.take(self._logs.take(a) + self._logs.take(b), mode="clip")

    def inverse(self, a: Any) -> Array:
        """With zero for zero."""
        return np.where(np.asarray(a) == 0, 0, self.power(-self._logs.take(a))).astype(self.dtype)

    def neg(self, a: Any) -> Array:
        return np.asarray(a, self.dtype) if self.p == 2 else self.mul(a, self.p - 1)

    @functools.cached_property
    def successor_logs(self) -> Array:
        """Zech's logarithms: log(1 + alpha^d), by d."""
        powers = self.powers.astype(np.int32)
        return self.log(np.where(powers % self.p == self.p - 1, powers - (self.p - 1), powers + 1)).astype(np.int32)

    def add(self, a: Any, b: Any) -> Array:
        a, b = np.asarray(a, self.dtype), np.asarray(b, self.dtype)
        if self.p == 2:
            return a ^ b
        if self.field.degree == 1:
            return ((a.astype(np.int32) + b) % self.p).astype(self.dtype)
        logs = self._logs.take(a)
        successors = self.successor_logs.take((self._logs.take(b) - logs) % self.group)
        total = self._antilogs.take(logs + np.where(successors == self.group, 2 * self.group, successors), mode="clip")
        return np.where(a == 0, b, np.where(b == 0, a, total))

    def sub(self, a: Any, b: Any) -> Array:
        return self.add(a, self.neg(b))

    def sum(self, terms: Array, axis: int) -> Array:
        if self.p == 2:
            return np.bitwise_xor.reduce(terms, axis)
        if self.field.degree == 1 or terms.shape[axis] == 0:
            return (terms.sum(axis, dtype=np.int64) % self.p).astype(self.dtype)
        terms = np.moveaxis(terms, axis, 0)
        while len(terms) > 1:
            half = len(terms) // 2
            terms = np.concatenate([self.add(terms[:half], terms[half : 2 * half]), terms[2 * half :]])
        return terms[0]

    def matmul(self, a: Array, b: Array) -> Array:
        """As `a @ b`, with leading axes broadcast."""
        left, right = self._logs.take(a), self._logs.take(b)
        total = np.zeros((*np.broadcast_shapes(a.shape[:-2], b.shape[:-2]), a.shape[-2], b.shape[-1]), self.dtype)
        step = max(1, _BLOCK // max(total.size, 1))
        for start in range(0, a.shape[-1], step):
            logs = left[..., :, start : start + step, None] + right[..., None, start : start + step, :]
            total = self.add(total, self.sum(self._antilogs.take(logs, mode="clip"), -2))
        return total

    def evaluate(self, coefficients: Array, steps: Array, starts: Any = 0) -> Array:
        """Polynomials along the last axis at the points alpha^steps, each times alpha^starts."""
        terms = np.arange(coefficients.shape[-1])[:, None]
        starts = np.broadcast_to(starts, steps.shape)
        values = np.empty((*coefficients.shape[:-1], len(steps)), self.dtype)
        lines = coefficients.reshape(int(np.prod(coefficients.shape[:-1])), len(terms))
        width = max(1, 8 * _BLOCK // max(len(terms), 1))
        for first in range(0, len(steps), width):
            part = slice(first, first + width)
            found = self.matmul(lines, self.power(starts[part] + terms * steps[part]))
            values[..., part] = found.reshape(values[..., part].shape)
        return values

    def with_roots(self, points: Array) -> Array:
        """The monic polynomial with the roots alpha^points, from its constant term up."""
        polynomial = np.zeros(len(points) + 1, self.dtype)
        polynomial[-1] = 1
        for low, root in zip(range(len(points) - 1, -1, -1), self.power(points), strict=True):
            polynomial[low:-1] = self.sub(polynomial[low:-1], self.mul(polynomial[low + 1 :], root))
        return polynomial

    def row_reduce(self, matrix: Array) -> tuple[Array, list[int]]:
        """The reduced row echelon form of one matrix, and its pivot columns."""
        reduced = matrix.astype(self.dtype)
        pivots: list[int] = []
        for column in range(reduced.shape[1]):
            rank = len(pivots)
            if rank == len(reduced):
                break
            if (below := np.flatnonzero(reduced[rank:, column])).size:
                reduced[[rank, rank + below[0]]] = reduced[[rank + below[0], rank]]
                unit = self.mul(reduced[rank, column:], self.inverse(reduced[rank, column]))
                reduced[:, column:] = self.sub(reduced[:, column:], self.mul(reduced[:, column, None], unit))
                reduced[rank, column:] = unit
                pivots.append(column)
        return reduced, pivots


def _powers_of_alpha(field: Field) -> Array:
    """Doubles the table each round; multiplying by a constant is linear over GF(p)."""
    p, group = field.characteristic, field.order - 1
    powers = np.ones(group, symbol_type(field.order))
    known, multiplier = 1, field.primitive_element
    while known < group:
        images = [polynomials.multiply(multiplier, p**place, field.poly, p) for place in range(field.degree)]
        count = min(known, group - known)
        for start in range(0, count, _BLOCK):
            stop = min(start + _BLOCK, count)
            powers[known + start : known + stop] = _linear_map(powers[start:stop], images, p)
        known, multiplier = known + count, polynomials.multiply(multiplier, multiplier, field.poly, p)
    return powers


def _linear_map(elements: Array, images: list[int], p: int) -> Array:
    if p == 2:
        return functools.reduce(np.bitwise_xor, (((elements >> bit) & 1) * image for bit, image in enumerate(images)))
    degree = len(images)
    places = p ** np.arange(degree, dtype=np.int32)
    matrix = np.array([(digits(image, p) + [0] * degree)[:degree] for image in images], np.float64)
    return (((elements.astype(np.int32)[:, None] // places % p) @ matrix).astype(np.int64) % p) @ places


@functools.lru_cache(maxsize=32)
def arithmetic(field: Field) -> Arithmetic:
    return Arithmetic(field)
