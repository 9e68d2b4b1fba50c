"""The rank locator. The steps are those of docs/beyond.md."""

import numpy as np

from ..._fields.arithmetic import Arithmetic
from ..._fields.integers import Array
from ..._fields.tower import Tower
from ..._plans.beyond import PairPlan, RankPlan
from ..._plans.constants import NONE
from ..._plans.decoding import FAILED, MethodBuffers
from .methods import solutions_by_time_domain
from .status import erased_positions, report_codewords

_ENTRIES_AT_ONCE = 1 << 22


def _weights(ops: Arithmetic, plan: RankPlan, zeros: Array | slice, positions: Array) -> Array:
    """Those of each position at these zeros, along a new last axis. At a pair's checks, they are v(p)."""
    rows, columns = np.divmod(positions[..., None], plan.columns)
    return ops.power(rows * plan.row_points[zeros] + columns * plan.column_points[zeros])


def _null_spaces(ops: Arithmetic, matrices: Array) -> Array:
    """Square matrices, whose rows span the vectors that are orthogonal to all the rows of these."""
    count, _, width = matrices.shape
    spaces, every = np.repeat(np.eye(width, dtype=ops.dtype)[None], count, axis=0), np.arange(count)
    for row in matrices.swapaxes(0, 1):
        products = ops.matmul(spaces, row[..., None])
        pivots = (products[..., 0] != 0).argmax(axis=1)
        ratios = ops.mul(products, ops.inverse(products[every, pivots])[:, None])
        spaces = ops.sub(spaces, ops.mul(ratios, spaces[every, pivots][:, None]))
    return spaces


def _located(ops: Arithmetic, plan: RankPlan, pair: PairPlan, syndromes: Array, known: Array) -> tuple[Array, Array]:
    """Steps 1 to 3, for arrays with equally many known positions: the sets E, and whether the rank is below |A|."""
    count, size = known.shape
    of_known = _weights(ops, plan, pair.checks, np.nonzero(known)[1].reshape(count, -1))
    spaces = _null_spaces(ops, np.concatenate([syndromes[:, pair.sums].astype(ops.dtype), of_known], axis=1))
    step = max(1, _ENTRIES_AT_ONCE // (count * len(pair.checks)))
    sets = [
        ~ops.matmul(spaces, _weights(ops, plan, pair.checks, positions).T).any(axis=1)
        for positions in np.split(np.arange(size), range(step, size, step))
    ]
    return np.hstack(sets), np.asarray(spaces.any(axis=(1, 2)))


def _determined(ops: Arithmetic, plan: RankPlan, sets: Array) -> Array:
    """The positions of each set, all of one size, at which every solution of Method II has the same value."""
    positions = np.nonzero(sets)[1].reshape(len(sets), -1)
    codewords_within = _null_spaces(ops, _weights(ops, plan, slice(None), positions).swapaxes(1, 2))
    determined = np.zeros_like(sets)
    np.put_along_axis(determined, positions, ~codewords_within.any(axis=1), axis=1)
    return determined


class _Search:
    """`found` has the errors of step 5, and `is_going` the arrays for which no pair has succeeded."""

    def __init__(self, tower: Tower, plan: RankPlan, batch: MethodBuffers) -> None:
        self.tower, self.plan, self.batch, self.erased = tower, plan, batch, erased_positions(batch)
        self.found, self.is_going = np.zeros_like(self.erased), np.ones(len(self.erased), bool)

    def try_pairs(self, wanted: Array, known: Array) -> None:
        counts = known.sum(axis=1)
        for count in np.unique(counts[wanted & (counts < len(self.plan.choices))]):
            for number in self.plan.choices[count]:
                if number != NONE and (trying := wanted & (counts == count) & self.is_going).any():
                    self._try_pair(self.plan.pairs[number], trying, known)

    def _try_pair(self, pair: PairPlan, trying: Array, known: Array) -> None:
        ops, plan, batch = self.tower.ops, self.plan, self.batch
        sets, has_set = np.zeros_like(known), trying.copy()
        sets[trying], has_set[trying] = _located(ops, plan, pair, batch.syndromes[trying], known[trying])
        for indices, symbols, solutions in solutions_by_time_domain(self.tower, plan, batch, sets, has_set):
            errors, erased = self._errors(indices, symbols), self.erased[indices].sum(axis=1)
            most = np.minimum(plan.most_errors[erased], pair.shifts + known[indices].sum(axis=1) - erased)
            succeeds = (solutions == 1) & (errors.sum(axis=1) <= most)
            self._keep_the_nearer(indices[succeeds], symbols[succeeds])
            if (is_partial := (solutions > 1) & ~self.found[indices].any(axis=1)).any():
                self.found[indices[is_partial]] = errors[is_partial] & _determined(ops, plan, sets[indices[is_partial]])

    def _errors(self, indices: Array, symbols: Array) -> Array:
        return np.asarray((symbols != self.batch.received[indices]) & ~self.erased[indices])

    def _keep_the_nearer(self, indices: Array, symbols: Array) -> None:
        errors, so_far = (self._errors(indices, some).sum(axis=1) for some in (symbols, self.batch.codewords[indices]))
        is_nearer = (self.batch.status[indices] == FAILED) | (errors < so_far)
        report_codewords(self.batch, self.plan.guarantee, indices[is_nearer], symbols[is_nearer])
        self.is_going[indices] = False


def decode(tower: Tower, plan: RankPlan, batch: MethodBuffers) -> None:
    search = _Search(tower, plan, batch)
    search.try_pairs(search.is_going.copy(), search.erased)
    search.try_pairs(np.count_nonzero(search.found, axis=1) > 0, search.erased | search.found)
