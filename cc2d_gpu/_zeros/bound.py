"""The cascade bound, and the schedule through the zeros that reaches it."""

import itertools
import math
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from .._fields.integers import Array, units
from .structure import Structure

LONG_SIDE = 512  # on a longer side only the likely steps are tried
_ENTRIES_AT_ONCE = 1 << 18
_MOST_ENTRIES = 1 << 26
_LIKELY_STEPS = 3


class Runs(NamedTuple):
    """For each line of a mask, its longest run: `lengths` indices from `starts`, `steps` apart."""

    lengths: Array
    starts: Array
    steps: Array


@dataclass(frozen=True, eq=False)
class Schedule:
    """Level b takes column start + b * step of the zeros, transposed first if `transposed`.

    `other_axis` is a schedule with the same bound along the other axis, if there is one that can add to it.
    """

    bound: int
    transposed: bool
    start: int
    step: int
    runs: Runs
    other_axis: "Schedule | None" = None


def run_lengths(mask: Array) -> Array:
    """How many true entries in a row start at each place of the last axis, wrapping round."""
    length = mask.shape[-1]
    places = np.arange(2 * length, dtype=np.int32)
    gaps = np.where(np.concatenate([mask, mask], axis=-1), np.int32(3 * length), places)
    next_gaps = np.minimum.accumulate(gaps[..., ::-1], axis=-1)[..., : length - 1 : -1]
    return np.minimum(next_gaps - places[:length], length)


