"""What the virtual devices are, and a record of what they were asked."""

import collections
import dataclasses
import os
import threading
from typing import NamedTuple

SANITIZER = os.environ.get("CC2D_EMULATOR_SANITIZE")
lock = threading.RLock()  # one call into the devices at a time


class DeviceFault(RuntimeError):
    """Something that would crash a real device, or go wrong there by chance."""


@dataclasses.dataclass
class Hardware:
    """An sm_80 with one multiprocessor, so that a small batch is launched as a large one would be."""

    devices: int = 2
    architecture: int = int(os.environ.get("CC2D_EMULATOR_ARCHITECTURE", 80))
    memory: int = 8 << 30
    shared_bytes: int = 48 << 10
    opt_in_shared_bytes: int = 163 << 10


class Launch(NamedTuple):
    name: str
    device: int
    stream: int
    blocks: int
    threads: int
    shared_bytes: int
    cost: collections.Counter | None  # instructions, lanes and wavefronts, which fibers do not count


@dataclasses.dataclass
class Record:
    launches: collections.deque = dataclasses.field(default_factory=lambda: collections.deque(maxlen=100_000))
    copies: collections.deque = dataclasses.field(default_factory=lambda: collections.deque(maxlen=100_000))
    waits: int = 0  # of the host, for a device
    sources: list = dataclasses.field(default_factory=list)  # of every raw module so far

    def clear(self):
        self.launches.clear()
        self.copies.clear()
        self.waits = 0


class _Current(threading.local):
    device = 0


hardware, record, current = Hardware(), Record(), _Current()
