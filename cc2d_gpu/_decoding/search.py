"""Plans for decoding to half the true distance, by a table or by shifts."""

import math
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from .._backends.numpy.search import syndrome_keys
from .._backends.protocol import Operation
from .._codes import patterns, tensors, weights
from .._compiler.builder import Region
from .._compiler.compiled_code import CompiledCode
from .._fields.arithmetic import arithmetic
from .._fields.integers import Array
from .._fields.tower import tower
from .._packing.representation import Representation
from .._plans.decoding import SHIFT, TABLE, Guarantee, ShiftPlan, TablePlan
from .._zeros.structure import Arrangement, Structure

_MATRIX_ENTRIES = 1 << 24
_ENTRIES_A_PATTERN = 32  # a table of longer syndromes holds fewer
_GOLDEN = 0x9E3779B97F4A7C15  # an odd multiplier that mixes a key into its top bits


class Budget(NamedTuple):
    patterns: int  # in a table
    comparisons: int  # of symbols, to decode one array by shifts
    distance: int  # comparisons, to find the distance


ASKED_FOR = Budget(2**22, 2**32, 2**36)
QUICK = Budget(2**16, 2**22, 2**28)


class Search(NamedTuple):
    radius: int
    by_table: bool


def _depth(code: Structure, radius: int) -> int:
    return radius * code.k // code.n


def _costs(code: Structure, radius: int) -> tuple[int, int]:
    """The patterns in a table, and those to try under each shift."""
    q = code.field.order
    return patterns.count_up_to(code.n, q, radius), patterns.count_up_to(code.k, q, _depth(code, radius))


def _practical(code: Structure, radius: int, budget: Budget) -> Search | None:
    in_table, each_shift = _costs(code, radius)
    checks = code.n - code.k
    if code.n * max(code.k, checks) > _MATRIX_ENTRIES:
        return None
    most = budget.patterns * _ENTRIES_A_PATTERN // max(checks, _ENTRIES_A_PATTERN)
    if in_table <= most:
        return Search(radius, True)
    comparisons = code.n * (each_shift * (radius + 3) + code.n * checks)
    fits = each_shift <= most and comparisons <= budget.comparisons and radius < 128
    return Search(radius, False) if fits and not code.is_shortened else None


def _radii(compiled: CompiledCode, budget: Budget) -> tuple[int, int]:
    code, bound = compiled.structure, compiled.schedule().bound

    def settled(low: int, high: int) -> bool:
        return (low - 1) // 2 == (high - 1) // 2 or not _practical(code, (low - 1) // 2, budget)

    if settled(bound, code.n - code.k + 1):
        return (bound - 1) // 2, (code.n - code.k) // 2
    low, high = weights.distance_bounds(
        code, compiled.encoder, bound, limit=budget.distance, progress=None, settled=settled
    )
    return (low - 1) // 2, (high - 1) // 2


def required(compiled: CompiledCode) -> Search:
    code, (low, high) = compiled.structure, _radii(compiled, ASKED_FOR)
    found = _practical(code, low, ASKED_FOR)
    if found is None:
        in_table, each_shift = _costs(code, low)
        shifts = (
            "a shortened code has no shifts"
            if code.is_shortened
            else f"shifts would try {each_shift * code.n:.1e} for each array"
        )
        raise ValueError(
            f"locator='search' is not practical for this code: correcting {low} errors takes a table of "
            f"{in_table:.1e} patterns of {code.n - code.k} checks, {shifts}, and the matrix has {code.n}^2 entries. "
            f"The limits are 2^22 patterns, 2^32 comparisons an array and 2^24 entries; use locator='cascade'"
        )
    if low < high:
        raise ValueError(
            f"locator='search' is not practical for this code: its radius is from {low} to {high}, and settling it "
            f"costs more than the limit of 2^36 comparisons; use locator='cascade'"
        )
    return found


