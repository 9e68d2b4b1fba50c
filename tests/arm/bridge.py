"""Stands in for the compiled library, and has an Arm build of it run each launch under qemu."""

import struct
import subprocess
import threading
import weakref
from pathlib import Path

from cc2d_gpu._backends import cpu

COMPILER, SYSTEM = "aarch64-linux-gnu-g++", "/usr/aarch64-linux-gnu"


def build_runner(folder):
    subprocess.run([COMPILER, "-O1", Path(__file__).with_name("runner.cpp"), "-o", folder / "runner"], check=True)


class Bridge:
    def __init__(self, folder):
        command = ["qemu-aarch64", "-L", SYSTEM, folder / "runner", folder / "libcc2d.so"]
        self._process = subprocess.Popen(command, stdin=subprocess.PIPE, stdout=subprocess.PIPE)
        self._arrays, self._lock = weakref.WeakValueDictionary(), threading.Lock()
        (self._usable,) = struct.unpack("Q", self._process.stdout.read(8))

    def address(self, array):
        self._arrays[array.ctypes.data] = array
        return array.ctypes.data

    def cc2d_usable_isas(self):
        return self._usable

    def cc2d_watch(self, callback):
        """No callback reaches another process."""

    def cc2d_run(self, isa, kernel, fields, field, many, job, sink_bytes):
        self._call((False, isa, kernel, fields, field, many, sink_bytes), job, counts=(3, 4))
        return True

    def cc2d_histogram(self, isa, job):
        self._call((True, isa, 0, 0, 0, 0, 0), job, counts=(4, 5, 6))

    def _call(self, request, job, counts):
        """`counts` are the words of the job that are no pointers."""
        words, pointers = struct.unpack(f"{len(job) // 8}Q", job), {}
        for place, word in enumerate(words):
            if word and place not in counts:
                pointers[word] = pointers.get(word, 0) | 1 << place
        with self._lock:
            send = self._process.stdin.write
            send(struct.pack("9Q", *request, len(words), len(pointers)) + job)
            arrays = [self._arrays[address].reshape(-1).view("u1") for address in pointers]
            for array, places in zip(arrays, pointers.values(), strict=True):
                send(struct.pack("2Q", array.size, places) + array.tobytes())
            self._process.stdin.flush()
            for array in arrays:
                found = self._process.stdout.read(array.size)
                assert len(found) == array.size, "the Arm library has crashed"
                if found != array.tobytes():
                    array.data[:] = found


def install(folder):
    bridge = Bridge(Path(folder))
    cpu._library, cpu._address = lambda: bridge, bridge.address
