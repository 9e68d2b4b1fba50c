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
from .resources import SCRATCH_BYTES, Gpu
from .source import Variant, source_text, variant_for

_MOST_THREADS = 128
_MOST_GROUP_BITS = 7
_BLOCKS_TO_FILL = 4  # on each multiprocessor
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


def launch(
    gpu: Gpu, operation: Operation, buffer_arguments: tuple[Any, ...], arrays: int, first_array_bytes: int
) -> None:
    """`first_array_bytes` is the size of an array if this is a decoder's first kernel, and otherwise 0."""
    arguments = (*_constants(gpu, operation), *buffer_arguments)
    variant, threads, group_bits, shared_bytes, scratch_bytes = _geometry(gpu, operation, arguments, arrays)
    kernel = modules.function(source_text(variant), "run_kernel")
    wave = gpu.wave(threads, shared_bytes, modules.registers(kernel))
    blocks, scratch = gpu.grid(-(-arrays >> group_bits), wave, scratch_bytes)
    batch = np.int64(arrays), np.uint32(group_bits)
    kernel(
        (blocks,),
        (threads,),
        (*arguments, *batch, scratch, np.uint64(scratch_bytes), np.uint32(first_array_bytes)),
        shared_mem=shared_bytes,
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
    """The largest group that leaves room for enough warps in shared memory, and enough blocks to fill the device."""
    most_bits = 0
    if operation.kernel.grouping in _GROUPED:
        most_bits = min(_MOST_GROUP_BITS, max(0, (arrays // (gpu.processors * _BLOCKS_TO_FILL)).bit_length() - 1))
    fitting = [
        geometry
        for geometry in _measure(gpu, operation, arguments, True)[: most_bits + 1]
        if geometry.shared_bytes <= modules.DEFAULT_SHARED_BYTES
        and gpu.multiprocessor.resident_warps(geometry.threads, geometry.shared_bytes)
        >= gpu.multiprocessor.wanted_warps
    ]
    if fitting and (operation.lines << fitting[-1].group_bits >= WARP // 2 or fitting[-1].group_bits == most_bits):
        return fitting[-1]
    # Global memory coalesces when a warp has the lines of one array, or the same line of 32.
    in_global = _measure(gpu, operation, arguments, False)
    across = in_global[min(most_bits, 5)]
    return across if operation.lines < WARP and across.scratch_bytes <= SCRATCH_BYTES // 16 else in_global[0]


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