def worthwhile(compiled: CompiledCode) -> Search | None:
    """A search that is quick to set up, if it corrects more than the cascade or spares it slow arithmetic."""
    if compiled.arrangement.is_extended:  # a word takes the search of its base, if that reaches as far as its bound
        found = None if all(compiled.arrangement.border) else worthwhile(compiled.of_base())
        return found if found and found.radius >= (compiled.distance_bound - 1) // 2 else None
    code, radius = compiled.structure, (compiled.schedule().bound - 1) // 2
    reached = _radii(compiled, QUICK)[0] if _practical(code, radius + 1, QUICK) else radius
    for larger in range(reached, radius, -1):
        if found := _practical(code, larger, QUICK):
            return found
    found = _practical(code, radius, QUICK)
    return found if found and found.by_table and radius and Representation(code.grid.tower.extension).by_logs else None


def _digits(q: int) -> int:
    """How many symbols fit a byte, as one number; at least one."""
    return max(count for count in range(1, 9) if count == 1 or q**count <= 256)


def _multipliers(q: int, checks: int) -> tuple[Array, bool]:
    """The multipliers that hash a syndrome, and whether they give different syndromes different keys."""
    if checks * math.log2(q) < 65 and q**checks <= 2**64:
        return np.array([q**place * _GOLDEN % 2**64 for place in range(checks)], np.uint64), True
    places, digits = np.arange(checks), _digits(q)
    of_numbers = np.random.default_rng(0).integers(2**64, size=checks, dtype=np.uint64)
    return of_numbers[places // digits] * (q ** (places % digits)).astype(np.uint64), False


def _table(code: Arrangement, matrix: Array, guarantee: Guarantee) -> Operation:
    ops = arithmetic(code.field)
    found = patterns.padded(patterns.up_to(ops, matrix, guarantee.radius))
    multipliers, exact = _multipliers(code.field.order, matrix.shape[1])
    keys = syndrome_keys(found.sums, multipliers)
    order, bits = np.argsort(keys, kind="stable"), len(keys).bit_length() + (len(keys) < QUICK.patterns)
    buckets = np.bincount((keys >> np.uint64(64 - bits)).astype(np.int64) + 1, minlength=2**bits + 1).cumsum()
    plan = TablePlan(
        guarantee=guarantee,
        checks=matrix.shape[1],
        digits=_digits(code.field.order),
        bucket_shift=64 - bits,
        layout=Region(cell=0, length=code.n, lines=1, stride=1).lines_as_rows(),
        matrix=ops.log(matrix),
        multipliers=multipliers,
        buckets=buckets,
        keys=keys[order],
        positions=found.positions[order],
        values=found.values[order],
        syndromes=found.sums[:0] if exact else found.sums[order],
    )
    return Operation(TABLE, tower(code.field, code.field), plan, code.n)


def _shifts(whole: Arrangement, matrix: Array, guarantee: Guarantee) -> Operation:
    """An extended word is shifted without its border, which may then turn out to be one error too many."""
    code = whole.base
    ops, parity, depth = arithmetic(code.field), code.parity_mask.ravel(), _depth(code, guarantee.radius)
    found = patterns.padded(patterns.up_to(ops, matrix[~parity], depth))
    row_twist, column_twist = ops.log(np.array(code.as_stored().twist)).tolist()
    plan = ShiftPlan(
        guarantee=replace(guarantee, bounded=True),
        start=sum(part.start for part in whole.inner),
        border=min(whole.border_positions),
        rows=code.shape[0],
        columns=code.shape[1],
        row_twist=row_twist,
        column_twist=column_twist,
        depth=depth,
        parity_positions=np.flatnonzero(parity),
        matrix=matrix,
        weights=np.count_nonzero(found.values, axis=1),
        syndromes=found.sums.T,
        positions=np.flatnonzero(~parity)[found.positions],
        values=found.values,
    )
    return Operation(SHIFT, tower(code.field, code.field), plan, len(found.sums) + code.n, len(found.sums))


def operation(compiled: CompiledCode, search: Search, guarantee: Guarantee) -> Operation:
    checked = compiled if search.by_table else compiled.of_base()
    matrix = tensors.systematic_checks(checked.arrangement, checked.encoder())
    return (_table if search.by_table else _shifts)(compiled.arrangement, matrix, guarantee)
