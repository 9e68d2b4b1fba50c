"""Designs for `solve`."""

from collections.abc import Iterator

import numpy as np

from ...._plans.constants import WARP
from ...._plans.linear import SolvePlan
from ...protocol import Operation, Use
from . import tables
from .design import Design, parts, round_up

_MOST_EQUATIONS, _MOST_UNKNOWNS = 384, 128  # a thread has an equation in its registers
_THREADS, _SMALLEST_TEAM = 128, 4


def elimination(operation: Operation, use: Use) -> Iterator[Design]:
    plan: SolvePlan = operation.plan
    ops = operation.tower.ops
    if ops.dtype.itemsize > 1 or not (0 < plan.equations <= _MOST_EQUATIONS and 0 < plan.unknowns <= _MOST_UNKNOWNS):
        return
    if plan.equations > WARP:
        threads, members = round_up(plan.equations, WARP), 1
    else:
        threads, members = _THREADS, _THREADS // max(_SMALLEST_TEAM, 1 << (plan.equations - 1).bit_length())
    digit_values = (np.arange(8) << 3 * np.arange(parts(ops.field.degree, 3))[:, None]) & ops.group
    yield Design(
        file="solve",
        tower=operation.tower,
        use=use,
        constants={"EQUATIONS": plan.equations, "UNKNOWNS": plan.unknowns},
        tables=[*tables.logarithms(ops), tables.multiples(ops, digit_values.ravel())],
        threads=threads,
        members=members,
        work_bytes=members * round_up(12 * (plan.unknowns // 4 + 1) + 8, 8),
    )
