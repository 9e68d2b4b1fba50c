"""Solves one mask of erasures once, as a linear program that fills them in. Codes are as stored.

1. Fill each line whose own checks determine its erasures. Lines with the same erasures share a matrix.
2. Do so for the crossing lines, and go on in turn while that fills any.
3. Solve for the erasures that are left from the array's syndromes.
4. Flag the array unless the checks that were not used hold too.

A small array, or a word, may do better without steps 1 and 2, or with one matrix over its symbols.
"""

from typing import NamedTuple

import numpy as np

from .._backends.protocol import Operation
from .._compiler import spectra, stripes
from .._compiler.builder import Builder, Region, matrix_cost
from .._compiler.placement import Placement
from .._fields.arithmetic import Arithmetic
from .._fields.integers import Array
from .._fields.tower import tower
from .._packing.representation import Representation
from .._plans.decoding import Guarantee
from .._plans.linear import StepKind
from .._zeros.structure import Arrangement
from .weights import check_count, check_weights

_SMALL = 1024  # symbols of an array
_ENTRIES_A_PIVOT = 1 << 14  # take as long as a round of elimination does at the least
_OUTPUTS_A_STEP = 16  # so that a CPU reads a step's weights in their order
_MOST_WEIGHTS = 1 << 21  # of one system
_MOST_PRODUCTS = 1 << 28  # that solving it takes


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


def planning_work(code: Arrangement, erased: Array) -> int:
    """About how long `program` takes, as the entries that its eliminations pass over."""
    if min(code.shape) == 1:
        return check_count(code) * max(_ENTRIES_A_PIVOT, check_count(code) * code.n)
    return _ENTRIES_A_PIVOT * min(_pivots_in_columns(erased), _pivots_in_columns(erased.T))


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


def _solve_the_rest(placement: Placement, code: Arrangement, cells: Array, erased: Array, flag: Region) -> bool:
    """Steps 3 and 4, if it can. As many syndromes as there are erasures give those, and predict the other syndromes."""
    builder, ops = placement.builder, placement.builder.tower.ops
    count, checks = int(erased.sum()), check_count(code)
    if not _can_be_solved(checks, count, count * (checks + count)):
        return False
    weights = check_weights(code, np.flatnonzero(erased))
    reduced, used = ops.row_reduce(np.hstack([weights, np.eye(count, dtype=ops.dtype)]))
    if used[-1] >= checks:
        return False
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
    return True


class _Option(NamedTuple):
    cost: float  # on a CPU
    operation: Operation


def _finished(placement: Placement, code: Arrangement, flag: Region) -> _Option:
    placement.store()
    builder = placement.builder
    operation = builder.operation(builder.program(input_size=code.n, output_size=code.n, flags=flag))
    return _Option(builder.cpu_cost * Representation(builder.tower.extension).cost, operation)


def _by_steps(code: Arrangement, erased: Array, fills_lines: bool) -> _Option | None:
    # The columns go first, and lie in the lanes. So they should be the side that has the fewer kinds of line.
    transposes = fills_lines and _pivots_in_columns(erased.T) < _pivots_in_columns(erased)
    code, left = (code.transposed(), erased.T.copy()) if transposes else (code, erased.copy())
    builder = Builder(code.base.grid.tower)
    placement, flag = Placement(builder, left, transposes), builder.region(1, 1)
    if fills_lines:
        _fill_lines(placement, code, left)
    side, cells, left = _with_rows_as_lines(code, placement.cells, left)
    if not left.any():
        spectra.flag_other_words(builder, placement.collect()._replace(of_symbols=True), side, flag)
    elif not _solve_the_rest(placement, side, cells, left, flag):
        return None
    return _finished(placement, code, flag)


def _by_one_matrix(code: Arrangement, erased: Array) -> _Option | None:
    fields, count = code.base.grid.tower, int(erased.sum())
    if not (solution := _line_solution(fields.ops, check_weights(code, np.arange(code.n)).T, erased.ravel())):
        return None
    builder, matrix = Builder(tower(code.field, code.field)), fields.restrict(solution.matrix)
    placement, flag = Placement(builder, np.zeros(code.shape, bool), transposes=False), builder.region(1, 1)
    cells, values = placement.cells.ravel(), builder.region(count, 1)
    spare = builder.gather(cells[solution.targets[count:]])
    with placement.together(cells[solution.sources, None]) as terms:
        for start in range(0, count, _OUTPUTS_A_STEP):
            stop = min(start + _OUTPUTS_A_STEP, count)
            builder.matrix(terms, values.part(start, stop), matrix[:, start:stop])
        builder.matrix(terms, spare, builder.tower.ops.neg(matrix[:, count:]), accumulate=True)
    builder.flag(StepKind.NONZERO, spare, flag)
    cells[solution.targets[:count]] = values.cells().ravel()
    return _finished(placement, code, flag)


def program(code: Arrangement, erased: Array) -> Operation | None:
    """It takes arrays to their codewords, and flags those that have none. None if the erasures cannot be solved."""
    checks, has_lines = check_count(code), min(code.shape) > 1
    if erased.sum() > code.n - code.k or not (best := _by_steps(code, erased, has_lines)):
        return None
    options: list[_Option | None] = [best]
    if has_lines and code.n <= _SMALL:
        options.append(_by_steps(code, erased, fills_lines=False))
    matrix_is_cheaper = matrix_cost(code.field, code.n - code.k, code.k) * Representation(code.field).cost < best.cost
    if matrix_is_cheaper and (code.n <= _SMALL or not has_lines) and _can_be_solved(checks, checks, checks * code.n):
        options.append(_by_one_matrix(code, erased))
    return min(filter(None, options), key=lambda option: option.cost).operation


def lost_rows(code: Arrangement, erased: Array, guarantee: Guarantee) -> Operation | None:
    """A quicker kernel than a program, which gives the statuses too. It is for whole rows of words that are columns."""
    if not stripes.suits(code) or (erased != erased[:, :1]).any():
        return None
    column, fields = code.line_codes()[1], code.base.grid.tower
    if not (solution := _line_solution(fields.ops, check_weights(column, np.arange(column.n)).T, erased[:, 0])):
        return None
    return stripes.filler(code, guarantee, fields.restrict(solution.matrix), solution.targets, int(erased[:, 0].sum()))
