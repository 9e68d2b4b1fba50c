"""The definitions, computed the slow way. Of the library it uses the fields' polynomials alone."""

import functools
import itertools

import numpy as np


class SlowField:
    def __init__(self, field):
        self.order, self.p, self.degree = field.order, field.characteristic, field.degree
        self.modulus = self.digits(field.poly)
        self.powers = next(cycle for cycle in map(self.cycle, range(1, self.order)) if len(cycle) == self.order - 1)
        self.logs = np.zeros(self.order, np.int64)
        self.logs[self.powers] = np.arange(self.order - 1)

    def digits(self, number):
        return [number // self.p**place % self.p for place in range(self.degree)]

    def cycle(self, element):
        images = [self.digits(element)]
        for _ in range(self.degree - 1):  # times x
            last = images[-1]
            images.append(
                [(low - last[-1] * term) % self.p for low, term in zip([0, *last], self.modulus, strict=False)]
            )
        times = (
            np.transpose(self.digits(np.arange(self.order))) @ images % self.p @ self.p ** np.arange(self.degree)
        ).tolist()
        found = [1]
        while times[found[-1]] != 1:
            found.append(times[found[-1]])
        return np.array(found)

    def power(self, exponent):
        return self.powers[np.asarray(exponent) % (self.order - 1)]

    def mul(self, a, b):
        return np.where((np.asarray(a) != 0) & (np.asarray(b) != 0), self.power(self.logs[a] + self.logs[b]), 0)

    def sum(self, terms, axis=0):
        digits = self.digits(np.asarray(terms, np.int64))
        return sum(digit.sum(axis) % self.p * self.p**place for place, digit in enumerate(digits))

    def add(self, a, b):
        return self.sum(np.broadcast_arrays(a, b))

    def sub(self, a, b):
        return self.add(a, self.mul(b, self.p - 1))

    def matmul(self, a, b):
        return self.sum(self.mul(a[..., None], b[..., None, :, :]), -2)

    def rank(self, matrix):
        rows, rank = np.array(matrix, np.int64), 0
        while rows.any():
            i, j = np.argwhere(rows)[0]
            unit = self.mul(rows[i], self.power(-self.logs[rows[i, j]]))
            rows, rank = self.sub(rows, self.mul(rows[:, j, None], unit)), rank + 1
        return rank


slow = functools.cache(SlowField)


@functools.cache
def embedding(field, extension):
    inner, outer, symbols = slow(field), slow(extension), np.arange(field.order)
    for u in itertools.count(1):
        table = np.where(symbols, outer.power(inner.logs * u * (extension.order - 1) // (field.order - 1)), 0)
        if len(set(table)) == field.order and (table[inner.add(symbols, 1)] == outer.add(table, 1)).all():
            return table


def point_logs(code, full_shape):
    big, group = slow(code.extension), code.extension.order - 1
    for side, twist in zip(full_shape, code.twist, strict=True):
        first = np.flatnonzero(big.power(np.arange(group) * side) == embedding(code.field, code.extension)[twist])[0]
        yield first + np.arange(side) * (group // side)


def spectrum(code, arrays, full_shape):
    big, (a, b) = slow(code.extension), point_logs(code, full_shape)
    arrays = embedding(code.field, code.extension)[arrays[..., ::-1, ::-1] if code.order == "descending" else arrays]
    rows = big.matmul(arrays, big.power(np.arange(code.shape[1])[:, None] * b))
    return big.matmul(big.power(a[:, None] * np.arange(code.shape[0])), rows)


def all_codewords(code):
    return code.encode(list(itertools.product(range(code.field.order), repeat=code.k)))
