"""Launches each operation on the current device and stream: by its specialised kernel, or else the general one."""

from typing import Any, NamedTuple

import numpy as np

from ..protocol import Operation
from . import general, modules, specialised
from .resources import Gpu
from .specialised.design import Use

STREAMS = 3  # for host arrays: one copies in, one computes, one copies out


class _Specialised(NamedTuple):
    """A design, ready on one GPU."""

    function: Any
    tables: Any
    threads: int
    members: int
    shared_bytes: int


class Launcher:
    """The Device of one GPU."""

    def __init__(self, cupy: Any, device: int) -> None:
        self.xp, self._gpu = cupy, Gpu(cupy, device)
        # These are kept, because CuPy pools memory by stream.
        self.streams = [cupy.cuda.Stream(non_blocking=True) for _ in range(STREAMS)]

    # Looking would stall the stream, so the kernels read the count of a selection themselves.
    def may_hold(self, statuses: Any, status: int) -> bool:
        return True

    def is_empty(self, chosen: Any) -> bool:
        return False

    def launch(self, operation: Operation, buffers: tuple[Any, ...], chosen: Any = None) -> None:
        use = Use(has_erasures=getattr(buffers, "erasures", None) is not None, is_selective=chosen is not None)
        key = self._gpu, use
        if key not in operation.prepared:
            operation.prepared.setdefault(key, self._specialised(operation, use))
        pointers, present = self._pointers(operation, buffers, chosen)
        arrays = len(buffers[0])
        if not (kernel := operation.prepared[key]):
            general.launch(self._gpu, operation, (*pointers, np.uint32(present)), arrays)
            return
        blocks = min(-(-arrays // kernel.members), self._gpu.resident_blocks(kernel.threads, kernel.shared_bytes))
        arguments = (kernel.tables, *pointers, np.int64(arrays))
        kernel.function((blocks,), (kernel.threads,), arguments, shared_mem=kernel.shared_bytes)

    def _specialised(self, operation: Operation, use: Use) -> _Specialised | None:
        if not (design := specialised.design_for(operation, use, self._gpu.most_shared_bytes)):
            return None
        function = modules.function(design.source_text(), f"specialised_{design.file}", design.shared_bytes)
        tables = self._gpu.upload(design.packed_tables())
        return _Specialised(function, tables, design.threads, design.members, design.shared_bytes)

    def _pointers(self, operation: Operation, buffers: tuple[Any, ...], chosen: Any) -> tuple[list[Any], int]:
        """The selection and the buffers, with placeholders for the absent, and a bit for each that is real."""
        entries = ["u32", *(access.entry for access in operation.kernel.accesses.values())]
        pointers, present = [], 0
        for bit, (buffer, entry) in enumerate(zip((chosen, *buffers), entries, strict=True)):
            is_real = buffer is not None and buffer.size > 0
            pointers.append(buffer if is_real else self._gpu.placeholders[entry])
            present |= is_real << bit
        return pointers, present
