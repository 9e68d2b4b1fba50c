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

from .._batches.inputs import Source
from .._fields.integers import Array
from .._packing.field_tables import packed_tables
from .._packing.layout import pack
from .._packing.representation import Representation
from .._plans.constants import Ending, InstructionSet
from .._plans.kernel import Grouping
from .._plans.table import KERNELS
from .._support import checks
from . import interrupts
from .host import HostDevice, map_chunks, usable_cores
from .protocol import LANES, BackendInfo, Operation, Work
from .word_search import MOST_BITS, MOST_HITS, WordSearch

INSTRUCTION_SETS = tuple(isa.name.lower() for isa in InstructionSet)
_HISTOGRAM_JOB = struct.Struct("@4P5I4x")
_WORD_SEARCH = struct.Struct("@5P6I")
_CHUNK_BYTES = 1 << 21  # stays in cache between stages, and still dwarfs Python's overhead
_as_char: Any = ctypes.c_char.from_buffer
_THIN_BYTES = 1 << 25  # of a vector of arrays whose work is thin; even out of cache, that beats idle lanes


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
    if not library.cc2d_usable_isas():
        return "it was built for a newer processor than this one; on x86, even the portable kernels need SSSE3"
    library.cc2d_run.argtypes = [ctypes.c_uint] * 4 + [ctypes.c_bool, ctypes.c_char_p, ctypes.c_uint64]
    library.cc2d_histogram.argtypes = [ctypes.c_uint, ctypes.c_char_p]
    library.cc2d_histogram.restype = None
    library.cc2d_find_words.argtypes = [ctypes.c_char_p]
    return library


def is_built() -> bool:
    return not isinstance(_library(), str)


def usable_instruction_sets() -> list[str]:
    """The instruction sets that are built and that this processor has, from the weakest."""
    library = _library()
    usable = 0 if isinstance(library, str) else library.cc2d_usable_isas()
    return [name for number, name in enumerate(INSTRUCTION_SETS) if usable >> number & 1]


def info() -> BackendInfo:
    library = _library()
    if isinstance(library, str):
        return BackendInfo(False, library)
    return BackendInfo(True, detail=detail(None))


def detail(threads: int | None) -> str:
    count = threads or usable_cores()
    return f"{INSTRUCTION_SETS[backend().isa]}, {count} thread{'s' * (count > 1)}"


def backend() -> "CpuBackend":
    return _capped(os.environ.get("CC2D_ISA", ""))


@functools.lru_cache(maxsize=16)
def _capped(cap: str) -> "CpuBackend":
    library = _library()
    if isinstance(library, str):
        raise RuntimeError(f"the cpu back end is unavailable: {library}")
    highest = INSTRUCTION_SETS.index(checks.choice("CC2D_ISA", cap.strip() or "avx512", INSTRUCTION_SETS))
    allowed = [name for name in usable_instruction_sets() if INSTRUCTION_SETS.index(name) <= highest]
    if not allowed:
        raise ValueError(
            f"CC2D_ISA is {cap.strip()}, and this installation has only kernels for {usable_instruction_sets()[0]}; "
            f"unset it, or build them all with `make setup`"
        )
    return CpuBackend(library, INSTRUCTION_SETS.index(allowed[-1]))


def _address(array: Array) -> int:
    try:  # several times quicker than ndarray.ctypes
        return ctypes.addressof(_as_char(array))
    except (TypeError, ValueError):  # it is read-only, or empty
        return array.ctypes.data


class _Prepared(NamedTuple):
    """What every launch of an operation needs."""

    entry: tuple[int, int, int]  # the kernel's number, its fields, and the kind of this field
    job: struct.Struct
    tables_address: int
    plan_address: int
    lane_bytes: int
    stored: list[int]  # which buffers take symbols
    owners: tuple[Array, Array]  # keep the two addresses valid


def _prepare(operation: Operation) -> _Prepared:
    kernel, representation = operation.kernel, Representation(operation.tower.extension)
    tables, plan = packed_tables(operation.tower, True), pack(operation.plan, representation)
    prepared = _Prepared(
        entry=(KERNELS.index(kernel), int(kernel.fields), int(representation.kind)),
        job=struct.Struct(f"@3PqI{len(kernel.accesses)}P"),
        tables_address=_address(tables),
        plan_address=_address(plan),
        lane_bytes=representation.dtype.itemsize,
        stored=[place for place, access in enumerate(kernel.accesses.values()) if access == ("void", True)],
        owners=(tables, plan),
    )
    return operation.prepared.setdefault("cpu", prepared)


