"""Host memory that a GPU can copy to and from by itself."""

import importlib
import math
from collections.abc import Iterable
from typing import Any

import numpy as np

from ..._fields.integers import Array
from ..._support import checks
from ..._support.public import public
from . import probe

_FOR_EVERY_DEVICE = 1  # cudaHostAllocPortable
_HOST_MEMORY = 1  # cudaMemoryTypeHost


@public
def pinned_empty(shape: int | Iterable[int], dtype: Any = np.uint8) -> Array:
    """As `numpy.empty`, in pinned memory. Where there is no GPU, it is an ordinary array.

    As an input or as `out=`, such an array goes to and from a GPU with no copy on the host.

    Args:
        shape, dtype: As for `numpy.empty`.

    >>> pinned_empty((1000, 1, 255)).shape
    (1000, 1, 255)
    """
    sides = [checks.integer("shape", side, 0) for side in (shape if isinstance(shape, Iterable) else [shape])]
    count, dtype = math.prod(sides), np.dtype(dtype)
    if dtype.kind not in "biuf":
        raise TypeError(f"dtype must be a type of number, not {dtype}")
    if not count or not probe.info().available:
        return np.empty(sides, dtype)
    cuda = importlib.import_module("cupy").cuda
    try:  # CuPy's pool would round the size up to a power of two, and never give it back
        memory = cuda.PinnedMemory(count * dtype.itemsize, _FOR_EVERY_DEVICE)
    except cuda.runtime.CUDARuntimeError as error:
        raise MemoryError(
            f"{count * dtype.itemsize:,} bytes cannot be pinned ({error}); take smaller batches"
        ) from None
    return np.frombuffer(cuda.PinnedMemoryPointer(memory, 0), dtype, count).reshape(sides)


def pooled(cupy: Any, shape: tuple[int, int], dtype: np.dtype[Any]) -> Array:
    """A pinned array from the pool, for a buffer that is needed again and again: pinning is slow."""
    memory = cupy.cuda.alloc_pinned_memory(max(1, math.prod(shape)) * dtype.itemsize)
    return np.frombuffer(memory, dtype, math.prod(shape)).reshape(shape)


def is_pinned(cupy: Any, array: Array) -> bool:
    """Whoever pinned it. The array is contiguous."""
    runtime, ends = cupy.cuda.runtime, (array.ctypes.data, array.ctypes.data + array.nbytes - 1)
    try:
        return array.size > 0 and all(runtime.pointerGetAttributes(end).type == _HOST_MEMORY for end in ends)
    except runtime.CUDARuntimeError:
        return False
