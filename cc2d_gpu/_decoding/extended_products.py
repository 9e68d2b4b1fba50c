"""Decodes extended product codes, a batch of lines at a time. Arrays are (count, lines, length) here.

Iteration comes first. The guarantee is that of Reddy and Robinson's decoder: the rows once, and then each column by
generalised minimum distance, as in step 4 of docs/cascade.md.
"""

from typing import Any, NamedTuple

import numpy as np

from .._backends.protocol import Device
from .._batches.devices import to_host
from .._plans.decoding import CORRECTED, IterationLimits
from .._zeros.extended import Extended
from .extended_words import WordDecoder, chosen
from .strategy import Options


class Lines(NamedTuple):
    """As far as they decode, with the cost of each: 2e + f, or the distance where it `failed`."""

    arrays: Any
    costs: Any
    failed: Any


class _Iterating(NamedTuple):
    """The arrays that are still being worked on, with their next lines as rows."""

    indices: Any
    arrays: Any
    marks: Any
    crossing_failed: Any
    idle_passes: Any
    may_retry: Any

    def only(self, kept: Any) -> "_Iterating":
        return _Iterating(*(None if member is None else member[kept] for member in self))


def _transposed(xp: Any, arrays: Any) -> Any:
    return None if arrays is None else xp.ascontiguousarray(arrays.swapaxes(1, 2))


class ProductDecoder:
    def __init__(self, code: Extended) -> None:
        self._sides = [WordDecoder(line, Options("cascade", bounded=True)) for line in code.lines()]

    def lines(self, device: Device, side: int, arrays: Any, marks: Any) -> Lines:
        """Side 0 is the rows."""
        decoder, length = self._sides[side], arrays.shape[-1]
        words = decoder.decode(device, arrays.reshape(-1, length), None if marks is None else marks.reshape(-1, length))
        failed = (words.status > CORRECTED).reshape(arrays.shape[:-1])
        costs = device.xp.where(failed, decoder.guarantee.distance, words.damage.cost.reshape(failed.shape))
        return Lines(words.codewords.reshape(arrays.shape), costs, failed)

    def iterate(self, device: Device, rows: Lines, marks: Any) -> tuple[Any, Any]:
        """From the decoded rows on. Returns how far each array got, and whether that is a codeword."""
        xp, count = device.xp, len(rows.arrays)
        guesses, solved = xp.empty_like(rows.arrays), xp.zeros(count, np.bool_)
        idle_passes, may_retry = xp.zeros(count, np.uint8), xp.zeros(count, np.bool_)
        state = self._after(xp, _Iterating(xp.arange(count), None, marks, None, idle_passes, may_retry), rows)
        for number in range(1, IterationLimits.passes):
            lines = self._pass(device, number % 2, state)
            is_idle = ~((lines.costs > 0) & ~lines.failed).any(axis=1)
            is_solved = is_idle & ~lines.failed.any(axis=1) & ~state.crossing_failed.any(axis=1)
            idle_passes = (state.idle_passes + 1) * is_idle
            has_stalled = idle_passes >= 2
            is_over = is_solved | (has_stalled & state.may_retry) | (number == IterationLimits.passes - 1)
            if (over := chosen(xp, is_over)) is not None:
                guesses[state.indices[over]] = lines.arrays[over].swapaxes(1, 2) if number % 2 else lines.arrays[over]
                solved[state.indices[over]] = is_solved[over]
            if (going := chosen(xp, ~is_over)) is None:
                break
            may_retry = state.may_retry | has_stalled | (number >= IterationLimits.plain_passes)
            state = state._replace(idle_passes=idle_passes * ~has_stalled, may_retry=may_retry)
            state = self._after(xp, state.only(going), Lines(*(member[going] for member in lines)))
        return guesses, solved

    @staticmethod
    def _after(xp: Any, state: _Iterating, lines: Lines) -> _Iterating:
        marks = None if state.marks is None else state.marks * lines.failed[..., None]
        return state._replace(
            arrays=_transposed(xp, lines.arrays), marks=_transposed(xp, marks), crossing_failed=lines.failed
        )

    def _pass(self, device: Device, side: int, state: _Iterating) -> Lines:
        """Where it may, it tries a line that fails again, with the crossing lines that failed as its erasures."""
        lines = self.lines(device, side, state.arrays, state.marks)
        can_help = state.may_retry & state.crossing_failed.any(axis=1)
        if (retried := chosen(device.xp, lines.failed & can_help[:, None])) is not None:
            where = divmod(retried, lines.failed.shape[1])
            again = self.lines(device, side, state.arrays[where], state.crossing_failed[where[0]].view(np.uint8))
            for member, better in zip(lines, again, strict=True):
                member[where] = better
        return lines

    def by_thresholds(self, device: Device, rows: Lines) -> tuple[Any, Any]:
        """The codeword within the guarantee, if there is one, and whether all the columns decoded."""
        xp, (failure_cost, distance) = device.xp, (side.guarantee.distance for side in self._sides)
        columns, costs = _transposed(xp, rows.arrays), rows.costs[:, None, :]
        best, found = columns.copy(), xp.zeros(columns.shape[:2], np.bool_)
        for threshold in np.union1d(to_host(rows.costs[rows.costs > 0]), [failure_cost]).tolist():
            marks = xp.ascontiguousarray(xp.broadcast_to(costs >= threshold, columns.shape)).view(np.uint8)
            tried = self.lines(device, 1, columns, marks)
            scores = xp.where(tried.arrays != columns, 2 * failure_cost - costs, costs).sum(axis=2)
            is_sure = ~tried.failed & (scores < failure_cost * distance)
            best, found = xp.where(is_sure[..., None], tried.arrays, best), found | is_sure
        return _transposed(xp, best), found.all(axis=1)
