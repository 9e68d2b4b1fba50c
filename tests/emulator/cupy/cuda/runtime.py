import collections
import threading

_memory = 1 << 30  # of each device; tests shrink it to force many chunks


class _Current(threading.local):
    def __init__(self):
        self.devices, self.streams = [0], collections.defaultdict(list)


_current = _Current()


def _allocate(size):
    if size > _memory:
        raise MemoryError(f"Out of memory allocating {size:,} bytes")


def getDeviceCount():
    return 2


def getDevice():
    return _current.devices[-1]


def getDeviceProperties(device):
    return {"name": b"an emulated GPU"}


def memGetInfo():
    return _memory, _memory
