"""Arrays whose symbols lie end to end, with no padding. docs/command-line.md gives the layout, which is version 1."""

import math
from typing import Any

import numpy as np

from .._batches import devices, inputs
from .._codes.code import Code
from .._fields.integers import Array, symbol_type
from .._support import checks
from .._support.public import public

_SYMBOLS_AT_ONCE = 1 << 20


class Packing:
    """Each symbol has the bits of the field's greatest, with the highest first. An array takes at least a byte, so
    that the zeros which fill the last byte cannot pass for one.
    """

    def __init__(self, order: int, symbols: int) -> None:
        self.symbols, self._width, self._dtype = symbols, (order - 1).bit_length(), symbol_type(order)
        self.array_bits = max(symbols * self._width, 8)
        self.alignment = 8 // math.gcd(self.array_bits, 8)  # so many arrays fill whole bytes

    def size_of(self, count: int) -> int:
        return -(-count * self.array_bits // 8)

    def count_in(self, size: int) -> int:
        return 8 * size // self.array_bits

    def bytes_of(self, arrays: Array) -> Array:
        """For a row of symbols for each array."""
        if self._width == 8 * self._dtype.itemsize:
            return np.ascontiguousarray(arrays, self._dtype.newbyteorder(">")).reshape(-1).view(np.uint8)
        if self._width == 1 and self.symbols == self.array_bits:
            return np.packbits(arrays)
        bits = np.zeros((len(arrays), self.array_bits), np.uint8)
        for bit in range(self._width):
            bits[:, bit : self.symbols * self._width : self._width] = arrays & 1 << self._width - 1 - bit != 0
        return np.packbits(bits)

    def arrays_of(self, data: Array, count: int, skipped: int = 0) -> Array:
        """So many, from the bit after the `skipped` ones on."""
        if self._width == 8 * self._dtype.itemsize:
            return data.view(self._dtype.newbyteorder(">")).reshape(count, self.symbols).astype(self._dtype, copy=False)
        bits = np.unpackbits(data)[skipped:][: count * self.array_bits].reshape(count, self.array_bits)
        end = self.symbols * self._width
        arrays = np.ascontiguousarray(bits[:, : end : self._width], self._dtype)
        for bit in range(1, self._width):
            arrays += arrays
            arrays |= bits[:, bit : end : self._width]
        return arrays

    def pieces(self, count: int) -> list[tuple[int, int]]:
        """Stretches of arrays that each start on a byte boundary."""
        step = -(-_SYMBOLS_AT_ONCE // (self.symbols * self.alignment)) * self.alignment
        return [(start, min(start + step, count)) for start in range(0, count, step)]


def _packing_of(code: Code) -> Packing:
    checks.instance("code", code, Code, "Code.parse('ccsds')")
    return Packing(code.field.order, code.n)


@public
def pack(code: Code, arrays: Any) -> bytes:
    """The bytes of arrays whose symbols lie end to end, as `cc2d encode --packed` stores them.

    Args:
        code: The code of the arrays.
        arrays: Its symbols, of shape (..., M, N).

    >>> code = Code.reed_solomon(16, 10, 6)
    >>> pack(code, code.encode([1, 2, 3, 4, 5, 6])).hex()
    '123456d24e'
    """
    packing, source = _packing_of(code), inputs.symbols("arrays", arrays, code.field, code.shape)
    return b"".join(
        packing.bytes_of(devices.to_host(source.take(*piece))).data for piece in packing.pieces(source.count)
    )


@public
def unpack(code: Code, data: bytes) -> Array:
    """The arrays that `pack` stored, of shape (count, M, N). Damage can leave values outside a field of odd order.

    Args:
        code: The code of the arrays.
        data: The bytes of whole arrays.
    """
    packing = _packing_of(code)
    if not isinstance(data, bytes | bytearray | memoryview):
        raise TypeError(f"data must be bytes, not {checks.shown(data)}")
    stored = np.frombuffer(data, np.uint8)
    if packing.size_of(count := packing.count_in(len(stored))) != len(stored):
        raise ValueError(
            f"data has {len(stored):,} bytes, which are no whole number of arrays of {packing.array_bits} bits"
        )
    arrays = np.empty((count, code.n), symbol_type(code.field.order))
    for start, stop in packing.pieces(count):
        arrays[start:stop] = packing.arrays_of(stored[packing.size_of(start) : packing.size_of(stop)], stop - start)
    return arrays.reshape(count, *code.shape)
