"""Compiles each source text once in a process. CuPy keeps the result on disk."""

import functools
import importlib
import threading
from typing import Any

from .source import OPTIONS

DEFAULT_SHARED_BYTES = 48 * 1024  # what every device grants a block without opting in
_lock = threading.Lock()


@functools.cache
def _module(text: str) -> Any:
    return importlib.import_module("cupy").RawModule(code=text, options=OPTIONS)


@functools.cache
def _function(text: str, name: str, shared_bytes: int, _device: int) -> Any:
    found = _module(text).get_function(name)
    if shared_bytes > DEFAULT_SHARED_BYTES:
        found.max_dynamic_shared_size_bytes = shared_bytes
    return found


@functools.cache
def registers(kernel: Any) -> int:
    """Those of each thread, in the machine code."""
    return kernel.num_regs


def function(text: str, name: str, shared_bytes: int = 0) -> Any:
    """A kernel for the current device, which may be launched with this much shared memory."""
    with _lock:
        return _function(text, name, shared_bytes, importlib.import_module("cupy").cuda.runtime.getDevice())
