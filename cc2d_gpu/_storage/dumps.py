"""Reads a dump a piece at a time, with the marks of its erased bytes."""

import math
import os
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import BinaryIO

import numpy as np

from .._fields.integers import Array
from .._support import files
from . import arrays

_BYTES_AT_ONCE = 1 << 24

# Gives the bool masks of the blocks from a start up to a stop.
Marks = Callable[[int, int], Array]


def length_of(file: BinaryIO) -> int | None:
    """Also of a device, and None for a pipe."""
    if not file.seekable():
        return None
    length = file.seek(0, os.SEEK_END)
    file.seek(0)
    return length


class Dump:
    """`offset` bytes, then blocks of `size`, then perhaps a part of one. It is read in that order, once."""

    def __init__(self, path: str, file: BinaryIO, size: int, offset: int) -> None:
        self.path, self.size, self.offset, self._file = path, size, offset, file
        self.length = length_of(file)
        self.tail = b""
        if self.length is not None and self.length < offset + size:
            raise self._too_short(self.length)

    def _too_short(self, length: int) -> ValueError:
        if not length:
            return ValueError(f"{self.path} is empty")
        after = f" after the offset of {self.offset:,}" if self.offset else ""
        return ValueError(f"{self.path} has {length:,} bytes, too few for one block of {self.size:,}{after}")

    def _read(self, count: int) -> bytes:
        with files.naming(self.path):
            return self._file.read(count)

    def head(self) -> Iterator[bytes]:
        for done in range(0, self.offset, _BYTES_AT_ONCE):
            wanted = min(_BYTES_AT_ONCE, self.offset - done)
            if len(data := self._read(wanted)) < wanted:
                raise self._too_short(done + len(data))
            yield data

    def blocks(self) -> Iterator[tuple[int, Array]]:
        """Pieces, each with the number of its first block."""
        done, most = 0, max(1, _BYTES_AT_ONCE // self.size)
        while not self.tail and (data := self._read(most * self.size)):
            count = len(data) // self.size
            self.tail = data[count * self.size :]
            if count:
                yield done, np.frombuffer(data, np.uint8, count * self.size).reshape(count, self.size)
            done += count
        if not done:
            raise self._too_short(self.offset + len(self.tail))


def _whole_blocks(dump: Dump) -> int:
    if dump.length is None:
        raise ValueError(f"{dump.path} is a pipe, so marks cannot be matched with it; save it to a file first")
    return (dump.length - dump.offset) // dump.size


def _first_entry(dump: Dump, fits: Callable[[int], bool]) -> int | None:
    """Marks may cover the whole dump, or start at its first block."""
    count = _whole_blocks(dump)
    assert dump.length is not None
    if fits(count * dump.size) or fits(dump.length - dump.offset):
        return 0
    return dump.offset if fits(dump.length) else None


def c2_pointers(path: str, dump: Dump) -> Marks:
    """One bit for each byte, highest first."""
    size = arrays.size_of(path)
    first = _first_entry(dump, lambda entries: size == -(-entries // 8))
    if first is None:
        count = _whole_blocks(dump)
        raise ValueError(
            f"{path} has {size:,} bytes, and C2 pointers for the {count:,} blocks of {dump.path} take "
            f"{-(-count * dump.size // 8):,}: one bit for each byte"
        )
    read = arrays.streamed(path, 0, np.dtype(np.uint8), 1)

    def marks(start: int, stop: int) -> Array:
        low, high = first + start * dump.size, first + stop * dump.size
        return np.unpackbits(read(low // 8, -(-high // 8)))[low % 8 :][: high - low].view(bool).reshape(-1, dump.size)

    return marks


def mask(path: str, dump: Dump) -> Marks:
    """0 or 1 for each byte: of every block, or of one block for all."""
    count, kind, dtype, start = _whole_blocks(dump), Path(path).suffix.lower(), np.dtype(np.uint8), 0
    entries, shape = arrays.size_of(path), tuple[int, ...]()
    if kind == ".npy":
        shape, _, dtype, start = arrays.npy_header(path)
        entries = math.prod(shape)
    if len(shape) > 1 or kind in (".csv", ".txt"):
        return arrays.read_mask(path, dump.path, (count,), (dump.size,)).take
    if (first := _first_entry(dump, lambda wanted: entries == wanted)) is not None:
        rows = arrays.streamed(path, start + first * dtype.itemsize, dtype, dump.size)
        return arrays.Reader(path, (count,), (dump.size,), arrays.of_symbols(None), rows).take
    if entries != dump.size:
        raise ValueError(
            f"{path} has {entries:,} entries, and a mask has one for each byte: {dump.length:,} for {dump.path}, "
            f"or {dump.size:,} for all its blocks alike"
        )
    one = arrays.Reader(
        path, (1,), (dump.size,), arrays.of_symbols(None), arrays.streamed(path, start, dtype, dump.size)
    ).take(0, 1)
    return lambda *_: one
