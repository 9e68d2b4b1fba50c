"""What every back end offers."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from typing import Any, NamedTuple, Protocol, cast

import numpy as np

from .._batches.inputs import Source
from .._fields.integers import Array
from .._fields.tower import Tower
from .._plans.kernel import Kernel
from .._support.public import public

LANES = 64  # the most that a CPU's vector has


class Generators(NamedTuple):
    """The generator polynomials of a code whose rows and columns are the multiples of two monic polynomials, given from
    the constant term up.
    """

    shape: tuple[int, int]
    descending: bool
    of_rows: Array
    of_columns: Array


@dataclass(frozen=True, eq=False)
class Operation:
    """A kernel with its field and plan. `cells` and `lines` estimate one array's working set and
    how many of its lines can be worked on at once. An encoder with `generators` may be run as a division by them.
    If it `is_thin`, much of its work is on a few of those lines, so a CPU does better with several arrays at once.
    If it `is_wide`, its lines fill a vector as they are stored, so a CPU does better with one array at a time.
    """

    kernel: Kernel
    tower: Tower
    plan: Any
    cells: int = 1
    lines: int = 1
    generators: Generators | None = None
    is_thin: bool = False
    is_wide: bool = False
    is_extended: bool = False  # whether its plan has borders, for which a GPU compiles a variant
    prepared: dict[object, Any] = field(default_factory=dict)  # what each back end derives from it


class Device(Protocol):
    """Runs kernels on one chunk. `xp` is the array module of its buffers."""

    @property
    def xp(self) -> Any: ...

    def launch(self, operation: Operation, buffers: tuple[Any, ...], chosen: Any = None) -> None:
        """`buffers` are those that the kernel declares. `chosen` is how many arrays to take, then their indices."""

    def may_hold(self, statuses: Any, status: int) -> bool:
        """False if it is known, without waiting, that no array has this status."""

    def is_empty(self, chosen: Any) -> bool:
        """Whether a selection is known, without waiting, to hold no array."""


class Use(NamedTuple):
    """What a specialised GPU kernel is compiled for, beside its plan."""

    has_erasures: bool = False
    is_selective: bool = False
    is_first: bool = False  # so that the outputs hold nothing yet, and it writes those of every array
    has_extrinsic: bool = False


class GpuDevice(Device, Protocol):
    def launch_first(self, operation: Operation, buffers: tuple[Any, ...]) -> None:
        """Launches a kernel that decodes, on outputs that hold nothing yet. They end as if all had been FAILED."""

    def fuses(self, operation: Operation, use: Use) -> bool:
        """Whether it has a kernel for one of the fusions of _plans/fusions.py."""

    def launch_fusion(
        self, operation: Operation, buffers: tuple[Any, ...], chosen: Any = None, *numbers: Any, is_first: bool = False
    ) -> None:
        """Any `numbers` follow the buffers as the kernel's arguments."""


def as_gpu(device: Device) -> GpuDevice | None:
    return None if device.xp is np else cast(GpuDevice, device)


@dataclass(frozen=True)
class Work:
    """`run(device, inputs, outputs)` handles one chunk. Each output is (entries an array, type)."""

    run: Callable[[Device, Sequence[Any], Sequence[Any]], None]
    outputs: Sequence[tuple[int, np.dtype[Any]]]
    footprint: int  # bytes of buffers for one array
    many_launches: bool = False  # so that a CPU should take larger chunks
    is_one_pass: bool = False  # over the arrays, so that a CPU's chunk need not stay in its cache
    is_thin: bool = False  # as an operation can be, so that a CPU's chunk should fill a vector with arrays
    subject: object = None  # what lasts from one call of the same work to the next

    def empty_outputs(self, xp: Any, count: int, given: Sequence[Any]) -> list[Any]:
        """Allocates the outputs in this array module. The first few may be `given`, and are used if they are of it."""
        outputs = [array if isinstance(array, xp.ndarray) else xp.empty(array.shape, array.dtype) for array in given]
        return outputs + [xp.empty((count, size), dtype) for size, dtype in self.outputs[len(given) :]]


class Backend(Protocol):
    name: str

    def map(
        self, work: Work, sources: Sequence[Source | None], threads: int | None, given: Sequence[Any] = ()
    ) -> list[Any]:
        """Runs the work on every array, chunk by chunk, and returns outputs of shape (arrays, entries).

        It may use the `given` arrays as its first outputs.
        """


@public
@dataclass(frozen=True)
class BackendInfo:
    """The state of one back end.

    Attributes:
        available: Whether it can run here.
        reason: Why it cannot, and what to do about that.
        detail: What it runs on.
    """

    available: bool
    reason: str = ""
    detail: str = ""
