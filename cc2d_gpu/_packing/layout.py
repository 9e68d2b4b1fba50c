"""Lays a plan out as one position-independent block of bytes, which the generated C++ structs read in place."""

import struct
from collections import deque
from typing import Any

import numpy as np

from .._fields.integers import Array
from .._plans.members import Form, Packing, Tabulated, members
from .representation import Representation

_ALIGNMENT = 64
_SLACK = 256  # kernels load whole vectors, so they read past the end of a table
_ENTRIES_AT_ONCE = 1 << 16


class _Packer:
    """Records come first. A table leaves a slot in its record, and is placed after all that came before it.

    Tabulated ones come last, and once each, as those of a large field take most of a program's memory.
    """

    def __init__(self, representation: Representation) -> None:
        self._representation = representation
        self.data = bytearray()
        self.waiting: deque[tuple[int, Packing, Any]] = deque()
        self.tabulated: dict[Tabulated, list[int]] = {}  # with the slots of each

    def put_record(self, record: Any) -> None:
        for name, packing, _ in members(record.__class__):
            value = getattr(record, name)
            if packing.form is Form.NUMBER:
                self.data += struct.pack("=I", int(value) & 0xFFFFFFFF)
            elif packing.form is Form.DIVIDER:
                reciprocal = (2**64 - 1) // max(int(value), 1)
                self.data += struct.pack("=III", value, reciprocal & 0xFFFFFFFF, reciprocal >> 32)
            elif packing.form is Form.RECORD:
                self.put_record(value)
            elif isinstance(value, Tabulated):
                self.tabulated.setdefault(value, []).append(len(self.data))
                self.data += bytes(8)
            else:
                self.waiting.append((len(self.data), packing, value))
                self.data += bytes(8)

    def put_table(self, slot: int, packing: Packing, table: Any) -> None:
        size = len(table) if packing.form is Form.RECORDS else table.size
        if size:
            self.data += bytes(-len(self.data) % _ALIGNMENT)
        struct.pack_into("=II", self.data, slot, len(self.data) - slot, size)
        if packing.form is Form.RECORDS:
            for record in table:
                self.put_record(record)
        else:
            self.data += self._entries(packing, table).tobytes()

    def _entries(self, packing: Packing, table: Array) -> Array:
        if packing.form is Form.ELEMENTS:
            return self._representation.inward(table)
        if packing.form is Form.COUNTS:
            return np.asarray(table, self._representation.dtype)
        return table if packing.form is Form.RAW else np.asarray(table, f"u{packing.width}")

    def place_tabulated(self) -> tuple[dict[Tabulated, int], int]:
        """Where each will start, and where all will end."""
        starts, end = {}, len(self.data)
        for table, slots in self.tabulated.items():
            starts[table] = end + -end % _ALIGNMENT
            end = starts[table] + table.size * self._representation.dtype.itemsize
            for slot in slots:
                struct.pack_into("=II", self.data, slot, starts[table] - slot, table.size)
        return starts, end


def _fill(target: Array, table: Tabulated) -> None:
    for start in range(0, table.size, _ENTRIES_AT_ONCE):
        entries = table.entries(np.arange(start, min(start + _ENTRIES_AT_ONCE, table.size)))
        if entries.any():  # memory that is never written is never taken
            target[start : start + len(entries)] = entries


def pack(plan: Any, representation: Representation) -> Array:
    packer, dtype = _Packer(representation), representation.dtype
    packer.put_record(plan)
    while packer.waiting:
        packer.put_table(*packer.waiting.popleft())
    starts, end = packer.place_tabulated()
    padded = np.zeros(end + _ALIGNMENT + _SLACK, np.uint8)
    aligned = padded[-padded.ctypes.data % _ALIGNMENT :]
    aligned[: len(packer.data)] = np.frombuffer(packer.data, np.uint8)
    for table, start in starts.items():
        _fill(aligned[start : start + table.size * dtype.itemsize].view(dtype), table)
    return aligned
