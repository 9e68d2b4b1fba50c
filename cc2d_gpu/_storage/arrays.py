"""Reads and writes batches of arrays a piece at a time. A file's name says its kind."""

import io
import math
import mmap
import os
import stat
import tokenize
import warnings
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from .._batches import inputs
from .._fields.integers import Array, symbol_type
from .._support import checks, files
from . import text
from .packing import Packing

KINDS = (".npy", ".bin", ".csv", ".txt")
MAX_TEXT_BYTES = 1 << 28

MakeSource = Callable[[str, Array, int], inputs.Source]  # from a name, an array, and the axes of an item


def kind_of(path: str, any_name: bool = False) -> str:
    """With `any_name`, a file with another ending holds raw symbols."""
    kind = Path(path).suffix.lower()
    if kind not in KINDS and any_name:
        return ".bin"
    if kind not in KINDS:
        raise ValueError(f"the name {path} must end in one of {', '.join(KINDS)}.{checks.suggestion(kind, KINDS)}")
    return kind


@dataclass(frozen=True)
class Reader:
    """`rows(start, stop)` gives those arrays as they are stored, one a row, and `take` checks and converts them."""

    path: str
    batch_shape: tuple[int, ...]
    item_shape: tuple[int, ...]
    source: MakeSource
    rows: Callable[[int, int], Array]

    @property
    def count(self) -> int:
        return math.prod(self.batch_shape)

    def take(self, start: int, stop: int) -> Array:
        stored = self.rows(start, stop).reshape(stop - start, *self.item_shape)
        source = self.source(self.path, stored, len(self.item_shape))
        source.place = start, self.batch_shape
        if source.count > 1 and source.repeats_one_array:  # a decoder is quicker if it can see that
            return np.broadcast_to(source.take(0, 1).reshape(self.item_shape), stored.shape)
        return source.take(0, stop - start).reshape(stored.shape)


def of_symbols(order: int | None) -> MakeSource:
    """Without an `order`, of a mask."""
    return lambda name, array, item_axes: inputs.Source(name, array, item_axes, order)


def _in_memory(array: Array, item_axes: int) -> Callable[[int, int], Array]:
    return inputs.Source("", array, item_axes, None).rows


def streamed(path: str, offset: int, dtype: np.dtype[Any], size: int) -> Callable[[int, int], Array]:
    def rows(start: int, stop: int) -> Array:
        found = np.fromfile(path, dtype, (stop - start) * size, offset=offset + start * size * dtype.itemsize)
        if len(found) < (stop - start) * size:
            raise ValueError(f"{path} became shorter while it was being read")
        return found

    return rows


def _mapped(
    path: str, offset: int, dtype: np.dtype[Any], shape: tuple[int, ...], axes: int
) -> Callable[[int, int], Array]:
    """In Fortran's order every array is spread over the whole file. Mapping it anew lets go of the pages read."""

    def rows(start: int, stop: int) -> Array:
        with open(path, "rb") as file:
            memory = mmap.mmap(file.fileno(), 0, access=mmap.ACCESS_READ)
        return np.array(_in_memory(np.ndarray(shape, dtype, memory, offset, order="F"), axes)(start, stop))

    return rows


def npy_header(path: str) -> tuple[tuple[int, ...], bool, np.dtype[Any], int]:
    with open(path, "rb") as file, warnings.catch_warnings():
        warnings.simplefilter("ignore")
        try:
            major, _ = np.lib.format.read_magic(file)
            if major > 1 and int.from_bytes(file.peek(4)[:4], "little") > 1 << 16:
                raise ValueError("its header is too long")
            read = np.lib.format.read_array_header_1_0 if major == 1 else np.lib.format.read_array_header_2_0
            shape, fortran, dtype = read(file)
        except (ValueError, TypeError, SyntaxError, RecursionError, IndexError, tokenize.TokenError) as error:
            raise ValueError(f"{path} is not a .npy file, or its header is cut short ({str(error)[:100]})") from None
        if dtype.hasobject:
            raise ValueError(f"{path} holds pickled objects, which are never loaded; save an array of numbers")
        if dtype.kind not in "biuf" or min(shape, default=0) < 0:
            raise ValueError(f"{path} must hold an array of real numbers, not {dtype} of shape {shape}")
        return shape, fortran, dtype, file.tell()


