"""Which back end runs a call."""

import functools
import os
import warnings
from typing import Any

from .._batches.devices import where_it_is
from .._batches.inputs import Source
from .._support import checks
from .._support.public import public
from . import cpu
from .cuda import backend as cuda
from .cuda import probe
from .numpy.backend import NumpyBackend
from .protocol import Backend, BackendInfo, Device
from .weighing import WeighingBackend

NAMES = ("auto", "cuda", "cpu", "numpy")
LARGE_BATCH = 1 << 24  # symbols in host memory that may be worth a trip to the GPU
_NUMPY = NumpyBackend()


@public
def backends() -> dict[str, BackendInfo]:
    """Maps "cuda", "cpu" and "numpy" to a record with `available`, `reason` and `detail`.

    >>> backends()["numpy"].available
    True
    """
    return {name: info(name) for name in NAMES[1:]}


def info(name: str) -> BackendInfo:
    return (
        probe.info() if name == "cuda" else cpu.info() if name == "cpu" else BackendInfo(True, detail="the reference")
    )


def checked_name(name: str) -> str:
    return name if isinstance(name, str) and name in NAMES else checks.choice("backend", name, NAMES)


def host_backend() -> cpu.CpuBackend | NumpyBackend:
    """The `cpu` or the `numpy` back end, for set-up work, whose results are the same on either."""
    return cpu.backend() if cpu.is_built() else _NUMPY


@functools.cache
def _warn_of_fallback() -> None:
    warnings.warn(f"cc2d_gpu is using its slow numpy back end: {cpu.info().reason}", RuntimeWarning, stacklevel=4)


def resolve(name: str, symbols: int = 0, on_device: bool = False) -> Backend:
    name = checked_name(name)
    if name == "auto" and (preferred := os.environ.get("CC2D_BACKEND", "").strip()):
        name = checks.choice("CC2D_BACKEND", preferred, NAMES)
    if name == "auto" and not on_device:
        if not cpu.is_built():
            _warn_of_fallback()
        return WeighingBackend(host_backend()) if symbols >= LARGE_BATCH else host_backend()
    return cpu.backend() if name == "cpu" else _NUMPY if name == "numpy" else cuda.backend()


def for_source(name: str, source: Source) -> Backend:
    with where_it_is(source.array):
        return resolve(name, source.count * source.size, source.on_device)


def device_for(name: str, on_device: bool) -> Device:
    """For work that cuts its own chunks. "auto" runs where the arrays are."""
    backend: Any = resolve(name, 0, on_device)
    return backend.device() if backend.name == "cuda" else backend
