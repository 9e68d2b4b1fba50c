"""Compiles kernels, chooses their geometry and launches them on the current device and stream."""

from typing import Any, NamedTuple

import numpy as np

from ..._fields.integers import Array
from ..._packing.field_tables import packed_tables
from ..._packing.layout import pack
from ..._packing.representation import Representation
from ..._plans.kernel import Grouping
from ..protocol import Operation
from . import modules
from .source import Variant, source_text, variant_for

_WARP, _MOST_THREADS = 32, 128
_MOST_GROUP_BITS = 7
_BLOCKS_TO_FILL = 4  # on each multiprocessor
_RESIDENT_THREADS = 2048
_SCRATCH_BYTES = 1 << 29
_GROUPED = (Grouping.MANY, Grouping.MANY_ON_A_GPU, Grouping.MANY_IF_SMALL)
_PLACEHOLDER_TYPES = {"void": np.uint8, "u8": np.uint8, "i32": np.int32, "u32": np.uint32}


class Geometry(NamedTuple):
    variant: Variant
    threads: int
    group_bits: int
    shared_bytes: int
    scratch_bytes: int  # for each block


def block_threads(operation: Operation) -> int:
    """A warp for a small system, and otherwise enough threads for an array's lines."""
    wanted = _MOST_THREADS if operation.kernel.grouping in _GROUPED else 1 << (operation.lines - 1).bit_length()
    return min(_MOST_THREADS, max(_WARP, wanted))


class Launcher:
    """The Device of one GPU."""

    def __init__(self, cupy: Any, device: int) -> None:
        self.xp, self._key = cupy, ("cuda", device)
        self._processors = cupy.cuda.Device(device).attributes["MultiProcessorCount"]
        self._placeholders = {entry: cupy.empty(1, dtype) for entry, dtype in _PLACEHOLDER_TYPES.items()}

    # Looking would stall the stream, so the kernels read the count of a selection themselves.
    def may_hold(self, statuses: Any, status: int) -> bool:
        return True

    def is_empty(self, chosen: Any) -> bool:
        return False

    def launch(self, operation: Operation, buffers: tuple[Any, ...], chosen: Any = None) -> None:
        arrays = len(buffers[0])
        arguments = self._arguments(operation, buffers, chosen)
        geometry = self.geometry(operation, arguments, arrays)
        blocks = min(-(-arrays >> geometry.group_bits), self._processors * _RESIDENT_THREADS // geometry.threads)
        scratch = self._placeholders["u8"]
        if geometry.scratch_bytes:
            blocks = max(1, min(blocks, _SCRATCH_BYTES // geometry.scratch_bytes))
            scratch = self.xp.empty(blocks * geometry.scratch_bytes, np.uint8)
        modules.function(source_text(geometry.variant), "run_kernel")(
            (blocks,),
            (geometry.threads,),
            (*arguments, np.int64(arrays), np.uint32(geometry.group_bits), scratch, np.uint64(geometry.scratch_bytes)),
            shared_mem=geometry.shared_bytes,
        )

    def geometry(self, operation: Operation, arguments: tuple[Any, ...], arrays: int) -> Geometry:
        """The largest group that fits in shared memory and still leaves enough blocks to fill the device."""
        most_bits = 0
        if operation.kernel.grouping in _GROUPED:
            most_bits = min(_MOST_GROUP_BITS, max(0, (arrays // (self._processors * _BLOCKS_TO_FILL)).bit_length() - 1))
        fitting = [
            geometry
            for geometry in self._measure(operation, arguments, True)[: most_bits + 1]
            if geometry.shared_bytes <= modules.DEFAULT_SHARED_BYTES
        ]
        if fitting and (operation.lines << fitting[-1].group_bits >= _WARP // 2 or fitting[-1].group_bits == most_bits):
            return fitting[-1]
        # Global memory coalesces when a warp has the lines of one array, or the same line of 32.
        in_global = self._measure(operation, arguments, False)
        across = in_global[min(most_bits, 5)]
        return across if operation.lines < _WARP and across.scratch_bytes <= _SCRATCH_BYTES // 16 else in_global[0]

    def _measure(self, operation: Operation, arguments: tuple[Any, ...], shared_work: bool) -> list[Geometry]:
        """By group size. A kernel knows its own memory needs, so it is asked, once."""
        key = (*self._key, shared_work, int(arguments[-1]) >> 1)  # a buffer such as the erasures takes room
        if key not in operation.prepared:
            variant, threads = (
                variant_for(operation.kernel, operation.tower.extension, shared_work),
                block_threads(operation),
            )
            sizes = self.xp.empty((_MOST_GROUP_BITS + 1, 2), np.uint64)
            modules.function(source_text(variant), "measure_kernel")(
                (len(sizes),), (threads,), (*arguments, np.int64(0), np.uint32(0), sizes)
            )
            operation.prepared[key] = [
                Geometry(variant, threads, bits, shared, scratch)
                for bits, (shared, scratch) in enumerate(sizes.get().tolist())
            ]
        return operation.prepared[key]

    def _arguments(self, operation: Operation, buffers: tuple[Any, ...], chosen: Any) -> tuple[Any, ...]:
        tower = operation.tower
        if self._key not in operation.prepared:
            if self._key not in tower.packed:
                tower.packed.setdefault(self._key, self._upload(packed_tables(tower, False)))
            operation.prepared.setdefault(
                self._key, self._upload(pack(operation.plan, Representation(tower.extension)))
            )
        entries = ["u32", *(access.entry for access in operation.kernel.accesses.values())]
        pointers, present = [], 0
        for bit, (buffer, entry) in enumerate(zip((chosen, *buffers), entries, strict=True)):
            is_real = buffer is not None and buffer.size > 0
            pointers.append(buffer if is_real else self._placeholders[entry])
            present |= is_real << bit
        return tower.packed[self._key], operation.prepared[self._key], *pointers, np.uint32(present)

    def _upload(self, data: Array) -> Any:
        uploaded = self.xp.asarray(data)
        self.xp.cuda.get_current_stream().synchronize()  # other streams will read it
        return uploaded
