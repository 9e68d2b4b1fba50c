"""Plans for Methods I, II and III. Codes are as stored."""

import bisect
import enum
import functools
from dataclasses import replace

import numpy as np

from .._backends.protocol import Operation
from .._compiler import spectra
from .._fields.arithmetic import Arithmetic
from .._fields.integers import Array
from .._plans.constants import MOST_EXHAUSTIVE_POSITIONS
from .._plans.decoding import EXHAUSTIVE, FREQUENCY, PEELING, TIME, Guarantee, MethodBuffers, MethodPlan, PeelingPlan
from .._plans.kernel import Kernel
from .._systems.solve import MAX_UNKNOWNS
from .._zeros.extended import line_runs
from .._zeros.parents import MAX_SYMBOLS
from .._zeros.structure import Arrangement
from .stages import Launch, Workspace, syndromes_launch
from .weights import Points, check_count, check_points, check_weights

METHODS = ("auto", "exhaustive", "time", "frequency")
MAX_CANDIDATES = 2**MOST_EXHAUSTIVE_POSITIONS
_SMALL_SYSTEM = 160  # fits in a GPU's shared memory, so larger ones get a launch of their own
_MOST_LINE_WEIGHTS = 1 << 20
_LANES_A_SCALAR = 60  # multiply-adds in vectors that take as long as setting up one entry of a system


class Suspects(enum.Enum):
    """Where the set E comes from."""

    ERASED = enum.auto()
    LOCATED = enum.auto()  # the erasures, and where the workspace's guess differs from what was received
    FLAGGED = enum.auto()  # the erasures, and flagged rows times flagged columns
    STILL_FAILING = enum.auto()  # flagged rows times flagged columns alone, starting from the guess
    UNFILLED = enum.auto()  # the erasures among those, if the guess has only filled in others

    @property
    def start_from_guess(self) -> bool:
        return self in (Suspects.STILL_FAILING, Suspects.UNFILLED)


def method_buffers(suspects: Suspects, workspace: Workspace) -> MethodBuffers:
    return MethodBuffers(
        *workspace.decoding_buffers(),
        syndromes=workspace.syndromes,
        guess=workspace.guess if suspects is Suspects.LOCATED or suspects.start_from_guess else None,
        flagged_lines=workspace.line_flags if suspects is Suspects.FLAGGED or suspects.start_from_guess else None,
    )


def _negated_sum_logs(ops: Arithmetic, points: Array, length: int) -> Array:
    """The log of minus the sum of each point's first so many powers."""
    series = ops.mul(ops.sub(ops.power(points * length), 1), ops.inverse(ops.sub(ops.power(points), 1)))
    return ops.log(ops.neg(np.where(points == 0, length % ops.p, series)))


def _basis(code: Arrangement) -> Points:
    """For Method III: a codeword of the base for each point outside the zeros, with the border that it would have."""
    grid, indices = code.base.grid, np.nonzero(~code.base.zeros)
    down, across = (
        -axis.point(index) % axis.group for axis, index in zip((grid.down, grid.across), indices, strict=True)
    )
    borders = (_negated_sum_logs(grid.tower.ops, *side) for side in zip((down, across), grid.shape, strict=True))
    return Points(down, across, *borders)


def _surely_ambiguous(code: Arrangement) -> int:
    """Any n - k positions of a Reed-Solomon word take up all its checks. Of another code, all its positions do."""
    is_mds = min(code.shape) == 1 and max(line_runs(line).distance for line in code.line_codes()) > code.n - code.k
    return code.n - code.k + 1 if is_mds or not code.k else code.n


def _model(code: Arrangement, guarantee: Guarantee, suspects: Suspects, *, codewords_only: bool) -> MethodPlan:
    """What the plans of the three methods share."""
    return MethodPlan(
        guarantee=guarantee,
        parities=code.n - code.k,
        ambiguous_from=_surely_ambiguous(code),
        rows=code.shape[0],
        columns=code.shape[1],
        full_rows=code.base.grid.shape[0] + code.border[0],
        full_columns=code.base.grid.shape[1] + code.border[1],
        fewest=0,
        most=0,
        erasures_in_set=not suspects.start_from_guess,
        unfilled_only=suspects is Suspects.UNFILLED,
        starts_from_guess=suspects.start_from_guess,
        codewords_only=codewords_only,
        symbols=code.field.order,
        border_row=code.border_positions[0],
        border_column=code.border_positions[1],
        **dict.fromkeys(Points._fields, np.zeros(0, np.uint32)),
    )


def _elimination_cost(equations: int, unknowns: int) -> float:
    return equations * (unknowns + 4) + min(equations, unknowns) ** 2 * unknowns / _LANES_A_SCALAR


def largest_set(method: str, q: int) -> int:
    """The size of E past which a method fails."""
    if method == "exhaustive":
        return max(size for size in range(MOST_EXHAUSTIVE_POSITIONS + 1) if q**size <= MAX_CANDIDATES)
    return MAX_UNKNOWNS if method == "time" else MAX_SYMBOLS


