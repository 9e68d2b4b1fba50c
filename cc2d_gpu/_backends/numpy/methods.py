"""The paper's three methods for the error values on a set E."""

from collections.abc import Callable, Iterator
from typing import NamedTuple

import numpy as np

from ..._fields.arithmetic import Arithmetic
from ..._fields.integers import Array
from ..._fields.linear_maps import digits_of
from ..._fields.tower import Tower
from ..._plans.constants import NONE
from ..._plans.decoding import AMBIGUOUS, MethodBuffers, MethodPlan, PeelingPlan
from .elimination import eliminate
from .status import erased_positions, report_codewords

_ENTRIES_AT_ONCE = 1 << 21

# Takes arrays of elements, their syndromes and their positions E, all of one size. Returns the
# new elements on E and the number of solutions: 0, 1, or 2 for several.
Solver = Callable[[Array, Array, Array], tuple[Array, Array]]


class Solved(NamedTuple):
    """Some arrays of the batch, the symbols that a method found for each, and its number of solutions."""

    indices: Array
    symbols: Array
    solutions: Array


def _error_sets(plan: MethodPlan, batch: MethodBuffers) -> Array:
    sets = erased_positions(batch) & bool(plan.erasures_in_set)
    if batch.flagged_lines is not None:
        crossings = batch.flagged_lines[:, : plan.rows, None] & batch.flagged_lines[:, None, plan.rows :]
        flagged = crossings.reshape(sets.shape) != 0
        return flagged & erased_positions(batch) if plan.unfilled_only else sets | flagged
    return sets if batch.guess is None else sets | (batch.guess != batch.received)


def _suspects(plan: MethodPlan, batch: MethodBuffers) -> tuple[Array, Array]:
    """The set E of each array, and which arrays the plan wants solved."""
    wanted = np.ones(len(batch.received), bool)
    if plan.codewords_only:
        wanted &= ~batch.syndromes.any(axis=1)
    if plan.unfilled_only:
        wanted &= ~((batch.guess != batch.received) & ~erased_positions(batch)).any(axis=1)
    return _error_sets(plan, batch), wanted


