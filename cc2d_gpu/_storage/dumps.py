"""Reads a dump a piece at a time, with the flags of its erased bytes."""

import math
import os
from collections.abc import Callable
from pathlib import Path
from typing import Any, BinaryIO, NamedTuple, cast

import numpy as np

from .._batches import inputs
from .._fields.integers import Array
from .._support import files
from . import arrays

Entries = Callable[[int, int], Array]  # gives those of a flat mask from a start up to a stop, as bools


def length_of(file: BinaryIO) -> int | None:
    """The bytes left in a file, from where it stands. It is known for a device too, and None for a pipe."""
    if not file.seekable():
        return None
    start = file.tell()
    length = file.seek(0, os.SEEK_END) - start
    file.seek(start)
    return length


class Dump:
    """`offset` bytes, and then blocks of `size`. It is read once, in order."""

    def __init__(self, path: str, file: BinaryIO, size: int, offset: int) -> None:
        self.path, self.size, self.offset, self._file = path, size, offset, file
        self.length, self.bytes_read = length_of(file), 0
        if self.length is not None:
            self._check_length(self.length)

    def _check_length(self, length: int) -> None:
        if not length:
            raise ValueError(f"{self.path} is empty")
        if length < self.offset + self.size:
            after = f" after the offset of {self.offset:,}" if self.offset else ""
            raise ValueError(f"{self.path} has {length:,} bytes, too few for one block of {self.size:,}{after}")

    def read_into(self, buffer: Array) -> int:
        """Returns how many bytes it read, which are fewer than the buffer's only at the dump's end."""
        with files.naming(self.path):
            count: int = cast(Any, self._file).readinto(buffer.data)
        self.bytes_read += count
        if count < len(buffer):
            self._check_length(self.bytes_read)
        return count


class Erasures(NamedTuple):
    """Either the flags `of_bytes`, by their offsets in the dump, or one mask `of_every_block`."""

    of_bytes: Entries | None = None
    of_every_block: Array | None = None


def _whole_blocks(dump: Dump) -> int:
    if dump.length is None:
        raise ValueError(f"{dump.path} is a pipe, so erasure flags cannot be matched with it; save it to a file first")
    return (dump.length - dump.offset) // dump.size


def _covered(dump: Dump, fits: Callable[[int], bool]) -> range | None:
    """The bytes that flags are for: the dump's whole blocks, all after its offset, or all of it."""
    end_of_blocks = dump.offset + _whole_blocks(dump) * dump.size
    assert dump.length is not None
    spans = range(dump.offset, dump.length), range(dump.offset, end_of_blocks), range(dump.length)
    return next((span for span in spans if fits(len(span))), None)


def _placed(entries: Entries, covered: range) -> Erasures:
    def of_bytes(start: int, stop: int) -> Array:
        flags, low, high = np.zeros(stop - start, bool), max(start, covered.start), min(stop, covered.stop)
        if low < high:
            flags[low - start : high - start] = entries(low - covered.start, high - covered.start)
        return flags

    return Erasures(of_bytes=of_bytes)


def _entries_of(masks: arrays.Reader) -> Entries:
    size = math.prod(masks.item_shape)

    def entries(start: int, stop: int) -> Array:
        return masks.take(start // size, -(-stop // size)).ravel()[start % size :][: stop - start]

    return entries


def c2_pointers(path: str, dump: Dump) -> Erasures:
    """One bit for each byte, highest first."""
    size = arrays.size_of(path)
    if (covered := _covered(dump, lambda entries: size == -(-entries // 8))) is None:
        count = _whole_blocks(dump)
        raise ValueError(
            f"{path} has {size:,} bytes, and C2 pointers for the {count:,} blocks of {dump.path} take "
            f"{-(-count * dump.size // 8):,}: one bit for each byte"
        )
    read = arrays.streamed(path, 0, np.dtype(np.uint8), 1)
    return _placed(
        lambda start, stop: np.unpackbits(read(start // 8, -(-stop // 8)))[start % 8 :][: stop - start], covered
    )


def _flat_mask(name: str, count: int, read: Entries, dump: Dump) -> Erasures:
    """`read` gives the mask's `count` entries as they are stored."""
    entries = _entries_of(arrays.Reader(name, (count,), (1,), arrays.of_symbols(None), read))
    if count == dump.size:
        return Erasures(of_every_block=entries(0, count) != 0)
    if (covered := _covered(dump, lambda wanted: count == wanted)) is None:
        raise ValueError(
            f"{name} has {count:,} entries, and a mask has one for each byte: {dump.length:,} for {dump.path}, "
            f"or {dump.size:,} for all its blocks alike"
        )
    return _placed(entries, covered)


def _mask_in_memory(name: str, mask: Array, dump: Dump) -> Erasures:
    flat = mask.reshape(-1)
    return _flat_mask(name, len(flat), lambda start, stop: flat[start:stop], dump)


def _mask_in_a_file(path: str, dump: Dump) -> Erasures:
    kind, dtype, start = Path(path).suffix.lower(), np.dtype(np.uint8), 0
    count, shape = arrays.size_of(path), tuple[int, ...]()
    if kind in (".csv", ".txt"):
        rows = arrays.read_symbols(path, (dump.size,), 2)
        return _mask_in_memory(path, rows.take(0, rows.count), dump)
    if kind == ".npy":
        shape, _, dtype, start = arrays.npy_header(path)
        count = math.prod(shape)
    if len(shape) <= 1 or count == shape[-1] == dump.size:
        return _flat_mask(path, count, arrays.streamed(path, start, dtype, 1), dump)
    blocks = _whole_blocks(dump)
    masks = arrays.read_mask(path, dump.path, (blocks,), (dump.size,))
    return _placed(_entries_of(masks), range(dump.offset, dump.offset + blocks * dump.size))


def mask(given: Any, dump: Dump) -> Erasures:
    """A file or an array with 0 or 1 for each byte: of the dump, of its blocks, or of one block for all."""
    if isinstance(given, str | os.PathLike):
        return _mask_in_a_file(os.fspath(given), dump)
    return _mask_in_memory("erasures", inputs.as_host_array("erasures", given), dump)
