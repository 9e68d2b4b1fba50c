"""Batched Gauss-Jordan elimination."""

import numpy as np

from ..._fields.arithmetic import Arithmetic
from ..._fields.integers import Array
from ..._fields.tower import Tower
from ..._plans.linear import SolveBuffers, SolvePlan


def eliminate(ops: Arithmetic, a: Array, b: Array) -> tuple[Array, Array, Array]:
    """x, the rank and the consistency of each system. Free unknowns are zero, as is x without a solution."""
    count, equations, unknowns = a.shape
    systems, every = np.concatenate([a, b[..., None]], axis=2).astype(ops.dtype), np.arange(count)
    unused = np.ones((count, equations), bool)
    pivot_rows = np.full((count, unknowns), -1)
    for column in range(unknowns if equations else 0):
        candidates = unused & (systems[..., column] != 0)
        having = every[candidates.any(axis=1)]
        rows = candidates[having].argmax(axis=1)
        rest = systems[having, :, column:]
        unit = rest[np.arange(len(having)), rows]
        unit = ops.mul(unit, ops.inverse(unit[:, :1]))
        systems[having, :, column:] = ops.sub(rest, ops.mul(rest[..., :1], unit[:, None]))
        systems[having, rows, column:] = unit
        unused[having, rows] = False
        pivot_rows[having, column] = rows
    consistent = ~(unused & (systems[..., -1] != 0)).any(axis=1)
    sides = np.pad(systems[..., -1], ((0, 0), (0, 1)))  # a free unknown picks the zero at the end
    return sides[every[:, None], pivot_rows] * consistent[:, None], (pivot_rows >= 0).sum(axis=1), consistent


def solve(tower: Tower, plan: SolvePlan, batch: SolveBuffers) -> None:
    a = batch.a.reshape(len(batch.a), plan.equations, plan.unknowns)
    batch.x[:], batch.rank[:, 0], batch.consistent[:, 0] = eliminate(tower.ops, a, batch.b)
