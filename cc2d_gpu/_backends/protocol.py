"""What every back end offers."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple, Protocol

import numpy as np

from .inputs import Source
from .plans import Operation


class Batch(NamedTuple):
    """A kernel's buffers: contiguous, with one row for each array. kernels/core/job.h has the same order."""

    input: Any
    erasures: Any = None
    known: Any = None  # right-hand sides: syndromes, or b of a x = b
    guess: Any = None  # an earlier stage's arrays
    flags: Any = None
    output: Any = None
    status: Any = None
    counts: Any = None
    chosen: Any = None  # how many arrays to work on, then their indices


class Device(Protocol):
    """Runs kernels on one chunk. `xp` is the array module of its buffers."""

    @property
    def xp(self) -> Any: ...

    def launch(self, operation: Operation, batch: Batch) -> None: ...

    def may_hold(self, statuses: Any, status: int) -> bool:
        """False if it is known, without waiting, that no array has this status."""

    def is_empty(self, chosen: Any) -> bool:
        """Whether a selection is known, without waiting, to hold no array."""


@dataclass(frozen=True)
class Work:
    """`run(device, inputs, outputs)` handles one chunk. Each output is (entries an array, type)."""

    run: Callable[[Device, Sequence[Any], Sequence[Any]], None]
    outputs: Sequence[tuple[int, np.dtype[Any]]]
    footprint: int  # bytes of buffers for one array


class Backend(Protocol):
    name: str

    def map(self, work: Work, sources: Sequence[Source | None], threads: int | None) -> list[Any]:
        """Runs the work on every array, chunk by chunk, and returns outputs of shape (arrays, entries)."""


@dataclass(frozen=True)
class BackendInfo:
    """Whether a back end is `available`; the `reason` if it is not; and a `detail` on what it runs on."""

    available: bool
    reason: str = ""
    detail: str = ""
