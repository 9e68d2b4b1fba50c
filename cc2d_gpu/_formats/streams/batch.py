"""The frames of one window with their repairs, and the way from a window to them and back."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple, Protocol

import numpy as np

from ..._fields.integers import Array
from ..._plans.decoding import AMBIGUOUS, BEYOND_RADIUS, CLEAN
from ..result import RepairResult
from ..scheme import Scheme
from ..terms import Terms
from .window import ABSENT, Frames, Window


class Batch(NamedTuple):
    """`received` is upright and on the byte boundary.

    A block that `may_be_inverted` is good, but comes with a warning. One that `is_rotated` has been refused.
    """

    frames: Frames
    received: Array
    erasures: Array | None
    result: RepairResult
    may_be_inverted: Array
    is_rotated: Array

    def only(self, kept: Array | slice) -> "Batch":
        erasures = None if self.erasures is None else self.erasures[kept]
        flags = self.may_be_inverted[kept], self.is_rotated[kept]
        return Batch(self.frames.only(kept), self.received[kept], erasures, self.result._only(kept), *flags)

    @property
    def ok(self) -> Array:
        return np.asarray(self.result.status <= BEYOND_RADIUS)

    def with_claims(self, among: Array | bool = True) -> Array:
        """The numbers of the blocks that are not CLEAN, and yet are good at least in part."""
        numbers = np.flatnonzero(among & (self.result.status != CLEAN))
        good = self.result.good
        return numbers[good[numbers, 0] if good.shape[1] == 1 else good[numbers].any(axis=1)]

    def refuse(self, numbers: Array) -> None:
        """Takes the repair of these blocks back."""
        result = self.result
        result.blocks[numbers], result.corrected[numbers], result.good[numbers] = self.received[numbers], 0, False
        result.status[numbers] = np.maximum(result.status[numbers], AMBIGUOUS)


class Step(NamedTuple):
    """The frames that a window settles, their `period`, and the place `where_next` from which the rest is kept."""

    batch: Batch
    period: int
    where_next: int


class Synchroniser(Protocol):
    def step(self, window: Window) -> Step:
        """Each window starts at the byte of the last one's `where_next`."""


@dataclass(eq=False)
class Repairer:
    """A format as dumps are read with it. `every_block` may be set to a mask of erasures that each block has."""

    scheme: Scheme
    terms: Terms
    own_synchroniser: Callable[["Repairer"], "Synchroniser"] | None
    _repair: Callable[..., RepairResult]  # the format's own
    backend: str
    threads: int | None
    every_block: Array | None = None

    def __post_init__(self) -> None:
        self._blocks = np.empty((0, self.scheme.size), np.uint8)

    @property
    def can_synchronise(self) -> bool:
        return bool(self.own_synchroniser or self.scheme.layout.marker)

    def _room_for(self, count: int) -> Array:
        """Fresh memory for each window would cost a fifth of the time of a clean dump."""
        if len(self._blocks) < count:
            self._blocks = np.empty((count + count // 8, self.scheme.size), np.uint8)
        return self._blocks[:count]

    def _cut(self, window: Window, frames: Frames) -> tuple[Array, Array | None]:
        """The blocks and their erasures. A piece that is absent is erased."""
        size, places = self.scheme.size, frames.starts.ravel()
        piece, absent = size // frames.starts.shape[1], places == ABSENT
        if not absent.any():
            received, erasures = window.rows(places, piece), window.flags_of(places, piece)
        else:
            places = np.where(absent, 0, places)
            received, flags = window.rows(places, piece) * ~absent[:, None], window.flags_of(places, piece)
            erasures = np.repeat(absent[:, None], piece, axis=1) | (False if flags is None else flags)
        return received.reshape(-1, size), None if erasures is None else erasures.reshape(-1, size)

    def of(self, window: Window, frames: Frames, *, is_final: bool = False) -> Batch:
        """A batch that `is_final` for its window has its blocks in the memory of the last such."""
        received, erasures = self._cut(window, frames)
        if frames.inverted.any():
            received = received ^ frames.inverted[:, None] * np.uint8(0xFF)
        if (shared := self.every_block) is not None:
            erasures = np.broadcast_to(shared, received.shape) if erasures is None else erasures | shared
        out = self._room_for(frames.size) if is_final else None
        result = self._repair(received, erasures, backend=self.backend, threads=self.threads, out=out)
        batch = Batch(frames, received, erasures, result, *np.zeros((2, frames.size), bool))
        batch.refuse(self.scheme.doubts(received, erasures, batch.result.blocks, batch.result.corrected))
        return batch
