"""Chunks for the GPU: device arrays stay where they are, and host arrays stream through pinned buffers."""

import functools
import importlib
import math
from collections.abc import Sequence
from typing import Any

import numpy as np

from ..._batches.inputs import Source
from ..._fields.integers import Array
from ..protocol import Work
from . import probe
from .launching import Launcher

_STREAMED_BYTES = 1 << 26  # of one chunk from the host
_RESIDENT_BYTES = 1 << 30  # of one chunk that is on the device already
_SLOTS = 3  # one copies in, one computes, one copies out


def backend() -> "CudaBackend":
    found = probe.info()
    if not found.available:
        raise RuntimeError(f"the cuda back end is unavailable: {found.reason}")
    return _backend()


@functools.cache
def _backend() -> "CudaBackend":
    return CudaBackend(importlib.import_module("cupy"))


class _Slot:
    """A stream with its own pinned and device buffers, for one chunk at a time."""

    def __init__(self, cupy: Any, stream: Any, shapes: Sequence[tuple[tuple[int, int], np.dtype[Any]] | None]) -> None:
        self.stream = stream
        self.rows: slice | None = None  # of the chunk in flight
        with stream:
            self.device = [shape and cupy.empty(*shape) for shape in shapes]
        self.pinned: list[Any] = [shape and self._pinned(cupy, *shape) for shape in shapes]

    @staticmethod
    def _pinned(cupy: Any, shape: tuple[int, int], dtype: np.dtype[Any]) -> Array:
        memory = cupy.cuda.alloc_pinned_memory(max(1, math.prod(shape)) * dtype.itemsize)
        return np.frombuffer(memory, dtype, math.prod(shape)).reshape(shape)

    def start(self, launcher: Launcher, work: Work, sources: Sequence[Source | None], rows: slice) -> None:
        count = rows.stop - rows.start
        device = [None if buffer is None else buffer[:count] for buffer in self.device]
        with self.stream:
            for source, pinned, buffer in zip(sources, self.pinned, device, strict=False):
                if source is not None and source.size and buffer is not None:
                    pinned[:count] = source.take(rows.start, rows.stop)
                    buffer.set(pinned[:count], stream=self.stream)
            outputs: list[Any] = device[len(sources) :]
            work.run(launcher, device[: len(sources)], outputs)
            for pinned, buffer in zip(self.pinned[len(sources) :], outputs, strict=True):
                if buffer.size:
                    buffer.get(stream=self.stream, out=pinned[:count], blocking=False)
        self.rows = rows

    def finish(self, outputs: Sequence[Array]) -> None:
        if self.rows is not None:
            self.stream.synchronize()
            for output, pinned in zip(outputs, self.pinned[-len(outputs) :], strict=True):
                output[self.rows] = pinned[: self.rows.stop - self.rows.start]
            self.rows = None


class CudaBackend:
    name = "cuda"

    def __init__(self, cupy: Any) -> None:
        self._cupy = cupy
        self._launchers: dict[int, Launcher] = {}
        self._streams: dict[int, list[Any]] = {}  # kept, because CuPy pools memory by stream

    def map(self, work: Work, sources: Sequence[Source | None], threads: int | None) -> list[Any]:
        cupy = self._cupy
        devices = {source.array.device.id for source in sources if source and source.on_device}
        if len(devices) > 1:
            raise ValueError(f"the arrays are on different GPUs, {sorted(devices)}; move them to one")
        with cupy.cuda.Device(min(devices, default=cupy.cuda.runtime.getDevice())) as device:
            if device.id not in self._launchers:
                self._streams[device.id] = [cupy.cuda.Stream(non_blocking=True) for _ in range(_SLOTS)]
                self._launchers[device.id] = Launcher(cupy, device.id)
            free = cupy.cuda.runtime.memGetInfo()[0] + cupy.get_default_memory_pool().free_bytes()
            # Decoders hold a few temporary copies of a chunk, and conversions a few more.
            room = min(_RESIDENT_BYTES, free // 16) if devices else min(_STREAMED_BYTES, free // (8 * _SLOTS))
            assert sources[0] is not None
            count, chunk = sources[0].count, max(1, room // work.footprint)
            chunks = [slice(start, min(start + chunk, count)) for start in range(0, count, chunk)]
            return (self._resident if devices else self._streamed)(device.id, work, sources, count, chunks)

    def _resident(
        self, device: int, work: Work, sources: Sequence[Source | None], count: int, chunks: list[slice]
    ) -> list[Any]:
        outputs = [self._cupy.empty((count, size), dtype) for size, dtype in work.outputs]
        for rows in chunks:
            inputs = [source and self._cupy.asarray(source.take(rows.start, rows.stop)) for source in sources]
            work.run(self._launchers[device], inputs, [output[rows] for output in outputs])
        return outputs

    def _streamed(
        self, device: int, work: Work, sources: Sequence[Source | None], count: int, chunks: list[slice]
    ) -> list[Any]:
        outputs = [np.empty((count, size), dtype) for size, dtype in work.outputs]
        entries = [*(None if source is None else (source.size, source.dtype) for source in sources), *work.outputs]
        shapes = [entry and ((chunks[0].stop if chunks else 0, entry[0]), entry[1]) for entry in entries]
        slots = [_Slot(self._cupy, stream, shapes) for stream in self._streams[device][: len(chunks)]]
        try:
            for number, rows in enumerate(chunks):
                slot = slots[number % len(slots)]
                slot.finish(outputs)
                slot.start(self._launchers[device], work, sources, rows)
            for slot in slots:
                slot.finish(outputs)
        finally:
            for slot in slots:  # a copy may still be using the pinned buffers
                slot.stream.synchronize()
        return outputs
