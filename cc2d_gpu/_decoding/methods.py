"""Plans for Methods I, II and III. Codes are as stored."""

import bisect
import enum
import functools
from dataclasses import replace

import numpy as np

from .._backends.protocol import Operation
from .._compiler import spectra
from .._plans.constants import MOST_EXHAUSTIVE_POSITIONS
from .._plans.decoding import EXHAUSTIVE, FREQUENCY, TIME, Guarantee, MethodBuffers, MethodPlan
from .._plans.kernel import Kernel
from .._systems.solve import MAX_UNKNOWNS
from .._zeros.parents import MAX_SYMBOLS
from .._zeros.structure import Structure
from .stages import Launch, Workspace, syndromes_launch

METHODS = ("auto", "exhaustive", "time", "frequency")
MAX_CANDIDATES = 2**MOST_EXHAUSTIVE_POSITIONS
_SMALL_SYSTEM = 160  # fits in a GPU's shared memory, so larger ones get a launch of their own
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


def _buffers(suspects: Suspects, workspace: Workspace) -> MethodBuffers:
    return MethodBuffers(
        *workspace.decoding_buffers(),
        syndromes=workspace.syndromes,
        guess=workspace.guess if suspects is Suspects.LOCATED or suspects.start_from_guess else None,
        flagged_lines=workspace.line_flags if suspects is Suspects.FLAGGED or suspects.start_from_guess else None,
    )


def _model(code: Structure, guarantee: Guarantee, suspects: Suspects, *, codewords_only: bool) -> MethodPlan:
    """What the plans of the three methods share."""
    no_points = np.zeros(0, np.uint32)
    return MethodPlan(
        guarantee=guarantee,
        rows=code.shape[0],
        columns=code.shape[1],
        full_rows=code.grid.shape[0],
        full_columns=code.grid.shape[1],
        fewest=0,
        most=0,
        erasures_in_set=not suspects.start_from_guess,
        unfilled_only=suspects is Suspects.UNFILLED,
        starts_from_guess=suspects.start_from_guess,
        codewords_only=codewords_only,
        symbols=code.field.order,
        row_points=no_points,
        column_points=no_points,
    )


def _elimination_cost(equations: int, unknowns: int) -> float:
    return equations * (unknowns + 4) + min(equations, unknowns) ** 2 * unknowns / _LANES_A_SCALAR


def largest_set(method: str, q: int) -> int:
    """The size of E past which a method fails."""
    if method == "exhaustive":
        return max(size for size in range(MOST_EXHAUSTIVE_POSITIONS + 1) if q**size <= MAX_CANDIDATES)
    return MAX_UNKNOWNS if method == "time" else MAX_SYMBOLS


class Methods:
    def __init__(self, code: Structure, name: str) -> None:
        self._code, self._name = code, name
        self._free = code.zeros.size - code.zero_count  # Method III's unknowns
        if name == "frequency" and self._free > MAX_UNKNOWNS:
            raise ValueError(
                f"method='frequency' has {self._free:,} unknowns for this code, and elimination takes at most "
                f"{MAX_UNKNOWNS:,}; use method='time' or 'auto'"
            )

    @functools.cached_property
    def syndromes(self) -> Operation:
        return spectra.syndromes(self._code, self._code.zeros)

    def crossover(self) -> int:
        """The least size of E for which Method III costs less than Method II."""
        code = self._code
        if self._free > MAX_UNKNOWNS:
            return code.n + 1
        by_frequency = _elimination_cost(code.zeros.size, self._free)
        sizes = range(min(code.n, MAX_UNKNOWNS) + 1)
        return bisect.bisect_right(sizes, by_frequency, key=lambda size: _elimination_cost(code.zero_count, size))

    def _operation(
        self, kernel: Kernel, model: MethodPlan, points: tuple[np.ndarray, ...], fewest: int, most: int
    ) -> Operation:
        grid, sign = self._code.grid, -1 if kernel is FREQUENCY else 1
        down, across = (
            sign * axis.point(index) % axis.group for axis, index in zip((grid.down, grid.across), points, strict=True)
        )
        plan = replace(model, fewest=fewest, most=most, row_points=down, column_points=across)
        unknowns = {TIME: most, FREQUENCY: self._free, EXHAUSTIVE: 256}[kernel]
        return Operation(kernel, grid.tower, plan, self._code.n + len(down), unknowns + 1)

    def launches(
        self, guarantee: Guarantee, suspects: Suspects = Suspects.ERASED, codewords_only: bool = False
    ) -> list[Launch]:
        code, finishing = self._code, suspects is Suspects.STILL_FAILING
        model = _model(code, guarantee, suspects, codewords_only=codewords_only)
        buffers = functools.partial(_buffers, suspects)
        name = "time" if finishing or codewords_only else self._name
        if name == "exhaustive":
            wanted = np.zeros(code.grid.shape, bool)
            wanted[code.essential_zeros] = True
            search = self._operation(EXHAUSTIVE, model, code.essential_zeros, 0, largest_set(name, code.field.order))
            return [syndromes_launch(spectra.syndromes(code, wanted)), Launch(search, buffers)]

        switch = {"time": code.n + 1, "frequency": 0}[name] if name != "auto" else self.crossover()
        most = min(switch - 1, MAX_UNKNOWNS, code.n - code.k if finishing else code.n)
        found = [syndromes_launch(self.syndromes, of_guess=suspects.start_from_guess)] if most >= 0 else []
        for low, high in ((0, min(most, _SMALL_SYSTEM)), (_SMALL_SYSTEM + 1, most)):
            if low <= high:
                found.append(Launch(self._operation(TIME, model, np.nonzero(code.zeros), low, high), buffers))
        if switch <= code.n:
            found.append(Launch(self._operation(FREQUENCY, model, np.nonzero(~code.zeros), switch, code.n), buffers))
        return found
