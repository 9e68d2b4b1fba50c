"""The two routes from noise at which failures are common to the noise that is asked for.

Whole cools every symbol together, and finds the waterfall. Patch cools only the crossings of a few hot lines, and finds
the floor. Both end at the true channel, so each estimates the whole error rate.
"""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from ..._codes.code import Code
from ..._fields.integers import Array
from ...channels._outcomes import Outcomes
from ..estimated import PATCH, WHOLE
from ..trials import Task
from . import plans
from .plans import Patch, Step
from .population import Population

_LEAST_START_SHARE, _MOST_START_SHARE = 0.03, 0.15
_PROBE_CHAINS, _PROBE_DRAWS, _MOST_BISECTIONS = 16, 16, 14
_MOST_HOT_SHARE = 0.5
_LONGEST_STEP = {WHOLE: 0.3, PATCH: 0.15}  # in the log odds of an error
_WEIGHT_DEVIATION = 0.7  # of the log weights of a step, at most
_MOVES_FOR_A_FAILURE = 32  # a chain that makes so many moves a step starts from about one failure of its own
_PATTERNS_A_REPLICA = 2

Count = Callable[[int], object]


class Search(NamedTuple):
    """Asks where a route to this `tilt` should start."""

    route: str
    outcomes: Outcomes
    tilt: float
    seed: np.random.SeedSequence
    number: int = 0


class Start(NamedTuple):
    """A `share` of the arrays fails at this tilt. It is 0 if the route makes too few failures at any."""

    tilt: float
    patch: Patch | None
    share: float
    decodes: int


class Effort(NamedTuple):
    chains: int  # of each replica
    moves: int  # of each chain in each step


class Path(NamedTuple):
    """After `stops[tilt]` steps, the noise is that of the true channel at the tilt."""

    start: Start
    steps: list[Step]
    stops: dict[float, int]

    def draws(self, effort: Effort) -> int:
        return math.ceil(max(1, effort.moves / _MOVES_FOR_A_FAILURE) / self.start.share)

    def decodes_a_replica(self, effort: Effort) -> int:
        return effort.chains * (self.draws(effort) + len(self.steps) * effort.moves)


class Run(NamedTuple):
    """Asks for a replica with each of the `seeds`. One whose rate falls to the cutoff stops there, with the rate 0."""

    outcomes: Outcomes
    path: Path
    effort: Effort
    seeds: list[np.random.SeedSequence]
    log_cutoff: float
    keeps_patterns: bool
    number: int


class Reading(NamedTuple):
    """Each replica's log error rate at one stop. Some of its failing states are there too, if they were asked for."""

    log_rates: Array
    sent: Array
    noise: Array


class Readings(NamedTuple):
    by_tilt: dict[float, Reading]
    decodes: int


def routes_for(code: Code) -> tuple[str, ...]:
    """Patch comes first, since whole is slow, and can stop once it has fallen far below a floor."""
    return (PATCH, WHOLE) if min(code.shape) > 1 else (WHOLE,)


def _patches(code: Code, cold: float) -> list[Patch]:
    """A few more hot lines than a lightest codeword would need in a square, and then twice as many each time."""
    found, lines = list[Patch](), math.sqrt(code.distance_bound) + 1
    while not found or min(found[-1][:2]) < _MOST_HOT_SHARE:
        row_share, column_share = (min(_MOST_HOT_SHARE, lines / side) for side in code.shape)
        found.append(Patch(row_share, column_share, cold))
        lines *= 2
    return found


class _Probe:
    """Measures the share of arrays that fail. It stops early where they are many, as those are slow to decode."""

    def __init__(self, task: Task, search: Search, count: Count) -> None:
        self._population = Population(task, search.outcomes, [search.seed], _PROBE_CHAINS, count)
        self.decodes = 0

    def share(self, tilt: float, patch: Patch | None) -> float:
        failures, draws = 0.0, 0
        while draws < _PROBE_DRAWS and failures < _PROBE_CHAINS / 2:
            more = max(draws, 1)
            failures += round(math.exp(self._population.draw(Step(tilt, None, patch), more)[0]) * more * _PROBE_CHAINS)
            draws += more
        self.decodes += draws * _PROBE_CHAINS
        return failures / (draws * _PROBE_CHAINS)

    def bisected(self, cool: float, hot: float, share: float, patch: Patch | None) -> Start:
        """`share` is that of the `hot` tilt."""
        for _ in range(_MOST_BISECTIONS):
            if share <= _MOST_START_SHARE:
                break
            middle = plans.exact_tilt((cool + hot) / 2)
            found = self.share(middle, patch)
            cool, hot, share = (middle, hot, share) if found < _LEAST_START_SHARE else (cool, middle, found)
        return Start(hot, patch, share, self.decodes)


def find_start(task: Task, search: Search, count: Count) -> Start:
    code, probe = task.decoder.code, _Probe(task, search, count)
    assert isinstance(code, Code)
    hottest = max(plans.exact_tilt(search.outcomes.hottest), search.tilt)
    for patch in _patches(code, search.tilt) if search.route == PATCH else [None]:
        if (share := probe.share(hottest, patch)) >= _LEAST_START_SHARE:
            return probe.bisected(search.tilt, hottest, share, patch)
    return Start(hottest, None, 0.0, probe.decodes)


def _steps(code: Code, outcomes: Outcomes, tilt: float, last: float, patch: Patch | None) -> list[Step]:
    hot_share = patch.row_share * patch.column_share if patch else 1
    hot_cells, steps = hot_share * code.n * plans.cells_in_symbol(code, outcomes), []
    while tilt != last:
        deviation = math.sqrt(outcomes.load_variance(tilt))
        per_odds = max(outcomes.load_of_an_error(tilt), deviation) / _LONGEST_STEP[PATCH if patch else WHOLE]
        length = max(1 / max(per_odds, math.sqrt(hot_cells) * deviation / _WEIGHT_DEVIATION), 1 / plans.NAT)
        following = plans.exact_tilt(min(max(last, tilt - length), tilt + length))
        steps.append(Step(tilt, following, patch))
        tilt = following
    return steps


def path_through(code: Code, outcomes: Outcomes, start: Start, tilts: list[float]) -> Path:
    """Whole passes the tilts on its way down. Patch goes to the lowest, and its failures are then warmed as a whole."""
    steps, stops, tilt = list[Step](), dict[float, int](), start.tilt
    for stop in sorted(tilts, reverse=start.patch is None):
        steps += _steps(code, outcomes, tilt, stop, None if stops else start.patch)
        stops[stop], tilt = len(steps), stop
    return Path(start, steps, stops)


def run_replicas(task: Task, run: Run, count: Count) -> Readings:
    path, effort, population = run.path, run.effort, Population(task, run.outcomes, run.seeds, run.effort.chains, count)
    log_rates = population.draw(Step(path.start.tilt, None, path.start.patch), path.draws(effort))
    going, decodes = np.arange(len(log_rates)), len(log_rates) * effort.chains * path.draws(effort)
    by_tilt, made = dict[float, Reading](), 0
    for tilt, stop in path.stops.items():
        for step in path.steps[made:stop]:
            if not (matters := log_rates[going] > run.log_cutoff).all():
                population.keep(matters)
                log_rates[going[~matters]], going = -np.inf, going[matters]
            if len(going):
                log_rates[going] += population.move(step, effort.moves)
                decodes += len(going) * math.prod(effort)
        patterns = population.states(_PATTERNS_A_REPLICA * run.keeps_patterns)
        by_tilt[tilt], made = Reading(log_rates.copy(), *patterns), stop
    return Readings(by_tilt, decodes)
