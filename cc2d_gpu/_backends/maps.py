"""Runs a piece of work, or one kernel, on each array of a batch."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from .._batches import devices, inputs
from .._fields.integers import Array, symbol_type
from .._support import checks
from . import registry
from .protocol import Backend, Device, Operation, Work


def checked_threads(threads: int | None) -> int | None:
    return None if threads is None else checks.integer("threads", threads, 1, 4096)


def run_work(
    work: Work, sources: Sequence[inputs.Source | None], backend: Backend, threads: int | None, out: Any = None
) -> list[Any]:
    """The outputs, with a row for each array. The first is also written to `out`, which has such rows."""
    try:
        outputs = backend.map(work, sources, checked_threads(threads), () if out is None else [out])
    finally:
        for source in filter(None, sources):
            source.give_back()
    if out is not None and outputs[0] is not out:  # the work was done on the other side of the bus
        with devices.where_it_is(out):
            out[...] = devices.array_module(out).asarray(devices.to_host(outputs[0]))
    return outputs


def launch_map(device: Device, operation: Operation, *buffers: Any) -> None:
    """A kernel that maps each array to another takes the input, the output, and flags if it has any."""
    device.launch(operation, operation.kernel.buffers(*buffers))


def apply(
    operation: Operation, source: inputs.Source, backend: Backend, threads: int | None = None, out: Any = None
) -> list[Any]:
    """The output and the flags of a kernel that maps each array to another, one row for each array."""
    plan, fields = operation.plan, operation.tower
    dtype = symbol_type((fields.extension if getattr(plan, "writes_elements", False) else fields.field).order)
    flag_count = getattr(plan, "flag_count", 0)

    def run(device: Device, chunks: Sequence[Any], outputs: Sequence[Any]) -> None:
        launch_map(device, operation, chunks[0], *outputs[: 2 if flag_count else 1])

    footprint = source.size * source.dtype.itemsize + plan.output_size * dtype.itemsize + 1
    outputs = [(plan.output_size, dtype), (flag_count, np.dtype(np.uint8))]
    work = Work(run, outputs, footprint, is_one_pass=True, is_thin=operation.is_thin, subject=operation)
    return run_work(work, [source], backend, threads, out)


def apply_on_host(operation: Operation, rows: Array) -> list[Array]:
    """As `apply`, for set-up work on rows of symbols."""
    return apply(operation, inputs.Source("rows", rows, 1, operation.tower.field.order), registry.host_backend())
