"""The search along a channel's parameter for the value at which an error rate is met."""

import math
from dataclasses import dataclass
from typing import Any

from .._support import checks, specs
from .._support.public import public
from ..channels import _parsing
from ..channels._channel import Channel
from . import crossing, estimated, rare
from .cooling.campaign import LEAST_ARRAYS, Order
from .estimated import COUNT, NOT_CONVERGED, Estimate
from .protocol import DecoderUnderTest
from .run import Limits, checked_task
from .trials import Task

_RUNS_BY_DEFAULT = 3  # the default arrays are those of so many estimates
_ARRAYS_FOR_COUNTING = 2000  # over the target rate
_SCOUTS_ERRORS, _FINAL_ERRORS = 10, 200
_MOST_SCOUTS, _MOST_ROUNDS = 16, 8
_SCOUTS_SHARE = 1 / 40  # of the arrays, for each
_CLEAR_FACTOR = {True: 2.5, False: 15}  # between rates that differ clearly: if they are counted, and if not
_WIDE_RANGE = 10  # ends that differ by this factor are searched by their logarithms


class NotCrossedError(ValueError):
    """The error rate is not met anywhere in the range."""


@public
@dataclass(frozen=True)
class Threshold:
    """The value of a channel's parameter at which an error rate is met, from `threshold`.

    Attributes:
        value: The estimate.
        low, high: The ends of its 95% interval. One that is an end of the searched range was not narrowed.
        converged: Whether the value follows from two error rates near it that have converged. If not, the decoder
            probably bears less noise than `value` says.
        method: "count" if those rates were counted, and otherwise "estimate".
        channel: The channel at `value`.
        arrays: The number of arrays that were decoded.
    """

    value: float
    low: float
    high: float
    converged: bool
    method: str
    channel: Channel
    arrays: int

    def __str__(self) -> str:
        return f"{value_text(self)} ({self.low:.4g} to {self.high:.4g})"


def value_text(found: Threshold) -> str:
    return f"{found.value:.4g}" if found.converged else f"{NOT_CONVERGED}: {found.value:.3g}"


class Range:
    """A decoder's task at each value of a channel's parameter. Places from 0 to 1 stand for the values."""

    def __init__(self, decoder: DecoderUnderTest, channel: Any, parameter: Any, between: Any, on_device: bool) -> None:
        if isinstance(channel, Channel) and not _parsing.is_ours(channel):
            raise ValueError(f"{channel} runs code of your own, so its parameters cannot be varied from its text")
        self._decoder, self._on_device = decoder, on_device
        self._channel = specs.checked_text("channel", str(channel) if isinstance(channel, Channel) else channel)
        self.parameter = specs.checked_text("the parameter", parameter)
        if not isinstance(between, tuple | list) or len(between) != 2:
            raise TypeError(f"between must be a pair of numbers, such as (1e-4, 0.05), not {checks.shown(between)}")
        self.ends = sorted(checks.real("an end of the range", end) for end in between)
        if self.ends[0] == self.ends[1]:
            raise ValueError(f"both ends of the range are {self.ends[0]:g}; give two between which the rate is met")
        self._is_logarithmic = 0 < _WIDE_RANGE * self.ends[0] <= self.ends[1]
        _parsing.check_is_continuous(self._channel, self.parameter)
        self.tasks_at_ends = [self.task(place) for place in (0, 1)]

    def value(self, place: float) -> float:
        first, last = self.ends
        value = first * (last / first) ** place if self._is_logarithmic else first + (last - first) * place
        return min(max(float(f"{value:.8g}"), min(self.ends)), max(self.ends))

    def task(self, place: float) -> Task:
        ((channel,),) = _parsing.sweep([self._channel], [(self.parameter, [repr(self.value(place))])])
        return checked_task(self._decoder, channel, self._on_device, "fast")