class Methods:
    def __init__(self, code: Arrangement, name: str) -> None:
        self._code, self.name = code, name
        self._free = code.base.zeros.size - code.base.zero_count  # Method III's unknowns
        if name == "frequency" and self._free > MAX_UNKNOWNS:
            raise ValueError(
                f"method='frequency' has {self._free:,} unknowns for this code, and elimination takes at most "
                f"{MAX_UNKNOWNS:,}; use method='time' or 'auto'"
            )

    @functools.cached_property
    def syndromes(self) -> Operation:
        return spectra.syndromes(self._code, self._code.base.zeros)

    @functools.cached_property
    def _zeros_off_lines(self) -> Array:
        zeros = self._code.base.zeros
        return zeros & ~zeros.all(axis=0) & ~zeros.all(axis=1, keepdims=True)

    @functools.cached_property
    def _peels(self) -> bool:
        """Whether most checks are those of its rows or its columns, each of which has only a few of the unknowns."""
        code = self._code
        are_few = all(check_count(line) * line.n <= _MOST_LINE_WEIGHTS for line in code.line_codes())
        return min(code.shape) > 1 and are_few and 2 * int(self._zeros_off_lines.sum()) < check_count(code)

    @functools.cached_property
    def _syndromes_by_lines(self) -> Operation:
        return spectra.syndromes_by_lines(self._code, self._zeros_off_lines)

    def _by_peeling(self, model: MethodPlan, fewest: int, most: int) -> Operation:
        code, others = self._code, np.nonzero(self._zeros_off_lines)
        of_rows, of_columns = (check_weights(line, np.arange(line.n)).T for line in code.line_codes())
        plan = PeelingPlan(
            **vars(model),
            syndromes=self._syndromes_by_lines.plan.output_size,
            row_checks=len(of_rows),
            column_checks=len(of_columns),
            row_weights=of_rows,
            column_weights=of_columns,
        )
        points = Points(*(member[: len(others[0])] for member in check_points(code, others)))  # lines cover a border
        return self._operation(PEELING, plan, points, fewest, most)

    def _by_time_domain(self, model: MethodPlan, fewest: int, most: int) -> Operation:
        return self._operation(TIME, model, check_points(self._code, np.nonzero(self._code.base.zeros)), fewest, most)

    def crossover(self) -> int:
        """The least size of E for which Method III costs less than Method II."""
        code = self._code
        if self._free > MAX_UNKNOWNS:
            return code.n + 1
        by_frequency = _elimination_cost(code.base.zeros.size, self._free)
        sizes = range(min(code.n, MAX_UNKNOWNS) + 1)
        return bisect.bisect_right(sizes, by_frequency, key=lambda size: _elimination_cost(code.base.zero_count, size))

    def plan_for_located_sets(self, guarantee: Guarantee, most: int) -> MethodPlan:
        """Method II, for a kernel that finds sets of up to so many positions by itself."""
        model = _model(self._code, guarantee, Suspects.ERASED, codewords_only=False)
        return replace(model, most=most, **check_points(self._code, np.nonzero(self._code.base.zeros))._asdict())

    def _operation(self, kernel: Kernel, model: MethodPlan, points: Points, fewest: int, most: int) -> Operation:
        plan = replace(model, fewest=fewest, most=most, **points._asdict())
        unknowns = {TIME: most, PEELING: most, FREQUENCY: self._free, EXHAUSTIVE: 256}[kernel]
        tower, cells = self._code.base.grid.tower, self._code.n + len(plan.row_points)
        return Operation(kernel, tower, plan, cells, unknowns + 1, is_extended=self._code.is_extended)

    def launches(
        self, guarantee: Guarantee, suspects: Suspects = Suspects.ERASED, codewords_only: bool = False
    ) -> list[Launch]:
        code, finishing = self._code, suspects is Suspects.STILL_FAILING
        model = _model(code, guarantee, suspects, codewords_only=codewords_only)
        buffers = functools.partial(method_buffers, suspects)
        name = "time" if finishing or codewords_only else self.name
        if name == "exhaustive":
            wanted = np.zeros(code.base.grid.shape, bool)
            wanted[code.base.essential_zeros] = True
            checks = check_points(code, code.base.essential_zeros)
            search = self._operation(EXHAUSTIVE, model, checks, 0, largest_set(name, code.field.order))
            return [syndromes_launch(spectra.syndromes(code, wanted)), Launch(search, buffers)]

        switch = {"time": code.n + 1, "frequency": 0}[name] if name != "auto" else self.crossover()
        most = min(switch - 1, MAX_UNKNOWNS, code.n - code.k if finishing else code.n)
        arrays = "guess" if suspects.start_from_guess else "received"
        peels = self._peels and not codewords_only
        found = (
            [syndromes_launch(self._syndromes_by_lines if peels else self.syndromes, of=arrays)] if most >= 0 else []
        )
        solver = self._by_peeling if peels else self._by_time_domain
        for low, high in ((0, min(most, _SMALL_SYSTEM)), (_SMALL_SYSTEM + 1, most)):
            if low <= high:
                found.append(Launch(solver(model, low, high), buffers))
        if switch <= code.n:
            found.append(Launch(self._operation(FREQUENCY, model, _basis(code), switch, code.n), buffers))
        return found
