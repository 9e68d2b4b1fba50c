"""Runs the routes with more and more effort, until each rate has converged or the arrays are spent."""

import math
from typing import NamedTuple

import numpy as np

from ..._codes.code import Code
from ...channels._outcomes import Outcomes
from ..estimated import PATCH, WHOLE
from ..protocol import values_in_array
from . import routes, verdict
from .routes import Effort, Path, Reading, Run, Search, Start
from .verdict import Summary
from .workers import Workers

REPLICAS = 8
LEAST_ARRAYS = 10_000  # the search for the starts may take half as many
ERRORS_TO_COUNT = 40  # a rate that promises so many in the arrays that are left is better counted
_USUAL_EFFORT, _LEAST_CHAINS = Effort(chains=24, moves=64), 4
_FIRST_SHARE = 0.25  # of the arrays, for finding out which of two routes deserves the rest
_SCOUTS_MULTIPLE = 1 / 8
_AIMED_SPREAD, _LEAST_GROWTH, _MOST_GROWTH = 0.35, 1.5, 4
_NEGLIGIBLE = 1e-3  # beside the rate of the other route
_MOST_VALUES_A_REPLICA = 1 << 24  # past this, more effort goes into moves, which take no memory


class Findings(NamedTuple):
    """Those of each route at one tilt."""

    summaries: dict[str, Summary]
    readings: dict[str, Reading]


class Order(NamedTuple):
    """What a campaign may spend, and what it is for.

    With a `scouted_rate`, it makes one cheap round, and only finds out whether the rates lie near that one.
    """

    arrays: int
    keeps_patterns: bool = False
    scouted_rate: float | None = None


