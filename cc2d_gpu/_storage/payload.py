"""Any file as the messages of any code: a label, the file, zeros, and the label again at the very end.

docs/command-line.md gives the layout. Either label is enough to read the file and to check it.
"""

import math
import struct
import zlib
from collections.abc import Iterator
from typing import BinaryIO, NamedTuple

from .._codes.code import Code
from .._fields.integers import Array
from .radix import Radix

VERSION = 1
_MAGIC, _FIELDS = b"CC2D", struct.Struct("<4sIQI")
LABEL_SIZE = _FIELDS.size + 4
_READ_AT_ONCE = 1 << 22


class Label(NamedTuple):
    length: int
    checksum: int  # zlib's CRC-32 of the file

    @classmethod
    def of(cls, file: BinaryIO) -> "Label":
        """Reads the file to its end."""
        length = checksum = 0
        while data := file.read(_READ_AT_ONCE):
            length, checksum = length + len(data), zlib.crc32(data, checksum)
        return cls(length, checksum)

    def packed(self) -> bytes:
        fields = _FIELDS.pack(_MAGIC, VERSION, *self)
        return fields + zlib.crc32(fields).to_bytes(4, "little")

    @classmethod
    def unpacked(cls, stored: bytes) -> "Label | None":
        """None if these bytes are no label, or a damaged one."""
        fields, check = stored[: _FIELDS.size], stored[_FIELDS.size :]
        if not fields.startswith(_MAGIC) or check != zlib.crc32(fields).to_bytes(4, "little"):
            return None
        _, version, length, checksum = _FIELDS.unpack(fields)
        if version != VERSION:
            raise ValueError(f"this release reads stored files of version {VERSION}, not {version}")
        return cls(length, checksum)


class Payload:
    """The bytes that a code's messages hold. A stretch of arrays starts at a multiple of `alignment`."""

    def __init__(self, code: Code) -> None:
        if not code.k:
            raise ValueError("this code has k = 0, so it cannot hold a file")
        self.k, self._radix = code.k, Radix(code.field.order)
        self.alignment = self._radix.symbols // math.gcd(self._radix.symbols, code.k)

    def capacity(self, arrays: int) -> int:
        return self._radix.capacity(arrays * self.k)

    def arrays_for(self, size: int) -> int:
        return -(-self._radix.symbols_for(size) // self.k)

    def arrays_of(self, label: Label) -> int:
        """How many hold the file with this label."""
        return self.arrays_for(label.length + 2 * LABEL_SIZE)

    @property
    def arrays_at_an_end(self) -> int:
        """So many hold a label, whichever symbols are left over after the last."""
        return -(-(self._radix.symbols_for(LABEL_SIZE) + self._radix.symbols - 1) // self.k)

    def first_label(self, messages: Array) -> Label | None:
        return Label.unpacked(self.bytes_of(messages)[:LABEL_SIZE])

    def last_label(self, messages: Array) -> Label | None:
        """Arrays may be missing before these, so it is not known how many symbols follow the last whole group."""
        symbols, radix = messages.ravel(), self._radix
        wanted = radix.symbols_for(LABEL_SIZE)
        for end in range(len(symbols), max(len(symbols) - radix.symbols, wanted - 1), -1):
            if label := Label.unpacked(radix.unpack(symbols[end - wanted : end], radix.capacity(wanted))[-LABEL_SIZE:]):
                return label
        return None

    def bytes_of(self, messages: Array) -> bytes:
        return self._radix.unpack(messages.ravel(), self.capacity(len(messages)))

    def span(self, first: Array, end: Array) -> tuple[Array, Array]:
        """The bytes that depend on the arrays from `first` up to `end`."""
        radix = self._radix
        return first * self.k // radix.symbols * radix.size, -(-end * self.k // radix.symbols) * radix.size

    def messages(self, file: BinaryIO, label: Label, stretches: Iterator[tuple[int, int]]) -> Iterator[Array]:
        """The messages for each stretch of arrays in turn. The file is read again, and must be what the label says."""
        capacity = self.capacity(self.arrays_of(label))
        fixed, left, checksum = {0: label.packed(), capacity - LABEL_SIZE: label.packed()}, label.length, 0
        for first, end in stretches:
            start = self.capacity(first)
            piece = bytearray(self.capacity(end - first))
            skipped = min(max(LABEL_SIZE - start, 0), len(piece))
            data = file.read(min(left, len(piece) - skipped))
            piece[skipped : skipped + len(data)] = data
            left, checksum = left - len(data), zlib.crc32(data, checksum)
            for offset, text in fixed.items():
                low, high = max(offset, start), min(offset + LABEL_SIZE, start + len(piece))
                if low < high:
                    piece[low - start : high - start] = text[low - offset : high - offset]
            yield self._radix.pack(bytes(piece), (end - first) * self.k).reshape(end - first, self.k)
        if left or checksum != label.checksum:
            raise ValueError("the file changed while it was being read")
