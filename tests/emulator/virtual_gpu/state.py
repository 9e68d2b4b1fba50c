"""What the virtual devices are, and a record of what they were asked."""

import collections
import dataclasses
import os
import threading
from typing import NamedTuple

from multiprocessors import limits_of

SANITIZER = os.environ.get("CC2D_EMULATOR_SANITIZE")
lock = threading.RLock()  # one call into the devices at a time


class DeviceFault(RuntimeError):
    """Something that would crash a real device, or go wrong there by chance."""


@dataclasses.dataclass
class Hardware:
    """It has one multiprocessor, so that a small batch is launched as a large one would be.

    `fault` is what has killed the context. As on a real device, every call fails from then on.
    """

    devices: int = 2
    architecture: int = int(os.environ.get("CC2D_EMULATOR_ARCHITECTURE", 80))  # that NVRTC compiles for
    memory: int = 8 << 30
    shared_bytes: int = 48 << 10
    fault: str = ""
    faulty_kernel: str = os.environ.get("CC2D_EMULATOR_FAULTY_KERNEL", "")  # one whose every launch is a fault

    def __post_init__(self):
        self.resemble(self.architecture)

    def resemble(self, architecture):
        """Takes the limits of that architecture's multiprocessor."""
        shared_bytes, self.reserved_shared_bytes, self.resident_threads, self.resident_blocks = limits_of(architecture)
        self.opt_in_shared_bytes = shared_bytes - self.reserved_shared_bytes


class Launch(NamedTuple):
    name: str
    device: int
    stream: int
    blocks: int
    threads: int
    shared_bytes: int
    cost: collections.Counter | None  # instructions, lanes, wavefronts and bytes, which fibers do not count
    source: str | None = None  # of a raw kernel


@dataclasses.dataclass
class Record:
    launches: collections.deque = dataclasses.field(default_factory=lambda: collections.deque(maxlen=100_000))
    copies: collections.deque = dataclasses.field(default_factory=lambda: collections.deque(maxlen=100_000))
    filled_bytes: int = 0  # by the driver
    waits: int = 0  # of the host, for a device
    sources: list = dataclasses.field(default_factory=list)  # of every raw module so far

    def clear(self):
        self.launches.clear()
        self.copies.clear()
        self.filled_bytes = self.waits = 0


class _Current(threading.local):
    device = 0


hardware, record, current = Hardware(), Record(), _Current()
