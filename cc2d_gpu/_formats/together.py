"""Decodes the words of a family together, as the rows of one interleaved code, where they do not decode alone."""

from dataclasses import replace
from typing import Any

import numpy as np

from .._backends.protocol import Device
from .._codes.code import Code
from .._decoding import interleaved
from .._decoding.lines import FullLines
from .._decoding.stages import Workspace
from .._plans.decoding import BEYOND_RADIUS, FAILED, Guarantee
from .._zeros.parents import MAX_SYMBOLS
from .._zeros.structure import Structure
from .family import Family

_NO_GUARANTEE = Guarantee(distance=0, radius=0, bounded=False)


def _interleaved(word: Structure, count: int) -> Structure | None:
    """The code whose rows are so many of these words, if its field has room for them."""
    axis, length = word.grid.across, word.grid.shape[1]
    heights = (
        height for height in range(count, min(axis.group, MAX_SYMBOLS // length) + 1) if axis.group % height == 0
    )
    if (height := next(heights, None)) is None:
        return None
    grid = replace(word.grid, down=replace(axis.untwisted(), length=height, step=axis.group // height))
    return Structure(grid, np.broadcast_to(word.zeros, grid.shape), (count, word.n), descending=False)


class Together:
    """It is false for a family that gains nothing by it."""

    def __init__(self, family: Family) -> None:
        self._shape, self._stages = family.positions.shape, []
        self._unstored = np.flatnonzero(family.positions < 0)
        if family.in_bits or not isinstance(family.code, Code):
            return
        word, count = family.code._structure.as_stored(), len(family.positions)
        if family.code.is_extended or count == 1 or min(word.grid.shape) > 1:
            return
        if code := _interleaved(word if word.shape[0] == 1 else word.transposed(), count):
            self._stages = interleaved.stages(code, FullLines(code), _NO_GUARANTEE, BEYOND_RADIUS)

    def __bool__(self) -> bool:
        return bool(self._stages)

    def decode(self, device: Device, gathered: Any, erasures: Any, decoded: Any, statuses: Any) -> None:
        """Each array has a row for each block. All the words of a block that it repairs become BEYOND_RADIUS."""
        if not device.may_hold(statuses, FAILED):
            return
        xp, before = device.xp, statuses.max(axis=1)
        erasures = None if erasures is None else erasures.reshape(gathered.shape)
        outputs = decoded, before.copy(), xp.empty(len(gathered), np.int32)
        workspace = Workspace(device, self._shape, gathered, erasures, outputs)
        workspace.run(self._stages)
        is_repaired = (workspace.status != before)[:, None]
        xp.copyto(statuses, np.uint8(BEYOND_RADIUS), where=is_repaired)
        if self._unstored.size:  # a change to a zero that is not stored refutes the locator of all the words
            is_refuted = decoded[:, xp.asarray(self._unstored)].any(axis=1, keepdims=True)
            xp.copyto(statuses, np.uint8(FAILED), where=is_repaired & is_refuted)
