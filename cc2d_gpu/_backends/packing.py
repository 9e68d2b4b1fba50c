"""Lays a plan out as one position-independent block of bytes, as kernels/core/plans.h reads it."""

import dataclasses
import functools
import struct
import typing
from collections import deque
from typing import Any

import numpy as np

from .._algebra.integers import Array
from .representation import Representation

_ALIGNMENT = 64
_SLACK = 256  # kernels load whole vectors, so they read past the end of a table


@functools.cache
def members(record_type: type) -> list[tuple[str, str]]:
    """Each member's name, and how it is packed."""
    hints = typing.get_type_hints(record_type, include_extras=True)

    def form(hint: Any) -> str:
        if typing.get_origin(hint) is typing.Annotated:
            return typing.get_args(hint)[1]
        return "int" if hint is int else "records" if typing.get_origin(hint) is tuple else "record"

    return [(member.name, form(hints[member.name])) for member in dataclasses.fields(record_type)]


def pack(plan: Any, representation: Representation) -> Array:
    data = bytearray()
    tables: deque[tuple[int, str, Any]] = deque()

    def put(record: Any) -> None:
        for name, form in members(type(record)):  # type: ignore[arg-type]
            value = getattr(record, name)
            if form == "int":
                data.extend(struct.pack("=I", int(value) & 0xFFFFFFFF))
            elif form == "divider":
                reciprocal = (2**64 - 1) // max(int(value), 1)
                data.extend(struct.pack("=III", value, reciprocal & 0xFFFFFFFF, reciprocal >> 32))
            elif form == "record":
                put(value)
            else:
                tables.append((len(data), form, value))
                data.extend(bytes(8))

    put(plan)
    types: dict[str, Any] = {"u32": np.uint32, "u64": np.uint64, "lanes": representation.dtype, "raw": None}
    while tables:
        slot, form, value = tables.popleft()
        size = len(value) if form == "records" else value.size
        data.extend(bytes(-len(data) % (_ALIGNMENT if size else 1)))
        struct.pack_into("=II", data, slot, len(data) - slot, size)
        if form == "records":
            for record in value:
                put(record)
        else:
            table = representation.inward(value) if form == "elements" else np.asarray(value, types[form])
            data.extend(table.tobytes())

    padded = np.zeros(len(data) + _ALIGNMENT + _SLACK, np.uint8)
    aligned = padded[-padded.ctypes.data % _ALIGNMENT :]
    aligned[: len(data)] = np.frombuffer(data, np.uint8)
    return aligned
