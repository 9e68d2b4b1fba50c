"""Finds frames by their markers, after slips, off the byte boundary, in either polarity and with trailers between.

1. Try the grid of the last window. Where its frames have their markers and decode, nothing more is done.
2. Search the rest for markers. Those that have a partner a period or two away, or are long and nearly exact, and
   whose frames decode, are anchors. Of two that overlap, the one that needs fewer corrections stays.
3. Between anchors that are not on one grid, step on from each while frames have their markers or decode beyond
   doubt. Then add the frames that only a long marker shows.
4. Between frames on one grid, every period is a frame, whatever it holds.
"""

from typing import NamedTuple

import numpy as np

from ..._fields.integers import Array
from ..._plans.decoding import FAILED
from . import markers
from .batch import Batch, Repairer, Step
from .brackets import Brackets
from .markers import Hits
from .vetting import Vetter
from .window import Frames, Window, counted_on

FLYWHEEL = 8  # frames that are stepped through from an anchor
_SURE = 40  # bits of evidence for an anchor, from its markers and its parity together
_OF_A_CHECKSUM = 32
_SAMPLED_FRAMES = 128  # of a grid, most of which must have their markers for it to be tried
_PROBED_FRAMES = 128  # of those that are lost with their short markers in place


class _Anchors(NamedTuple):
    frames: Frames
    corrections: Array

    def joined(self, others: "_Anchors") -> "_Anchors":
        starts, inverted = map(np.concatenate, zip(self.frames, others.frames, strict=True))
        order = np.argsort(starts[:, 0], kind="stable")
        return _Anchors(Frames(starts, inverted).only(order), np.append(self.corrections, others.corrections)[order])


class _Found(NamedTuple):
    """A window's frames, with which of them have a marker, and which are anchors."""

    batch: Batch
    has_marker: Array
    is_anchor: Array


_NO_ANCHORS = _Anchors(Frames.at(np.zeros(0, np.int64)), np.zeros(0, np.int64))


def _apart(frames: Frames, costs: Array, distance: int) -> Frames:
    """Drops the dearer of any two frames that start less than this distance apart."""
    while (close := np.flatnonzero(np.diff(frames.firsts) < distance)).size:
        kept = np.ones(frames.size, bool)
        kept[close + (costs[close] <= costs[close + 1])] = False
        frames, costs = frames.only(kept), costs[kept]
    return frames


def _in_runs(flags: Array, shortest: int) -> Array:
    """The flags that lie in a run of at least so many. The last flag goes on beyond the end."""
    padded = np.append(flags, [flags[-1]] * (shortest - 1))
    opens = np.logical_and.reduce([padded[step : step + len(flags)] for step in range(shortest)])
    opens = np.pad(opens, (shortest - 1, 0))
    return np.asarray(np.logical_or.reduce([opens[step : step + len(flags)] for step in range(shortest)]))


