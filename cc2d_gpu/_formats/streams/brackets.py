"""The veto on frames that may have been cut.

A run is frames a period apart, of one polarity. A frame is bracketed if its run has a marker at or before it, and one
after it. Then its repair is trusted. Otherwise the repair must be convincing by itself, and where the next frame shows
a slip within reach, or the polarity changes, the frame must need none.
"""

import numpy as np

from ..._fields.integers import Array
from ..._plans.decoding import AMBIGUOUS
from .batch import Batch
from .vetting import Vetter
from .window import Frames, Window

_STATIC_BYTES = 2  # after a marker, which in most streams name the sender and seldom change


class Brackets:
    """`before` is the frame before the batch's first, and `has_marker` says which frames have a marker that counts."""

    def __init__(
        self, vetter: Vetter, window: Window, batch: Batch, period: int, before: Frames, has_marker: Array
    ) -> None:
        self._vetter, self._window, self._batch, self._period = vetter, window, batch, period
        frames = batch.frames
        # Each has an entry for the place before every frame, and one for that after the last.
        self._slips = np.diff(frames.firsts, prepend=before.firsts, append=frames.firsts[-1] + period) - period
        self._flips = np.diff(frames.inverted, prepend=before.inverted, append=frames.inverted[-1])
        self._has_marker = np.append(has_marker, self._is_closed_at_the_end())
        self._opens_a_run = (self._slips != 0) | self._flips

    def _is_closed_at_the_end(self) -> bool:
        """The dump's end counts as a marker, and so does a window's, whose last frames are judged in the next."""
        window, scheme, search = self._window, self._vetter.scheme, self._vetter.search
        assert search
        last = self._batch.frames.only(slice(-1, None))
        left = window.bits - int(last.firsts[0])
        if not window.is_last or 0 <= left - self._period < 8 or left - 8 * scheme.size < 8:
            return True
        return bool(
            search.have_markers(window, last.moved(self._period), either_way=scheme.layout.has_optional_marker)[0]
        )

    def judge(self) -> None:
        batch, vetter = self._batch, self._vetter
        next_has_marker = self._has_marker[1:] & ~self._opens_a_run[1:]
        numbers = batch.with_claims(~(self._has_marker[:-1] & next_has_marker))
        if len(numbers):
            self._refuse_unbracketed(numbers)
            vetter.refuse_before_strays(self._window, batch, self._period, numbers[~next_has_marker[numbers]])
        if self._flips[1:].any() and vetter.scheme.survives_inversion:
            self._judge_polarity(np.flatnonzero(self._flips[1:] & batch.ok))

    def _refuse_unbracketed(self, numbers: Array) -> None:
        batch, count = self._batch, self._batch.frames.size
        bounds = np.concatenate([[-1], np.flatnonzero(self._opens_a_run), [count + 1]])
        markers = np.concatenate([[-1], np.flatnonzero(self._has_marker), [count + 1]])
        runs, next_markers = (np.searchsorted(places, numbers, "right") for places in (bounds, markers))
        run_starts, run_ends = bounds[runs - 1], bounds[runs]
        is_opened, is_closed = markers[next_markers - 1] >= run_starts, markers[next_markers] < run_ends
        # A frame without its marker may have been refused for being shifted or inverted.
        is_closed &= self._has_marker[numbers + 1] | (batch.result.status.take(numbers + 1, mode="clip") != AMBIGUOUS)

        slips = self._slips[numbers + 1]
        is_cut = (slips != 0) & (slips <= 8 * self._vetter.scheme.layout.reach)
        is_cut |= ~is_closed & self._flips.take(run_ends, mode="clip")
        is_cut |= ~is_opened & self._flips.take(run_starts, mode="clip")
        is_doubted = ~(is_opened & is_closed)
        if len(numbers := numbers[is_doubted]):
            is_convincing = self._vetter.are_convincing(self._window, batch.only(numbers))
            batch.refuse(numbers[is_cut[is_doubted] | ~is_convincing])

    def _judge_polarity(self, numbers: Array) -> None:
        """A change of polarity just where a word starts leaves it valid. The frame before may show it, in the first."""
        batch, marker = self._batch, self._vetter.scheme.layout.marker
        assert marker
        heads = batch.result.blocks[:, len(marker.pattern) :][:, :_STATIC_BYTES]
        differences, can_compare = heads[numbers] ^ heads[numbers - 1], (numbers > 0) & batch.ok[numbers - 1]
        batch.may_be_inverted[numbers] = ~can_compare | differences.any(axis=1) | self._vetter.has_words_in_a_row
        batch.refuse(numbers[can_compare & (differences == 0xFF).all(axis=1)])
