"""Chunks for the GPU: device arrays stay where they are, and host arrays stream through it."""

import functools
import importlib
from collections.abc import Sequence
from typing import Any

import numpy as np

from ..._batches.inputs import Source
from ..protocol import Work
from . import probe, staging
from .launching import STREAMS, Launcher
from .streaming import stream_through

_STREAMED_BYTES = 1 << 26  # of one chunk from the host
_RESIDENT_BYTES = 1 << 30  # of one chunk that is on the device already


def backend() -> "CudaBackend":
    """If the current device can be used."""
    found = probe.info()
    if not found.available:
        raise RuntimeError(f"the cuda back end is unavailable: {found.reason}")
    return _backend()


@functools.cache
def _backend() -> "CudaBackend":
    return CudaBackend(importlib.import_module("cupy"))


class CudaBackend:
    name = "cuda"

    def __init__(self, cupy: Any) -> None:
        self._cupy = cupy
        self._launchers: dict[int, Launcher] = {}

    def device(self) -> Launcher:
        """That of the current GPU."""
        number = self._cupy.cuda.Device().id
        if number not in self._launchers:
            self._launchers.setdefault(number, Launcher(self._cupy, number))
        return self._launchers[number]

    def map(
        self, work: Work, sources: Sequence[Source | None], threads: int | None, given: Sequence[Any] = ()
    ) -> list[Any]:
        assert sources[0] is not None
        cupy, count = self._cupy, sources[0].count
        devices = {source.array.device.id for source in sources if source and source.on_device}
        if len(devices) > 1:
            raise ValueError(f"the arrays are on different GPUs, {sorted(devices)}; move them to one")
        with cupy.cuda.Device(min(devices, default=None)):
            launcher, chunks = self.device(), self._chunks(work, count, bool(devices))
            outputs = work.empty_outputs(cupy if devices else np, count, given)
            if not devices:
                stream_through(launcher, work, sources, outputs, chunks, staging.thread_count(threads))
                return outputs
            for rows in chunks:
                inputs = [source and cupy.asarray(source.take(rows.start, rows.stop)) for source in sources]
                work.run(launcher, inputs, [output[rows] for output in outputs])
            return outputs

    def _chunks(self, work: Work, count: int, is_resident: bool) -> list[slice]:
        free = self._cupy.cuda.runtime.memGetInfo()[0] + self._cupy.get_default_memory_pool().free_bytes()
        # Decoders hold a few temporary copies of a chunk, and conversions a few more.
        room = min(_RESIDENT_BYTES, free // 16) if is_resident else min(_STREAMED_BYTES, free // (8 * STREAMS))
        size = max(1, room // work.footprint)
        return [slice(start, min(start + size, count)) for start in range(0, count, size)]
