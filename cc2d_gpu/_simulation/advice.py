"""Finds out whether a run with NumPy's noise would be much quicker with fast noise."""

import dataclasses
import time

from ..channels._parsing import is_ours
from .protocol import values_in_array
from .trials import Chunk, Task, run_chunk

SECONDS_BEFORE_ASKING = 0.25  # a shorter task has little to save, and the trial would add to it
_VALUES_IN_TRIAL, _LEAST_GAIN = 1 << 19, 2


def _seconds_an_array(task: Task) -> float:
    arrays = max(1, _VALUES_IN_TRIAL // values_in_array(task.decoder))
    run_chunk(task, Chunk(0, 0, 1))  # plans are made on first use
    started = time.perf_counter()
    run_chunk(task, Chunk(0, 0, arrays))
    return (time.perf_counter() - started) / arrays


def on_fast_noise(task: Task) -> str | None:
    """A user's own code is never run for this."""
    if task.decoder.settings is None or not is_ours(task.channel):
        return None
    gain = _seconds_an_array(task) / _seconds_an_array(dataclasses.replace(task, noise="fast"))
    if gain < _LEAST_GAIN:
        return None
    return f"most of the time on {task.channel} goes to noise; --noise fast would be about {gain:.0f} times as quick"
