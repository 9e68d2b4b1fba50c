"""A stand-in for CuPy that runs raw kernels on the CPU. It offers little, and refuses more than CuPy does."""

import numpy as np
from numpy import bool_, float32, float64, int8, int16, int32, int64, uint8, uint16, uint32, uint64  # noqa: F401

from . import _array, cuda, random  # noqa: F401
from ._array import ndarray
from ._raw import RawKernel, RawModule  # noqa: F401

__version__ = "0+emulated"

_FUNCTIONS = {
    "arange": "start, stop=None, step=1, dtype=None",
    "argpartition": "a, kth, axis=-1",
    "array_equal": "a1, a2",
    "ascontiguousarray": "a, dtype=None",
    "asfortranarray": "a, dtype=None",
    "broadcast_to": "array, shape",
    "clip": "a, a_min, a_max",
    "concatenate": "tup, axis=0",
    "count_nonzero": "a, axis=None",
    "flatnonzero": "a",
    "full": "shape, fill_value, dtype=None",
    "ones": "shape, dtype=float",
    "take_along_axis": "a, indices, axis",
    "unravel_index": "indices, dims",
    "where": "condition, x=None, y=None",
    "zeros": "shape, dtype=float",
    "zeros_like": "a, dtype=None",
}
_ELEMENTWISE = {"cos": "x", "sin": "x", "floor": "x", "rint": "x", "minimum": "x1, x2"}
for _name, _parameters in (_FUNCTIONS | _ELEMENTWISE).items():
    globals()[_name] = _array.on_device(getattr(np, _name), _parameters)

_garbage = np.random.default_rng(0).integers(256, size=4099, dtype=np.uint8)


def empty(shape, dtype=float):
    memory = np.empty(shape, dtype)
    cuda.runtime._allocate(memory.nbytes)
    filling = np.resize(_garbage, memory.nbytes)
    memory.reshape(-1).view(np.uint8)[:] = filling & 1 if memory.dtype == bool else filling
    return _array.wrap(memory)


def empty_like(prototype, dtype=None):
    return empty(prototype.shape, dtype or prototype.dtype)


def array(obj, dtype=None):
    copy = np.array(obj._data if isinstance(obj, ndarray) else obj, dtype)
    if copy.dtype.kind not in "biuf":
        raise ValueError(f"Unsupported dtype {copy.dtype}")
    return _array.wrap(copy.astype(copy.dtype.newbyteorder("=")))


def asarray(a, dtype=None):
    as_it_is = isinstance(a, ndarray) and a.device == cuda.Device() and dtype in (None, a.dtype)
    return a if as_it_is else array(a, dtype)


def asnumpy(a):
    return a.get() if isinstance(a, ndarray) else np.asarray(a)


def get_default_memory_pool():
    return cuda.MemoryPool()
