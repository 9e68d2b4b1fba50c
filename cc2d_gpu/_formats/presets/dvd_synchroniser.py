"""Finds the blocks of a DVD dump by the numbers of their sectors.

Each recording frame opens with its sector's number and two bytes that check it. So each frame has a place of its
own, and a block in which the dump slips loses only the frame that was cut, which its columns can restore.
"""

from typing import NamedTuple

import numpy as np

from ..._fields.integers import Array
from ..streams.batch import Repairer, Step
from ..streams.by_markers import held_back
from ..streams.window import ABSENT, Frames, Window, counted_on, earliest
from .dvd_ids import ID_SIZE, SECTORS, are_ids, find_ids, sector_numbers

_NEIGHBOURS = 3  # frames on either side, one of which must count on with a number for it to be believed


class _Ids(NamedTuple):
    """Where frames start, in bytes and in order, and the numbers of their sectors."""

    offsets: Array
    numbers: Array

    def only(self, kept: Array) -> "_Ids":
        return _Ids(self.offsets[kept], self.numbers[kept])


def _believed(ids: _Ids, frame: int) -> _Ids:
    """One place in 65,536 passes the check by chance."""
    believed = np.zeros(len(ids.offsets), bool)
    for step in range(1, _NEIGHBOURS + 1):
        counts, distances = (member[step:] - member[:-step] for member in (ids.numbers, ids.offsets))
        agree = (counts > 0) & (counts <= _NEIGHBOURS) & (distances < 2 * _NEIGHBOURS * frame)
        believed[step:] |= agree
        believed[:-step] |= agree
    return ids.only(believed)


