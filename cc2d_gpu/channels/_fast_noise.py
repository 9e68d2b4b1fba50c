"""The keys of fast noise, and the launches that use them.

A key depends on the seed, on its purpose and on the number of an array in its batch. Chunks, threads and back ends
therefore make no difference.
"""

import dataclasses
import functools
import hashlib
import itertools
from collections.abc import Callable, Iterator
from typing import Any

import numpy as np

from .._backends import registry
from .._backends.host import in_threads
from .._backends.protocol import Device, Operation
from .._backends.subsets import first_columns
from .._fields.integers import Array, symbol_type
from .._fields.tower import binary_tower
from .._plans.noise import RANDOM_WORDS, WordsPlan
from ._page import Carried

_BUNDLE_SYMBOLS, _BLOCK_BITS, _BLOCKS_ON_DEVICE = 1 << 14, 1 << 20, 16
_CELLS_A_THREAD = 1 << 18  # less work is not worth starting one


def _power_of_two_within(number: int) -> int:
    return 1 << max(number, 1).bit_length() - 1


def arrays_in_block(code: Carried) -> int:
    """A user's function gets a block at a time, with a generator of its own."""
    return _power_of_two_within(_BLOCK_BITS // (code.n * code.field.degree))


def arrays_at_once(code: Carried, is_soft: bool, on_device: bool) -> int:
    """Whole blocks, which stay in cache or fill a GPU."""
    return arrays_in_block(code) * (1 if is_soft else code.field.degree) * (_BLOCKS_ON_DEVICE if on_device else 1)


class Resident:
    """A table, which is copied to each GPU once."""

    def __init__(self, array: Array) -> None:
        self.array, self._copies = array, dict[int, Any]()

    def on(self, xp: Any) -> Any:
        if xp is np:
            return self.array
        if (number := xp.cuda.Device().id) not in self._copies:
            copy = xp.asarray(self.array)
            xp.cuda.get_current_stream().synchronize()  # other streams will read it
            self._copies[number] = copy
        return self._copies[number]


@functools.lru_cache(maxsize=256)
def _words_operation(count: int) -> Operation:
    return Operation(RANDOM_WORDS, binary_tower(), WordsPlan(count), count, count)


@dataclasses.dataclass(frozen=True)
class FastNoise:
    """The noise of some arrays, which have these `numbers` in their batch.

    Where neighbouring symbols do not matter, a `bundle` of short arrays is drawn for as one, so that lanes are full.
    """

    key: int
    numbers: range | Array
    bundle: int
    block: int
    device: Device
    threads: int = 1

    @classmethod
    def of(
        cls, seed: np.random.SeedSequence, code: Carried, arrays: range, device: Device, threads: int = 1
    ) -> "FastNoise":
        """The `arrays` start at a whole block."""
        key, bundle = int(seed.generate_state(1, np.uint64)[0]), _power_of_two_within(_BUNDLE_SYMBOLS // code.n)
        return cls(key, arrays, bundle, arrays_in_block(code), device, threads)

    @property
    def xp(self) -> Any:
        return self.device.xp

    def aside(self, purpose: str) -> "FastNoise":
        """Independent noise for the same arrays."""
        digest = hashlib.blake2b(f"{self.key}|{purpose}".encode(), digest_size=8).digest()
        return FastNoise(
            int.from_bytes(digest, "little"), self.numbers, self.bundle, self.block, self.device, self.threads
        )

    def of_part(self, number: int) -> "FastNoise":
        """That of one of several joined channels. The first has the noise that it would have alone."""
        return self.aside(f"part {number}") if number else self

    def only(self, chosen: Array) -> "FastNoise":
        return dataclasses.replace(self, numbers=self._listed()[chosen], bundle=1)

    def on_host(self) -> "FastNoise":
        return self if self.xp is np else dataclasses.replace(self, device=registry.host_backend())

    def blocks(self) -> Iterator[tuple[slice, np.random.SeedSequence]]:
        """The arrays of each block, and a seed for code that draws its own noise."""
        blocks = self._listed() // self.block
        for start, stop in itertools.pairwise([*np.flatnonzero(np.diff(blocks, prepend=-1)), len(blocks)]):
            yield slice(start, stop), np.random.SeedSequence([self.key, int(blocks[start])])

    def seeds(self) -> Iterator[tuple[slice, int]]:
        return ((rows, int(seed.generate_state(1, np.uint64)[0]) // 2) for rows, seed in self.blocks())

    def launch(self, operation: Operation, *buffers: Any) -> None:
        """Each buffer has the arrays along its first axis."""
        self._launch(operation, self._streams(1), buffers)

    def launch_in_bundles(self, operation_for: Callable[[int], Operation], *buffers: Any) -> None:
        """`operation_for` takes the number of arrays in a bundle. The last bundle is filled up with zeros."""
        operation, streams, count = operation_for(self.bundle), self._streams(self.bundle), len(self.numbers)
        whole, left = divmod(count, self.bundle)
        if whole:
            self._launch(operation, streams[:whole], [buffer[: count - left] for buffer in buffers])
        if not left:
            return
        filled = [self.xp.zeros((self.bundle, *buffer.shape[1:]), buffer.dtype) for buffer in buffers]
        for copy, buffer in zip(filled, buffers, strict=True):
            copy[:left] = buffer[-left:]
        self._launch(operation, streams[whole:], filled)
        for copy, buffer in zip(filled, buffers, strict=True):
            buffer[-left:] = copy[:left]

    def words(self, count: int) -> Any:
        """So many random uint32 for each array."""
        words = self.xp.empty((len(self.numbers), count), np.uint32)
        if words.size:
            self.launch_in_bundles(lambda bundle: _words_operation(bundle * count), words)
        return words

    def draws(self) -> Any:
        """A random uint64 for each array."""
        return self.words(2).view(np.uint64)[:, 0]

    def symbols(self, order: int, shape: tuple[int, int]) -> Any:
        """Random symbols, with a row for each array."""
        dtype, count = symbol_type(order), shape[1]
        if order & (order - 1):
            return (self.words(2 * count).view(np.uint64) % np.uint64(order)).astype(dtype)
        words = self.words(-(-count * dtype.itemsize // 4))
        if order < 256**dtype.itemsize:
            words &= np.full(4 // dtype.itemsize, order - 1, dtype).view(np.uint32)[0]
        return first_columns(self.device, words.view(dtype), count)

    def _listed(self) -> Array:
        numbers = self.numbers
        return np.arange(numbers.start, numbers.stop) if isinstance(numbers, range) else numbers

    def _streams(self, bundle: int) -> Any:
        """Each is the key, and the number of a bundle's first array."""
        xp, numbers = self.xp, self.numbers
        firsts = xp.arange(numbers.start, numbers.stop, bundle) if isinstance(numbers, range) else xp.asarray(numbers)
        streams = xp.full((len(firsts), 2), self.key, np.uint64)
        streams[:, 1] = firsts
        return streams.view(np.uint32)

    def _launch(self, operation: Operation, streams: Any, buffers: Any) -> None:
        launch(self.device, self.threads, operation, streams, *buffers)


_AS_KERNELS_TAKE = {np.dtype(np.bool_): np.uint8, np.dtype(np.float32): np.uint32}


def launch(device: Device, threads: int, operation: Operation, *buffers: Any) -> None:
    """Cuts each buffer into as many rows as the first has, and shares the rows among the threads."""
    count = len(buffers[0])
    rows = [
        None if one is None else one.view(_AS_KERNELS_TAKE.get(one.dtype, one.dtype)).reshape(count, -1)
        for one in buffers
    ]
    threads = min(threads, count * operation.cells // _CELLS_A_THREAD)
    if threads < 2 or device.xp is not np:
        return device.launch(operation, operation.kernel.buffers(*rows))
    step = -(-count // threads)

    def run(start: int) -> None:
        device.launch(
            operation, operation.kernel.buffers(*(None if one is None else one[start : start + step] for one in rows))
        )

    in_threads(run, range(0, count, step), threads)
