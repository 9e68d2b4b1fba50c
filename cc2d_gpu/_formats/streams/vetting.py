"""Refuses the repairs that a slip may have caused.

A word of a cyclic code that is read a few bytes early or late lies near another codeword: itself, rotated. So a frame
with a slip near its start is repaired into a wrong frame, though its own marker is in place.
"""

import functools
from typing import NamedTuple

import numpy as np

from ..._fields.integers import Array
from ..._plans.decoding import CLEAN
from ..evidence import Evidence
from ..layout import Layout
from .batch import Batch, Repairer
from .markers import MarkerSearch
from .window import Frames, Window

_CONVINCING = 16  # spare bits, of a repair that no marker confirms
_SHORTEST_STRAY = 16  # bits of a marker; a shorter one lies by chance near any place
LEAST_ROTATED = 2  # frames in a row


class Span(NamedTuple):
    """The offsets of the first and last bytes of some words."""

    first: int
    last: int


def _outer_spans(layout: Layout) -> tuple[Span, Span]:
    """The spans of the block's first word and those interleaved with it, and of its last.

    Any slip shifts one of the two.
    """
    spans = []
    for family in layout.families:
        offsets = np.ma.masked_less(family.bits() if family.in_bits else family.positions, 0) // (
            8 if family.in_bits else 1
        )
        spans.append(np.column_stack([offsets.min(axis=1).compressed(), offsets.max(axis=1).compressed()]))
    firsts, lasts = np.array(sorted(np.vstack(spans).tolist()) or [[0, 0]]).T
    lasts = np.maximum.accumulate(lasts)
    opens = np.flatnonzero(np.append(True, firsts[1:] > lasts[:-1]))
    ends = np.append(opens[1:], len(lasts)) - 1
    return Span(int(firsts[0]), int(lasts[ends[0]])), Span(int(firsts[opens[-1]]), int(lasts[-1]))


def _refuse_runs(batch: Batch, fits: Array, rotated: Array) -> None:
    """In a block that `fits`, the byte at one end is the byte beyond the other. The `rotated` were repaired so."""
    runs = np.cumsum(~fits)
    rotations = np.bincount(runs[rotated], minlength=runs[-1] + 1)
    refused = ((rotations >= LEAST_ROTATED) & (2 * rotations > np.bincount(runs, fits)))[runs]
    if refused.any():
        refused[rotated[rotated > refused.argmax()]] = True
        # A run opens with the block before it, which the slip may have gone through.
        refused &= batch.ok & (fits | (batch.result.status != CLEAN))
        batch.is_rotated[refused] = True
        batch.refuse(np.flatnonzero(refused))


class Vetter:
    def __init__(self, repairer: Repairer) -> None:
        self.scheme, self._layout = repairer.scheme, repairer.scheme.layout
        marker = self._layout.marker
        self.search = marker and MarkerSearch(marker, repairer.backend, repairer.threads)

    @functools.cached_property
    def evidence(self) -> Evidence:
        return Evidence(self._layout)

    @functools.cached_property
    def _spans(self) -> tuple[Span, Span]:
        return _outer_spans(self._layout)

    @property
    def has_words_in_a_row(self) -> bool:
        """Whether some word starts only after another has ended."""
        return self._spans[0] != self._spans[1]

    def have_markers(self, window: Window, batch: Batch) -> Array:
        """Whether each frame has its marker. One that words cover may have been repaired."""
        assert self.search
        search, either_way = self.search, self._layout.has_optional_marker
        if not self._layout.has_coded_marker:
            return search.have_markers(window, batch.frames, either_way=either_way)
        return search.open_with_marker(batch.result.blocks, False, either_way=either_way)

    def _bytes_at(self, window: Window, frames: Frames, offset: int) -> Array:
        """The stream's byte so far from the start of each frame, or -1 outside the window."""
        places = frames.firsts + 8 * offset
        inside = window.holds(places, 8)
        found = window.rows(np.where(inside, places, 0), 1)[:, 0] ^ frames.inverted * np.uint8(0xFF)
        return np.where(inside, found.astype(np.int16), -1)

    def are_convincing(self, window: Window, batch: Batch) -> Array:
        """Whether each block is good by its own evidence, with no marker after it to go by."""
        if self.scheme.has_checksum:
            return batch.ok
        repaired, (head, tail) = batch.result.blocks, self._spans
        # Rotation takes bytes from one end of a word to the other, and what an insertion pushes out lies beside it.
        ends = [*head, *tail]
        may_be_rotated = (repaired[:, ends] != batch.received[:, ends]).any(axis=1)
        may_be_rotated |= repaired[:, tail.first] == self._bytes_at(window, batch.frames, tail.last + 1)
        lacks_marker = ~self.have_markers(window, batch)
        may_be_rotated |= lacks_marker & (
            repaired[:, head.last] == self._bytes_at(window, batch.frames, head.first - 1)
        )
        if self._layout.has_coded_marker:
            may_be_rotated &= lacks_marker
        is_strong = self.evidence.of_weakest_repair(batch.received, repaired, batch.erasures) >= _CONVINCING
        return (batch.result.status == CLEAN) | (batch.ok & is_strong & ~may_be_rotated)

    def refuse_before_strays(self, window: Window, batch: Batch, period: int, numbers: Array) -> None:
        """Refuses each of these frames if the next marker is missing from its place, and lies near it."""
        search, frames, reach = self.search, batch.frames, 8 * self._layout.reach
        if self.scheme.has_checksum or not search or search.marker.bits < _SHORTEST_STRAY:
            return
        numbers = numbers[~search.have_markers(window, frames.only(numbers).moved(period))]
        if not len(numbers):
            return
        places = frames.firsts[numbers] + period
        hits = search.between(window, places - reach, places + reach + 1)
        strays = hits.frames.firsts[hits.wrong <= search.marker.stray_tolerance(self._layout.reach)]
        # Only a slip of whole bytes rotates a word.
        keys, places = np.sort(strays + (strays & 7) * window.bits * 2), places + (places & 7) * window.bits * 2
        batch.refuse(numbers[np.searchsorted(keys, places - reach) < np.searchsorted(keys, places + reach, "right")])

    def refuse_rotated(self, window: Window, batch: Batch) -> None:
        """Refuses runs of blocks whose repair only brought a byte round from just beyond their other end.

        They show a slip where no marker does.
        """
        if self.scheme.has_checksum or self._layout.has_coded_marker:
            return
        (first, last), numbers = self._spans[-1], np.flatnonzero(batch.ok & (batch.result.corrected > 0))
        for end, inward, beyond in ((first, 1, last + 1), (last, -1, first - 1)):
            changed = numbers[batch.result.blocks[numbers, end] != batch.received[numbers, end]]
            values, neighbours = (batch.result.blocks[changed, at % self.scheme.size] for at in (end, end + inward))
            # In filler, a byte that is stuck would look the same.
            rotated = changed[
                (values == self._bytes_at(window, batch.frames.only(changed), beyond)) & (values != neighbours)
            ]
            if len(rotated) >= LEAST_ROTATED:
                fits = batch.ok & (batch.result.blocks[:, end] == self._bytes_at(window, batch.frames, beyond))
                _refuse_runs(batch, fits, rotated)
