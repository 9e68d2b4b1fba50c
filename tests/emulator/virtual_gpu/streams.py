"""Streams and events. Work runs at once, but counts as unfinished until something has waited for it.

Each stream has a vector clock: for every stream, how many of its operations are known to be over. So has the host.
"""

import collections
import itertools

from .state import DeviceFault, current, hardware, record

_NOT_READY = 600
_handles = itertools.count(0x100, 0x10)
_host = collections.Counter()
_events = {}


class Stream:
    def __init__(self, device, handle, blocking):
        self.device, self.handle, self.blocking = device, handle, blocking
        self.clock, self.endings = collections.Counter(), collections.deque()

    def begin(self):
        """Starts an operation. The default stream and the blocking ones wait for each other."""
        default = _defaults[self.device]
        if self is default:
            for other in _created.values():
                if other.blocking and other.device == self.device:
                    self.clock |= other.clock
        elif self.blocking:
            self.clock |= default.clock
        self.clock |= _host
        self.clock[self] += 1
        return self

    def when_over(self, action):
        """Runs when the host has learnt that the latest operation is over."""
        self.endings.append((self.clock[self], action))

    def __str__(self):
        return f"stream {self.handle:#x} of device {self.device}"


_defaults = [Stream(device, 0, True) for device in range(hardware.devices)]
_created = {}


def create(flags=0, _priority=0):
    handle = next(_handles)
    _created[handle] = Stream(current.device, handle, blocking=not flags & 1)
    return handle


def find(handle):
    """The handles 0, 1 and 2 all name the current device's default stream."""
    return _defaults[current.device] if handle <= 2 else _created[handle]


def on_current_device(handle):
    stream = find(handle)
    if stream.device != current.device:
        raise DeviceFault(f"{stream} is used while device {current.device} is current")
    return stream


def host_knows(stream, time):
    return _host[stream] >= time


def _wait_for(clock):
    global _host
    record.waits += 1
    _host |= clock
    for stream in list(_host):
        while stream.endings and host_knows(stream, stream.endings[0][0]):
            stream.endings.popleft()[1]()


def synchronize(handle):
    _wait_for(find(handle).begin().clock)


def synchronize_device():
    for stream in [_defaults[current.device], *_created.values()]:
        if stream.device == current.device:
            _host.update(stream.clock - _host)
    _wait_for(_host)


def _query(clock):
    return _NOT_READY if clock - _host else 0


def query(handle):
    return _query(find(handle).clock)


def create_event(_flags=0):
    handle = next(_handles)
    _events[handle] = current.device, collections.Counter()
    return handle


def destroy_event(event):
    del _events[event]


def record_event(event, handle):
    stream = find(handle)
    if stream.device != _events[event][0]:
        raise DeviceFault(f"an event of device {_events[event][0]} is recorded on {stream}")
    _events[event] = stream.device, stream.begin().clock.copy()


def wait_for_event(handle, event, _flags=0):
    find(handle).clock |= _events[event][1]


def synchronize_event(event):
    _wait_for(_events[event][1])


def query_event(event):
    return _query(_events[event][1])
