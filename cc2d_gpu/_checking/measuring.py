"""Runs a case on one back end, compares it with NumPy, and times it."""

import functools
import importlib
import time
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from typing import Any, NamedTuple

import numpy as np

from .._backends.cuda.pinned import pinned_empty
from .._batches.devices import to_host
from .._fields.integers import Array
from . import costed
from .cases import Case, Copies

# A batch grows until a call takes so long. The table of costs needs one that dwarfs the host's work of launching.
_TIMED_SECONDS, _COSTED_SECONDS = 0.005, 0.1
_MOST_BYTES, _GROWTH = 1 << 29, 8  # of a batch and its results together


class Target(NamedTuple):
    """A back end, and where its arrays are: in "host", "pinned" or "device" memory."""

    backend: str
    memory: str = "host"

    def __str__(self) -> str:
        return self.backend if self.memory == "host" else f"{self.backend}, {self.memory}"


class Outcome(NamedTuple):
    problem: str
    symbols_per_second: float = 0.0
    arrays_per_second: float = 0.0
    arrays: int = 0  # in the batch that was timed


@contextmanager
def _stream_for(target: Target) -> Iterator[Callable[[], None]]:
    """Device arrays get a stream of their own, as a caller's would. Gives the function that waits for it."""
    if target.memory != "device":
        yield lambda: None
        return
    cupy = importlib.import_module("cupy")
    try:
        with cupy.cuda.Stream(non_blocking=True) as stream:
            yield stream.synchronize
    finally:
        cupy.get_default_memory_pool().free_all_blocks()  # no later stream could use them


def _placed(array: Array, target: Target) -> Any:
    if target.memory == "pinned":
        pinned = pinned_empty(array.shape, array.dtype)
        pinned[...] = array
        return pinned
    return importlib.import_module("cupy").asarray(array) if target.memory == "device" else array


def _timed(run: Callable[[], Sequence[Any]], wait: Callable[[], None]) -> tuple[list[Array], float]:
    wait()
    started = time.perf_counter()
    found = run()
    wait()
    seconds = time.perf_counter() - started
    return [to_host(member) for member in found], seconds


def _agree(case: Case, found: Sequence[Array], expected: Sequence[Array], copies: int) -> bool:
    if case.copies is Copies.UNLIKE and copies > 1:
        return True
    for ours, theirs in zip(found, expected, strict=True):
        checked = ours.reshape(copies, *theirs.shape)[: copies if case.copies is Copies.ALIKE else 1]
        if ours.dtype != theirs.dtype or not (checked == theirs).all():
            return False
    return True


def _measure(case: Case, target: Target, expected: Sequence[Array]) -> Outcome:
    """The batch grows until it takes long enough to time, and every size is checked."""
    enough_seconds = _COSTED_SECONDS if case.operation == costed.OPERATION else _TIMED_SECONDS
    copies, most_copies = 1, _MOST_BYTES // sum(array.nbytes for array in (*case.arguments, *expected))
    with _stream_for(target) as wait:
        while True:
            arguments = [_placed(np.concatenate([argument] * copies), target) for argument in case.arguments]
            run = functools.partial(case.run, target.backend, *arguments)
            if copies == 1 or target.backend == "cuda":  # it compiles, and takes its buffers
                run()
            found, seconds = _timed(run, wait)
            if not _agree(case, found, expected, copies):
                return Outcome("MISMATCH")
            if seconds > enough_seconds or 2 * copies > most_copies:
                return Outcome("", arguments[0].size / seconds, len(arguments[0]) / seconds, len(arguments[0]))
            copies = min(copies * min(_GROWTH, int(2 * enough_seconds / seconds)), most_copies)


def outcome_of(case: Case, target: Target, expected: Sequence[Array]) -> Outcome:
    try:
        return _measure(case, target, expected)
    except Exception as error:  # one fault should not hide the rest of the table
        return Outcome(f"ERROR {type(error).__name__}: {str(error)[:200]}")
