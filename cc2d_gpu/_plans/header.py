"""Writes the C++ side of the declarations. The build runs it as `python -m _plans.header FOLDER`."""

import sys
from collections.abc import Iterable, Iterator
from pathlib import Path

from . import constants
from .cooling import Ledger
from .counting import Total
from .decoding import ErasureFilter, StageStatus
from .fields import FieldKind, FieldTables
from .kernel import Access, Fields, Grouping, Kernel
from .linear import StepKind
from .members import members
from .noise import Harm
from .table import KERNELS

_NOTICE = "// Written by cc2d_gpu/_plans/header.py. The modules beside it document each member.\n"
_ENUMS = (
    StageStatus,
    StepKind,
    ErasureFilter,
    FieldKind,
    Fields,
    Harm,
    Ledger,
    Total,
    constants.InstructionSet,
    constants.Ending,
)


def _struct(name: str, lines: Iterable[str]) -> str:
    return f"struct {name} {{\n" + "".join(f"  {line};\n" for line in lines) + "};\n"


def _with_its_parts(record_type: type) -> Iterator[type]:
    """The records that a record holds come first, as C++ needs."""
    for member in members(record_type):
        if member.record_type:
            yield from _with_its_parts(member.record_type)
    yield record_type


def _pointer(name: str, access: Access) -> str:
    return f"{'' if access.written else 'const '}{access.entry}* {name}"


def _job(kernel: Kernel) -> str:
    """_backends/cpu.py packs the same members."""
    common = [
        "const FieldTables* field",
        f"const {kernel.plan.__name__}* plan",
        "const u32* chosen",
        "i64 arrays",
        "u32 group_bits",
    ]
    return _struct(f"{kernel.cpp_name}Job", [*common, *(_pointer(*buffer) for buffer in kernel.accesses.items())])


def named_numbers() -> str:
    """The shared constants and the enumerations."""
    numbers = {name: value for name, value in vars(constants).items() if name.isupper()}
    lines = [f"[[maybe_unused]] constexpr unsigned {name} = {value};" for name, value in numbers.items()]
    for kind in _ENUMS:
        values = ", ".join(f"{value.name} = {value.value}" for value in kind)
        lines.append(f"enum {kind.__name__} : unsigned{' char' * (kind is StageStatus)} {{ {values} }};")
    return "\n".join([f"{_NOTICE}#pragma once", *lines, ""])


def declarations() -> str:
    """The packed form of each plan, and each kernel's job."""
    parts = [f'{_NOTICE}#pragma once\n#include "core/types.h"\n']
    roots = [FieldTables, *(kernel.plan for kernel in KERNELS)]
    for record_type in dict.fromkeys(part for root in roots for part in _with_its_parts(root)):
        lines = (f"{member.packing.cpp_type} {member.name}" for member in members(record_type))
        parts.append(_struct(record_type.__name__, lines))
    return "\n".join([*parts, *map(_job, KERNELS)])


def _cpu_entries(kernels: list[Kernel]) -> str:
    includes = [f'#include "{source}"\n' for source in dict.fromkeys(kernel.source for kernel in kernels)]
    entries = []
    for kernel in kernels:
        across = "Across" if kernel.grouping is Grouping.MANY_ON_A_CPU_IF_SMALL else ""
        classes = f"{kernel.cpp_name}Kernel, {kernel.cpp_name}{across}Kernel"
        entries.append(f" \\\n  X({KERNELS.index(kernel)}, {classes}, {kernel.fields.name})")
    return f"{''.join(includes)}#define CC_EACH_KERNEL(X){''.join(entries)}\n"


def cpu_kernels() -> str:
    """For each kernel of a unit: its number, its classes for one array and for many, and its fields."""
    without_field = _cpu_entries([kernel for kernel in KERNELS if kernel.fields is Fields.NO_FIELD])
    with_field = _cpu_entries([kernel for kernel in KERNELS if kernel.fields is not Fields.NO_FIELD])
    return f"{_NOTICE}#pragma once\n#ifdef CC2D_FIELDS_none\n{without_field}#else\n{with_field}#endif\n"


def cuda_parameters(kernel: Kernel) -> str:
    """The macros with which kernels/cuda/entry.cu takes this kernel's buffers."""
    pointers = ", ".join(_pointer(*buffer) for buffer in kernel.accesses.items())
    given = ", ".join(f"present >> {bit} & 1 ? {name} : nullptr" for bit, name in enumerate(kernel.accesses, 1))
    return (
        f"#define CC_KERNEL {kernel.cpp_name}Kernel\n"
        f"#define CC_JOB {kernel.cpp_name}Job\n"
        f"#define CC_PLAN {kernel.plan.__name__}\n"
        f"#define CC_BUFFER_PARAMETERS {pointers}\n"
        f"#define CC_BUFFERS {given}\n"
        f"#define CC_DECODES {int(kernel.decodes)}\n"
    )


FILES = {"constants.h": named_numbers, "declarations.h": declarations, "cpu_kernels.h": cpu_kernels}


def write(folder: Path) -> None:
    """A file that is right already is left alone, so that nothing is compiled again."""
    folder.mkdir(parents=True, exist_ok=True)
    for name, text_of in FILES.items():
        if not (folder / name).exists() or (folder / name).read_text() != text_of():
            (folder / name).write_text(text_of())


if __name__ == "__main__":
    write(Path(sys.argv[1]))
