"""The general kernels, which read their plan as they run: their geometry, and their launch."""

from typing import Any, NamedTuple

import numpy as np

from ..._packing.field_tables import packed_tables
from ..._packing.layout import pack
from ..._packing.representation import Representation
from ..._plans.constants import WARP
from ..._plans.kernel import Grouping
from ..protocol import Operation
from . import modules
from .resources import Gpu
from .source import Variant, source_text, variant_for

_MOST_THREADS = 128
_MOST_GROUP_BITS = 7
_BLOCKS_TO_FILL = 4  # on each multiprocessor
_SCRATCH_BYTES = 1 << 29
_GROUPED = (Grouping.MANY, Grouping.MANY_ON_A_GPU, Grouping.MANY_IF_SMALL)


class Geometry(NamedTuple):
    variant: Variant
    threads: int
    group_bits: int
    shared_bytes: int
    scratch_bytes: int  # for each block


def _block_threads(operation: Operation) -> int:
    """A warp for a small system, and otherwise enough threads for an array's lines."""
    wanted = _MOST_THREADS if operation.kernel.grouping in _GROUPED else 1 << (operation.lines - 1).bit_length()
    return min(_MOST_THREADS, max(WARP, wanted))


def launch(gpu: Gpu, operation: Operation, buffer_arguments: tuple[Any, ...], arrays: int) -> None:
    arguments = (*_constants(gpu, operation), *buffer_arguments)
    geometry = _geometry(gpu, operation, arguments, arrays)
    blocks = min(-(-arrays >> geometry.group_bits), gpu.resident_blocks(geometry.threads, geometry.shared_bytes))
    scratch = gpu.placeholders["u8"]
    if geometry.scratch_bytes:
        blocks = max(1, min(blocks, _SCRATCH_BYTES // geometry.scratch_bytes))
        scratch = gpu.cupy.empty(blocks * geometry.scratch_bytes, np.uint8)
    modules.function(source_text(geometry.variant), "run_kernel")(
        (blocks,),
        (geometry.threads,),
        (*arguments, np.int64(arrays), np.uint32(geometry.group_bits), scratch, np.uint64(geometry.scratch_bytes)),
        shared_mem=geometry.shared_bytes,
    )


def _constants(gpu: Gpu, operation: Operation) -> tuple[Any, Any]:
    """The field's tables and the plan, on the device."""
    tower = operation.tower
    if gpu not in tower.packed:
        tower.packed.setdefault(gpu, gpu.upload(packed_tables(tower, False)))
    if gpu not in operation.prepared:
        operation.prepared.setdefault(gpu, gpu.upload(pack(operation.plan, Representation(tower.extension))))
    return tower.packed[gpu], operation.prepared[gpu]


def _geometry(gpu: Gpu, operation: Operation, arguments: tuple[Any, ...], arrays: int) -> Geometry:
    """The largest group that fits in shared memory and still leaves enough blocks to fill the device."""
    most_bits = 0
    if operation.kernel.grouping in _GROUPED:
        most_bits = min(_MOST_GROUP_BITS, max(0, (arrays // (gpu.processors * _BLOCKS_TO_FILL)).bit_length() - 1))
    fitting = [
        geometry
        for geometry in _measure(gpu, operation, arguments, True)[: most_bits + 1]
        if geometry.shared_bytes <= modules.DEFAULT_SHARED_BYTES
    ]
    if fitting and (operation.lines << fitting[-1].group_bits >= WARP // 2 or fitting[-1].group_bits == most_bits):
        return fitting[-1]
    # Global memory coalesces when a warp has the lines of one array, or the same line of 32.
    in_global = _measure(gpu, operation, arguments, False)
    across = in_global[min(most_bits, 5)]
    return across if operation.lines < WARP and across.scratch_bytes <= _SCRATCH_BYTES // 16 else in_global[0]


def _measure(gpu: Gpu, operation: Operation, arguments: tuple[Any, ...], shared_work: bool) -> list[Geometry]:
    """The geometry for each size of group. A kernel knows its own memory needs, so it is asked, once."""
    key = (gpu, shared_work, int(arguments[-1]) >> 1)  # a buffer such as the erasures takes room
    if key not in operation.prepared:
        variant = variant_for(operation.kernel, operation.tower.extension, shared_work, operation.is_extended)
        threads, sizes = _block_threads(operation), gpu.cupy.empty((_MOST_GROUP_BITS + 1, 2), np.uint64)
        modules.function(source_text(variant), "measure_kernel")(
            (len(sizes),), (threads,), (*arguments, np.int64(0), np.uint32(0), sizes)
        )
        operation.prepared[key] = [
            Geometry(variant, threads, bits, shared, scratch)
            for bits, (shared, scratch) in enumerate(sizes.get().tolist())
        ]
    return operation.prepared[key]