class BySectorNumbers:
    def __init__(self, repairer: Repairer) -> None:
        self._repairer = repairer
        self._frame = self._stride = repairer.scheme.part_size  # bytes; the stride includes any trailer

    def step(self, window: Window) -> Step:
        ids = self._ids(window)
        if ids is None:
            blocks = self._between(window, np.zeros((0, SECTORS), np.int64))
            last_found = window.length
        else:
            blocks, last_found = self._blocks(window, ids)
        frames = Frames(np.where(blocks == ABSENT, ABSENT, 8 * blocks), np.zeros(len(blocks), bool))
        period, where_next = 8 * SECTORS * self._stride, window.bits
        if not window.is_last:
            firsts = 8 * earliest(blocks)
            settled = min(int(np.searchsorted(firsts, max(held_back(window, period), 8 * last_found))), frames.size - 1)
            frames, where_next = frames.only(slice(settled)), int(firsts[settled])
        return Step(self._repairer.of(window, frames, is_final=True), period, where_next)

    def _ids(self, window: Window) -> _Ids | None:
        """The sector numbers on the grid, and those that lie where it has none or a wrong one.

        None if there are no such others.
        """
        grid = np.arange(0, window.length - ID_SIZE + 1, self._stride)
        heads = window.rows(8 * grid, ID_SIZE)
        fits = are_ids(heads) & (sector_numbers(heads) % SECTORS == np.arange(len(grid)) % SECTORS)
        # A slip moves at least two frames, and the one before them may hold the start of the first.
        misfits = np.pad(~fits, (1, 2), constant_values=(False, window.is_last))
        pairs = misfits[:-1] & misfits[1:]
        found = self._search(window, grid[pairs[:-2] | pairs[1:-1] | pairs[2:]])
        found = found[(found % self._stride != 0) | ~fits.take(found // self._stride, mode="clip")]
        offsets = np.sort(np.append(grid[fits], found))
        ids = _believed(_Ids(offsets, sector_numbers(window.rows(8 * offsets, ID_SIZE))), self._frame)
        if fits.any() and not np.isin(found, ids.offsets, assume_unique=True).any():
            return None
        distances = np.diff(ids.offsets)[np.diff(ids.numbers) == 1]
        distances = distances[(distances >= self._frame) & (distances < 2 * self._frame)]
        counts = np.bincount(distances, minlength=2 * self._frame)
        if counts.max() > max(counts[self._stride], _NEIGHBOURS):
            self._stride = int(counts.argmax())
        return ids

    def _search(self, window: Window, starts: Array) -> Array:
        span = self._stride + ID_SIZE - 1
        fit = starts + span <= window.length
        rows, places = np.divmod(find_ids(window.rows(8 * starts[fit], span).ravel()), span)
        found = (starts[fit][rows] + places)[places < self._stride]
        rest = int(starts[~fit].min(initial=window.length))
        return np.append(found, rest + find_ids(window.data[rest : window.length]))

    def _blocks(self, window: Window, ids: _Ids) -> tuple[Array, int]:
        """The offsets of each block's frames, and the first offset of the last block that most of its numbers show."""
        found = self._grouped(ids)
        is_sure = (found != ABSENT).sum(axis=1) > SECTORS // 2
        last_found = int(earliest(found[is_sure]).max(initial=0))
        found = found[is_sure | self._lie_in_breaks(window, found, is_sure)]
        placed = self._extrapolated(found)
        whole = self._are_whole_enough(window, placed)
        placed, found = placed[whole], found[whole]
        fillers = self._between(window, placed)
        placed[(found == ABSENT) & self._are_taken(placed, found)] = ABSENT
        placed[(placed < 0) | (placed + self._frame > window.length)] = ABSENT
        blocks = np.vstack([placed, fillers])
        blocks = blocks[(blocks != ABSENT).any(axis=1)]
        return blocks[np.argsort(earliest(blocks), kind="stable")], last_found

    def _grouped(self, ids: _Ids) -> Array:
        """(blocks, 16) offsets of the frames that were found. A block is those of one number that lie near."""
        ids = ids.only(np.lexsort((ids.offsets, ids.numbers // SECTORS)))
        block_numbers, slots = np.divmod(ids.numbers, SECTORS)
        origins = ids.offsets - slots * self._stride
        opens = np.ones(len(slots), bool)
        opens[1:] = (np.diff(block_numbers) != 0) | (abs(np.diff(origins)) > SECTORS * self._stride // 2)
        blocks = np.cumsum(opens) - 1
        # Of two frames with one number, that which lies in line with more of the others is taken.
        pairs = np.column_stack([blocks, origins])
        _, lines, in_line = np.unique(pairs, axis=0, return_inverse=True, return_counts=True)
        best_first = np.argsort(-in_line[lines.ravel()], kind="stable")
        cells, chosen = np.unique((blocks * SECTORS + slots)[best_first], return_index=True)
        found = np.full((int(opens.sum()), SECTORS), ABSENT)
        found.flat[cells] = ids.offsets[best_first[chosen]]
        return found[np.argsort(found.max(axis=1), kind="stable")]

    def _extrapolated(self, found: Array) -> Array:
        """A frame whose number is lost follows the last that was found, or leads up to the first."""
        slots, is_found = np.arange(SECTORS), found != ABSENT
        last = np.maximum.accumulate(np.where(is_found, slots, -1), axis=1)
        nearest = np.where(last < 0, is_found.argmax(axis=1)[:, None], last)
        return np.take_along_axis(found, nearest, axis=1) + (slots - nearest) * self._stride

    def _rooms(self, window: Window, placed: Array) -> tuple[Array, Array]:
        """Where the room before each block, and after the last, starts and ends."""
        return np.append(0, placed[:, -1] + self._stride), np.append(placed[:, 0], window.length)

    def _lie_in_breaks(self, window: Window, found: Array, is_sure: Array) -> Array:
        """Whether each block lies between sure ones that are not on one grid. Elsewhere its frames are stale copies."""
        sure, firsts = found[is_sure], earliest(found)
        starts, ends = self._rooms(window, self._extrapolated(sure))
        is_break = (ends - starts) % (SECTORS * self._stride) != 0
        rooms = np.searchsorted(firsts[is_sure], firsts)
        kept = ~is_sure & is_break[rooms] & (firsts > np.append(-1, sure.max(axis=1))[rooms])
        origins = self._extrapolated(found[kept])[:, 0]
        kept[kept] = abs(np.diff(origins, prepend=-2 * window.length)) > self._frame // 2
        return kept

    def _are_whole_enough(self, window: Window, placed: Array) -> Array:
        """A block that reaches beyond either end of the dump belongs to its header, or is the part block at its end."""
        is_cut_at_the_start = window.is_first & (placed[:, 0] <= -self._frame // 2)
        is_cut_at_the_end = window.is_last & (placed[:, -1] + self._frame // 2 >= window.length)
        return np.asarray(~(is_cut_at_the_start | is_cut_at_the_end))

    def _are_taken(self, placed: Array, found: Array) -> Array:
        """Whether another frame was found about where each would lie."""
        offsets, half = np.sort(found[found != ABSENT]), self._frame // 2
        return np.searchsorted(offsets, placed - half) < np.searchsorted(offsets, placed + half)

    def _between(self, window: Window, placed: Array) -> Array:
        """The blocks whose numbers are lost: between others on one grid, and after the last."""
        (starts, ends), period = self._rooms(window, placed), SECTORS * self._stride
        counts, rests = np.divmod(ends - starts, period)
        counts[rests != 0] = 0
        counts[-1] = (ends[-1] - starts[-1] + self._stride - self._frame) // period
        return counted_on(starts, np.maximum(counts, 0), period)[:, None] + self._stride * np.arange(SECTORS)
