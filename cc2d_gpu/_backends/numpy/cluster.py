"""The sliding window."""

import numpy as np

from ..._fields.tower import Tower
from ..._plans.decoding import ClusterBuffers, ClusterPlan
from .status import report_codewords

_ENTRIES_AT_ONCE = 1 << 20


def decode(tower: Tower, plan: ClusterPlan, batch: ClusterBuffers) -> None:
    ops, area = tower.ops, plan.height * plan.width
    syndromes, checks = batch.syndromes[:, plan.order], ops.from_log(plan.checks)
    tops, lefts = np.divmod(np.arange(plan.windows), plan.windows_across)

    # Every window of every array is a candidate, until a check rules it out.
    corner = ops.mul(syndromes[:, None, :area], plan.shifts[:area].T).reshape(-1, area)
    arrays, windows = np.divmod(np.arange(len(corner)), plan.windows)
    point = area
    while point < len(plan.order) and len(arrays):
        points = np.arange(point, min(point + max(1, _ENTRIES_AT_ONCE // corner.size), len(plan.order)))
        moves = -tops[windows, None] * plan.row_points[points] - lefts[windows, None] * plan.column_points[points]
        expected = ops.matmul(corner, checks[points - area].T)
        fits = (expected == ops.mul(syndromes[arrays[:, None], points], ops.power(moves))).all(axis=1)
        corner, arrays, windows, point = corner[fits], arrays[fits], windows[fits], points[-1] + 1
    arrays, first = np.unique(arrays, return_index=True)

    down, across = np.divmod(np.arange(area), plan.width)
    rows, columns = tops[windows[first], None] + down, lefts[windows[first], None] + across
    # A symbol that wraps round gains the twist, which is a^M or b^N at any point.
    twists = (rows >= plan.rows) * plan.rows * plan.row_points[0]
    twists += (columns >= plan.columns) * plan.columns * plan.column_points[0]
    errors = ops.mul(ops.matmul(corner[first], ops.from_log(plan.values).T), ops.power(twists))
    codewords, positions = tower.embed(batch.received[arrays]), rows % plan.rows * plan.columns + columns % plan.columns
    np.put_along_axis(codewords, positions, ops.sub(np.take_along_axis(codewords, positions, axis=1), errors), axis=1)
    report_codewords(batch, plan.guarantee, arrays, tower.restrict(codewords))
