"""Solves one mask of erasures once, as a linear program that fills them in. Codes are as stored.

1. Fill each line whose own checks determine its erasures. Lines with the same erasures share a matrix.
2. Do so for the crossing lines, and go on in turn while that fills any.
3. Solve for the erasures that are left from the array's syndromes.
4. Flag the array unless the checks that were not used hold too.
"""

from typing import NamedTuple

import numpy as np

from .._backends.protocol import Operation
from .._compiler import spectra, stripes
from .._compiler.builder import Builder, Region
from .._compiler.placement import Placement
from .._fields.arithmetic import Arithmetic
from .._fields.integers import Array
from .._plans.decoding import Guarantee
from .._plans.linear import StepKind
from .._zeros.structure import Arrangement
from .weights import check_count, check_weights

_MOST_WEIGHTS = 1 << 21  # of one system
_MOST_PRODUCTS = 1 << 28  # that solving it takes


class _UnsolvedError(Exception):
    """The checks do not determine the erasures, or their system is too large."""


def _can_be_solved(equations: int, unknowns: int, weights: int) -> bool:
    return unknowns <= equations and weights <= _MOST_WEIGHTS and unknowns * weights <= _MOST_PRODUCTS


def _alike(erased: Array) -> list[Array]:
    """The columns that have erasures, in groups that have the same."""
    columns = np.flatnonzero(erased.any(axis=0))
    groups: dict[bytes, list[int]] = {}
    for column, pattern in zip(columns.tolist(), np.packbits(erased[:, columns].T, axis=1), strict=True):
        groups.setdefault(pattern.tobytes(), []).append(column)
    return [np.array(group) for group in groups.values()]


def _pivots_in_columns(erased: Array) -> int:
    return sum(int(erased[:, group[0]].sum()) for group in _alike(erased))


def pivot_count(erased: Array) -> int:
    """About how many rounds of elimination `program` takes, by which its time can be told beforehand."""
    return min((_pivots_in_columns(side) for side in (erased, erased.T) if len(side) > 1), default=1)


class _LineSolution(NamedTuple):
    """The `matrix` (terms, outputs) gives a line's symbols at the `targets` from those at all its other positions.

    The erasures come first among the targets.
    """

    sources: Array
    targets: Array
    matrix: Array


def _line_solution(ops: Arithmetic, checks: Array, erased: Array) -> _LineSolution | None:
    order, count = np.argsort(~erased, kind="stable"), int(erased.sum())
    reduced, pivots = ops.row_reduce(checks[:, order])
    if pivots[:count] != list(range(count)):
        return None
    others = np.setdiff1d(np.arange(len(order)), pivots)
    return _LineSolution(order[others], order[pivots], ops.neg(reduced[: len(pivots), others]).T)


def _fill_columns(placement: Placement, line: Arrangement, cells: Array, erased: Array) -> None:
    """Step 1, for the columns of these two arrays, which it keeps up to date."""
    builder, checks = placement.builder, check_count(line)
    groups = [group for group in _alike(erased) if _can_be_solved(checks, erased[:, group[0]].sum(), checks * line.n)]
    weights = check_weights(line, np.arange(line.n if groups else 0)).T
    for group in groups:
        if solution := _line_solution(builder.tower.ops, weights, pattern := erased[:, group[0]].copy()):
            values = builder.region(int(pattern.sum()), len(group), of_symbols=True)
            with placement.together(cells[np.ix_(solution.sources, group)]) as terms:
                builder.matrix(terms, values, solution.matrix[:, : values.length])
            cells[np.ix_(pattern, group)], erased[:, group] = values.cells(), False


def _fill_lines(placement: Placement, code: Arrangement, erased: Array) -> None:
    """Steps 1 and 2."""
    of_rows, of_columns = code.line_codes()
    sides = [(of_columns, placement.cells, erased), (of_rows, placement.cells.T, erased.T)]
    before = None
    while 0 < (left := erased.sum()) != before:
        for side in sides:
            _fill_columns(placement, *side)
        before = left


