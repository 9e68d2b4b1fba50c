"""Where an array is: in host memory, or on a GPU and a stream."""

import contextlib
import sys
from collections.abc import Iterator
from typing import Any

import numpy as np


def is_cupy(array: Any) -> bool:
    return type(array) is not np.ndarray and isinstance(array, getattr(sys.modules.get("cupy"), "ndarray", ()))


def array_module(array: Any) -> Any:
    return sys.modules["cupy"] if is_cupy(array) else np


def where_it_is(array: Any) -> Any:
    """A context for working on an array: its GPU, if it is on one, and so that GPU's current stream."""
    return array.device if is_cupy(array) else contextlib.nullcontext()


def to_host(array: Any) -> Any:
    if type(array) is np.ndarray or not is_cupy(array):
        return array
    with array.device:
        return array.get()


def moved(array: Any, xp: Any) -> Any:
    """The array in host memory or on the current GPU, as this array module holds it."""
    return to_host(array) if xp is np else xp.asarray(array)


def current_stream(array: Any) -> Any:
    """That of the array's GPU, or None for a host array."""
    return sys.modules["cupy"].cuda.get_current_stream(array.device.id) if is_cupy(array) else None


@contextlib.contextmanager
def on_its_stream(array: Any, stream: Any) -> Iterator[None]:
    """A context for work on an array that this stream may still be writing.

    The current stream then waits for that work.
    """
    with where_it_is(array):
        current = current_stream(array)
        with stream or contextlib.nullcontext():
            yield
        if stream and stream.ptr != current.ptr:
            current.wait_event(stream.record())