def _solutions(
    tower: Tower,
    plan: MethodPlan,
    batch: MethodBuffers,
    sets: Array,
    wanted: Array,
    solver: Solver,
    entries: Callable[[int], int],
) -> Iterator[Solved]:
    """Arrays whose sets have the same size are solved together."""
    sizes = sets.sum(axis=1)
    syndromes = np.zeros((len(sets), 0)) if batch.syndromes is None else batch.syndromes
    taken = wanted & (plan.fewest <= sizes) & (sizes <= plan.most)
    for size in map(int, np.unique(sizes[taken])):
        same = np.flatnonzero(taken & (sizes == size))
        step = max(1, _ENTRIES_AT_ONCE // max(entries(size), 1))
        for indices in np.split(same, range(step, len(same), step)):
            arrays = tower.embed((batch.guess if plan.starts_from_guess else batch.received)[indices])
            positions = np.nonzero(sets[indices])[1].reshape(len(indices), size)
            values, solutions = solver(arrays, syndromes[indices], positions)
            np.put_along_axis(arrays, positions, values, axis=1)
            yield Solved(indices, tower.restrict(arrays), solutions)


def _report(plan: MethodPlan, batch: MethodBuffers, found: Iterator[Solved]) -> None:
    fits_received = not plan.starts_from_guess or plan.unfilled_only
    for indices, symbols, solutions in found:
        report_codewords(batch, plan.guarantee, indices[solutions == 1], symbols[solutions == 1])
        if fits_received and not plan.guarantee.bounded:
            batch.status[indices[solutions > 1]] = AMBIGUOUS


def powers_along(ops: Arithmetic, places: Array, points: Array, border: int, border_logs: Array) -> Array:
    """Each point to the power of each place, with the points along a new last axis. A border has factors of its own."""
    powers = ops.power((places - (places > border))[..., None] * points)
    return powers if border == NONE else np.where((places == border)[..., None], ops.from_log(border_logs), powers)


def _monomials(tower: Tower, plan: MethodPlan, rows: Array, columns: Array) -> Array:
    """a^i b^j at each position, for each of the plan's points."""
    return tower.ops.mul(
        powers_along(tower.ops, rows, plan.row_points, plan.border_row, plan.row_border_logs),
        powers_along(tower.ops, columns, plan.column_points, plan.border_column, plan.column_border_logs),
    )


def exhaustive(tower: Tower, plan: MethodPlan, batch: MethodBuffers) -> None:
    """Method I: a pattern fits where its first half's syndrome is what its second half leaves."""
    ops, q, points = tower.ops, plan.symbols, len(plan.row_points)

    def values_of(patterns: Array, size: int) -> Array:
        return tower.embed(digits_of(patterns, q, size))

    def solver(arrays: Array, syndromes: Array, positions: Array) -> tuple[Array, Array]:
        count, size = positions.shape
        checks = _monomials(tower, plan, *np.divmod(positions, plan.columns))
        half = size // 2
        first = ops.matmul(values_of(np.arange(q**half), half), checks[:, :half])
        matches, pattern = np.zeros(count, int), np.zeros(count, int)
        step = max(1, 8 * _ENTRIES_AT_ONCE // max(first.size, count * q**half))
        for start in range(0, q ** (size - half), step):
            second = values_of(np.arange(start, min(start + step, q ** (size - half))), size - half)
            left = ops.sub(syndromes[:, None], ops.matmul(second, checks[:, half:]))
            fits = (left[:, :, None] == first[:, None]).all(axis=3).reshape(count, -1)
            pattern = np.where(fits.any(axis=1), start * q**half + fits.argmax(axis=1), pattern)
            matches += fits.sum(axis=1)
            if (matches > 1).all():
                break
        return ops.sub(np.take_along_axis(arrays, positions, axis=1), values_of(pattern, size)), np.minimum(matches, 2)

    def entries(size: int) -> int:
        return int(q ** ((size + 1) // 2) * max(points, size))

    _report(plan, batch, _solutions(tower, plan, batch, *_suspects(plan, batch), solver, entries))


def _by_elimination(tower: Tower, weights_of: Callable[[Array], Array]) -> Solver:
    """The unknowns are the error values. `weights_of` gives each position's weight in each syndrome."""

    def solver(arrays: Array, syndromes: Array, positions: Array) -> tuple[Array, Array]:
        errors, rank, consistent = eliminate(tower.ops, weights_of(positions).swapaxes(1, 2), syndromes)
        values = tower.ops.sub(np.take_along_axis(arrays, positions, axis=1), errors)
        return values, consistent * (1 + (rank < positions.shape[1]))

    return solver


def solutions_by_time_domain(
    tower: Tower, plan: MethodPlan, batch: MethodBuffers, sets: Array, wanted: Array
) -> Iterator[Solved]:
    """Method II, with one equation for each zero."""
    solver = _by_elimination(tower, lambda positions: _monomials(tower, plan, *np.divmod(positions, plan.columns)))
    return _solutions(tower, plan, batch, sets, wanted, solver, lambda size: (size + 1) * len(plan.row_points))


def time_domain(tower: Tower, plan: MethodPlan, batch: MethodBuffers) -> None:
    _report(plan, batch, solutions_by_time_domain(tower, plan, batch, *_suspects(plan, batch)))


def _weights_in_lines(weights: Array, places: Array, lines: Array, line_count: int) -> Array:
    """Of positions that lie at these places of these lines, in the checks of all the lines."""
    in_each = weights.T[places][..., None] * (lines[..., None, None] == np.arange(line_count))
    return in_each.reshape(*places.shape, len(weights) * line_count)


def by_lines(tower: Tower, plan: PeelingPlan, batch: MethodBuffers) -> None:
    """Method II with the checks of the lines. The kernel peels; the solutions do not depend on that order."""

    def weights_of(positions: Array) -> Array:
        rows, columns = np.divmod(positions, plan.columns)
        in_rows = _weights_in_lines(plan.row_weights, columns, rows, plan.rows)
        in_columns = _weights_in_lines(plan.column_weights, rows, columns, plan.columns)
        return np.concatenate([_monomials(tower, plan, rows, columns), in_rows, in_columns], axis=-1)

    solver, suspects = _by_elimination(tower, weights_of), _suspects(plan, batch)
    _report(plan, batch, _solutions(tower, plan, batch, *suspects, solver, lambda size: (size + 1) * plan.syndromes))


def frequency_domain(tower: Tower, plan: MethodPlan, batch: MethodBuffers) -> None:
    """Method III: the unknowns are the spectrum outside the zeros, with one equation for each position outside E."""
    inverse = _monomials(tower, plan, *np.divmod(np.arange(plan.full_rows * plan.full_columns), plan.full_columns))

    def solver(arrays: Array, _: Array, positions: Array) -> tuple[Array, Array]:
        count, cut = len(arrays), ((0, 0), (0, plan.full_rows - plan.rows), (0, plan.full_columns - plan.columns))
        whole = np.pad(arrays.reshape(count, plan.rows, plan.columns), cut).reshape(count, -1)
        positions = positions // plan.columns * plan.full_columns + positions % plan.columns
        trusted = np.ones(whole.shape, bool)
        np.put_along_axis(trusted, positions, False, axis=1)
        spectra, rank, consistent = eliminate(tower.ops, inverse * trusted[..., None], whole * trusted)
        values = tower.ops.matmul(inverse[positions], spectra[..., None])[..., 0]
        return values, consistent * (1 + (rank < inverse.shape[1]))

    entries = inverse.size + len(inverse)
    _report(plan, batch, _solutions(tower, plan, batch, *_suspects(plan, batch), solver, lambda _: entries))
