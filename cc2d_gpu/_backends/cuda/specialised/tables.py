"""The tables of kernels/specialised, each as its C++ struct lays it out."""

import numpy as np

from ...._fields.arithmetic import Arithmetic
from ...._fields.integers import Array, symbol_type
from ...._fields.tower import Tower
from .design import parts, round_up

LIMB_BYTES = 8


def per_limb(ops: Arithmetic) -> int:
    return LIMB_BYTES // ops.dtype.itemsize


def logarithms(ops: Arithmetic) -> list[Array]:
    zero_log = 2 * ops.group
    logs = np.full(ops.group + 1, zero_log, np.uint32)
    logs[ops.powers] = np.arange(ops.group)
    zeros = np.zeros(zero_log + 1 if ops.dtype.itemsize == 1 else 1, ops.dtype)
    return [logs.astype(np.uint16), np.concatenate([ops.powers, ops.powers, zeros])]


def subfield(tower: Tower) -> list[Array]:
    symbols, elements = (np.arange(field.order if tower.degree > 1 else 1) for field in (tower.field, tower.extension))
    return [
        tower.embed(symbols).astype(tower.ops.dtype),
        tower.restrict(elements).astype(symbol_type(tower.field.order)),
    ]


def multiples_bytes(ops: Arithmetic, vector_bytes: int) -> int:
    return 16 * parts(ops.field.degree, 4) * vector_bytes


def multiples(ops: Arithmetic, vectors: Array, limb_bytes: int = LIMB_BYTES) -> Array:
    """One `Multiples` for each vector along the last axis, which is padded to whole limbs."""
    in_a_limb = limb_bytes // ops.dtype.itemsize
    rows = vectors.reshape(-1, vectors.shape[-1]).astype(ops.dtype)
    rows = np.pad(rows, ((0, 0), (0, round_up(rows.shape[1], in_a_limb) - rows.shape[1])))
    factors = (np.arange(16) << 4 * np.arange(parts(ops.field.degree, 4))[:, None]) & ops.group
    limbs = rows.reshape(len(rows), 1, rows.shape[1] // in_a_limb, 1, in_a_limb)
    return ops.mul(limbs, factors[:, None, :, None])


def divisor(ops: Arithmetic, polynomial: Array) -> Array:
    """The tables of a Divisor for a monic polynomial, given from its constant term up."""
    tail = polynomial[-2::-1].astype(ops.dtype)
    remainders = [tail]
    for _ in range(per_limb(ops) - 1):
        remainders.append(np.append(remainders[-1][1:], ops.dtype.type(0)) ^ ops.mul(tail, remainders[-1][0]))
    return multiples(ops, np.array(remainders[::-1]))


def evaluator(ops: Arithmetic, step: int, terms: int) -> Array:
    return multiples(ops, ops.power(np.outer(np.arange(terms) * step, np.arange(1, per_limb(ops) + 1))))
