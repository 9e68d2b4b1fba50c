"""The source text of each kernel variant."""

import functools
import re
import sys
from pathlib import Path
from typing import NamedTuple

from ..._fields.field import Field
from ..._packing.representation import Representation
from ..._plans import header
from ..._plans.fields import FieldKind
from ..._plans.kernel import Fields, Kernel
from ..._plans.linear import COPY

OPTIONS = ("--std=c++17",)
_STAGED_ORDERS = 1024  # log and antilog tables up to this order take at most 12 KiB
_STAGED_ZECH_ORDERS = 4096
_FIELD_TYPES = {
    FieldKind.BINARY_4: "LogField<u8, true>",
    FieldKind.BINARY_8: "LogField<u8, true>",
    FieldKind.BINARY_16: "LogField<u16, true>",
    FieldKind.PRIME_4: "LogField<u8, false>",
    FieldKind.PRIME_7: "LogField<u8, false>",
    FieldKind.PRIME_15: "LogField<u16, false>",
    FieldKind.ZECH_8: "ZechField<Single<u8>>",
    FieldKind.ZECH_32: "ZechField<Single<u32>>",
}


class Variant(NamedTuple):
    kernel: Kernel
    field_type: str
    shared_tables: bool
    shared_work: bool
    is_extended: bool

    @property
    def resident_blocks(self) -> int:
        """Of 128 threads. Fewer get more registers each, as borders and pointers to global memory need."""
        return self.kernel.resident_blocks or (2 if not self.shared_work else 3 if self.is_extended else 4)


def variant_for(kernel: Kernel, field: Field, shared_work: bool, is_extended: bool = False) -> Variant:
    representation = Representation(field)
    staged = field.order <= (_STAGED_ZECH_ORDERS if representation.by_logs else _STAGED_ORDERS)
    multiplies = kernel is not COPY and kernel.fields is not Fields.NO_FIELD
    return Variant(kernel, _FIELD_TYPES[representation.kind], staged and multiplies, shared_work, is_extended)


def kernel_folder() -> Path:
    """A checkout's own kernels come before an installed copy of them."""
    package = [Path(folder) for folder in sys.modules[__name__.partition(".")[0]].__path__]
    candidates = [Path(__file__).parents[3] / "kernels", *(folder / "_kernels" for folder in package)]
    for folder in candidates:
        if (folder / "cuda" / "entry.cu").exists():
            return folder
    raise RuntimeError("the CUDA sources are missing from this installation; reinstall cc2d-gpu")


@functools.cache
def joined(*names: str) -> str:
    """Files of kernels/ with all that they include. CuPy's disk cache ignores included files, so it gets one text."""
    folder, seen = kernel_folder(), set()

    def expand(name: str) -> str:
        if name in seen:
            return ""
        seen.add(name)
        generate = header.FILES.get(name.removeprefix("generated/"))
        text = generate() if generate else (folder / name).read_text(encoding="utf-8")
        text = text.replace("#pragma once\n", "")
        return re.sub(r'^#include "(.+)"$', lambda found: expand(found[1]), text, flags=re.MULTILINE)

    return "".join(map(expand, names))


@functools.cache
def source_text(variant: Variant) -> str:
    return (
        f"{header.cuda_parameters(variant.kernel)}"
        f"#define CC_FIELD {variant.field_type}\n"
        f"#define CC_SHARED_TABLES {int(variant.shared_tables)}\n"
        f"#define CC_RESIDENT_BLOCKS {variant.resident_blocks}\n"
        f"#define CC_EXTENDED {int(variant.is_extended)}\n"
        f"#define CC_SHARED_WORK {int(variant.shared_work)}\n{joined(variant.kernel.source, 'cuda/entry.cu')}"
    )
