"""Vetoes in product iteration. The steps are those of docs/beyond.md."""

import numpy as np

from ..._fields.arithmetic import Arithmetic
from ..._fields.integers import Array
from .lines import Decoded


class Vetoes:
    """For the rows and the columns of some arrays: which are settled, and what each last added to its symbols."""

    def __init__(self, ops: Arithmetic, arrays: Array) -> None:
        self._ops = ops
        self._remembered = [np.zeros_like(lines) for lines in (arrays, arrays.swapaxes(1, 2))]
        self._is_settled = [np.zeros(lines.shape[:2], bool) for lines in self._remembered]

    def judge(self, side: int, going: Array, lines: Array, proposed: Decoded) -> tuple[Decoded, Array]:
        """The lines after a pass, in which those that are refused count as failed, and which arrays it left idle."""
        corrections = self._ops.sub(proposed.lines, lines)
        touches, crossing_is_settled = np.count_nonzero(corrections, axis=1), self._is_settled[1 - side][going]
        is_vetoing = crossing_is_settled & (touches == 1)
        is_refused = proposed.failed | ((corrections != 0) & is_vetoing[:, None]).any(axis=2)
        self._settle(side, going, corrections, is_refused)

        undone = self._forget(1 - side, going, crossing_is_settled & (touches > 1)).swapaxes(1, 2)
        undone = np.where(is_refused[..., None], undone, 0)
        after = np.where(is_refused[..., None], self._ops.sub(lines, undone), proposed.lines)
        is_idle = (is_refused | (proposed.costs == 0)).all(axis=1) & ~undone.any(axis=(1, 2))
        return Decoded(after, proposed.costs, is_refused), is_idle

    def _settle(self, side: int, going: Array, corrections: Array, is_refused: Array) -> None:
        """A clean line keeps its last correction."""
        kept = np.where(corrections.any(axis=2, keepdims=True), corrections, self._remembered[side][going])
        self._remembered[side][going] = np.where(is_refused[..., None], 0, kept)
        self._is_settled[side][going] = ~is_refused

    def _forget(self, side: int, going: Array, is_undone: Array) -> Array:
        """Returns the last corrections of these lines."""
        remembered = self._remembered[side][going]
        self._remembered[side][going] = np.where(is_undone[..., None], 0, remembered)
        return np.where(is_undone[..., None], remembered, 0)
