"""Finds the error rate of each of some tasks: by counting where that is cheap, and otherwise by cooling."""

import time
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from .._backends import maps
from .._codes.code import Code
from .._support import checks
from .._support.progress import progress_bar
from ..channels._channel import Channel
from ..channels._outcomes import Outcomes
from ..channels._parsing import is_ours
from . import estimated
from .cooling import plans, verdict
from .cooling.campaign import ERRORS_TO_COUNT, Campaign, Findings, Order
from .cooling.routes import Reading
from .cooling.workers import Workers
from .estimated import Estimate
from .protocol import DecoderUnderTest, values_in_array
from .run import Limits, advance, check_client
from .tally import Tally
from .trials import Task

ENOUGH_ERRORS = 100
_DEFAULT_VALUES, _FEWEST_BY_DEFAULT, _MOST_BY_DEFAULT = 1 << 33, 100_000, 4_000_000
_TRIAL_SHARE, _MOST_IN_TRIAL = 1 / 20, 10_000
_MOST_COUNTED = 300_000  # cooling would need about as many
_SURE = 0.999  # the confidence with which a count overrules the routes
_COOLING_KEY = 1 << 31  # in place of a chunk's number, in the seed
_CAN_BE_COOLED = "symmetric, bsc, erasure, awgn, tlc or binned"


@dataclass(frozen=True)
class Settings:
    seed: int
    client: Any
    threads: int | None
    progress: bool | None


def checked_settings(seed: Any, client: Any, threads: Any, progress: bool | None) -> Settings:
    check_client(client)
    return Settings(checks.integer("seed", seed, 0), client, maps.checked_threads(threads), progress)


