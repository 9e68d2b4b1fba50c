"""Notices a dump whose binary words mostly decode only by taking all of their code's radius.

Real errors seldom do that, since then as many words would be lost. Words of another code do it whenever they decode at
all, and so do words that always differ from the right ones in the same few bits.
"""

import numpy as np

from ..._plans.decoding import CLEAN
from ..erased import are_written
from ..evidence import Evidence
from ..scheme import Scheme
from .batch import Batch

_SAMPLED_BLOCKS = 64  # of each window
_LEAST_WORDS = 8


class Strain:
    """It counts the words of a sample that decode, and those of them that took t corrections."""

    def __init__(self, scheme: Scheme, evidence: Evidence) -> None:
        layout, self._evidence, self._is_flash = scheme.layout, evidence, scheme.is_flash
        self._radii = np.concatenate([np.full(len(family.positions), family.radius) for family in layout.families])
        is_binary = all(family.width == 1 for family in layout.families)  # larger symbols seldom decode by chance
        self._applies = is_binary and not layout.crosses and bool(self._radii.all())
        self._decoded = self._strained = 0

    def add(self, batch: Batch) -> None:
        if not self._applies:
            return
        status, blocks = batch.result.status, batch.result.blocks
        # Erased pages fit any format, so they do not count.
        is_written = (status != CLEAN) | (blocks[:, :8] != 0xFF).any(axis=1) if self._is_flash else status >= CLEAN
        numbers = np.flatnonzero(is_written)
        numbers = numbers[:: len(numbers) // _SAMPLED_BLOCKS + 1]
        if self._is_flash:
            numbers = numbers[are_written(blocks[numbers])]
        good = batch.result.good[numbers]
        self._decoded += int(good.sum())
        if (status[numbers] != CLEAN).any():
            received = batch.received[numbers]
            if batch.erasures is not None:
                received = np.where(batch.erasures[numbers], blocks[numbers], received)
            self._strained += int((good & (self._evidence.changes(received, blocks[numbers]) == self._radii)).sum())

    @property
    def is_suspect(self) -> bool:
        return self._strained >= _LEAST_WORDS and 2 * self._strained > self._decoded

    def warning(self, advice: str) -> str:
        radii = " or ".join(map(str, np.unique(self._radii)))
        return (
            f"{self._strained / self._decoded:.0%} of the words that decode took all t = {radii} corrections. Real "
            f"errors seldom do, so the format may be wrong, and the repairs with it{advice}"
        )
