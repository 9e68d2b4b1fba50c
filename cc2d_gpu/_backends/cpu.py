"""The `cpu` back end: the C++ kernels, with arrays or their lines in SIMD lanes."""

import ctypes
import functools
import os
import struct
import sys
from collections.abc import Sequence
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from .._algebra.integers import Array
from .._support import checks
from .field_tables import packed_tables
from .host import HostDevice, map_chunks, usable_cores
from .inputs import Source
from .packing import pack
from .plans import Operation
from .protocol import BackendInfo, Batch, Work
from .representation import Representation

INSTRUCTION_SETS = ("portable", "avx2", "avx512")
# In the order of kernels/cpu/unit.h.
KERNELS = (
    *("linear", "copy", "select", "solve", "solve_across", "cascade", "product"),
    *("exhaustive", "time", "frequency", "cluster", "table", "shift"),
)
_JOB = struct.Struct("@11PqI4x")
_HISTOGRAM_JOB = struct.Struct("@4P5I4x")
_CHUNK_BYTES = 1 << 21  # stays in cache between stages, and still dwarfs Python's overhead
_as_char: Any = ctypes.c_char.from_buffer
_LANES = 64  # the most that any instruction set has


def library_path() -> Path | None:
    folders = sys.modules[__name__.partition(".")[0]].__path__
    return next((path for folder in folders if (path := Path(folder) / "libcc2d.so").exists()), None)


@functools.cache
def _library() -> ctypes.CDLL | str:
    """The library, or why there is none."""
    remedy = "Install g++ or clang++, then reinstall with `pip install --force-reinstall --no-deps --no-cache-dir .`"
    path = library_path()
    if path is None:
        return f"this installation has no compiled library, as when no C++ compiler was found. {remedy}"
    try:
        library = ctypes.CDLL(str(path))
    except OSError as error:
        return f"the compiled library does not load ({error}). {remedy}"
    if library.cc2d_best_isa() < 0:
        return "on x86 it needs a processor with SSSE3"
    library.cc2d_run.argtypes = [ctypes.c_uint] * 3 + [ctypes.c_char_p, ctypes.c_uint64]
    library.cc2d_histogram.argtypes = [ctypes.c_uint, ctypes.c_char_p]
    library.cc2d_histogram.restype = None
    return library


def is_built() -> bool:
    return not isinstance(_library(), str)


def info() -> BackendInfo:
    library = _library()
    if isinstance(library, str):
        return BackendInfo(False, library)
    return BackendInfo(True, detail=f"{INSTRUCTION_SETS[backend().isa]}, {usable_cores()} threads")


def backend() -> "CpuBackend":
    return _capped(os.environ.get("CC2D_ISA", ""))


@functools.lru_cache(maxsize=16)
def _capped(cap: str) -> "CpuBackend":
    library = _library()
    if isinstance(library, str):
        raise RuntimeError(f"the cpu back end is unavailable: {library}")
    highest = INSTRUCTION_SETS.index(checks.choice("CC2D_ISA", cap.strip() or "avx512", INSTRUCTION_SETS))
    return CpuBackend(library, min(highest, library.cc2d_best_isa()))


def _address(array: Array) -> int:
    try:  # several times quicker than ndarray.ctypes
        return ctypes.addressof(_as_char(array))
    except (TypeError, ValueError):  # it is read-only, or empty
        return array.ctypes.data


class _Prepared(NamedTuple):
    kind: int
    tables: int
    plan: int
    lane_bytes: int
    owners: tuple[Array, Array]


def _prepare(operation: Operation) -> _Prepared:
    representation = Representation(operation.tower.extension)
    tables, plan = packed_tables(operation.tower, True), pack(operation.plan, representation)
    prepared = _Prepared(
        int(representation.kind), _address(tables), _address(plan), representation.dtype.itemsize, (tables, plan)
    )
    return operation.prepared.setdefault("cpu", prepared)


def _arrays_in_lanes(operation: Operation, arrays: int, lane_bytes: int) -> bool:
    """Whether lanes should hold different arrays, or the lines of one."""
    if operation.kernel not in ("linear", "cascade", "product", "solve"):
        return operation.kernel in ("copy", "select", "table")
    lanes, working_set = _LANES // lane_bytes, operation.cells * _LANES
    if operation.kernel == "solve":
        return arrays >= lanes // 4 and 0 < working_set <= 1 << 19
    if operation.lines < lanes // 2:
        return arrays * operation.lines * 2 > lanes // 4 and working_set <= 1 << 26
    return arrays >= lanes and working_set <= 1 << 20


class CpuBackend(HostDevice):
    name = "cpu"

    def __init__(self, library: ctypes.CDLL, isa: int) -> None:
        self._library, self.isa = library, isa

    def map(self, work: Work, sources: Sequence[Source | None], threads: int | None) -> list[Any]:
        assert sources[0] is not None
        count, chunk = sources[0].count, max(1, _CHUNK_BYTES // work.footprint)
        if count <= 1 or count * work.footprint <= _CHUNK_BYTES // 8:
            return map_chunks(self, work, sources, max(count, 1), 1)
        threads = threads or usable_cores()
        chunk = min(chunk, -(-count // threads))
        if chunk >= _LANES // 4:
            chunk += -chunk % _LANES
        return map_chunks(self, work, sources, chunk, threads)

    def launch(self, operation: Operation, batch: Batch) -> None:
        prepared = operation.prepared.get("cpu") or _prepare(operation)
        arrays = len(batch.input)
        taken = arrays if batch.chosen is None else batch.chosen.item(0)
        across = taken > 1 and _arrays_in_lanes(operation, taken, prepared.lane_bytes)
        kernel = "solve_across" if across and operation.kernel == "solve" else operation.kernel
        buffers = [0 if buffer is None else _address(buffer) for buffer in batch]
        job = _JOB.pack(prepared.tables, prepared.plan, *buffers, arrays, across)
        sink_bytes = batch.output.nbytes // arrays if across and batch.output is not None else 0
        if not self._library.cc2d_run(self.isa, prepared.kind, KERNELS.index(kernel), job, sink_bytes):
            raise MemoryError(f"no memory for the {kernel} kernel's working set")

    def distance_counts(self, left: Array, right: Array, starts: Array, below: int) -> Array:
        """How often each Hamming distance under `below` occurs between left[k] and right[starts[k]:]."""
        length = left.shape[1]
        dtype = np.dtype(np.uint8 if left.dtype == np.uint8 and length < 255 else np.uint32)
        rows = np.ascontiguousarray(left, dtype)
        columns = np.concatenate([right.T.ravel(), np.zeros(_LANES, dtype)], dtype=dtype)
        firsts, counts = starts.astype(np.uint32), np.zeros(length + 1, np.uint64)
        buffers = map(_address, (rows, columns, firsts, counts))
        job = _HISTOGRAM_JOB.pack(*buffers, len(left), len(right), length, dtype.itemsize, min(below, length + 1))
        self._library.cc2d_histogram(self.isa, job)
        return counts
