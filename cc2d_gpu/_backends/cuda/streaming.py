"""Host arrays go through the GPU a chunk at a time, on several streams, so that copies overlap kernels."""

from collections.abc import Sequence
from typing import Any

from ..._batches.inputs import Source
from ..._fields.integers import Array
from ..protocol import Work
from . import pinned, staging
from .launching import Launcher


class _Input:
    """A source's way to the device: through a pinned buffer, unless it is pinned itself."""

    def __init__(self, cupy: Any, source: Source, most_rows: int) -> None:
        self._source, shape = source, (most_rows, source.size)
        is_direct = source.is_as_kernels_need and pinned.is_pinned(cupy, source.array)
        self._buffer = None if is_direct else pinned.pooled(cupy, shape, source.dtype)
        self._on_device = cupy.empty(shape, source.dtype)

    def send(self, rows: slice, stream: Any, threads: int) -> Any:
        count = rows.stop - rows.start
        if self._buffer is None:
            staging.check(self._source, rows, threads)
            ready = self._source.rows(rows.start, rows.stop).view(self._source.dtype)
        else:
            staging.stage(self._source, rows, ready := self._buffer[:count], threads)
        if ready.size:
            self._on_device[:count].set(ready, stream=stream)
        return self._on_device[:count]


class _Output:
    """The way back, likewise."""

    def __init__(self, cupy: Any, array: Array, most_rows: int) -> None:
        self._array, shape = array, (most_rows, array.shape[1])
        self._buffer = None if pinned.is_pinned(cupy, array) else pinned.pooled(cupy, shape, array.dtype)
        self.on_device = cupy.empty(shape, array.dtype)

    def fetch(self, rows: slice, stream: Any) -> None:
        count = rows.stop - rows.start
        target = self._array[rows] if self._buffer is None else self._buffer[:count]
        if target.size:
            self.on_device[:count].get(stream=stream, out=target, blocking=False)

    def deliver(self, rows: slice, threads: int) -> None:
        """Once the stream has fetched them."""
        if self._buffer is not None:
            staging.unstage(self._buffer[: rows.stop - rows.start], self._array[rows], threads)


class _Slot:
    """A stream with its own buffers, for one chunk at a time."""

    def __init__(
        self, cupy: Any, stream: Any, sources: Sequence[Source | None], outputs: Sequence[Array], most_rows: int
    ) -> None:
        self.stream = stream
        self._rows: slice | None = None  # of the chunk in flight
        with stream:
            self._inputs = [source and _Input(cupy, source, most_rows) for source in sources]
            self._outputs = [_Output(cupy, output, most_rows) for output in outputs]

    def start(self, launcher: Launcher, work: Work, rows: slice, threads: int) -> None:
        with self.stream:
            inputs = [given and given.send(rows, self.stream, threads) for given in self._inputs]
            work.run(launcher, inputs, [output.on_device[: rows.stop - rows.start] for output in self._outputs])
            for output in self._outputs:
                output.fetch(rows, self.stream)
        self._rows = rows

    def finish(self, threads: int) -> None:
        if self._rows is not None:
            self.stream.synchronize()
            for output in self._outputs:
                output.deliver(self._rows, threads)
            self._rows = None


def stream_through(
    launcher: Launcher,
    work: Work,
    sources: Sequence[Source | None],
    outputs: Sequence[Array],
    chunks: Sequence[slice],
    threads: int,
) -> None:
    streams = launcher.streams[: len(chunks)]
    slots = [_Slot(launcher.xp, stream, sources, outputs, chunks[0].stop) for stream in streams]
    try:
        for number, rows in enumerate(chunks):
            slot = slots[number % len(slots)]
            slot.finish(threads)
            slot.start(launcher, work, rows, threads)
        for slot in slots:
            slot.finish(threads)
    finally:
        for slot in slots:  # a copy may still be using the buffers
            slot.stream.synchronize()