def _arrays_in_lanes(operation: Operation, arrays: int, lane_bytes: int) -> bool:
    """Whether lanes should hold different arrays, or the lines of one."""
    grouping, lanes, working_set = operation.kernel.grouping, LANES // lane_bytes, operation.cells * LANES
    if grouping is Grouping.MANY_ON_A_CPU_IF_SMALL:
        return arrays >= lanes // 4 and 0 < working_set <= 1 << 19
    if grouping is not Grouping.MANY_IF_SMALL:
        return grouping is Grouping.MANY
    if operation.lines < lanes // 2:
        return arrays * operation.lines * 2 > lanes // 4 and working_set <= 1 << 26
    if operation.is_wide:
        return False
    if operation.is_thin and arrays >= lanes // 2 and working_set <= _THIN_BYTES:
        return True
    return arrays >= lanes and working_set <= 1 << 20


def _chunk_bytes(work: Work, sources: Sequence[Source | None]) -> int:
    """Large arrays keep small chunks, so that the last few need not take a vector that they would leave idle."""
    if LANES * work.footprint > _CHUNK_BYTES and work.is_one_pass:
        return _CHUNK_BYTES
    is_read_once = work.is_one_pass and all(source.is_read_in_place for source in sources if source)
    return _CHUNK_BYTES * (8 if is_read_once else 2 if work.many_launches else 1)


class CpuBackend(HostDevice):
    name = "cpu"

    def __init__(self, library: ctypes.CDLL, isa: int) -> None:
        self._library, self.isa = library, isa

    def map(
        self, work: Work, sources: Sequence[Source | None], threads: int | None, given: Sequence[Any] = ()
    ) -> list[Any]:
        assert sources[0] is not None
        count, chunk = sources[0].count, max(1, _chunk_bytes(work, sources) // work.footprint)
        if count <= 1 or count * work.footprint <= _CHUNK_BYTES // 8:
            return map_chunks(self, work, sources, max(count, 1), 1, given)
        if work.is_thin and LANES * work.footprint <= _THIN_BYTES:
            chunk = max(chunk, LANES)
        threads = threads or usable_cores()
        chunk = min(chunk, -(-count // threads))
        if chunk >= LANES // 4:
            chunk += -chunk % LANES
        return map_chunks(self, work, sources, chunk, threads, given)

    def launch(self, operation: Operation, buffers: tuple[Any, ...], chosen: Any = None) -> None:
        prepared = operation.prepared.get("cpu") or _prepare(operation)
        arrays = len(buffers[0])
        taken = arrays if chosen is None else chosen.item(0)
        many = taken > 1 and _arrays_in_lanes(operation, taken, prepared.lane_bytes)
        addresses = [0 if buffer is None else _address(buffer) for buffer in buffers]
        chosen_address = 0 if chosen is None else _address(chosen)
        job = prepared.job.pack(
            prepared.tables_address, prepared.plan_address, chosen_address, arrays, many, *addresses
        )
        sink_bytes = 0
        if many:
            stored = [buffers[place] for place in prepared.stored if buffers[place] is not None]
            sink_bytes = max((buffer.nbytes // arrays for buffer in stored), default=0)
        watch = interrupts.of_thread.watch or self._new_watch()
        ending = self._library.cc2d_run(self.isa, *prepared.entry, many, job, sink_bytes)
        if ending == Ending.OUT_OF_MEMORY:
            raise MemoryError(f"no memory for the {operation.kernel.name} kernel's working set")
        if ending == Ending.STOPPED:
            self._new_watch()
            raise watch.cause

    def _new_watch(self) -> interrupts.Watch:
        watch = interrupts.of_thread.watch = interrupts.Watch()
        self._library.cc2d_watch(watch.callback)
        return watch

    def distance_counts(self, left: Array, right: Array, starts: Array, below: int) -> Array:
        """How often each Hamming distance under `below` occurs between left[k] and right[starts[k]:]."""
        length = left.shape[1]
        dtype = np.dtype(np.uint8 if left.dtype == np.uint8 and length < 255 else np.uint32)
        rows = np.ascontiguousarray(left, dtype)
        columns = np.concatenate([right.T.ravel(), np.zeros(LANES, dtype)], dtype=dtype)
        firsts, counts = starts.astype(np.uint32), np.zeros(length + 1, np.uint64)
        buffers = map(_address, (rows, columns, firsts, counts))
        job = _HISTOGRAM_JOB.pack(*buffers, len(left), len(right), length, dtype.itemsize, min(below, length + 1))
        self._library.cc2d_histogram(self.isa, job)
        return counts

    def find_words(self, search: WordSearch) -> Array:
        """The hits of cc2d_gpu/_backends/word_search.py."""
        bits, hits = 8 * search.rows.shape[1], np.empty((MOST_HITS, 5), np.uint32)
        assert bits <= MOST_BITS and len(search.may_end) == bits
        types = np.uint8, np.uint64, np.uint32, np.uint8
        buffers = [*(np.ascontiguousarray(array, dtype) for array, dtype in zip(search, types, strict=True)), hits]
        sizes = len(search.rows), bits, len(search.moduli), search.degree, len(search.sweeps), MOST_HITS
        count = self._library.cc2d_find_words(_WORD_SEARCH.pack(*map(_address, buffers), *sizes))
        if count < 0:
            raise MemoryError("no memory for the search for words")
        return hits[:count].astype(np.int64)
