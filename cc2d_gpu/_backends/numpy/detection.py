"""Detects pages of bits from their samples. The steps are those of docs/readback.md."""

import itertools
from dataclasses import dataclass

import numpy as np

from ..._fields.integers import Array
from ..._fields.tower import Tower
from ..._plans.constants import MOST_BELIEF, MOST_RESULT, MOST_SAMPLE, SIXTEENTHS_A_LEVEL
from ..._plans.decoding import BEYOND_RADIUS, FAILED
from ..._plans.detection import DetectBuffers, DetectorPlan, EqualizeBuffers, EqualizePlan, FilterPlan
from . import turbo
from .reals import real_of, rounded, scaled, shifted
from .soft import symbols_of


def _over(values: Array, divisor: int) -> Array:
    """Rounded towards zero."""
    return np.sign(values) * (abs(values) // divisor)


@dataclass
class _Pages:
    """Each member is (pages, rows, columns). A bit keeps its `latest` result, and the one `before`."""

    samples: Array
    priors: Array
    latest: Array
    before: Array

    def transposed(self) -> "_Pages":
        return _Pages(*(member.swapaxes(1, 2) for member in vars(self).values()))

    def only(self, kept: Array) -> "_Pages":
        return _Pages(*(member[kept] for member in vars(self).values()))


def _loaded(plan: DetectorPlan, samples: Array) -> _Pages:
    integers = rounded(samples, real_of(plan.scale), MOST_SAMPLE).reshape(-1, plan.rows.count, plan.columns.count)
    return _Pages(integers, *np.zeros((3, *integers.shape), np.int64))


def _costs(plan: DetectorPlan, taps: Array, pages: _Pages) -> tuple[Array, Array, Array]:
    """Steps 1 and 2, along the rows: the costs of a 1, and of being equal to the bit one or two before."""
    beliefs = np.clip(pages.priors + _over(pages.latest + pages.before, 4), -MOST_BELIEF, MOST_BELIEF)
    means, reach = plan.means[beliefs + MOST_BELIEF], len(taps) // 2
    spreads, (one, adjacent, apart) = 256 - means**2 // 64, np.zeros((3, *means.shape), np.int64)
    for line in range(-reach, reach + 1):  # of the kernel: each sample sees the row so far below it
        left, variance = 128 * pages.samples, np.zeros_like(means)
        for (row, column), tap in np.ndenumerate(taps):
            if tap and (row - reach != line or abs(column - reach) > 1):
                left = left - tap * shifted(means, row - reach, column - reach)
                variance += tap**2 * shifted(spreads, row - reach, column - reach)
        weights = 65536 // (16 + variance // 65536)
        weighed, central = _over(_over(left, 128) * weights, 4096), taps[line + reach, reach - 1 : reach + 2]
        one += sum(tap * shifted(weighed, -line, 1 - place) for place, tap in enumerate(central))
        products, weights_before = _over(np.outer(central, central), 16), shifted(weights, -line, -1)
        adjacent += products[0, 1] * shifted(weights, -line, 0) + products[1, 2] * weights_before
        apart += products[0, 2] * weights_before
    adjacent[..., :1] = apart[..., :2] = 0
    return _over(one, 128) + pages.priors, _over(adjacent, 32768), _over(apart, 32768)


def _min_sum(one: Array, adjacent: Array, apart: Array) -> Array:
    """Step 3: the least cost with each bit 1, less that with it 0. A branch is three bits, and a state two."""
    first, second, third = np.indices((2, 2, 2))
    branches = np.stack([one, adjacent, apart], axis=-1) @ np.reshape([third, third == second, third == first], (3, 8))
    branches = np.moveaxis(branches, 2, 0).reshape(one.shape[2], *one.shape[:2], 2, 2, 2)
    behind, results = np.zeros(branches.shape[1:-1], np.int64), np.empty_like(one)
    ahead = list(itertools.accumulate(branches, lambda cost, step: (cost[..., None] + step).min(-3), initial=behind))
    for position in reversed(range(len(branches))):
        results[..., position] = np.diff((ahead[position + 1] + behind).min(axis=-2))[..., 0]
        behind = (branches[position] + behind[..., None, :, :]).min(axis=-1)
    return results


def _detect_lines(plan: DetectorPlan, pages: _Pages, number: int) -> None:
    """Even passes take the columns."""
    taps, pages = (plan.taps, pages) if number % 2 else (plan.taps.T, pages.transposed())
    for lines in (np.s_[:, 0::2], np.s_[:, 1::2]):
        results = _min_sum(*(cost[lines] for cost in _costs(plan, taps, pages))) - pages.priors[lines]
        pages.before[lines] = pages.latest[lines]
        pages.latest[lines] = np.clip(results, -MOST_RESULT, MOST_RESULT)


def _outputs(plan: DetectorPlan, pages: _Pages) -> Array:
    sums = pages.latest + pages.before
    return np.sign(sums) * plan.outputs[abs(sums).astype(np.intp)]


def detect(_: Tower, plan: DetectorPlan, batch: DetectBuffers) -> None:
    pages = _loaded(plan, batch.samples)
    if batch.priors is not None:
        pages.priors[:] = rounded(batch.priors, np.float32(16), MOST_RESULT).reshape(pages.priors.shape)
    for number in range(plan.passes):
        _detect_lines(plan, pages, number)
    batch.llrs[:] = (_outputs(plan, pages) / 16).astype(np.float32).view(np.uint32).reshape(batch.llrs.shape)


def filter_linearly(_: Tower, plan: FilterPlan, batch: DetectBuffers) -> None:
    samples = rounded(batch.samples, real_of(plan.scale), MOST_SAMPLE).reshape(-1, plan.rows, plan.columns)
    sums = np.zeros_like(samples)
    for (row, column), tap in np.ndenumerate(plan.taps):
        sums += tap * shifted(samples, row - plan.reach, column - plan.reach)
    batch.llrs[:] = scaled(sums, plan.gain).reshape(batch.llrs.shape)


def equalize(_: Tower, plan: EqualizePlan, batch: EqualizeBuffers) -> None:
    detector, decoder, pages = plan.detector, plan.decoder, _loaded(plan.detector, batch.samples)
    shape = (-1, decoder.rows.count, decoder.columns.count, decoder.shape.bits)
    cells, going = np.s_[:, plan.page_rows, plan.page_columns], np.arange(len(batch.samples))
    for number in range(detector.passes - 1):
        _detect_lines(detector, pages, number)
    for number in range(decoder.passes):
        _detect_lines(detector, pages, detector.passes - 1 + number)
        llrs = _outputs(detector, pages)[cells]
        channel = np.sign(llrs) * ((abs(llrs) + SIXTEENTHS_A_LEVEL // 2) // SIXTEENTHS_A_LEVEL)
        values = (channel + pages.priors[cells] // SIXTEENTHS_A_LEVEL).reshape(shape)
        decisions, shares, is_codeword = turbo.decode_lines(decoder, values, number, turbo.alpha_of(decoder, number))
        batch.decisions[going] = symbols_of(decisions, decoder.shape)
        batch.status[going, 0] = np.where(is_codeword, BEYOND_RADIUS, FAILED)
        pages.priors[cells] = SIXTEENTHS_A_LEVEL * shares.reshape(len(going), -1)
        pages, going = pages.only(~is_codeword), going[~is_codeword]
        if not len(going):
            break
