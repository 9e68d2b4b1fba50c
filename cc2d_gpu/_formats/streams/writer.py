"""Gives back each window with the repairs in it, where their frames lie."""

import numpy as np

from ..._fields.integers import Array
from .batch import Batch, Step
from .window import ABSENT, Window


class Writer:
    """Bits that two frames claim stay as they were received."""

    def __init__(self) -> None:
        self._claimed = 0  # the place in the dump up to which good frames reach

    def pieces(self, window: Window, step: Step) -> list[Array]:
        """The bytes that this step settles. The window's data may be changed."""
        batch, settled = step.batch, window.data[: step.where_next // 8]
        starts, repaired = batch.frames.starts.ravel(), batch.result.blocks.ravel()
        if not len(starts):
            return [settled]
        piece_bits, claimed = 8 * len(repaired) // len(starts), self._claimed - 8 * window.offset
        if batch.ok[-1]:
            self._claimed = 8 * window.offset + int(starts.max()) + piece_bits
        is_plain = not (starts[0] & 7 or batch.frames.inverted.any()) and (np.diff(starts) == piece_bits).all()
        if is_plain and claimed <= starts[0] and starts[-1] + piece_bits <= step.where_next:
            return [settled[: starts[0] // 8], repaired, settled[starts[0] // 8 + len(repaired) :]]
        _write_changes(window, batch, claimed, step.where_next)
        return [settled]


def _write_changes(window: Window, batch: Batch, claimed: int, where_next: int) -> None:
    starts, per_block = batch.frames.starts.ravel(), batch.frames.starts.shape[1]
    piece = batch.received.shape[1] // per_block
    order = np.argsort(starts, kind="stable")
    is_good = (np.repeat(batch.ok, per_block) & (starts != ABSENT))[order]
    lows, highs = np.empty_like(starts), np.empty_like(starts)
    lows[order] = np.append(claimed, np.where(is_good, starts[order] + 8 * piece, 0)[:-1])
    highs[order] = np.append(starts[order][1:], where_next)

    changed = np.flatnonzero(batch.result.corrected)
    differences = batch.result.blocks[changed] ^ batch.received[changed]
    found = np.flatnonzero(differences != 0)
    numbers, offsets = np.divmod(found, piece)
    numbers = changed[numbers // per_block] * per_block + numbers % per_block
    places = starts[numbers] + 8 * offsets
    # Only some bits of a byte may be this frame's alone.
    before, after = np.clip(lows[numbers] - places, 0, 8), np.clip(places + 8 - highs[numbers], 0, 8)
    changes = differences.ravel()[found] & 0xFF >> before & 0xFF << after
    kept = (changes != 0) & (starts[numbers] != ABSENT)
    window.flip(places[kept], changes[kept])
