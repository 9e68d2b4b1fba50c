"""What the host decides about a specialised kernel: its constants, its tables and the size of its blocks."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from ...._fields.integers import Array
from ...._fields.tower import Tower
from ...._plans.constants import PIECE_BYTES
from ...protocol import Use
from .. import source

BLOCK_THREADS = (128, 256, 384, 64, 32)  # the best first; a larger block shares its tables among more warps
_PADDING = 64  # bytes, for the alignment of the members of a kernel's shared memory


def parts(count: int, per_part: int) -> int:
    return -(-count // per_part)


def round_up(count: int, unit: int) -> int:
    return parts(count, unit) * unit


def staggered(size: int) -> int:
    """The bytes of a `Staggered` record."""
    return 4 * (parts(size, 4) | 1)


def power_of_two_within(count: int) -> int:
    return 1 << max(0, count.bit_length() - 1)


def padded_bytes(table: Array) -> int:
    return round_up(table.nbytes, PIECE_BYTES)


def _definition(name: str, value: Any) -> str:
    if isinstance(value, str):
        return f"#define {name} {value}\n"
    if isinstance(value, Mapping):
        members = ", ".join(f"{member} = {int(number)}" for member, number in value.items())
        return f"struct {name} {{ static constexpr unsigned {members}; }};\n"
    return f"[[maybe_unused]] constexpr {'bool' if isinstance(value, bool) else 'unsigned'} {name} = {int(value)};\n"


@dataclass(frozen=True, eq=False, kw_only=True)
class Design:
    """A constant is a number, a mapping that becomes a struct of numbers, or the text of a macro.

    `tables` are staged in shared memory in this order, and so are the `maps` if it `stages_maps`. `work_bytes` is the
    rest of the kernel's `Shared`. The kernel checks these sizes as it compiles. `scratch_bytes` is the global memory
    that a block needs. The compiler leaves registers for the `resident_blocks`.
    """

    file: str
    tower: Tower
    use: Use
    constants: Mapping[str, Any]
    tables: Sequence[Array] = (np.zeros(1, np.uint8),)
    maps: Sequence[Array] = ()
    stages_maps: bool = True
    packed_plan: Array | None = None  # for the parts of general kernels that it uses
    threads: int
    members: int
    work_bytes: int
    scratch_bytes: int = 0
    resident_blocks: int = 1
    is_screen: bool = False  # so that it lists some arrays for the general kernel, in a buffer after the others

    @property
    def table_bytes(self) -> int:
        return sum(map(padded_bytes, self.tables))

    @property
    def map_bytes(self) -> int:
        return sum(map(padded_bytes, self.maps))

    @property
    def shared_bytes(self) -> int:
        return self.stages_maps * self.map_bytes + self.table_bytes + self.work_bytes + _PADDING

    def packed_tables(self) -> Array:
        tables = [*self.maps, *self.tables, *([] if self.packed_plan is None else [self.packed_plan])]
        return np.frombuffer(b"".join(table.tobytes().ljust(padded_bytes(table), b"\0") for table in tables), np.uint8)

    def source_text(self) -> str:
        common = {
            "FIELD_BITS": self.tower.extension.degree,
            "SYMBOL_BITS": self.tower.field.degree,
            "THREADS": self.threads,
            "MEMBERS": self.members,
            "TABLE_BYTES": self.table_bytes,
            "RESIDENT_BLOCKS": self.resident_blocks,
            "MAP_BYTES": self.map_bytes,
            "STAGES_MAPS": self.stages_maps,
            "IS_FIRST": self.use.is_first,
            "SHARED_BYTES": self.shared_bytes,
            "IS_SELECTIVE": self.use.is_selective,
            "HAS_ERASURES": self.use.has_erasures,
        }
        definitions = "".join(_definition(*constant) for constant in {**common, **self.constants}.items())
        return definitions + source.joined(f"specialised/{self.file}.cu")