def _likeness(profile: Array) -> tuple[Array, Array]:
    """Shifts up to half its length, and the profile's correlation with itself at each. Others may be left out if
    that is zero.
    """
    length, places = len(profile), np.flatnonzero(profile)
    if len(places) ** 2 > length:
        # Rounding to whole numbers keeps the choice the same on every machine.
        likeness = np.rint(np.fft.irfft(np.abs(np.fft.rfft(profile)) ** 2, length))[: length // 2 + 1]
        return np.arange(len(likeness)), likeness
    # A few zeros on a long side must not cost a transform of the whole side.
    values, differences = profile[places].astype(np.int64), np.subtract.outer(places, places).ravel() % length
    least_units = list(itertools.islice((step for step in range(length) if math.gcd(step, length) == 1), _LIKELY_STEPS))
    shifts, kinds = np.unique(np.append(differences, least_units), return_inverse=True)
    likeness = np.bincount(kinds[: len(differences)], np.outer(values, values).ravel(), len(shifts))
    return shifts[shifts <= length // 2], likeness[shifts <= length // 2]


def _likely_steps(profile: Array) -> list[int]:
    """A profile that falls along some step resembles itself most when shifted by that step."""
    length = len(profile)
    if length <= LONG_SIDE:
        return units(length)
    shifts, likeness = _likeness(profile)
    is_unit = np.gcd(shifts, length) == 1
    steps = {1, *shifts[is_unit][np.argsort(-likeness[is_unit], kind="stable")[:_LIKELY_STEPS]].tolist()}
    return sorted(steps | {length - step for step in steps})


def _longest_run(line: Array) -> tuple[int, int, int]:
    """As `longest_runs`, for one long line. It works on the places of the true entries, which may be few."""
    length, places, best = len(line), np.flatnonzero(line), (0, 0, 1)
    if len(places) in (0, length):
        return len(places), 0, 1
    for step in (step for step in _likely_steps(line) if 2 * step <= length):
        turns = np.sort(places * pow(step, -1, length) % length)
        firsts = np.flatnonzero((turns - np.roll(turns, 1)) % length != 1)
        lengths = np.diff(firsts, append=firsts[0] + len(turns))
        if lengths.max() > best[0]:
            best = int(lengths.max()), int(turns[firsts[lengths.argmax()]]) * step % length, step
    return best


def longest_runs(lines: Array) -> Runs:
    if len(lines) == 1 and lines.shape[1] > LONG_SIDE:
        return Runs(*np.array(_longest_run(lines[0]))[:, None])
    length, packed = lines.shape[1], np.packbits(lines, axis=1)
    keys = np.ascontiguousarray(packed).view(f"V{packed.shape[1]}")[:, 0] if length > 8 else packed[:, 0]
    _, firsts, kinds = np.unique(keys, return_index=True, return_inverse=True)
    distinct = lines[firsts]
    best = np.zeros((3, len(distinct)), np.int64)
    best[2] = 1
    for step in _likely_steps((distinct[~distinct.all(axis=1)]).sum(axis=0)):
        if 2 * step <= max(length, 2) and (best[0] < distinct.sum(axis=1)).any():
            indices = np.arange(length) * step % length
            lengths = run_lengths(distinct[:, indices])
            found = np.stack([lengths.max(axis=1), indices[lengths.argmax(axis=1)], np.full(len(distinct), step)])
            best = np.where(found[0] > best[0], found, best)
    return Runs(*best[:, kinds])


def first_of_class(classes: Array) -> Array:
    """Along the last axis, whether each entry is the first with its value."""
    order = np.argsort(classes, axis=-1, kind="stable")
    first = np.empty(classes.shape, bool)
    np.put_along_axis(first, order, np.diff(np.take_along_axis(classes, order, -1), prepend=-1) != 0, -1)
    return first


def _schedule_of_word(zeros: Array, transposed: bool) -> Schedule:
    """With one row, it is the longest run of zeros."""
    length, start, step = _longest_run(zeros)
    runs = Runs(zeros.view(np.uint8), np.broadcast_to(0, zeros.shape), np.broadcast_to(1, zeros.shape))
    return Schedule(length + 1, transposed, start, step, runs)


def _best_schedule(code: Structure, transposed: bool) -> Schedule:
    height, width = code.grid.shape
    if height == 1 and width > LONG_SIDE:
        return _schedule_of_word(code.zeros[0], transposed)
    runs = longest_runs(code.zeros.T)
    full, weights, unbounded = runs.lengths == height, runs.lengths + 1, height * width + 1
    if full.all():
        return Schedule(unbounded, transposed, 0, 1, runs)

    # A schedule's first level that is not full limits it, so the most promising are tried first.
    candidates = []
    for step in _likely_steps(np.minimum(runs.lengths, 64) + 64 * full):
        indices = np.arange(width) * step % width
        places = np.flatnonzero(~np.roll(full[indices], 1))  # it never pays to start after a full line
        leads = run_lengths(full[indices])[places].astype(np.int64)
        limits = (leads + 1) * weights[indices[(places + leads) % width]]
        kept = np.argsort(-limits, kind="stable")[:LONG_SIDE]
        candidates.append(np.stack([limits[kept], indices[places[kept]], np.full(len(kept), step)]))
    table = np.concatenate(candidates, axis=1)
    table = table[:, np.argsort(-table[0], kind="stable")]

    best, classes, spent = Schedule(0, transposed, 0, 1, runs), code.grid.across.least_conjugates(), 0
    while table.size and table[0, 0] > best.bound and spent < _MOST_ENTRIES:
        levels = np.arange(min(width, int(table[0, 0])))
        count = max(1, _ENTRIES_AT_ONCE // len(levels)) if spent else 1
        (_, starts, steps), table = table[:, :count], table[:, count:]
        phis = (starts[:, None] + steps[:, None] * levels) % width
        counted = ~full[phis] & first_of_class(classes[phis])
        bounds = np.where(counted, (levels + 1) * weights[phis], unbounded).min(axis=1)
        if bounds[winner := bounds.argmax()] > best.bound:
            best = Schedule(int(bounds[winner]), transposed, int(starts[winner]), int(steps[winner]), runs)
        table, spent = table[:, table[0] > best.bound], spent + phis.size
    return best


def best_schedule(code: Structure) -> Schedule:
    height, width = code.grid.shape
    sides = [False] if height == 1 else [True] if width == 1 else [False, True]
    schedules = [_best_schedule(code.transposed() if transposed else code, transposed) for transposed in sides]
    if len(schedules) == 1 or schedules[0].bound != schedules[1].bound or not 0 < code.zero_count < code.zeros.size:
        return max(schedules, key=lambda schedule: schedule.bound)
    if (along := code.interleaves_along) is not None:  # its words are best decoded one by one
        return schedules[along == 0]
    return replace(schedules[0], other_axis=schedules[1])
