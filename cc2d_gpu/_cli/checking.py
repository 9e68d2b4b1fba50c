"""Runs a case of `cc2d backends --check` on one back end, compares it with NumPy, and times it."""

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
from .selfcheck import Case

_TIMED_SECONDS, _TIMED_SYMBOLS = 0.02, 1 << 27


class Target(NamedTuple):
    """A back end, and where its arrays are: in "host", "pinned" or "device" memory."""

    backend: str
    memory: str = "host"

    def __str__(self) -> str:
        return self.backend if self.memory == "host" else f"{self.backend}, {self.memory}"


class Outcome(NamedTuple):
    problem: str
    symbols_per_second: float


def targets(backends: Sequence[str]) -> list[Target]:
    on_a_gpu = [Target("cuda", memory) for memory in ("device", "pinned") if "cuda" in backends]
    return [*on_a_gpu, *map(Target, backends)]


@contextmanager
def _stream_for(target: Target) -> Iterator[Callable[[], None]]:
    """Device arrays get a stream of their own, as a caller's would. Gives the function that waits for it."""
    if target.memory != "device":
        yield lambda: None
        return
    with importlib.import_module("cupy").cuda.Stream(non_blocking=True) as stream:
        yield stream.synchronize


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


def _measure(case: Case, target: Target, expected: Sequence[Array]) -> Outcome:
    """The batch grows until it takes long enough to time, and every size is checked."""
    copies = 1
    with _stream_for(target) as wait:
        while True:
            arguments = [_placed(np.concatenate([argument] * copies), target) for argument in case.arguments]
            run = functools.partial(case.run, target.backend, *arguments)
            if copies == 1 or target.backend == "cuda":  # it compiles, and takes its buffers
                run()
            found, seconds = _timed(run, wait)
            for ours, theirs in zip(found, expected, strict=True):
                checked = ours.reshape(copies, *theirs.shape)[: copies if case.repeats else 1]
                if ours.dtype != theirs.dtype or not (checked == theirs).all():
                    return Outcome("MISMATCH", 0.0)
            if seconds * 4 > _TIMED_SECONDS or arguments[0].size * 8 > _TIMED_SYMBOLS:
                return Outcome("", arguments[0].size / seconds)
            copies *= 8


def _unless_it_raises(check: Callable[..., Outcome], *arguments: Any) -> Outcome:
    try:
        return check(*arguments)
    except Exception as error:  # a GPU's first fault should not hide the rest of the table
        return Outcome(f"ERROR {type(error).__name__}: {str(error)[:200]}", 0.0)


def compare(case: Case, chosen: Sequence[Target]) -> list[Outcome]:
    expected = case.run("numpy", *case.arguments)
    return [_unless_it_raises(_measure, case, target, expected) for target in chosen]