def held_back(window: Window, period: int) -> int:
    """The place after which a window's frames wait for the next, unless an anchor follows them."""
    return window.bits - max((FLYWHEEL + 2) * period, window.bits // 16)


class ByMarkers:
    def __init__(self, repairer: Repairer, vetter: Vetter) -> None:
        scheme, marker = repairer.scheme, repairer.scheme.layout.marker
        assert marker and vetter.search
        self._repairer, self._vetter, self._scheme, self._marker = repairer, vetter, scheme, marker
        self._search = vetter.search
        self._frame_bits = self._period = 8 * scheme.size
        self._origin, self._inverted = 0, False  # of the first frame that the next window should hold

    def step(self, window: Window) -> Step:
        grid = Frames.at(np.arange(self._origin, window.bits - self._frame_bits + 1, self._period), self._inverted)
        found = (
            self._on_the_grid(window, grid)
            if self._is_locked(window, grid)
            else self._placed(window, *self._acquired(window))
        )
        batch, frames = found.batch, found.batch.frames
        if frames.size and not self._scheme.has_checksum:
            # Other data mimic a short marker, so it counts only in a frame that decodes.
            has_marker = found.has_marker if self._marker.is_long else found.is_anchor
            Brackets(self._vetter, window, batch, self._period, self._before, has_marker).judge()
            # Markers a frame apart leave no room for a shift.
            if self._period > self._frame_bits or (batch.ok & ~found.has_marker).any():
                self._vetter.refuse_rotated(window, batch)
        if window.is_last:
            return Step(batch, self._period, window.bits)
        last_anchor = frames.size - 1 - int(found.is_anchor[::-1].argmax()) if found.is_anchor.any() else 0
        settled = max(last_anchor, int(np.searchsorted(frames.firsts, held_back(window, self._period))))
        settled = self._scheme.cut_before(batch.result, settled)
        where_next = int(frames.firsts[settled])
        self._origin, self._inverted = where_next & 7, bool(frames.inverted[settled])
        return Step(batch.only(slice(settled)), self._period, where_next)

    @property
    def _before(self) -> Frames:
        """The frame before the window."""
        return Frames.at(np.array([self._origin - self._period]), self._inverted)

    def _is_locked(self, window: Window, grid: Frames) -> bool:
        sample = grid.only(slice(None, None, 2 * (grid.size // (2 * _SAMPLED_FRAMES)) + 1))
        return 2 * int(np.count_nonzero(self._search.have_markers(window, sample))) > sample.size

    def _on_the_grid(self, window: Window, grid: Frames) -> _Found:
        """The grid's frames, unless others are found where they do not hold."""
        batch = self._repairer.of(window, grid, is_final=True)
        has_marker = self._vetter.have_markers(window, batch)
        holds = has_marker & self._decode(batch)
        doubted, probed = self._doubted(window, holds, has_marker)
        hits, others = self._off_the_grid(window, probed)
        if not others.frames.size:
            return _Found(batch, has_marker, holds)
        if len(probed) < len(doubted):
            hits, others = self._off_the_grid(window, doubted)
        on_grid = _Anchors(grid.only(holds), batch.result.corrected[holds])
        return self._placed(window, hits, on_grid.joined(others), batch)

    def _placed(self, window: Window, hits: Hits, candidates: _Anchors, tried: Batch | None = None) -> _Found:
        anchors = _apart(*candidates, self._frame_bits // 2)
        if window.is_first and anchors.size:
            self._inverted = bool(anchors.inverted[0])
        frames = self._filled(window, self._extended(window, self._before.with_others(anchors), hits))
        batch = tried if tried and tried.frames.are(frames) else self._repairer.of(window, frames, is_final=True)
        return _Found(
            batch, self._vetter.have_markers(window, batch), markers.are_among(frames, 0, markers.keys_of(anchors))
        )

    # Anchors

    def _decode(self, batch: Batch) -> Array:
        """Whether each frame decodes at least in part, or is of a kind that cannot be checked."""
        decodes = batch.result.status != FAILED if self._scheme.leaves_unchecked else batch.ok
        decodes[batch.with_claims(~decodes)] = True
        return np.asarray(decodes)

    def _doubted(self, window: Window, holds: Array, has_marker: Array) -> tuple[Array, Array]:
        """The numbers of the grid's frames near which others may lie, and of those that are worth a first look."""
        doubted = np.append(~holds, window.is_last or not holds[-1])
        # A frame off the grid spoils two on it, and a pair of frames three.
        numbers = np.flatnonzero(_in_runs(doubted, 2 if self._marker.is_long else 3))
        if self._marker.is_long:
            return numbers, numbers
        # Noise is full of short markers, so it is dear to search. A frame that is lost with its marker in place is
        # nearly always just damaged; if its payload mimics the marker after a slip, so do the next ones.
        is_probed = _in_runs(doubted & ~np.append(has_marker, False), 3)[numbers]
        is_probed |= np.arange(len(numbers)) // FLYWHEEL % (len(numbers) // _PROBED_FRAMES + 1) == 0
        return numbers, numbers[is_probed]

    def _off_the_grid(self, window: Window, numbers: Array) -> tuple[Hits, _Anchors]:
        """The credible markers round these frames of the grid, and the anchors among those that are off it."""
        if not len(numbers):
            return Hits(*_NO_ANCHORS), _NO_ANCHORS
        starts = self._origin + self._period * numbers
        margin = self._period - self._frame_bits + 8 * self._scheme.layout.reach + self._marker.bits
        hits = self._search.between(window, starts - margin, starts + self._period)
        hits = hits.only(self._are_credible(hits))
        is_off = ((hits.frames.firsts - self._origin) % self._period != 0) | (hits.frames.inverted != self._inverted)
        return hits, self._confirmed(window, hits.only(is_off))

    def _acquired(self, window: Window) -> tuple[Hits, _Anchors]:
        """Searches the whole window. The commonest distance between markers is the period, if frames decode by it."""
        hits, usual = self._search.everywhere(window), self._period
        counts = markers.count_distances(hits.frames, self._frame_bits, 2 * self._frame_bits)
        commonest = int(counts.argmax())
        if counts[commonest] > counts[usual - self._frame_bits] and markers.stands_out(counts, commonest):
            self._period = self._frame_bits + commonest
        credible = hits.only(self._are_credible(hits))
        found = self._confirmed(window, credible)
        if self._period != usual and not (np.diff(found.frames.firsts) == self._period).any():
            self._period = usual
            credible = hits.only(self._are_credible(hits))
            found = self._confirmed(window, credible)
        return credible, found

    def _have_partners(self, frames: Frames) -> Array:
        keys, paired = markers.keys_of(frames), np.zeros(frames.size, bool)
        for distance in (self._period, 2 * self._period):
            partners = markers.places_among(frames, distance, keys)
            paired[partners >= 0] = paired[partners[partners >= 0]] = True
        return paired

    def _are_credible(self, hits: Hits) -> Array:
        credible = self._have_partners(hits.frames)
        if self._marker.is_long:
            credible |= hits.wrong <= self._marker.tolerance // 2
        # A marker in a row of markers is filler.
        some, keys, length = hits.frames.only(credible), markers.keys_of(hits.frames), self._marker.bits
        in_a_row = [markers.are_among(some, steps * length, keys) for steps in (-2, -1, 1, 2)]
        credible[credible] = ~np.logical_and.reduce(in_a_row)
        return credible

    def _confirmed(self, window: Window, hits: Hits) -> _Anchors:
        """The frames of these markers that decode, and not by chance."""
        hits, found = hits.only(window.holds(hits.frames.firsts, self._frame_bits)), _NO_ANCHORS
        most = window.length // self._scheme.size + 1  # a payload that mimics the marker must not cost more memory
        for first in range(0, hits.frames.size, most):
            batch = self._repairer.of(window, hits.frames.only(slice(first, first + most)))
            is_sure = self._decode(batch)
            is_sure[is_sure] = self._are_sure(batch.only(is_sure) if not is_sure.all() else batch)
            found = found.joined(_Anchors(batch.frames.only(is_sure), batch.result.corrected[is_sure]))
        return found

    def _are_sure(self, batch: Batch) -> Array:
        """Which frames are beyond doubt, of those that decode.

        A credible marker counts as two, and a frame between two others as all three.
        """
        frames, marker = batch.frames, self._marker.evidence
        if self._scheme.has_checksum:
            return np.full(frames.size, 2 * marker + _OF_A_CHECKSUM >= _SURE)
        bits, _ = self._vetter.evidence.of_parts(batch.received, batch.result.blocks, batch.erasures)
        parity = (bits * batch.result.good).sum(axis=1)
        before, after = (markers.places_among(frames, side * self._period, markers.keys_of(frames)) for side in (-1, 1))
        of_three = (3 * marker + parity[before] + parity + parity[after]) * (before >= 0) * (after >= 0)
        return np.asarray(np.maximum(2 * marker + parity, of_three) >= _SURE)

    # The frames between anchors. The first of `frames` is the one before the window.

    def _breaks(self, frames: Frames) -> Array:
        """The numbers of the frames whose next one is off their grid, or has the other polarity."""
        return np.flatnonzero((np.diff(frames.firsts) % self._period != 0) | np.diff(frames.inverted))

    def _extended(self, window: Window, frames: Frames, hits: Hits) -> Frames:
        if not len(breaks := self._breaks(frames)):
            return frames
        frames = frames.with_others(*self._stepped(window, frames.only(breaks), frames.firsts[breaks + 1], 1))
        breaks = self._breaks(frames)
        frames = frames.with_others(*self._stepped(window, frames.only(breaks + 1), frames.firsts[breaks], -1))
        return frames.with_others(self._shown_by_markers(window, frames, hits)) if self._marker.is_long else frames

    def _stepped(self, window: Window, ends: Frames, bounds: Array, direction: int) -> list[Frames]:
        """The frames from each of these on, towards the frame at its bound. A marker may open just a stub."""
        found, either_way = [], self._scheme.layout.has_optional_marker
        # Stepping back, a short marker in the frame before is likelier to be its payload.
        least_room = self._marker.bits if direction > 0 or self._marker.is_long else self._frame_bits // 2
        for _ in range(FLYWHEEL):
            ends = ends.moved(direction * self._period)
            room = direction * (bounds - ends.firsts) * (window.holds(ends.firsts - self._origin, 0))
            room *= window.holds(ends.firsts, self._frame_bits)
            taken = (room >= least_room) & self._search.have_markers(window, ends, either_way=either_way)
            if (lacks_marker := ~taken & (room >= self._frame_bits // 2)).any():
                taken[lacks_marker] = self._vetter.are_convincing(
                    window, self._repairer.of(window, ends.only(lacks_marker))
                )
            if not taken.any():
                break
            ends, bounds = ends.only(taken), bounds[taken]
            found.append(ends)
        return found

    def _shown_by_markers(self, window: Window, frames: Frames, hits: Hits) -> Frames:
        """Frames that do not decode, and lie in a break."""
        hits = hits.only(window.holds(hits.frames.firsts, self._frame_bits))
        starts, half = hits.frames.firsts, self._frame_bits // 2
        previous = np.searchsorted(frames.firsts, starts, "right") - 1
        kept = np.isin(previous, self._breaks(frames)) & (starts >= self._origin)
        kept &= (starts - frames.firsts[previous] >= half) & (
            frames.firsts.take(previous + 1, mode="clip") - starts >= half
        )
        kept &= (hits.wrong == 0) | self._have_partners(hits.frames)
        return _apart(*hits.only(kept), half)

    def _filled(self, window: Window, frames: Frames) -> Frames:
        """Adds the frames between those on one grid, and after the last, and drops the one before the window."""
        periods, rests = np.divmod(np.diff(frames.firsts), self._period)
        to_the_end = (window.bits - self._frame_bits - frames.firsts[-1]) // self._period + 1
        counts = np.append(np.where(rests == 0, periods, 1), max(to_the_end, 1))
        starts = counted_on(frames.firsts, counts, self._period)
        return Frames.at(starts, np.repeat(frames.inverted, counts)).only(slice(1, None))
