"""The steps that work on the bytes of blocks alone: conversions, moves and checksums."""

import functools
from collections.abc import Sequence
from typing import Any

import numpy as np

from .._backends.protocol import Device, Operation
from .._backends.subsets import Subset
from .._compiler.binary import doublings
from .._fields.integers import Array
from .._fields.linear_maps import sums_of_bits
from .._fields.tower import binary_tower
from .._plans import blocks as plans
from .._plans.kernel import Kernel

NO_BYTES = np.zeros(0, np.uint8)


def operation(kernel: Kernel, plan: Any, cells: int) -> Operation:
    """The operation for a kernel that needs no field. `cells` estimates the bytes that its twin holds for one block."""
    return Operation(kernel, binary_tower(), plan, cells)


def linear_table(images: Sequence[int]) -> Array:
    """The table that is linear over XOR, and takes the bytes 01, 02, 04 and so on to these."""
    return sums_of_bits(np.array([images], np.uint8))[0]


def bit_order_table(order: int) -> Array | None:
    """The table for bytes whose bit i is stored as the bit i XOR `order`, or None if that changes nothing."""
    return linear_table([1 << (bit ^ order % 8) for bit in range(8)]) if order % 8 else None


def _nibbles(table: Array) -> Array:
    low, high = table[:16], table[::16] ^ table[0]
    return np.concatenate([low, high]) if np.array_equal((high[:, None] ^ low).ravel(), table) else NO_BYTES


def _masked_span(size: int, masks: Sequence[Array]) -> slice:
    """Where masks change bytes, if that is little of the block."""
    changed = np.flatnonzero(np.vstack([np.zeros(size, np.uint8), *masks]).any(axis=0))
    start, end = (int(changed[0]), int(changed[-1]) + 1) if len(changed) else (0, 0)
    return slice(start, end) if 4 * (end - start) < size else slice(0, size)


class Conversion:
    """table[byte ^ before] ^ after, for each byte of a block. `before` may be (masks, size)."""

    def __init__(
        self, size: int, before: Array | None = None, table: Array | None = None, after: Array | None = None
    ) -> None:
        masks = [mask for mask in (before, after) if mask is not None]
        span = _masked_span(size, masks) if table is None else slice(0, size)
        self.plan = plan = plans.ConvertPlan(
            size,
            start=span.start,
            length=span.stop - span.start,
            before=NO_BYTES if before is None else before[..., span],
            table=NO_BYTES if table is None else table,
            nibbles=NO_BYTES if table is None else _nibbles(table),
            after=NO_BYTES if after is None else after[span],
        )
        self.changes_bytes, self._is_partial = plan.length > 0, plan.length < size
        self._operation = operation(plans.CONVERT, plan, size)

    def write(self, device: Device, source: Any, target: Any, mask_numbers: Any = None, chosen: Any = None) -> None:
        if self._is_partial and target is not source:
            Subset.listed(device, chosen).put(target, source)
        if self.changes_bytes:
            device.launch(self._operation, plans.ConvertBuffers(source, target, mask_numbers), chosen)

    def of(self, device: Device, source: Any, chosen: Any = None) -> Any:
        """The source itself, if nothing would change."""
        target = device.xp.empty_like(source) if self.changes_bytes else source
        self.write(device, source, target, chosen=chosen)
        return target


def run_starts(*sequences: Array) -> Array:
    """Cuts sequences of one length into runs in which each of them is evenly spaced."""
    bends = np.zeros(len(sequences[0]), bool)
    for sequence in sequences:
        bends[2:] |= np.diff(sequence, 2) != 0
    # The second entry of a run sets its stride, so of bends in a row only every other one starts a run.
    places = np.arange(len(bends))
    streaks = places - np.maximum.accumulate(np.where(bends, 0, places))
    return np.flatnonzero((streaks % 2 == 1) | (places == 0))


def _runs(sources: Array, targets: Array) -> Array:
    starts = run_starts(sources, targets)
    seconds = np.minimum(starts + 1, len(sources) - 1)
    source_strides, target_strides = (side[seconds] - side[starts] for side in (sources, targets))
    lengths = np.diff(starts, append=len(sources))
    return np.stack([sources[starts], source_strides, targets[starts], target_strides, lengths], axis=1)


class Move:
    """Copies the symbol at each of `sources` to the same entry of `targets`. Pairs with a -1 are left out.

    A byte of the target that gets no symbol takes that of `blank`, if there is one. The `sizes` are in bytes, and
    cc2d_gpu/_plans/blocks.py explains the `widths` and the `unit`.
    """

    def __init__(
        self,
        sizes: tuple[int, int],
        sources: Array,
        targets: Array,
        *,
        widths: tuple[int, int] = (0, 0),
        unit: int = 1,
        blank: Array = NO_BYTES,
    ) -> None:
        kept = (sources >= 0) & (targets >= 0)
        gaps = np.arange(blank.size)
        if not widths[1] and unit == 1:
            gaps = np.setdiff1d(gaps, targets[kept])
        start, end = (gaps[0], gaps[-1] + 1) if gaps.size else (0, 0)
        plan = plans.MovePlan(*sizes, *widths, unit, start, blank[start:end], _runs(sources[kept], targets[kept]))
        self._operation = operation(plans.MOVE, plan, max(sizes) * (8 if any(widths) else 1))

    def write(self, device: Device, source: Any, target: Any, chosen: Any = None) -> None:
        if target.size:
            device.launch(self._operation, plans.MoveBuffers(source, target), chosen)

    def of(self, device: Device, source: Any, chosen: Any = None) -> Any:
        target = device.xp.empty((len(source), self._operation.plan.target_size), np.uint8)
        self.write(device, source, target, chosen)
        return target


