"""Arithmetic on NumPy arrays of field elements."""

import functools
from typing import Any

import numpy as np

from . import polynomials
from .field import Field
from .integers import Array, symbol_type
from .linear_maps import linear_map

_BLOCK = 1 << 18  # elements in a temporary array
_DOUBLED_ORDER = 1 << 20  # up to this, a second round of antilogs saves reducing sums of logs


class Arithmetic:
    """Table-driven operations that broadcast like NumPy's. An exponent of `group` stands for zero."""

    def __init__(self, field: Field) -> None:
        self.field = field
        self.p = field.characteristic
        self.group = field.order - 1
        self.dtype = symbol_type(field.order)
        self.log_minus_one = 0 if self.p == 2 else self.group // 2
        # Any sum that includes the log of zero is clipped to the last antilog, which is zero.
        self._rounds = 2 if field.order <= _DOUBLED_ORDER else 1
        self._antilogs = np.zeros(self._rounds * self.group + 1, self.dtype)
        self.powers = self._antilogs[: self.group]
        _fill_with_powers(self.powers, field)
        self._antilogs[self.group : -1] = self.powers[: (self._rounds - 1) * self.group]
        self._logs = np.full(field.order, 2 * self.group, np.int32)
        for start in range(0, self.group, _BLOCK):
            powers = self.powers[start : start + _BLOCK]
            self._logs[powers] = np.arange(start, start + len(powers), dtype=np.int32)

    def _antilog(self, sums: Array) -> Array:
        """The antilogs of sums of two entries of `_logs`."""
        if self._rounds == 1:
            sums = np.where(sums < self.group, sums, sums - self.group)
        return self._antilogs.take(sums, mode="clip")

    def log(self, a: Any) -> Array:
        return np.minimum(self._logs.take(a), self.group).astype(np.int64)

    def power(self, exponents: Any) -> Array:
        return self.powers.take(np.asarray(exponents) % self.group)

    def from_log(self, exponents: Any) -> Array:
        """The inverse of `log`."""
        return np.where(np.asarray(exponents) == self.group, 0, self.power(exponents)).astype(self.dtype)

    def mul(self, a: Any, b: Any) -> Array:
        return self._antilog(self._logs.take(a) + self._logs.take(b))

    def inverse(self, a: Any) -> Array:
        """The multiplicative inverses, with zero for zero."""
        return np.where(np.asarray(a) == 0, 0, self.power(-self._logs.take(a))).astype(self.dtype)

    def neg(self, a: Any) -> Array:
        return np.asarray(a, self.dtype) if self.p == 2 else self.mul(a, self.p - 1)

    def successors(self, a: Array) -> Array:
        """1 + a, which changes the lowest digit alone."""
        if self.p == 2:
            return a ^ 1
        a = a.astype(np.int32)
        return np.where(a % self.p == self.p - 1, a - (self.p - 1), a + 1)

    @functools.cached_property
    def _successor_logs(self) -> Array:
        """Zech's logarithms: log(1 + alpha^d), by d."""
        return self.log(self.successors(self.powers)).astype(np.int32)

    def add(self, a: Any, b: Any) -> Array:
        a, b = np.asarray(a, self.dtype), np.asarray(b, self.dtype)
        if self.p == 2:
            return a ^ b
        if self.field.degree == 1:
            return ((a.astype(np.int32) + b) % self.p).astype(self.dtype)
        logs = self._logs.take(a)
        successors = self._successor_logs.take((self._logs.take(b) - logs) % self.group)
        total = self._antilog(logs + np.where(successors == self.group, 2 * self.group, successors))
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
            total = self.add(total, self.sum(self._antilog(logs), -2))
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


def _fill_with_powers(powers: Array, field: Field) -> None:
    """Doubles what is known each round; multiplying by a constant is linear over GF(p)."""
    p, group = field.characteristic, field.order - 1
    powers[0], known, multiplier = 1, 1, field.primitive_element
    while known < group:
        images = [polynomials.multiply(multiplier, p**place, field.poly, p) for place in range(field.degree)]
        count, multiply = min(known, group - known), linear_map(images, p)
        for start in range(0, count, _BLOCK):
            stop = min(start + _BLOCK, count)
            powers[known + start : known + stop] = multiply(powers[start:stop])
        known, multiplier = known + count, polynomials.multiply(multiplier, multiplier, field.poly, p)


@functools.lru_cache(maxsize=32)
def arithmetic(field: Field) -> Arithmetic:
    return Arithmetic(field)
