"""The types that a member of a plan can have, and how each is packed for the compiled kernels.

A plain `int` is a u32, another plan lies in place, and a tuple of plans is a table of them.
"""

import dataclasses
import enum
import functools
import typing
from collections.abc import Callable
from typing import TYPE_CHECKING, Annotated, Any, NamedTuple

if TYPE_CHECKING:
    import numpy.typing as npt

    Array = npt.NDArray[Any]
else:
    Array = Any


class Form(enum.Enum):
    NUMBER = enum.auto()
    DIVIDER = enum.auto()  # a number with its reciprocal
    RECORD = enum.auto()
    RECORDS = enum.auto()
    INTEGERS = enum.auto()  # a table of unsigned integers of a fixed width
    ELEMENTS = enum.auto()  # a table of field elements, in the kernel's representation
    COUNTS = enum.auto()  # a table of small integers, as wide as an element
    RAW = enum.auto()  # a table in the type that its array has


class Packing(NamedTuple):
    form: Form
    cpp_type: str
    width: int = 0  # bytes of an entry, for INTEGERS


class Tabulated(NamedTuple):
    """A table that is worked out a piece at a time, straight into its place: `entries` takes their indices."""

    size: int
    entries: Callable[[Array], Array]


Signed = Annotated[int, Packing(Form.NUMBER, "i32")]
Divider = Annotated[int, Packing(Form.DIVIDER, "Divider")]
Bytes = Annotated[Array, Packing(Form.INTEGERS, "Table<u8>", 1)]
Shorts = Annotated[Array, Packing(Form.INTEGERS, "Table<u16>", 2)]
Integers = Annotated[Array, Packing(Form.INTEGERS, "Table<u32>", 4)]
Longs = Annotated[Array, Packing(Form.INTEGERS, "Table<u64>", 8)]
Elements = Annotated[Array, Packing(Form.ELEMENTS, "Table<Elements>")]
Counts = Annotated[Array, Packing(Form.COUNTS, "Table<Elements>")]
LongCounts = Annotated[Tabulated, Packing(Form.COUNTS, "Table<Elements>")]
Raw = Annotated[Array, Packing(Form.RAW, "Table<u8>")]


class Member(NamedTuple):
    name: str
    packing: Packing
    record_type: type | None = None  # for RECORD and RECORDS


def _member(name: str, hint: Any) -> Member:
    if typing.get_origin(hint) is Annotated:
        return Member(name, typing.get_args(hint)[1])
    if hint is int:
        return Member(name, Packing(Form.NUMBER, "u32"))
    if typing.get_origin(hint) is tuple:
        entry = typing.get_args(hint)[0]
        return Member(name, Packing(Form.RECORDS, f"Table<{entry.__name__}>"), entry)
    return Member(name, Packing(Form.RECORD, hint.__name__), hint)


@functools.cache
def members(record_type: type) -> list[Member]:
    """A record's members, in the order in which they are packed."""
    hints = typing.get_type_hints(record_type, include_extras=True)
    return [_member(field.name, hints[field.name]) for field in dataclasses.fields(record_type)]
