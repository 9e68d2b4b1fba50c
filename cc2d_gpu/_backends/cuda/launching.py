"""Launches each operation on the current device and stream: by its specialised kernel, or else the general one."""

from typing import Any, NamedTuple

import numpy as np

from ..protocol import Operation, Use
from . import general, modules, specialised
from .resources import Gpu
from .specialised.design import Design

STREAMS = 3  # for host arrays: one copies in, one computes, one copies out


class _Specialised(NamedTuple):
    """A design, ready on one GPU."""

    function: Any
    tables: Any
    threads: int
    members: int
    shared_bytes: int
    scratch_bytes: int
    wave: int
    is_screen: bool


def _use_of(buffers: tuple[Any, ...], chosen: Any, is_first: bool) -> Use:
    has_erasures, has_extrinsic = (getattr(buffers, name, None) is not None for name in ("erasures", "extrinsic"))
    return Use(has_erasures, chosen is not None, is_first, has_extrinsic)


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
        self._launch(operation, buffers, chosen, is_first=False)

    def launch_first(self, operation: Operation, buffers: tuple[Any, ...]) -> None:
        self._launch(operation, buffers, None, is_first=True)

    def fuses(self, operation: Operation, use: Use) -> bool:
        return self._specialised(operation, use) is not None

    def launch_fusion(
        self, operation: Operation, buffers: tuple[Any, ...], chosen: Any = None, *numbers: Any, is_first: bool = False
    ) -> None:
        kernel = self._specialised(operation, _use_of(buffers, chosen, is_first))
        assert kernel
        self._launch_specialised(kernel, [*self._pointers(operation, buffers, chosen)[0], *numbers], len(buffers[0]))

    def _launch(self, operation: Operation, buffers: tuple[Any, ...], chosen: Any, is_first: bool) -> None:
        use = _use_of(buffers, chosen, is_first)
        if kernel := self._specialised(operation, use):
            left = [self.xp.zeros(len(buffers[0]) + 1, np.uint32)] if kernel.is_screen else []
            self._launch_specialised(kernel, self._pointers(operation, buffers, chosen)[0] + left, len(buffers[0]))
            if not left:
                return
            chosen = left[0]
        pointers, present = self._pointers(operation, buffers, chosen)
        first_array_bytes = buffers[0].nbytes // len(buffers[0]) if is_first else 0
        general.launch(self._gpu, operation, (*pointers, np.uint32(present)), len(buffers[0]), first_array_bytes)

    def _launch_specialised(self, kernel: _Specialised, arguments: list[Any], arrays: int) -> None:
        groups = -(-arrays // kernel.members)
        blocks, scratch = self._gpu.grid(groups, kernel.wave, kernel.scratch_bytes)
        every = (kernel.tables, *arguments, np.int64(arrays), scratch)
        kernel.function((blocks,), (kernel.threads,), every, shared_mem=kernel.shared_bytes)

    def _specialised(self, operation: Operation, use: Use) -> _Specialised | None:
        if (key := (self._gpu, use)) not in operation.prepared:
            design = specialised.design_for(operation, use, self._gpu.multiprocessor)
            operation.prepared.setdefault(key, design and self._loaded(design))
        return operation.prepared[key]

    def _loaded(self, design: Design) -> _Specialised:
        function = modules.function(design.source_text(), f"specialised_{design.file}", design.shared_bytes)
        sizes = design.threads, design.members, design.shared_bytes, design.scratch_bytes
        wave = self._gpu.wave(design.threads, design.shared_bytes, modules.registers(function))
        return _Specialised(function, self._gpu.upload(design.packed_tables()), *sizes, wave, design.is_screen)

    def _pointers(self, operation: Operation, buffers: tuple[Any, ...], chosen: Any) -> tuple[list[Any], int]:
        """The selection and the buffers, with placeholders for the absent, and a bit for each that is real."""
        entries = ["u32", *(access.entry for access in operation.kernel.accesses.values())]
        pointers, present = [], 0
        for bit, (buffer, entry) in enumerate(zip((chosen, *buffers), entries, strict=True)):
            is_real = buffer is not None and buffer.size > 0
            pointers.append(buffer if is_real else self._gpu.placeholders[entry])
            present |= is_real << bit
        return pointers, present
