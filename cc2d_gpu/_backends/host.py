"""Chunks and threads, for the back ends that work in host memory."""

import os
import threading
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

from .._batches.devices import current_stream, to_host
from .._batches.inputs import Source
from .._fields.integers import Array
from . import interrupts
from .protocol import Device, Work


def usable_cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


class HostDevice:
    """The part of a Device that host memory makes simple."""

    xp = np

    def may_hold(self, statuses: Array, status: int) -> bool:
        return status in statuses.tobytes()

    def is_empty(self, chosen: Array) -> bool:
        return not chosen[0]


def map_chunks(
    device: Device, work: Work, sources: Sequence[Source | None], chunk: int, threads: int, given: Sequence[Any]
) -> list[Any]:
    assert sources[0] is not None
    count = sources[0].count
    outputs = work.empty_outputs(np, count, given)
    if 0 < count <= chunk:
        work.run(device, [source and to_host(source.take(0, count)) for source in sources], outputs)
        return outputs

    def run(start: int) -> None:
        stop = min(start + chunk, count)
        inputs = [source and to_host(source.take(start, stop)) for source in sources]
        work.run(device, inputs, [output[start:stop] for output in outputs])

    for source in sources:
        if source and source.on_device:  # other threads have other current streams
            current_stream(source.array).synchronize()
    in_threads(run, range(0, count, chunk), threads)
    return outputs


def in_threads(run: Callable[[int], object], starts: range, threads: int) -> None:
    """Threads live for one call only: a pool would not survive a fork."""
    pending, lock = iter(starts), threading.Lock()
    errors: dict[int, BaseException] = {}
    abandoned = threading.Event()

    def drain() -> None:
        start: int | None = -1
        try:
            while not errors and not abandoned.is_set():
                with lock:
                    start = next(pending, None)
                if start is None:
                    return
                run(start)
        except Exception as error:
            errors[start or 0] = error

    def help_out() -> None:
        interrupts.of_thread.abandoned = abandoned
        try:
            drain()
        except BaseException as error:  # or its chunk would stay unwritten, with no word
            errors[0] = error

    helpers = [threading.Thread(target=help_out, daemon=True) for _ in range(min(threads, len(starts)) - 1)]
    try:
        for helper in helpers:
            helper.start()
        drain()
        for helper in helpers:
            helper.join()
    except BaseException:  # such as Ctrl-C; no helper may go on writing to the outputs
        abandoned.set()
        for helper in filter(threading.Thread.is_alive, helpers):
            helper.join()
        raise
    if errors:
        raise errors[min(errors)]