def default_arrays(decoder: DecoderUnderTest) -> int:
    return min(max(_DEFAULT_VALUES // values_in_array(decoder), _FEWEST_BY_DEFAULT), _MOST_BY_DEFAULT)


class Count(NamedTuple):
    """The tally of a task's first `chunks`."""

    tally: Tally = Tally()
    chunks: int = 0


@dataclass(frozen=True)
class Found:
    """`reading` is that of the route which gave the estimate, if one did."""

    task: Task
    estimate: Estimate
    count: Count
    seconds: float = 0
    reading: Reading | None = None


def _what_stands_against(channel: Channel) -> str:
    if not is_ours(channel):
        return "runs code of your own, so the probability of its noise is unknown"
    if len(channel._parts()) > 1 or channel._inner():
        return "is made of several channels, or folds one"
    return "has memory: what it does to one symbol depends on others"


def why_not_cooled(task: Task) -> str | None:
    if not isinstance(task.decoder.code, Code):
        return f"{task.decoder.code} is a stored format, and only a decoder's error rate can be estimated"
    if task.decoder.takes == "samples" or not is_ours(task.channel) or _outcomes_or_none(task) is None:
        return (
            f"{task.channel} {_what_stands_against(task.channel)}. An estimate weighs noise that is independent "
            f"from symbol to symbol, as that of one {_CAN_BE_COOLED} channel is"
        )
    return None


def check_can_be_cooled(tasks: Iterable[Task]) -> None:
    for reason in filter(None, map(why_not_cooled, tasks)):
        raise ValueError(f"{reason}. Count its errors with simulate")


def _outcomes_or_none(task: Task) -> Outcomes | None:
    return task.channel._outcomes(task.decoder.code, task.decoder.takes == "llrs")


def outcomes_of(task: Task) -> Outcomes:
    outcomes = _outcomes_or_none(task)
    assert outcomes is not None
    return outcomes


def _can_share_a_run(task: Task, other: Task) -> bool:
    """A run gives LLRs of one scale. Our soft decoders do not heed that, but a user's may."""
    ours, theirs = outcomes_of(task), outcomes_of(other)
    heeds_scale = task.decoder.settings is None and ours.llr_scale != theirs.llr_scale
    return ours.can_be_tilted and theirs.can_be_tilted and ours.differs_in_tilt_alone(theirs) and not heeds_scale


def in_runs(tasks: list[Task]) -> list[list[Task]]:
    """The tasks of one decoder, sorted into those that one run of cooling passes through."""
    runs: list[list[Task]] = []
    for task in tasks:
        if run := next((run for run in runs if _can_share_a_run(run[0], task)), None):
            run.append(task)
        else:
            runs.append([task])
    return runs


def counted(task: Task, limits: Limits, settings: Settings, so_far: Count) -> Count:
    (tally, chunks), client, progress = so_far, settings.client, settings.progress
    done = advance(task, settings.seed, limits, client=client, progress=progress, total=tally, first=chunks)
    more = [of_chunk for _, of_chunk in done]
    return Count(sum(more, tally), chunks + len(more))


def _counted_if_cheap(task: Task, errors: int, arrays: int, settings: Settings, so_far: Count) -> Count:
    """A short trial, which goes on if it promises enough errors for less than cooling would take."""
    trial = counted(task, Limits(errors, max(1, min(int(_TRIAL_SHARE * arrays), _MOST_IN_TRIAL))), settings, so_far)
    if trial.tally.rate * min(arrays / 3, _MOST_COUNTED) < errors:
        return trial
    return counted(task, Limits(errors, arrays // 2), settings, trial)


def _cooled(tasks: list[Task], order: Order, settings: Settings) -> tuple[list[Findings], int]:
    """The findings for each task, and the arrays that they took together."""
    every = [outcomes_of(task) for task in tasks]
    if not every[0].can_be_tilted:
        return [Findings({}, {}) for _ in tasks], 0
    outcomes, quietest = min(zip(every, tasks, strict=True), key=lambda pair: pair[0].tilt)
    tilts = [plans.exact_tilt(one.tilt) for one in every]
    seed = np.random.SeedSequence(settings.seed, spawn_key=(quietest.identity, _COOLING_KEY))
    with progress_bar(str(quietest.channel), order.arrays, " arrays", settings.progress) as bar:
        campaign = Campaign(Workers(quietest, settings.client, settings.threads, bar), outcomes, tilts, seed, order)
        campaign.run()
    return [campaign.findings[tilt] for tilt in tilts], campaign.spent


def _by_count(task: Task, count: Count, more_arrays: int = 0) -> Found:
    return Found(task, estimated.of_count(count.tally, more_arrays), count)


def _is_better_counted(found: Estimate, trial: Tally, arrays_left: int, order: Order) -> bool:
    """Where the trial saw failures that the routes missed, or where they left a rate unsettled that is not rare."""
    is_common = not (found.converged or order.scouted_rate) and found.rate * arrays_left > ERRORS_TO_COUNT
    return is_common or trial.interval(_SURE)[0] > found.high


def _rates_of_run(tasks: list[Task], order: Order, settings: Settings, so_far: Mapping[str, Count]) -> Iterator[Found]:
    errors, trials, spent_on_trial = ENOUGH_ERRORS // 10 if order.scouted_rate else ENOUGH_ERRORS, [], 0
    for task in tasks:
        before = so_far.get(task.name, Count())
        count = _counted_if_cheap(task, errors, order.arrays, settings, before)
        if count.tally.errors >= errors:
            yield _by_count(task, count)
        else:
            trials.append((task, count))
            spent_on_trial = max(spent_on_trial, count.tally.arrays - before.tally.arrays)
    if not trials:
        return
    started, left = time.perf_counter(), order._replace(arrays=order.arrays - spent_on_trial)
    every, spent = _cooled([task for task, _ in trials], left, settings)
    seconds = (time.perf_counter() - started) / len(trials)
    for (task, count), (summaries, readings) in zip(trials, every, strict=True):
        limits = Limits(errors, count.tally.arrays + left.arrays - spent)
        found = verdict.estimate_of(summaries, count.tally.interval()[1], spent_on_trial + spent) if summaries else None
        if found is None or _is_better_counted(found, count.tally, left.arrays - spent, order):
            yield _by_count(task, counted(task, limits, settings, count), spent)
        else:
            yield Found(task, found, count, seconds, readings[found.method])


def rates(
    tasks: list[Task], order: Order, settings: Settings, so_far: Mapping[str, Count] | None = None
) -> Iterator[Found]:
    """Each run may take the arrays of the `order`. Counts go on from those that are there `so_far`, by task."""
    for run in in_runs(tasks):
        yield from _rates_of_run(run, order, settings, so_far or {})
