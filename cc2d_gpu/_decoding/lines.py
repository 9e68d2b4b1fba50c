"""Plans for the locators that decode lines: the cascade and product iteration. Codes are as stored."""

import numpy as np

from .._algebra.grid import Axis
from .._backends.plans import Block, CascadePlan, Guarantee, Level, Operation, ProductPlan, Program, Run
from .._codes import spectra
from .._codes.bound import Route, longest_runs
from .._codes.builder import Sheet
from .._codes.structure import Structure

_PASSES = 64  # of product iteration; miscorrected lines can undo each other for ever


def _run(axis: Axis, length: int, start: int, step: int) -> Run:
    return Run(int(length), int(axis.point(start)), int(step * axis.step % axis.group))


def _rows_as_lines(shape: tuple[int, int]) -> Block:
    return Sheet(0, shape[1], shape[0], shape[0]).lines_as_rows()


def _check(code: Structure, implied: bool) -> tuple[Program, ...]:
    return () if implied else (spectra.parity_check(code).plan,)


def _levels(code: Structure, route: Route, phis: list[int], lead: int) -> list[Level]:
    """Up to the first level that has no zeros: it adds nothing to what the rows have told."""
    across, runs, levels = code.grid.across, route.runs, []
    conjugates: dict[int, tuple[int, int]] = {}
    for number, phi in enumerate(phis):
        full = bool(runs.lengths[phi] == code.grid.shape[0])
        if number >= lead:
            if not runs.lengths[phi] and phi not in conjugates:
                break
            origin = conjugates.get(phi, (0, 0))
            run = _run(code.grid.down, 0 if full or origin[1] else runs.lengths[phi], runs.starts[phi], runs.steps[phi])
            levels.append(Level(int(across.point(phi)), full, *origin, run))
        for times in range(1, code.grid.tower.degree):
            conjugates.setdefault(phi := across.conjugate(phi), (number, times))
    return levels


def cascade(code: Structure, route: Route, guarantee: Guarantee) -> Operation:
    layout = _rows_as_lines(code.shape)
    if route.transposed:
        code, layout = code.transposed(), Sheet(0, *code.shape, code.shape[1]).lines_as_columns()
    (rows, columns), (height, width) = code.shape, code.grid.shape
    phis = (route.start + route.step * np.arange(width)) % width
    lead = int(np.append(route.runs.lengths[phis] == height, False).argmin())
    levels = _levels(code, route, phis.tolist(), lead) if height > 1 else []
    leading = np.zeros(code.grid.shape, bool)
    leading[:, phis[:lead]] = True
    plan = CascadePlan(
        guarantee,
        route.bound,
        rows,
        columns,
        layout,
        _run(code.grid.across, lead, route.start, route.step),
        max((level.run.length for level in levels), default=0),
        lead + len(levels) == width,
        spectra.log_inverse_length(code.grid, code.grid.across),
        tuple(levels),
        _check(code, not levels and np.array_equal(code.grid.closure(leading), code.zeros)),
    )
    return Operation("cascade", code.grid.tower, plan, code.n * (3 if levels else 1), rows)


class FullLines:
    """The longest run of full lines of zeros in each direction: what rows, and what columns, can be decoded by."""

    def __init__(self, code: Structure) -> None:
        covered, runs = np.zeros(code.grid.shape, bool), []
        for axis, full, marks in (
            (code.grid.across, code.zeros.all(axis=0), covered.T),
            (code.grid.down, code.zeros.all(axis=1), covered),
        ):
            length, start, step = (int(member[0]) for member in longest_runs(full[None]))
            length = min(length, axis.length - 1)
            marks[(start + step * np.arange(length)) % axis.length] = True
            runs.append(_run(axis, length, start, step))
        self.along_rows, self.along_columns = runs
        self.are_all_zeros = np.array_equal(covered, code.zeros)
        self.imply_all_zeros = np.array_equal(code.grid.closure(covered), code.zeros)


def product(code: Structure, lines: FullLines, bound: int, guarantee: Guarantee) -> Operation:
    layouts = _rows_as_lines(code.shape), _rows_as_lines(code.shape[::-1])
    check = _check(code, lines.imply_all_zeros)
    plan = ProductPlan(guarantee, bound, _PASSES, *layouts, lines.along_rows, lines.along_columns, check)
    return Operation("product", code.grid.tower, plan, 3 * code.n, max(code.shape) if min(code.shape) > 1 else 1)