@dataclass(frozen=True)
class NpyFile:
    path: str
    shape: tuple[int, ...]
    is_fortran: bool
    dtype: np.dtype[Any]
    offset: int

    def item_axes(self, item_shape: tuple[int, ...]) -> int:
        """How many of its last axes hold an item of this shape, as it is or flat; 0 if none do."""
        if self.shape[-len(item_shape) :] == item_shape:
            return len(item_shape)
        return int(self.shape[-1:] == (math.prod(item_shape),))

    def rows(self, item_axes: int) -> Callable[[int, int], Array]:
        if self.is_fortran:
            return _mapped(self.path, self.offset, self.dtype, self.shape, item_axes)
        return streamed(self.path, self.offset, self.dtype, math.prod(self.shape[-item_axes:]))

    def whole(self) -> Array:
        flat = np.fromfile(self.path, self.dtype, offset=self.offset)
        return flat.reshape(self.shape, order="F" if self.is_fortran else "C")


def npy_file(path: str) -> NpyFile:
    size, (shape, fortran, dtype, offset) = size_of(path), npy_header(path)
    if (needed := offset + math.prod(shape) * dtype.itemsize) != size:
        problem = "is truncated" if size < needed else "has more than one array's bytes"
        raise ValueError(
            f"{path} {problem}: shape {checks.shown(shape)} needs {checks.shown(needed)} bytes, and it has {size}"
        )
    return NpyFile(path, shape, fortran, dtype, offset)


def _npy(path: str, item_shape: tuple[int, ...], order: int | None, batch_shape: tuple[int, ...] | None) -> Reader:
    file, symbols = npy_file(path), math.prod(item_shape)
    shape, axes = file.shape, file.item_axes(item_shape)
    if batch_shape is not None and not (axes and math.prod(shape) == math.prod(batch_shape) * symbols):
        stored = file.whole()
        return _spread(path, stored.reshape(shape[:-1] + item_shape) if axes == 1 else stored, batch_shape, item_shape)
    if not axes:
        raise ValueError(f"{path} must have shape (..., {', '.join(map(str, item_shape))}), not {shape}")
    return Reader(path, shape[:-axes], item_shape, of_symbols(order), file.rows(axes))


def _spread(path: str, mask: Array, batch_shape: tuple[int, ...], item_shape: tuple[int, ...]) -> Reader:
    try:
        spread = np.broadcast_to(mask, batch_shape + item_shape)
    except ValueError:
        raise ValueError(
            f"the mask in {path} has shape {mask.shape}, which does not broadcast to {batch_shape + item_shape}"
        ) from None
    return Reader(path, batch_shape, item_shape, of_symbols(None), _in_memory(spread, len(item_shape)))


def size_of(path: str) -> int:
    """The size of a regular file that is not empty."""
    found = os.stat(path)
    if not stat.S_ISREG(found.st_mode):
        raise ValueError(f"{path} is not a regular file")
    if not found.st_size:
        raise ValueError(f"{path} is empty")
    return found.st_size


def _reader(
    path: str,
    item_shape: tuple[int, ...],
    order: int | None,
    batch_shape: tuple[int, ...] | None,
    *,
    any_name: bool = False,
    may_be_cut: bool = False,
    in_hex: bool = False,
) -> Reader:
    size, kind, symbols = size_of(path), kind_of(path, any_name), math.prod(item_shape)
    if kind == ".npy":
        return _npy(path, item_shape, order, batch_shape)
    if not symbols:
        raise ValueError(f"this code's messages are empty, so only a .npy file can count them, not {path}")
    if kind == ".bin":
        dtype = symbol_type(order or 2).newbyteorder("<")
        count, rest = divmod(size, symbols * dtype.itemsize)
        if rest and not (may_be_cut and count):
            width = "1 byte" if dtype.itemsize == 1 else f"{dtype.itemsize} bytes"
            raise ValueError(
                f"{path} has {size} bytes, so it is truncated or is not for this code: they are no whole number of "
                f"arrays of {symbols} symbols of {width}"
            )
        return Reader(path, (count,), item_shape, of_symbols(order), streamed(path, 0, dtype, symbols))
    table = text.parse(files.read_text(path, MAX_TEXT_BYTES), item_shape, order or 2, path, in_hex)
    return Reader(path, table.shape[:1], item_shape, of_symbols(order), _in_memory(table, len(item_shape)))


def read_symbols(
    path: str,
    item_shape: tuple[int, ...],
    order: int,
    *,
    any_name: bool = False,
    may_be_cut: bool = False,
    in_hex: bool = False,
) -> Reader:
    """If a raw file `may_be_cut`, a part of an array at its end is passed over."""
    return _reader(path, item_shape, order, None, any_name=any_name, may_be_cut=may_be_cut, in_hex=in_hex)


