"""The weight of each position in each check of a code. Codes are as stored."""

from typing import NamedTuple

import numpy as np

from .._backends.numpy.methods import powers_along
from .._fields.integers import Array
from .._zeros.structure import Arrangement


class Points(NamedTuple):
    """The members of a MethodPlan that weigh each position. They are exponents, and the border's may stand for zero."""

    row_points: Array
    column_points: Array
    row_border_logs: Array
    column_border_logs: Array


def check_points(code: Arrangement, zeros: tuple[Array, ...]) -> Points:
    """The equations of Methods I and II: these zeros, and then a border's as `spectra.syndromes` lists them."""
    grid, (height, width) = code.base.grid, code.base.shape
    zero, one = grid.tower.ops.group, 0
    parts = [(grid.down.point(zeros[0]), grid.across.point(zeros[1]), zero, zero)]
    if all(code.border):
        parts += [(np.arange(height), one, zero, one), (one, np.arange(width), one, zero)]
    if code.is_extended:
        parts.append((np.array([one]), one, one, one))
    return Points(*np.hstack([np.broadcast_arrays(*part) for part in parts]))


def check_count(code: Arrangement) -> int:
    """Of the checks at all its zeros and of its border. They need not be independent."""
    return code.base.zero_count + sum(code.base.shape) * all(code.border) + code.is_extended


def check_weights(code: Arrangement, positions: Array) -> Array:
    """A row for each of these positions, with its weight in each of those checks."""
    ops, points = code.base.grid.tower.ops, check_points(code, np.nonzero(code.base.zeros))
    (rows, columns), (border_row, border_column) = np.divmod(positions, code.shape[1]), code.border_positions
    return ops.mul(
        powers_along(ops, rows, points.row_points, border_row, points.row_border_logs),
        powers_along(ops, columns, points.column_points, border_column, points.column_border_logs),
    )
