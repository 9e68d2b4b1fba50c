"""Where to read the cells of a flash page, and the table of probabilities that those reads give."""

import itertools
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from .._fields.integers import Array
from .._support import checks
from ._capacity import of_each_bin
from ._distributions import upper_tail

READS = (1, 3, 7)
_CANDIDATES, _FINER, _REFINEMENTS = 200, 8, 3
_upper_tail = np.vectorize(upper_tail, otypes=[float])


class Levels(NamedTuple):
    """The voltages of a cell's levels. `tails` takes voltages to each level's probability below them, and above.

    `thresholds` part adjacent levels. A read lies between the `ends`, and on one of the `edges` if there are any.
    """

    tails: Callable[[Array], tuple[Array, Array]]
    thresholds: Array
    ends: tuple[float, float]
    edges: Array | None = None


class Table(NamedTuple):
    probabilities: Array
    read_voltages: Array


def checked_reads(name: str, reads: Any) -> int:
    if checks.integer(name, reads) not in READS:
        raise ValueError(f"{name} must be 1, 3 or 7, not {checks.shown(reads)}")
    return int(reads)


def check_level_count(count: int, where: str) -> None:
    if count not in (2, 4, 8, 16, 32):
        raise ValueError(f"a cell has 2, 4, 8, 16 or 32 levels, and {where} has {count}")


def page_number(page: Any, levels: int) -> int:
    """The bit of a level's label that a page holds, counting from the highest."""
    bits = levels.bit_length() - 1
    if not isinstance(page, str) or page.strip().isdecimal():
        return checks.integer("the number of the page", int(page) if isinstance(page, str) else page, 0, bits - 1)
    names = {"lower": 0, **({"middle": 1} if bits == 3 else {}), "upper": bits - 1}
    return names[checks.choice(f"with {levels} levels, page", page, names)]


def _crossing(means: Array, sigmas: Array) -> float:
    """Where the second density overtakes the first, between their means."""
    low, high = means
    for _ in range(100):
        exponents = ((middle := (low + high) / 2) - means) ** 2 / (2 * sigmas**2) + np.log(sigmas)
        low, high = (middle, high) if exponents[0] < exponents[1] else (low, middle)
    return float(low)


def gaussian_levels(means: Array, sigmas: Array) -> Levels:
    def tails(voltages: Array) -> tuple[Array, Array]:
        deviations = (voltages - means[:, None]) / sigmas[:, None]
        return _upper_tail(-deviations), _upper_tail(deviations)

    thresholds = [_crossing(means[level:][:2], sigmas[level:][:2]) for level in range(len(means) - 1)]
    return Levels(tails, np.array(thresholds), ((means - 3 * sigmas).min(), (means + 3 * sigmas).max()))


def measured_levels(voltages: Array, counts: Array) -> Levels:
    """`voltages` rise. A threshold lies where it makes the fewest errors, in the middle of any tie."""
    edges, shares = (voltages[1:] + voltages[:-1]) / 2, counts / counts.sum(axis=1, keepdims=True)
    below = np.pad(shares.cumsum(axis=1), ((0, 0), (1, 0)))
    above = np.pad(shares[:, ::-1].cumsum(axis=1)[:, ::-1], ((0, 0), (0, 1)))

    def tails(reads: Array) -> tuple[Array, Array]:
        passed = np.searchsorted(voltages, reads)
        return below[:, passed], above[:, passed]

    ties = [np.flatnonzero(errors <= errors.min() * (1 + 1e-12)) for errors in (above[:-1] + below[1:])[:, 1:-1]]
    thresholds = np.sort(edges[[tie[len(tie) // 2] for tie in ties]])
    return Levels(tails, thresholds, (edges[0], edges[-1]), edges)


def _between(levels: Levels, bits: Array, lows: Array, highs: Array) -> Array:
    """P(low < voltage < high | bit), as (2, lows, highs). The smaller tail keeps the precision of a small one."""
    (below_low, above_low), (below_high, above_high) = levels.tails(lows), levels.tails(highs)
    from_below, from_above = below_high[:, None] - below_low[..., None], above_low[..., None] - above_high[:, None]
    masses = np.maximum(np.where(below_low[..., None] < 0.5, from_below, from_above), 0)
    return np.stack([masses[bits == bit].mean(axis=0) for bit in (0, 1)])


def _best_path(levels: Levels, bits: Array, choices: list[Array]) -> Array:
    """One voltage of each set, in rising order, such that the bins between them carry the most information."""
    totals, steps = np.zeros(len(choices[0])), []
    for lows, highs in itertools.pairwise(choices):
        gains = np.where(lows[:, None] <= highs, of_each_bin(*_between(levels, bits, lows, highs)), -np.inf)
        steps.append((totals[:, None] + gains).argmax(axis=0))
        totals = (totals[:, None] + gains).max(axis=0)
    path = list(itertools.accumulate(steps[::-1], lambda place, step: step[place], initial=totals.argmax()))
    return np.array([voltages[place] for voltages, place in zip(choices, path[::-1], strict=True)])


def _candidates(levels: Levels, low: float, high: float, count: int) -> Array:
    voltages = np.linspace(low, high, count)
    if levels.edges is None:
        return voltages
    return np.unique(levels.edges[np.searchsorted(levels.edges, voltages).clip(max=len(levels.edges) - 1)])


def _read_voltages(levels: Levels, bits: Array, reads: int) -> Array:
    """The middle read of each threshold stays on it. The others are found on a grid, and then on finer ones."""
    own = levels.thresholds[bits[1:] != bits[:-1]]
    if reads == 1:
        return own
    borders = [min(levels.ends[0], own[0]), *(own[1:] + own[:-1]) / 2, max(levels.ends[1], own[-1])]
    spans = [
        span
        for threshold, (low, high) in zip(own, itertools.pairwise(borders), strict=True)
        for span in [(low, threshold)] * (reads // 2) + [(threshold, threshold)] + [(threshold, high)] * (reads // 2)
    ]
    windows, count = np.array(spans), _CANDIDATES
    for _ in range(1 + _REFINEMENTS):
        choices = [_candidates(levels, low, high, count) for low, high in windows]
        found = _best_path(levels, bits, [np.array([-np.inf]), *choices, np.array([np.inf])])[1:-1]
        steps = np.diff(windows) / (count - 1)
        windows, count = np.clip(found[:, None] + steps * [-2, 2], *np.array(spans).T[..., None]), 4 * _FINER + 1
    return found


def table_of(levels: Levels, page: int, reads: int) -> Table:
    """Level l of L has the Gray label L - 1 - (l xor l // 2), so that an erased cell holds ones."""
    count = len(levels.thresholds) + 1
    labels = count - 1 - (np.arange(count) ^ np.arange(count) // 2)
    bits = labels >> (count.bit_length() - 2 - page) & 1
    voltages = np.unique(_read_voltages(levels, bits, reads))
    masses = _between(levels, bits, np.append(-np.inf, voltages), np.append(voltages, np.inf))
    return Table(np.diagonal(masses, axis1=1, axis2=2).copy(), voltages)
