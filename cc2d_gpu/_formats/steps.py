"""The steps that work on the bytes of blocks alone: conversions, moves and checksums."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from .._algebra.integers import Array
from .._algebra.tower import binary_tower
from .._backends.inputs import to_host
from .._backends.protocol import Device, Operation
from .._codes.binary import sums_of_bits
from .._plans import blocks as plans
from .._plans.kernel import Kernel

NO_BYTES = np.zeros(0, np.uint8)
_ALL_BYTES = np.arange(256, dtype=np.uint8)


def operation(kernel: Kernel, plan: Any, cells: int) -> Operation:
    """For a kernel that needs no field. `cells` estimates the bytes that its twin holds for one block."""
    return Operation(kernel, binary_tower(), plan, cells)


def linear_table(images: Sequence[int]) -> Array:
    """The table that is linear over XOR, and takes the bytes 01, 02, 04 and so on to these."""
    return sums_of_bits(np.array([images], np.uint8))[0]


def _nibbles(table: Array) -> Array:
    low, high = table[:16], table[::16] ^ table[0]
    return np.concatenate([low, high]) if np.array_equal((high[:, None] ^ low).ravel(), table) else NO_BYTES


class Conversion:
    """table[byte ^ before] ^ after, for each byte of a block. `before` may be (masks, size)."""

    def __init__(
        self, size: int, before: Array | None = None, table: Array | None = None, after: Array | None = None
    ) -> None:
        if table is not None and np.array_equal(table ^ table[0], _ALL_BYTES):  # a mask is cheaper
            after = np.full(size, table[0]) if after is None else after ^ table[0]
            table = None
        before, after = (NO_BYTES if mask is None or not mask.any() else mask for mask in (before, after))
        nibbles = NO_BYTES if table is None else _nibbles(table)
        plan = plans.ConvertPlan(size, before, NO_BYTES if table is None else table, nibbles, after)
        self.changes_bytes = bool(before.size or plan.table.size or after.size)
        self._operation = operation(plans.CONVERT, plan, size)

    def write(self, device: Device, source: Any, target: Any, mask_numbers: Any = None) -> None:
        if self.changes_bytes:
            device.launch(self._operation, plans.ConvertBuffers(source, target, mask_numbers))
        elif target is not source:
            target[...] = source

    def of(self, device: Device, source: Any) -> Any:
        """The source itself, if nothing would change."""
        target = device.xp.empty_like(source) if self.changes_bytes else source
        self.write(device, source, target)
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
    """Copies the symbol at each of `sources` to the same entry of `targets`. Pairs with a -1 are left out."""

    def __init__(
        self,
        sizes: tuple[int, int],
        sources: Array,
        targets: Array,
        *,
        in_bits: tuple[bool, bool] = (False, False),
        blank: Array = NO_BYTES,
    ) -> None:
        kept = (sources >= 0) & (targets >= 0)
        plan = plans.MovePlan(*sizes, *in_bits, blank, _runs(sources[kept], targets[kept]))
        self._operation = operation(plans.MOVE, plan, max(sizes) * (8 if any(in_bits) else 1))

    def write(self, device: Device, source: Any, target: Any, chosen: Any = None) -> None:
        if target.size:
            device.launch(self._operation, plans.MoveBuffers(source, target), chosen)

    def of(self, device: Device, source: Any) -> Any:
        target = device.xp.empty((len(source), self._operation.plan.target_size), np.uint8)
        self.write(device, source, target)
        return target


def gathering(size: int, positions: Array, in_bits: bool = False) -> Move:
    """From a block to the symbols at these positions, one to a byte."""
    positions = positions.ravel()
    blank = np.zeros(len(positions), np.uint8) if (positions < 0).any() else NO_BYTES
    return Move((size, len(positions)), positions, np.arange(len(positions)), in_bits=(in_bits, False), blank=blank)


def _slices(polynomial: int, shifts_right: bool) -> Array:
    sums = np.arange(256, dtype=np.uint32) << np.uint32(0 if shifts_right else 24)
    for _ in range(8):
        leaving, shifted = (sums & 1, sums >> 1) if shifts_right else (sums >> 31, sums << 1)
        sums = shifted ^ leaving * np.uint32(polynomial)
    slices = [sums if shifts_right else sums.byteswap()]
    while len(slices) < 8:
        slices.append(slices[-1] >> 8 ^ slices[0][slices[-1] & 255])
    return np.array(slices)


class Checksum:
    """A 32-bit CRC that starts from zero and is not inverted, of the same `pieces` in each span of a block."""

    def __init__(
        self, size: int, pieces: Sequence[tuple[int, int]], polynomial: int, *, shifts_right: bool, spans: int = 1
    ) -> None:
        plan = plans.ChecksumPlan(size, spans, size // spans, np.array(pieces), _slices(polynomial, shifts_right))
        self._operation = operation(plans.CHECKSUM, plan, size)

    def of(self, device: Device, blocks: Any) -> Array:
        """On the host, as (blocks, spans, 4) bytes in the order in which they are stored."""
        sums = device.xp.empty((len(blocks), self._operation.plan.spans), np.uint32)
        device.launch(self._operation, plans.ChecksumBuffers(blocks, sums))
        return to_host(sums).astype("<u4")[..., None].view(np.uint8)
