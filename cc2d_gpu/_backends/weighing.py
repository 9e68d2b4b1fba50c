"""What `auto` does with a large batch in host memory: it times the CPU on some of it, and weighs a trip to the GPU.

The GPU first has to compile. So it gets a piece of work only when the time that it would have saved on that work, in
this call and the earlier ones, has reached the time of compiling.
"""

import time
import weakref
from collections.abc import Sequence
from typing import Any

import numpy as np

from .._batches.inputs import Source
from .cuda import backend as cuda
from .cuda import probe
from .protocol import Backend, Work

_COMPILING_SECONDS = 10.0
_BUS_BYTES_A_SECOND = 8e9  # assumed, for both ways together
_SAMPLE_SHARE, _WARMING_SHARE = 8, 16  # one array in so many of the batch, and then of that sample
_LARGEST_SAMPLE = 1 << 26  # bytes

# The seconds that a GPU could have saved, by a work's subject and then by its outputs.
_savings: weakref.WeakKeyDictionary[object, dict[object, float]] = weakref.WeakKeyDictionary()


class WeighingBackend:
    def __init__(self, host: Backend) -> None:
        self._host, self.name = host, host.name

    def map(
        self, work: Work, sources: Sequence[Source | None], threads: int | None, given: Sequence[Any] = ()
    ) -> list[Any]:
        assert sources[0] is not None
        count = sources[0].count
        outputs = work.empty_outputs(np, count, given)

        def run(backend: Backend, start: int, stop: int) -> float:
            started = time.perf_counter()
            parts = [source and source.part(start, stop) for source in sources]
            backend.map(work, parts, threads, [output[start:stop] for output in outputs])
            return time.perf_counter() - started

        sample = max(1, min(count // _SAMPLE_SHARE, _LARGEST_SAMPLE // work.footprint))
        warming = max(1, sample // _WARMING_SHARE)  # plans are made when they are first needed
        # With a mask on the GPU, that back end would leave its outputs there.
        if (done := warming + sample) >= count or any(source and source.on_device for source in sources):
            run(self._host, 0, count)
            return outputs
        run(self._host, 0, warming)
        seconds_each = run(self._host, warming, done) / sample
        moved = sum(source.size * source.dtype.itemsize for source in sources if source)
        moved += sum(output[0].nbytes for output in outputs)
        saving = (count - done) * (seconds_each - moved / _BUS_BYTES_A_SECOND)
        run(cuda.backend() if _is_worthwhile(work, saving) and probe.info().available else self._host, done, count)
        return outputs


def has_gone_to_the_gpu(subject: object) -> bool:
    return max(_savings.get(subject, {}).values(), default=0) >= _COMPILING_SECONDS and probe.info().available


def _is_worthwhile(work: Work, saving: float) -> bool:
    if saving <= 0:
        return False
    savings, key = {} if work.subject is None else _savings.setdefault(work.subject, {}), tuple(work.outputs)
    savings[key] = savings.get(key, 0.0) + saving
    return savings[key] >= _COMPILING_SECONDS