class Campaign:
    """Finds the error rate at each of the `tilts`. `spent` counts the arrays that it decodes."""

    def __init__(
        self, workers: Workers, outcomes: Outcomes, tilts: list[float], seed: np.random.SeedSequence, order: Order
    ) -> None:
        self._workers, self._outcomes, self._seed, self._order = workers, outcomes, seed, order
        assert isinstance(workers.task.decoder.code, Code)
        self._code = workers.task.decoder.code
        self._starts: dict[tuple[str, float], Start] = {}
        self.findings, self.spent = {tilt: Findings({}, {}) for tilt in tilts}, 0

    @property
    def _left(self) -> int:
        return self._order.arrays - self.spent

    def run(self) -> None:
        """The `findings` stay empty if the arrays are too few, or if no route makes failures."""
        if self._left < LEAST_ARRAYS:
            return
        self._first_round()
        while not self._order.scouted_rate and any(self._try_harder(*need) for need in self._unsettled().items()):
            pass

    def _first_round(self) -> None:
        every = {route: self._path(route, list(self.findings)) for route in routes.routes_for(self._code)}
        paths = {route: path for route, path in every.items() if path}
        multiple = _SCOUTS_MULTIPLE if self._order.scouted_rate else 1
        share = _FIRST_SHARE if len(paths) > 1 else 1
        if effort := self._affordable([*paths.values()], multiple, share) or self._affordable([*paths.values()], 0, 1):
            for route, path in paths.items():
                self._run(route, path, effort)

    def _unsettled(self) -> dict[str, list[float]]:
        """The tilts at which each route needs more effort. Leaders come first."""
        needs = [
            (rank, route, tilt)
            for tilt, found in self.findings.items()
            if found.summaries and not self._can_be_counted(found)
            for rank, route in enumerate(verdict.unsettled(found.summaries))
        ]
        tilts: dict[str, list[float]] = {}
        for _, route, tilt in sorted(needs):
            tilts.setdefault(route, []).append(tilt)
        return tilts

    def _can_be_counted(self, found: Findings) -> bool:
        return math.exp(found.summaries[verdict.leader(found.summaries)].log_rate) * self._left > ERRORS_TO_COUNT

    def _try_harder(self, route: str, tilts: list[float]) -> bool:
        """Returns whether that could be afforded. The variance falls in proportion to the effort."""
        summaries = [self.findings[tilt].summaries[route] for tilt in tilts]
        before = max(math.prod(summary.effort) for summary in summaries) / math.prod(_USUAL_EFFORT)
        growth = min(max((max(summary.spread for summary in summaries) / _AIMED_SPREAD) ** 2, 2), _MOST_GROWTH)
        if self._left < LEAST_ARRAYS or not (path := self._path(route, tilts)):
            return False
        # A round that would leave too little for a larger one takes all that is left.
        leaves_room = self._affordable([path], before * growth, 0.4) == self._effort(before * growth)
        effort = self._affordable([path], before * growth * (1 if leaves_room else 3), 1)
        if not effort or math.prod(effort) < _LEAST_GROWTH * before * math.prod(_USUAL_EFFORT):
            return False
        self._run(route, path, effort)
        return True

    def _effort(self, multiple: float) -> Effort:
        """So many times the usual one, or the least."""
        most_chains = _MOST_VALUES_A_REPLICA // values_in_array(self._workers.task.decoder)
        work = max(multiple, (_LEAST_CHAINS / _USUAL_EFFORT.chains) ** 2) * math.prod(_USUAL_EFFORT)
        chains = max(min(round(_USUAL_EFFORT.chains * math.sqrt(multiple)), most_chains), _LEAST_CHAINS)
        return Effort(chains, int(work / chains))

    def _affordable(self, paths: list[Path], multiple: float, share: float) -> Effort | None:
        """The greatest effort up to this `multiple` for which a `share` of the remaining arrays pays."""
        while True:
            effort = self._effort(multiple)
            if REPLICAS * sum(path.decodes_a_replica(effort) for path in paths) <= share * self._left:
                return effort
            if effort == self._effort(0):
                return None
            multiple *= 0.97

    def _path(self, route: str, tilts: list[float]) -> Path | None:
        first = max(self.findings) if route == WHOLE else min(tilts)
        if (route, first) not in self._starts:
            search = Search(route, self._outcomes, first, self._seed.spawn(1)[0])
            (self._starts[route, first],) = self._workers.map(routes.find_start, [search])
            self.spent += self._starts[route, first].decodes
        start = self._starts[route, first]
        return routes.path_through(self._code, self._outcomes, start, tilts) if start.share else None

    def _log_cutoff(self, route: str, path: Path) -> float:
        """A rate that only falls no longer matters once it is far below the other route's, or the scouted one."""
        if route == PATCH and len(path.stops) > 1:
            return -math.inf
        others = [
            max(
                (one.log_rate for name, one in self.findings[tilt].summaries.items() if name != route),
                default=-math.inf,
            )
            for tilt in path.stops
        ]
        scouted = math.log(self._order.scouted_rate) if self._order.scouted_rate else -math.inf
        return max(min(others), scouted) + math.log(_NEGLIGIBLE)

    def _run(self, route: str, path: Path, effort: Effort) -> None:
        seeds, cutoff = self._seed.spawn(REPLICAS), self._log_cutoff(route, path)
        runs = [
            Run(
                self._outcomes,
                path,
                effort,
                seeds[batch.start : batch.stop],
                cutoff,
                self._order.keeps_patterns,
                number,
            )
            for number, batch in enumerate(self._workers.batches(REPLICAS, effort.chains))
        ]
        self._workers.show(f"{route}, {effort.chains} chains of {effort.moves} moves")
        results = self._workers.map(routes.run_replicas, runs)
        self.spent += sum(result.decodes for result in results)
        for tilt in path.stops:
            reading = Reading(*map(np.concatenate, zip(*(result.by_tilt[tilt] for result in results), strict=True)))
            self.findings[tilt].readings[route] = reading
            self.findings[tilt].summaries[route] = verdict.summary_of(reading.log_rates, effort, cutoff)
