"""How a kernel is declared.

Its buffers are a NamedTuple of contiguous arrays with one row for each array of the batch. The first
is always given; one that is None reaches C++ as a null pointer.
"""

import enum
import functools
import typing
from dataclasses import KW_ONLY, dataclass
from typing import Annotated, Any, NamedTuple


class Access(NamedTuple):
    entry: str  # the C++ type; "void" for symbols, whose width depends on the field
    written: bool


ReadsSymbols = Annotated[Any, Access("void", written=False)]
WritesSymbols = Annotated[Any, Access("void", written=True)]
ReadsBytes = Annotated[Any, Access("u8", written=False)]
WritesBytes = Annotated[Any, Access("u8", written=True)]
WritesCounts = Annotated[Any, Access("i32", written=True)]
ReadsIntegers = Annotated[Any, Access("u32", written=False)]
WritesIntegers = Annotated[Any, Access("u32", written=True)]
WritesLongs = Annotated[Any, Access("u64", written=True)]


class Grouping(enum.Enum):
    """How many arrays a team takes at a time."""

    ONE = enum.auto()
    MANY = enum.auto()
    MANY_ON_A_GPU = enum.auto()  # and one on a CPU
    MANY_IF_SMALL = enum.auto()  # or else one, with its lines in the lanes
    MANY_ON_A_CPU_IF_SMALL = enum.auto()  # by a C++ class of its own, whose name ends in AcrossKernel


class Fields(enum.IntEnum):
    """The fields that a kernel is compiled for."""

    ANY_FIELD = 0
    BYTE_FIELDS = 1  # GF(2^m) up to 256 elements
    NO_FIELD = 2  # it does no arithmetic, or its plan has the tables


@dataclass(frozen=True, eq=False)
class Kernel:
    """`source` is the file in kernels/ that holds its class, and `twin` its function in _backends/numpy."""

    name: str
    plan: type
    buffers: type
    _: KW_ONLY
    source: str
    twin: str
    grouping: Grouping = Grouping.ONE
    fields: Fields = Fields.ANY_FIELD
    resident_blocks: int = 0  # that a GPU must have registers for, if it needs more of them than most kernels do
    is_for_the_batch: bool = False  # so that its output is not by array, and it takes no selection

    @property
    def cpp_name(self) -> str:
        """Its C++ class is this with "Kernel" added, and what the class is handed is this with "Job"."""
        return self.name.title().replace("_", "")

    @property
    def decodes(self) -> bool:
        """Whether it takes received arrays, and reports their codewords."""
        return {"received", "codewords", "status", "corrected"} <= set(self.accesses)

    @functools.cached_property
    def accesses(self) -> dict[str, Access]:
        hints = typing.get_type_hints(self.buffers, include_extras=True)
        return {name: typing.get_args(hint)[1] for name, hint in hints.items()}


KERNELS: list[Kernel] = []


def declared(kernel: Kernel) -> Kernel:
    """Adds a kernel to the one table, from which the entry points of every back end follow."""
    KERNELS.append(kernel)
    return kernel