class Search:
    """Cheap scouts find the crossing roughly, and two careful rates then fix it. Making one checks its arguments."""

    def __init__(self, span: Range, target: Any, max_arrays: Any, settings: rare.Settings) -> None:
        self._span, self._settings, self._target = span, settings, checks.real("rate", target, 0, 1)
        if not 1e-250 <= self._target <= 0.5:
            raise ValueError(f"rate must be an array error rate from 1e-250 to 0.5, not {self._target:g}")
        task = span.tasks_at_ends[0]
        default = _RUNS_BY_DEFAULT * rare.default_arrays(task.decoder)
        self._arrays, self._spent = default if max_arrays is None else checks.count("max_arrays", max_arrays), 0
        needed = math.ceil(_ARRAYS_FOR_COUNTING / self._target)
        self._counts = needed <= self._arrays
        if not self._counts and (reason := rare.why_not_cooled(task)):
            raise ValueError(f"{reason}. Counting a rate of {self._target:g} needs max_arrays of {needed:,} or more")
        if not self._counts and self._arrays < (least := min(10 * LEAST_ARRAYS, needed)):
            raise ValueError(f"a threshold at a rate of {self._target:g} needs max_arrays of {least:,} or more")

    def run(self) -> Threshold:
        scouts = self._scouted()
        curve = self._measured(scouts)
        steepness = crossing.slope(curve, self._target) or crossing.slope(scouts, self._target)
        found = crossing.by_a_pair(curve, self._target) or crossing.roughly(curve, self._target, steepness)
        low, high = sorted(map(self._span.value, (found.noisiest, found.quietest)))
        method = COUNT if all(one.method == COUNT for one in curve.values()) else "estimate"
        channel = self._span.task(found.place).channel
        return Threshold(self._span.value(found.place), low, high, found.converged, method, channel, self._spent)

    @property
    def _left(self) -> int:
        return self._arrays - self._spent

    def _rates(self, places: list[float], arrays: int, is_scout: bool) -> dict[float, Estimate]:
        tasks, by_task = {place: self._span.task(place) for place in places}, dict[str, Estimate]()
        distinct = list({task.name: task for task in tasks.values()}.values())
        runs = [[task] for task in distinct] if self._counts else rare.in_runs(distinct)
        for run in runs:
            share = max(arrays // len(runs), 1)
            found = [self._counted(run[0], share, is_scout)] if self._counts else self._estimated(run, share, is_scout)
            by_task |= {one.task.name: one.estimate for one in found}
            cooled = max(one.estimate.arrays - one.count.tally.arrays for one in found)
            self._spent += cooled + sum(one.count.tally.arrays for one in found)
        return {place: by_task[task.name] for place, task in tasks.items()}

    def _counted(self, task: Task, arrays: int, is_scout: bool) -> rare.Found:
        errors = _SCOUTS_ERRORS if is_scout else _FINAL_ERRORS
        limits = Limits(errors, min(arrays, math.ceil(3 * errors / self._target)))
        count = rare.counted(task, limits, self._settings, rare.Count())
        return rare.Found(task, estimated.of_count(count.tally), count)

    def _estimated(self, tasks: list[Task], arrays: int, is_scout: bool) -> list[rare.Found]:
        return list(rare.rates(tasks, Order(arrays, scouted_rate=self._target if is_scout else None), self._settings))

    def _scout(self, place: float) -> dict[float, Estimate]:
        return self._rates([place], max(int(self._arrays * _SCOUTS_SHARE), 2 * LEAST_ARRAYS * (not self._counts)), True)

    def _scouted(self) -> dict[float, Estimate]:
        """It turns the range round if need be, so that place 0 has the most noise."""
        scouts = self._scout(0.0) | self._scout(1.0)
        if scouts[0].rate < scouts[1].rate:
            self._span.ends.reverse()
            scouts = {1 - place: found for place, found in scouts.items()}
        if not scouts[0].rate or scouts[1].rate > 100 * self._target:
            raise self._not_crossed(scouts, 0 if not scouts[0].rate else 1)
        for _ in range(_MOST_SCOUTS):
            steepness = crossing.slope(scouts, self._target)
            place = crossing.guess(scouts, self._target, steepness)
            is_near = any(crossing.factor_off(found, self._target) <= crossing.NEAR for found in scouts.values())
            if (is_near and steepness) or place in scouts or self._left < self._arrays / 2:
                break
            scouts |= self._scout(place)
        return scouts

    def _next_places(self, curve: crossing.Curve, scouts: crossing.Curve) -> list[float]:
        """The likeliest place. Once a rate lies near the target, it is a place whose rate should differ clearly."""
        target, known = self._target, curve or scouts
        steepness = crossing.slope(curve, target) or crossing.slope(scouts, target)
        place, (above, below) = crossing.guess(known, target, steepness), crossing.bracket(known, target)
        width = ((1 if below is None else below) - (above or 0)) / 4 or 0.1
        if steepness:
            width = (crossing.depth(target / _CLEAR_FACTOR[self._counts]) - crossing.depth(target)) / steepness
        around = [_inside(place + way * width) for way in (-1.5, -0.5, 0.5, 1.5)]
        if not self._counts and len(rare.in_runs(list(map(self._span.task, around)))) == 1:
            return around  # one run passes through them all
        if not any(crossing.factor_off(found, target) <= crossing.NEAR for found in curve.values()):
            return [place]
        sides = _inside(place - width), _inside(place + width)
        return [max(sides, key=lambda side: min(abs(side - other) for other in curve))]

    def _measured(self, scouts: crossing.Curve) -> dict[float, Estimate]:
        curve, most = dict[float, Estimate](), self._left // 2
        least = 1 if self._counts else most // 4  # a much rougher rate than the others would add nothing
        for _ in range(_MOST_ROUNDS):
            places = sorted(set(self._next_places(curve, scouts)) - set(curve))
            if not places or self._left < least:
                break
            curve |= self._rates(places, min(self._left, most if len(places) == 1 else 3 * most // 2), False)
            if 0 in curve and curve[0].high < self._target:
                raise self._not_crossed(curve, 0)
            if 1 in curve and curve[1].low > self._target:
                raise self._not_crossed(curve, 1)
            if crossing.by_a_pair(curve, self._target):
                break
        return curve

    def _not_crossed(self, curve: crossing.Curve, end: int) -> NotCrossedError:
        where, found = f"{self._span.parameter}={self._span.value(end):g}", curve[end]
        if not found.rate:
            ends = " or ".join(f"{end:g}" for end in sorted(self._span.ends))
            return NotCrossedError(
                f"no error rate near {self._target:g} was found at {self._span.parameter}={ends}; "
                f"widen the range towards more noise"
            )
        return NotCrossedError(
            f"the error rate is {'above' if end else 'below'} {self._target:g} over the whole range: at {where} it is "
            f"{found}; widen the range past that end"
        )


def _inside(place: float) -> float:
    return min(max(place, 0.0), 1.0)
