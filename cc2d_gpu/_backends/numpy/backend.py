"""Hands each operation to its NumPy implementation."""

from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

from ..._algebra.integers import Array
from ..._algebra.tower import Tower
from ..host import HostDevice, map_chunks
from ..inputs import Source
from ..plans import ErasureFilter, Operation, SelectPlan
from ..protocol import Batch, Work
from . import cascade, cluster, elimination, linear, methods, product, search

_CHUNK_BYTES = 1 << 20
_CHUNK_CELLS = 1 << 20
_KERNELS: dict[str, Callable[[Tower, Any, Batch], None]] = {
    "linear": linear.run_program,
    "copy": linear.copy_blocks,
    "solve": elimination.solve,
    "cascade": cascade.decode,
    "product": product.decode,
    "exhaustive": methods.exhaustive,
    "time": methods.time_domain,
    "frequency": methods.frequency_domain,
    "cluster": cluster.decode,
    "table": search.look_up,
    "shift": search.try_shifts,
}
_WRITTEN = ("guess", "flags", "output", "status", "counts")


def _select(plan: SelectPlan, batch: Batch) -> None:
    wanted = batch.status == plan.status
    if plan.erasure_filter != ErasureFilter.EITHER:
        wanted &= batch.erasures.any(axis=1) == (plan.erasure_filter == ErasureFilter.WITH_ERASURES)
    indices = np.flatnonzero(wanted)
    batch.chosen[0] = len(indices)
    batch.chosen[1 : 1 + len(indices)] = indices


class NumpyBackend(HostDevice):
    name = "numpy"

    def map(self, work: Work, sources: Sequence[Source | None], threads: int | None) -> list[Any]:
        return map_chunks(self, work, sources, max(1, _CHUNK_BYTES // work.footprint), threads or 1)

    def launch(self, operation: Operation, batch: Batch) -> None:
        if operation.kernel == "select":
            return _select(operation.plan, batch)
        indices = np.arange(len(batch.input)) if batch.chosen is None else batch.chosen[1 : 1 + batch.chosen[0]]
        step = max(1, _CHUNK_CELLS // max(operation.cells, 1))
        for start in range(0, len(indices), step):
            part = indices[start : start + step]
            picked = Batch(*(None if buffer is None else buffer[part] for buffer in batch[:-1]))
            _KERNELS[operation.kernel](operation.tower, operation.plan, picked)
            for name in _WRITTEN:
                if getattr(batch, name) is not None:
                    getattr(batch, name)[part] = getattr(picked, name)

    def distance_counts(self, left: Array, right: Array, starts: Array, below: int) -> Array:
        """How often each Hamming distance under `below` occurs between left[k] and right[starts[k]:]."""
        counts = np.zeros(left.shape[1] + 1, np.uint64)
        step = max(1, 8 * _CHUNK_CELLS // max(right.size, 1))
        for first in range(0, len(left), step):
            part = slice(first, first + step)
            distances = (left[part, None] != right).sum(axis=2)
            counted = (np.arange(len(right)) >= starts[part, None]) & (distances < below)
            counts += np.bincount(distances[counted], minlength=len(counts)).astype(np.uint64)
        return counts
