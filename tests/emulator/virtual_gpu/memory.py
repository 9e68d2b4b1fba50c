"""Device and pinned memory. It starts as garbage, and two streams may not race for it."""

import bisect
import collections
import ctypes
import dataclasses
import zlib

from . import streams
from .state import DeviceFault, current, record

_libc = ctypes.CDLL(None)
_libc.memalign.argtypes, _libc.memalign.restype = [ctypes.c_size_t] * 2, ctypes.c_void_p
_libc.free.argtypes = [ctypes.c_void_p]
GARBAGE = 0xA5


@dataclasses.dataclass
class Block:
    """What one call allocated. `accesses[stream][start, stop, writes]` is the time of the latest such."""

    start: int
    size: int
    device: int
    pinned: bool
    accesses: dict = dataclasses.field(default_factory=lambda: collections.defaultdict(dict))


_starts, _blocks = [], {}


def register(start, size, pinned):
    bisect.insort(_starts, start)
    _blocks[start] = Block(start, size, current.device, pinned)


def unregister(start):
    _starts.remove(start)
    del _blocks[start]


def allocate(size, pinned):
    start = _libc.memalign(512, size)
    register(start, size, pinned)
    if pinned:
        ctypes.memset(start, GARBAGE, size)
    return start


def free(start):
    """As on a device, this waits until no work can be using it."""
    waits = record.waits
    streams.synchronize_device()
    record.waits = waits  # the garbage collector decides when this happens
    unregister(start)
    _libc.free(start)


def block_at(address):
    """None for ordinary host memory."""
    place = bisect.bisect_right(_starts, address) - 1
    block = _blocks[_starts[place]] if place >= 0 else None
    return block if block and address < block.start + block.size else None


def device_bytes():
    return sum(block.size for block in _blocks.values() if not block.pinned and block.device == current.device)


def touch(stream, start, stop, writes):
    """Notes an access by the stream's latest operation, which must come after any that it conflicts with."""
    if not (block := block_at(start)):
        return
    for other, accesses in list(block.accesses.items()):
        if other is stream:
            continue
        for (first, last, wrote), time in list(accesses.items()):
            if streams.host_knows(other, time):
                del accesses[first, last, wrote]
            elif first < stop and start < last and (writes or wrote) and stream.clock[other] < time:
                raise DeviceFault(
                    f"a wait is missing: {stream} {'writes' if writes else 'reads'} memory that {other} "
                    f"may still be {'writing' if wrote else 'reading'}"
                )
    block.accesses[stream][start, stop, writes] = stream.clock[stream]


def _kind(address):
    block = block_at(address)
    return "pageable" if block is None else "pinned" if block.pinned else "device"


def _checksum(start, size):
    return zlib.crc32((ctypes.c_char * size).from_address(start))


def copy(target, source, size, handle):
    """Into pinned memory, bytes arrive when the host has waited; out of it, they must stay until then."""
    stream, kinds = streams.find(handle).begin(), (_kind(source), _kind(target))
    record.copies.append((*kinds, source, target, size))
    touch(stream, source, source + size, writes=False)
    touch(stream, target, target + size, writes=True)
    if kinds == ("device", "pinned"):
        arriving = ctypes.string_at(source, size)
        ctypes.memset(target, GARBAGE, size)
        stream.when_over(lambda: ctypes.memmove(target, arriving, size))
        return
    ctypes.memmove(target, source, size)
    if kinds == ("pinned", "device"):
        sent = _checksum(source, size)

        def was_left_alone():
            if _checksum(source, size) != sent:
                raise DeviceFault("a wait is missing: pinned memory changed while it was being copied to the device")

        stream.when_over(was_left_alone)
    if kinds[1] == "pageable":
        streams.synchronize(handle)


def copy_and_wait(target, source, size, _kind_of_copy):
    copy(target, source, size, 0)
    if "pinned" in (_kind(source), _kind(target)) or _kind(source) == "pageable":
        streams.synchronize(0)


def fill(target, value, size, handle=0):
    touch(streams.find(handle).begin(), target, target + size, writes=True)
    ctypes.memset(target, value, size)
    record.filled_bytes += size
