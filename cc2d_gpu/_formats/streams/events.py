"""What happens between the blocks of a dump: slips, gaps, changes of polarity, and breaks in the addresses."""

import enum
from typing import Any, NamedTuple

import numpy as np

from ..._fields.integers import Array
from ..._plans.decoding import FAILED
from ..result import RepairResult
from ..scheme import Scheme
from .batch import Step
from .window import ABSENT, Window


class Kind(enum.IntEnum):
    HEADER = 0  # bits before the first block, beyond the offset
    SLIP = 1  # bits more or fewer than the period before a block
    GAP = 2  # so many more that a block may be lost in them
    INVERSION = 3
    BREAK = 4  # addresses skipped, or if negative gone back


class Events(NamedTuple):
    """Each has the `block` that it comes before or in, the `offset` of the byte where it shows, and an `amount`."""

    kinds: Array
    blocks: Array
    offsets: Array
    amounts: Array

    @classmethod
    def of(cls, kinds: Any, blocks: Array, offsets: Array, amounts: Any) -> "Events":
        return cls(*np.broadcast_arrays(np.asarray(kinds), blocks, offsets, np.asarray(amounts)))

    @classmethod
    def joined(cls, *some: "Events") -> "Events":
        events = cls(*(np.concatenate(members).astype(np.int64) for members in zip(*some, strict=True)))
        order = np.argsort(events.blocks, kind="stable")
        return cls(*(member[order] for member in events))


NO_EVENTS = Events(*np.zeros((4, 0), np.int64))


class SlipFinder:
    """Follows the pieces of a dump's blocks from window to window. Places count bits from the dump's start."""

    def __init__(self, scheme: Scheme, offset: int) -> None:
        self._size, self._first_place = scheme.size, 8 * offset
        self._next: tuple[int, bool] | None = None  # the place and the polarity that the next block should have
        self.end = 8 * offset  # of the latest piece, with its trailer

    def of(self, window: Window, step: Step, first_block: int) -> Events:
        frames = step.batch.frames
        if not frames.size:
            return NO_EVENTS
        per_block, starts = frames.starts.shape[1], frames.starts.ravel()
        stride, piece = step.period // per_block, 8 * self._size // per_block
        origin, numbers, inverted = 8 * window.offset, np.arange(len(starts)), np.repeat(frames.inverted, per_block)
        if per_block > 1:
            numbers = numbers[starts != ABSENT]
            starts, inverted = starts[numbers], inverted[numbers]
        # Where the window's first piece would lie, if the pieces before each had the stride.
        bases, is_first = starts - stride * numbers, self._next is None
        expected, was_inverted = self._next or (self._first_place, bool(inverted[0]))
        self._next = origin + int(bases[-1]) + step.period * frames.size, bool(inverted[-1])
        self.end = max(self.end, origin + int(starts.max()) + stride)

        excess = np.diff(bases, prepend=expected - origin)
        slips, flips = np.flatnonzero(excess != 0), np.flatnonzero(np.diff(inverted, prepend=was_inverted))
        kinds = np.where(2 * excess[slips] >= piece, Kind.GAP, Kind.SLIP)
        kinds[(slips == 0) & is_first & (excess[slips] > 0)] = Kind.HEADER
        offsets = (origin + starts[slips] - np.maximum(excess[slips], 0)) // 8
        return Events.joined(
            Events.of(kinds, first_block + numbers[slips] // per_block, offsets, excess[slips]),
            Events.of(Kind.INVERSION, first_block + numbers[flips] // per_block, (origin + starts[flips]) // 8, 0),
        )


class Addresses:
    """A shift is an address less its place in the dump. It stays the same while the addresses run on."""

    def __init__(self, scheme: Scheme) -> None:
        self._scheme = scheme
        self._good_shift: int | None = None  # the latest of a good part
        self._read_shift: int | None = None  # the latest of any part that is not lost

    def of(self, first_block: int, result: RepairResult, offsets: Array) -> tuple[Array, Events]:
        """The (blocks, addresses a block) addresses, and the breaks. `offsets` are those of the blocks."""
        step = self._scheme.address_step
        places = np.arange(first_block * max(step, 1), (first_block + len(result.blocks)) * max(step, 1))
        if not step:
            return places[:, None], NO_EVENTS
        held, is_valid = self._scheme.addresses(result.blocks)
        shifts, is_unchecked = held.ravel() - places, (result.status != FAILED)[:, None] & is_valid
        read = np.flatnonzero(result.good | is_unchecked)
        return self._counted_on(places, shifts, result.good.ravel()).reshape(-1, step), self._breaks(
            first_block, read // step, shifts[read], offsets
        )

    def _counted_on(self, places: Array, shifts: Array, good: Array) -> Array:
        """A lost block's own address may be wrong, so it is counted on from the last good one."""
        if self._good_shift is None and good.any():
            self._good_shift = int(shifts[good.argmax()])
        last_good = np.maximum.accumulate(np.where(good, np.arange(len(good)), -1))
        shifts = np.where(last_good < 0, self._good_shift or 0, shifts[last_good])
        if good.any():
            self._good_shift = int(shifts[-1])
        return places + shifts

    def _breaks(self, first_block: int, blocks: Array, shifts: Array, offsets: Array) -> Events:
        if not len(shifts):
            return NO_EVENTS
        jumps = np.diff(shifts, prepend=shifts[0] if self._read_shift is None else self._read_shift)
        self._read_shift, breaks = int(shifts[-1]), np.flatnonzero(jumps)
        return Events.of(Kind.BREAK, first_block + blocks[breaks], offsets[blocks[breaks]], jumps[breaks])