def _with_rows_as_lines(code: Arrangement, cells: Array, erased: Array) -> tuple[Arrangement, Array, Array]:
    """The code or its transpose, whichever has the cells' lanes as its rows. The other two arrays go with it."""
    return (code, cells, erased) if code.shape[0] == 1 else (code.transposed(), cells.T, erased.T)


def _solve_the_rest(placement: Placement, code: Arrangement, cells: Array, erased: Array, flag: Region) -> None:
    """Steps 3 and 4. As many syndromes as there are erasures give those, and predict the other syndromes."""
    builder, ops = placement.builder, placement.builder.tower.ops
    count, checks = int(erased.sum()), check_count(code)
    if not _can_be_solved(checks, count, count * (checks + count)):
        raise _UnsolvedError
    weights = check_weights(code, np.flatnonzero(erased))
    reduced, used = ops.row_reduce(np.hstack([weights, np.eye(count, dtype=ops.dtype)]))
    if used[-1] >= checks:
        raise _UnsolvedError
    spare = np.setdiff1d(np.arange(checks), used)
    with placement.together(cells.T) as rows:
        found = spectra.syndrome_regions(builder, rows, code, code.base.zeros)
    syndromes = np.concatenate([region.cells().ravel() for region in found])
    results = builder.gather(np.concatenate([cells[erased], syndromes[spare]]))
    matrix = ops.neg(np.hstack([reduced[:, checks:], reduced[:, spare]]))
    with placement.together(syndromes[used, None], of_symbols=False) as terms:
        builder.matrix(terms, results, matrix, accumulate=True)
    cells[erased] = results.part(0, count).cells().ravel()
    builder.flag(StepKind.NONZERO, results.part(count, results.length), flag)


def _program(code: Arrangement, erased: Array, by_lines: bool) -> tuple[float, Operation]:
    """With its cost on a CPU."""
    # The columns go first, and lie in the lanes. So they should be the side that has the fewer kinds of line.
    transposes = min(code.shape) > 1 and _pivots_in_columns(erased.T) < _pivots_in_columns(erased)
    code, left = (code.transposed(), erased.T.copy()) if transposes else (code, erased.copy())
    builder = Builder(code.base.grid.tower)
    placement, flag = Placement(builder, left, transposes), builder.region(1, 1)
    if by_lines:
        _fill_lines(placement, code, left)
    side, cells, left = _with_rows_as_lines(code, placement.cells, left)
    if left.any():
        _solve_the_rest(placement, side, cells, left, flag)
    elif erased.sum() < code.n - code.k:
        placement.collect()
        with placement.together(cells.T) as rows:
            spectra.flag_other_words(builder, rows, side, flag)
    else:  # every check was used
        builder.flag(StepKind.NONZERO, flag.part(0, 0), flag)
    placement.store()
    return builder.cpu_cost, builder.operation(builder.program(input_size=code.n, output_size=code.n, flags=flag))


def program(code: Arrangement, erased: Array) -> Operation | None:
    """It takes arrays to their codewords, and flags those that have none. None if the erasures cannot be solved."""
    if erased.sum() > code.n - code.k:
        return None
    found = []
    for by_lines in (True, False) if min(code.shape) == 1 else (True,):
        try:
            found.append(_program(code, erased, by_lines))
        except _UnsolvedError:
            break
    return min(found, key=lambda option: option[0])[1] if found else None


def lost_rows(code: Arrangement, erased: Array, guarantee: Guarantee) -> Operation | None:
    """A quicker kernel than a program, which gives the statuses too. It is for whole rows of words that are columns."""
    if not stripes.suits(code) or (erased != erased[:, :1]).any():
        return None
    column, fields = code.line_codes()[1], code.base.grid.tower
    if not (solution := _line_solution(fields.ops, check_weights(column, np.arange(column.n)).T, erased[:, 0])):
        return None
    return stripes.filler(code, guarantee, fields.restrict(solution.matrix), solution.targets, int(erased[:, 0].sum()))