def check_packed_name(path: str) -> None:
    if kind_of(path, any_name=True) != ".bin":
        raise ValueError(
            f"packed symbols are raw bytes, so {path} cannot hold them; name a .bin file, or leave out --packed"
        )


def read_packed(path: str, item_shape: tuple[int, ...], order: int, *, may_be_cut: bool = False) -> Reader:
    """If it `may_be_cut`, a part of an array at its end is passed over."""
    check_packed_name(path)
    size, packing = size_of(path), Packing(order, math.prod(item_shape))
    count = packing.count_in(size)
    if packing.size_of(count) != size and not (may_be_cut and count):
        raise ValueError(
            f"{path} has {size} bytes, so it is truncated, is not packed or is not for this code: they are no whole "
            f"number of arrays of {packing.array_bits} bits"
        )
    read = streamed(path, 0, np.dtype(np.uint8), 1)

    def rows(start: int, stop: int) -> Array:
        first, skipped = divmod(start * packing.array_bits, 8)
        return packing.arrays_of(read(first, packing.size_of(stop)), stop - start, skipped)

    return Reader(path, (count,), item_shape, of_symbols(order), rows)


def _check_same_axes(mask: Reader, owner: str, batch_shape: tuple[int, ...]) -> None:
    """As many masks as arrays, in other axes, would be paired with the wrong arrays."""
    extra_axes = len(mask.batch_shape) - len(batch_shape)
    if (1,) * -extra_axes + mask.batch_shape != (1,) * extra_axes + batch_shape:
        raise ValueError(
            f"the masks in {mask.path} have the batch shape {mask.batch_shape}, "
            f"which does not broadcast to {batch_shape}, that of {owner}"
        )


def read_mask(
    path: str, owner: str, batch_shape: tuple[int, ...], item_shape: tuple[int, ...], *, any_name: bool = False
) -> Reader:
    """One for each array of the file `owner`, or one that broadcasts."""
    mask, count = _reader(path, item_shape, None, batch_shape, any_name=any_name), math.prod(batch_shape)
    if mask.count == count:
        if {Path(name).suffix.lower() for name in (path, owner)} == {".npy"}:  # other files have no batch axes
            _check_same_axes(mask, owner, batch_shape)
        return mask
    if mask.count != 1:
        raise ValueError(f"{path} has {mask.count} masks, and {owner} has {count} arrays")
    return _spread(path, mask.take(0, 1)[0], batch_shape, item_shape)


class Writer:
    def __init__(
        self,
        outputs: files.Outputs,
        path: str,
        shape: tuple[int, ...],
        dtype: Any,
        *,
        any_name: bool = False,
        in_hex: bool = False,
    ) -> None:
        any_name |= files.descriptor_of(path) is not None
        self._kind, self._dtype = kind_of(path, any_name), np.dtype(dtype).newbyteorder("<")
        self._write, self._in_hex = outputs.writer(path), in_hex
        if self._kind == ".npy":
            header = {"descr": self._dtype.str, "fortran_order": False, "shape": shape}
            np.lib.format.write_array_header_1_0(packed := io.BytesIO(), header)
            self._write(packed.getvalue())

    def write(self, arrays: Array) -> None:
        rows = np.ascontiguousarray(arrays, self._dtype).reshape(len(arrays), math.prod(arrays.shape[1:]))
        if self._kind in (".npy", ".bin"):
            self._write(rows.reshape(-1).view(np.uint8).data)
        else:
            self._write(text.formatted(rows, "," if self._kind == ".csv" else " ", self._in_hex))


class PackedWriter:
    """It takes so many arrays in all, in pieces of any size."""

    def __init__(self, outputs: files.Outputs, path: str, count: int, order: int, symbols: int) -> None:
        check_packed_name(path)
        self._write, self._packing = outputs.writer(path), Packing(order, symbols)
        self._left, self._waiting = count, np.zeros((0, symbols), symbol_type(order))

    def write(self, arrays: Array) -> None:
        """Arrays that would end within a byte wait for the next."""
        rows = arrays.reshape(len(arrays), self._packing.symbols)
        rows, self._left = np.concatenate([self._waiting, rows]) if len(self._waiting) else rows, self._left - len(rows)
        ready = len(rows) - len(rows) % self._packing.alignment if self._left else len(rows)
        self._write(self._packing.bytes_of(rows[:ready]))
        self._waiting = rows[ready:].copy()
