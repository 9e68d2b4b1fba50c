"""Devices and streams. Kernels run at once, but a copy ends only when its stream is synchronised."""

from . import nvrtc, runtime  # noqa: F401
from .runtime import _current


class Device:
    def __init__(self, device=None):
        self.id = runtime.getDevice() if device is None else device
        if not 0 <= self.id < runtime.getDeviceCount():
            raise RuntimeError("cudaErrorInvalidDevice: invalid device ordinal")

    @property
    def attributes(self):
        return {"MultiProcessorCount": 1}

    def __enter__(self):
        _current.devices.append(self.id)
        return self

    def __exit__(self, *args):
        _current.devices.pop()

    def __eq__(self, other):
        return self.id == other.id


class Stream:
    def __init__(self, null=False, non_blocking=False):
        self._device, self._pending = None if null else runtime.getDevice(), []

    def _later(self, action):
        self._pending.append(action)

    def synchronize(self):
        while self._pending:
            self._pending.pop(0)()

    def __enter__(self):
        if self._device not in (None, runtime.getDevice()):
            raise RuntimeError("the stream belongs to another device")
        _current.streams[runtime.getDevice()].append(self)
        return self

    def __exit__(self, *args):
        _current.streams[runtime.getDevice()].pop()


Stream.null = Stream(null=True)


def get_current_stream():
    return (_current.streams[runtime.getDevice()] or [Stream.null])[-1]


class MemoryPool:
    def free_bytes(self):
        return 0


def alloc_pinned_memory(size):
    return bytearray(b"\xa5") * size