def gathering(size: int, positions: Array, width: int = 0, unit: int = 1) -> Move:
    """From a block to the symbols at these positions, each in `unit` bytes."""
    positions = positions.ravel()
    sizes = size, unit * len(positions)
    blank = np.zeros(sizes[1], np.uint8) if (positions < 0).any() else NO_BYTES
    return Move(sizes, positions, np.arange(len(positions)), widths=(width, 0), unit=unit, blank=blank)


def _slices(polynomial: int, shifts_right: bool) -> Array:
    sums = np.arange(256, dtype=np.uint32) << np.uint32(0 if shifts_right else 24)
    for _ in range(8):
        leaving, shifted = (sums & 1, sums >> 1) if shifts_right else (sums >> 31, sums << 1)
        sums = shifted ^ leaving * np.uint32(polynomial)
    slices = [sums if shifts_right else sums.byteswap()]
    while len(slices) < 8:
        slices.append(slices[-1] >> 8 ^ slices[0][slices[-1] & 255])
    return np.array(slices)


@functools.cache
def _limb_weights(polynomial: int, shifts_right: bool, count: int) -> Array:
    """A CRC that shifts right has its bits reversed, and a product of two such limbs gains a factor x."""

    def reversed_bits(value: int, width: int) -> int:
        return int(f"{value:0{width}b}"[::-1], 2)

    divisor = 1 << 32 | (reversed_bits(polynomial, 32) if shifts_right else polynomial)
    weights = doublings(divisor >> 1 if shifts_right else 1, divisor, 64 * count)[::64][::-1]
    return np.array([reversed_bits(weight, 64) if shifts_right else weight for weight in weights], np.uint64)


class Checksum:
    """A 32-bit CRC that starts from zero and is not inverted, of the same `pieces` in each span of a block."""

    def __init__(
        self, size: int, pieces: Sequence[tuple[int, int]], polynomial: int, *, shifts_right: bool, spans: int = 1
    ) -> None:
        limbs = -(-sum(length for _, length in pieces) // 16) * 2
        plan = plans.ChecksumPlan(
            size,
            spans,
            span_stride=size // spans,
            pieces=np.array(pieces),
            slices=_slices(polynomial, shifts_right),
            shifts_right=shifts_right,
            weights=_limb_weights(polynomial, shifts_right, limbs),
        )
        self._operation = operation(plans.CHECKSUM, plan, size)

    @property
    def of_byte(self) -> Array:
        return self._operation.plan.slices[0]

    def of(self, device: Device, blocks: Any, chosen: Any = None) -> Any:
        """The checksums, as (blocks, spans, 4) bytes in the order in which they are stored."""
        sums = device.xp.empty((len(blocks), self._operation.plan.spans), np.uint32)
        device.launch(self._operation, plans.ChecksumBuffers(blocks, sums), chosen)
        return sums.view(np.uint8).reshape(*sums.shape, 4)


class StoredCrc:
    """The CRC of a block's bytes from `start` up to `end`, where it is stored."""

    def __init__(self, size: int, start: int, end: int, polynomial: int) -> None:
        self.start, self.end = start, end
        self.checksum = Checksum(size, [(start, end - start)], polynomial, shifts_right=True)

    def stored(self, blocks: Any) -> Any:
        return blocks[:, self.end : self.end + 4]

    def is_right(self, device: Device, blocks: Any, chosen: Any = None) -> Any:
        return (self.checksum.of(device, blocks, chosen)[:, 0] == self.stored(blocks)).all(axis=1)

    def write(self, device: Device, blocks: Any, chosen: Any = None) -> None:
        self.stored(blocks)[...] = self.checksum.of(device, blocks, chosen)[:, 0]


class ZeroTest:
    """Whether some bytes of a block are all zero."""

    def __init__(self, size: int, offsets: Array) -> None:
        self._gatherer = gathering(size, offsets)
        self._counter = operation(plans.CROWDING, plans.CrowdingPlan(offsets.size, most_flags=0), offsets.size)

    def of(self, device: Device, blocks: Any, chosen: Any = None) -> Any:
        """A block that is not chosen is false."""
        has_others = device.xp.ones((len(blocks), 1), np.uint8)
        device.launch(
            self._counter, plans.CrowdingBuffers(self._gatherer.of(device, blocks, chosen), has_others), chosen
        )
        return has_others[:, 0] == 0
