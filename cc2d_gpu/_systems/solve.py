"""`solve`: Gaussian elimination on a batch of systems."""

import functools
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from .._backends import registry
from .._backends.maps import run_work
from .._backends.protocol import Backend, Device, Operation, Work
from .._batches import inputs
from .._fields.field import Field, as_field
from .._fields.tower import tower
from .._plans.linear import SOLVE, SolveBuffers, SolvePlan
from .._support.public import public

MAX_UNKNOWNS = 4096


@public
@dataclass(frozen=True, eq=False)
class Solution:
    """What `solve` found for each system.

    Attributes:
        x: A solution. Its free unknowns are zero, and so is all of it where the system is inconsistent.
        rank: The rank of a. The solution is unique where that is the number of unknowns.
        consistent: Whether the system has a solution.
    """

    x: Any
    rank: Any
    consistent: Any


@functools.lru_cache(maxsize=64)
def _solver(field: Field, equations: int, unknowns: int) -> Operation:
    cells = unknowns * (equations + unknowns) if equations else 0
    return Operation(SOLVE, tower(field, field), SolvePlan(equations, unknowns), cells, unknowns)


def solve_sources(field: Field, a: inputs.Source, b: inputs.Source, backend: Backend, threads: int | None) -> list[Any]:
    equations, unknowns = a.item_shape
    operation = _solver(field, equations, unknowns)

    def run(device: Device, chunks: Sequence[Any], outputs: Sequence[Any]) -> None:
        device.launch(operation, SolveBuffers(*chunks, *outputs))

    outputs = [(unknowns, a.dtype), (1, np.dtype(np.int32)), (1, np.dtype(np.uint8))]
    work = Work(run, outputs, (a.size + equations + unknowns) * a.dtype.itemsize + 5, subject=operation)
    return run_work(work, [a, b], backend, threads)


@public
def solve(field: Any, a: Any, b: Any, *, backend: str = "auto", threads: int | None = None) -> Solution:
    """Solves a x = b over a finite field, for a batch of systems, by Gaussian elimination.

    Args:
        field: As for `Code`.
        a: The matrices, of shape (..., m, n), where n is at most 4,096.
        b: The right-hand sides, of shape (..., m). The leading axes of `a` and `b` broadcast.
        backend, threads: As for `Decoder`.

    >>> found = solve(5, [[1, 2], [3, 4]], [0, 1])
    >>> found.x.tolist(), int(found.rank), bool(found.consistent)
    ([1, 2], 2, True)
    """
    field = as_field(field)
    matrices = inputs.symbols("a", a, field, (None, None))
    equations, unknowns = matrices.item_shape
    if unknowns > MAX_UNKNOWNS:
        raise ValueError(
            f"elimination takes at most {MAX_UNKNOWNS:,} unknowns, and a has {unknowns:,}; split the system"
        )
    sides = inputs.symbols("b", b, field, (equations,))
    try:
        shape = np.broadcast_shapes(matrices.batch_shape, sides.batch_shape)
    except ValueError:
        raise ValueError(
            f"the leading axes of a, {matrices.batch_shape}, and of b, {sides.batch_shape}, do not broadcast"
        ) from None
    matrices, sides = inputs.broadcast(matrices, shape), inputs.broadcast(sides, shape)
    model = matrices if matrices.on_device or (matrices.galois_class and not sides.on_device) else sides
    chosen = registry.for_source(backend, model if model.on_device else matrices)
    x, rank, consistent = solve_sources(field, matrices, sides, chosen, threads)
    return Solution(model.like(x, (unknowns,), field), model.like(rank), model.like(consistent.view(np.bool_)))
