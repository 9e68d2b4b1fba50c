"""Plans for Methods I, II and III. Codes are as stored."""

import bisect
import functools
from dataclasses import replace

import numpy as np

from .._algebra.grid import MAX_SYMBOLS
from .._backends.calls import MAX_UNKNOWNS
from .._backends.plans import Guarantee, MethodPlan, Operation
from .._codes import spectra
from .._codes.structure import Structure
from .stages import Launch

METHODS = ("auto", "exhaustive", "time", "frequency")
MAX_CANDIDATES = 2**24
_SMALL_SYSTEM = 160  # fits in a GPU's shared memory, so larger ones get a launch of their own
_LANES_A_SCALAR = 60  # multiply-adds in vectors that take as long as setting up one entry of a system


def _elimination_cost(equations: int, unknowns: int) -> float:
    return equations * (unknowns + 4) + min(equations, unknowns) ** 2 * unknowns / _LANES_A_SCALAR


def largest_set(method: str, q: int) -> int:
    """The size of E past which a method fails."""
    if method == "exhaustive":
        return max(size for size in range(25) if q**size <= MAX_CANDIDATES)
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
        self, kernel: str, model: MethodPlan, points: tuple[np.ndarray, ...], fewest: int, most: int
    ) -> Operation:
        grid, sign = self._code.grid, -1 if kernel == "frequency" else 1
        down, across = (
            sign * axis.point(index) % axis.group for axis, index in zip((grid.down, grid.across), points, strict=True)
        )
        plan = replace(model, fewest=fewest, most=most, row_points=down, column_points=across)
        unknowns = {"time": most, "frequency": self._free, "exhaustive": 256}[kernel]
        return Operation(kernel, grid.tower, plan, self._code.n + len(down), unknowns + 1)

    def launches(
        self, guarantee: Guarantee, uses: tuple[str, ...] = (), finishing: bool = False, codewords_only: bool = False
    ) -> list[Launch]:
        """E is the erasures and what the buffer in `uses` adds. When `finishing`, it is the flags alone, on a guess."""
        code, nothing, q = self._code, np.zeros(0, np.uint32), self._code.field.order
        sides = *code.shape, *code.grid.shape
        model = MethodPlan(guarantee, *sides, 0, 0, not finishing, finishing, codewords_only, q, nothing, nothing)
        name = "time" if finishing or codewords_only else self._name
        if name == "exhaustive":
            wanted = np.zeros(code.grid.shape, bool)
            wanted[code.essential_zeros] = True
            search = self._operation(name, model, code.essential_zeros, 0, largest_set(name, q))
            return [Launch(spectra.syndromes(code, wanted)), Launch(search, ("known", *uses))]

        switch = {"time": code.n + 1, "frequency": 0}[name] if name != "auto" else self.crossover()
        most = min(switch - 1, MAX_UNKNOWNS, code.n - code.k if finishing else code.n)
        found = [Launch(self.syndromes, source="guess" if finishing else "received")] if most >= 0 else []
        for low, high in ((0, min(most, _SMALL_SYSTEM)), (_SMALL_SYSTEM + 1, most)):
            if low <= high:
                found.append(
                    Launch(self._operation("time", model, np.nonzero(code.zeros), low, high), ("known", *uses))
                )
        if switch <= code.n:
            found.append(Launch(self._operation("frequency", model, np.nonzero(~code.zeros), switch, code.n), uses))
        return found
