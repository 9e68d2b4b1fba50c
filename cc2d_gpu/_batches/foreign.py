"""Other libraries' arrays, by DLPack or `__cuda_array_interface__`. None is copied, unless its memory has yet to be
made.
"""

import collections
import contextlib
import importlib
import sys
import threading
import types
from typing import Any, NamedTuple

import numpy as np

_IN_HOST_MEMORY, _ON_A_GPU = (1, 3), (2, 13)  # DLPack's kinds of device: ordinary and pinned; CUDA's own and managed
_REFUSALS = (BufferError, RuntimeError, TypeError, ValueError)
_DEFAULT_STREAM = 1  # its handle in `__cuda_array_interface__`
_lock = threading.Lock()
_in_use: collections.deque[tuple[Any, Any]] = collections.deque()  # arrays, each with the event after its last use


class Loan(NamedTuple):
    """A CuPy view of another library's device memory, and the handle of that library's stream if it names one."""

    array: Any
    stream: int | None

    def give_back(self) -> None:
        """Returns the array to its owner, after the work on it has been queued.

        Its owner might reuse the memory, so it is kept until that is over.
        """
        cuda = importlib.import_module("cupy").cuda
        with self.array.device, _lock:
            event = cuda.get_current_stream().record()
            if self.stream is not None:
                cuda.runtime.streamWaitEvent(self.stream, event.ptr)
            while _in_use and _in_use[0][0].done:
                _in_use.popleft()
            _in_use.append((event, self.array))


def _dlpack_device(value: Any) -> tuple[int | None, int]:
    with contextlib.suppress(AttributeError, *_REFUSALS):  # a library may have the protocol for some types alone
        return value.__dlpack_device__()
    return None, 0


def resolved(name: str, value: Any) -> Any:
    """A tensor of PyTorch whose memory holds just its values. Anything else is returned as it is."""
    torch = sys.modules.get("torch")
    if not (torch and isinstance(value, torch.Tensor)):
        return value
    if value.is_meta or value.is_nested:
        raise TypeError(f"{name} is a {'meta' if value.is_meta else 'nested'} tensor, and not one array of numbers")
    value = value.detach()
    if value.is_quantized:
        return value.dequantize()
    # DLPack would hand over the memory without a negation that is still to be done.
    return (value if value.layout == torch.strided else value.to_dense()).resolve_conj().resolve_neg()


def host_array(value: Any) -> Any:
    """A NumPy view, or else the value itself."""
    if not isinstance(value, np.ndarray) and _dlpack_device(value)[0] in _IN_HOST_MEMORY:
        with contextlib.suppress(*_REFUSALS):  # an old NumPy takes no bool or read-only array this way
            return np.from_dlpack(value)
    return value


def _by_dlpack(cupy: Any, value: Any, device: int) -> Loan:
    with cupy.cuda.Device(device):  # the owner makes the current stream wait for its own work
        return Loan(cupy.from_dlpack(value), None)


def _by_interface(cupy: Any, value: Any) -> Loan:
    interface, runtime = value.__cuda_array_interface__, cupy.cuda.runtime
    # Numba names no stream for its default one, for which a non-blocking stream does not wait by itself.
    address, stream = interface["data"][0], interface.get("stream") or _DEFAULT_STREAM
    with cupy.cuda.Device(runtime.pointerGetAttributes(address).device if address else None):
        ready = cupy.cuda.Event(disable_timing=True)
        runtime.eventRecord(ready.ptr, stream)
        cupy.cuda.get_current_stream().wait_event(ready)
        # Told of the stream, CuPy would make the host wait for it.
        streamless = types.SimpleNamespace(__cuda_array_interface__={**interface, "stream": None}, owner=value)
        return Loan(cupy.asarray(streamless), stream)


def device_array(name: str, value: Any) -> Loan | None:
    """None for what is not on a GPU, and for what can bring itself to the host when CuPy is missing."""
    kind, device = _dlpack_device(value)
    if kind not in _ON_A_GPU and (kind is not None or not hasattr(value, "__cuda_array_interface__")):
        return None
    try:
        cupy = importlib.import_module("cupy")
    except ImportError:
        with contextlib.suppress(AttributeError, *_REFUSALS):
            value.__array__()
            return None
        raise TypeError(
            f"{name} is on a GPU, which needs CuPy: `cc2d backends` says how to install it. Or copy it to the host"
        ) from None
    try:
        return _by_interface(cupy, value) if kind is None else _by_dlpack(cupy, value, device)
    except _REFUSALS as error:
        raise TypeError(f"{name} is a {type(value).__name__} on a GPU that cannot be shared: {error}") from None
