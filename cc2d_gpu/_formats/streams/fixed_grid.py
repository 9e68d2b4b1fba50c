"""Takes blocks where they would lie in a dump that never slips."""

import numpy as np

from .batch import Repairer, Step
from .vetting import LEAST_ROTATED, Vetter
from .window import Frames, Window


class FixedGrid:
    def __init__(self, repairer: Repairer, vetter: Vetter) -> None:
        self._repairer, self._vetter, self._period = repairer, vetter, 8 * repairer.scheme.size

    def step(self, window: Window) -> Step:
        count = window.bits // self._period
        batch = self._repairer.of(window, Frames.at(self._period * np.arange(count)), is_final=True)
        self._vetter.refuse_before_strays(window, batch, self._period, batch.with_claims())
        self._vetter.refuse_rotated(window, batch)
        if window.is_last:
            return Step(batch, self._period, window.bits)
        settled = count - LEAST_ROTATED  # the others are judged with what follows them
        settled = self._repairer.scheme.cut_before(batch.result, settled)
        return Step(batch.only(slice(settled)), self._period, settled * self._period)
