"""Flips the rectangles that bring a turbo decoder's codeword nearer. The steps are those of docs/soft.md."""

from typing import NamedTuple

import numpy as np

from ..._fields.integers import Array
from ..._plans.constants import COARSE_LEVELS, MOST_RECTANGLES, SATURATED_COST, SEARCHED_RANKS, WORD_MARGIN
from ..._plans.soft import SoftLines, TurboPlan


class _Rectangles(NamedTuple):
    """For each: its array, its cost, and the places of its rows and of its columns."""

    arrays: Array
    costs: Array
    rows: Array
    columns: Array


def _search(lines: SoftLines, costs: Array, margin: int) -> tuple[Array, Array, Array]:
    """Step 1, for rows of costs. For each word that is kept: the number of its row, its places, and its cost."""
    least = costs.argsort(axis=1, kind="stable")[:, :SEARCHED_RANKS]
    chosen = least[:, np.nonzero(lines.subsets[:, None] >> np.arange(SEARCHED_RANKS) & 1)[1]]
    chosen = chosen.reshape(len(costs), len(lines.subsets), lines.weight - lines.radius)
    patterns = lines.patterns[np.bitwise_xor.reduce(lines.syndromes[chosen, 0], axis=2)]
    numbers, subsets = np.nonzero(patterns[..., 0] <= lines.length)
    words = np.hstack([chosen[numbers, subsets], patterns[numbers, subsets, : lines.radius]])
    sums = costs[numbers[:, None], words].sum(axis=1)
    is_kept = sums < -margin
    return numbers[is_kept], words[is_kept], sums[is_kept]


def _from_rows(rows: SoftLines, columns: SoftLines, costs: Array) -> _Rectangles:
    """Step 2, for the rows of these arrays."""
    numbers, along, _ = _search(rows, costs.reshape(-1, rows.length), WORD_MARGIN)
    arrays = numbers // rows.count
    parallel = costs[arrays[:, None], :, along]
    parallel = np.where(parallel == COARSE_LEVELS - 1, SATURATED_COST, parallel)
    words, across, sums = _search(columns, parallel.sum(axis=1), margin=0)
    return _Rectangles(arrays[words], sums, across, along[words])


def lowered(plan: TurboPlan, channel: Array, codewords: Array) -> Array:
    """Both are (arrays, rows, columns)."""
    codewords, going = codewords.copy(), np.arange(len(codewords))
    for _ in range(MOST_RECTANGLES):
        costs = np.where(codewords[going], -channel[going], channel[going])
        arrays, sums, columns, rows = _from_rows(plan.columns, plan.rows, costs.swapaxes(1, 2))
        both = zip(_Rectangles(arrays, sums, rows, columns), _from_rows(plan.rows, plan.columns, costs), strict=True)
        found = _Rectangles(*map(np.concatenate, both))
        by_cost = found.costs.argsort(kind="stable")
        best = by_cost[np.unique(found.arrays[by_cost], return_index=True)[1]]
        going = going[found.arrays[best]]
        codewords[going[:, None, None], found.rows[best, :, None], found.columns[best, None, :]] ^= True
    return codewords
