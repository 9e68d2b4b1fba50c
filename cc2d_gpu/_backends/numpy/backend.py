"""Hands each operation to its NumPy implementation."""

import functools
import importlib
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

from ..._batches.inputs import Source
from ..._fields.integers import Array
from ..._fields.tower import Tower
from ..._plans.kernel import Kernel
from ..host import HostDevice, map_chunks
from ..protocol import Operation, Work
from .word_search import find_words

_CHUNK_BYTES = 1 << 20
_CHUNK_CELLS = 1 << 20


@functools.cache
def twin(kernel: Kernel) -> Callable[[Tower, Any, Any], None]:
    """The function of a field, a plan and buffers that the kernel's declaration names."""
    module, _, function = kernel.twin.partition(".")
    return getattr(importlib.import_module(f"{__package__}.{module}"), function)


class NumpyBackend(HostDevice):
    name = "numpy"
    find_words = staticmethod(find_words)

    def map(
        self, work: Work, sources: Sequence[Source | None], threads: int | None, given: Sequence[Any] = ()
    ) -> list[Any]:
        return map_chunks(self, work, sources, max(1, _CHUNK_BYTES // work.footprint), threads or 1, given)

    def launch(self, operation: Operation, buffers: tuple[Any, ...], chosen: Any = None) -> None:
        kernel = operation.kernel
        if kernel.is_for_the_batch:
            twin(kernel)(operation.tower, operation.plan, buffers)
            return
        indices = np.arange(len(buffers[0])) if chosen is None else chosen[1 : 1 + chosen[0]]
        step = max(1, _CHUNK_CELLS // max(operation.cells, 1))
        for start in range(0, len(indices), step):
            part = indices[start : start + step]
            picked = kernel.buffers(*(None if buffer is None else buffer[part] for buffer in buffers))
            twin(kernel)(operation.tower, operation.plan, picked)
            for buffer, result, access in zip(buffers, picked, kernel.accesses.values(), strict=True):
                if access.written and buffer is not None:
                    buffer[part] = result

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
