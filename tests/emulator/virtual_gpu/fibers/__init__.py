"""Raw kernels built by g++ with a sanitizer, whose threads run as fibers. It sees the races that `ptx` cannot."""

import ctypes
import functools
import os
import re
import types
from pathlib import Path

import cupy
import numpy as np

from .. import building
from ..state import SANITIZER, DeviceFault, Launch, current, hardware, lock, record

_FOLDER = Path(__file__).parent
_SHARED = re.compile(r"extern __shared__ (?:__align__\(\d+\) )?([\w ]+) (\w+)\[\];")
_FLAGS = ["-std=c++17", "-O1", "-g1", "-fno-gnu-unique", "-Wl,-Bsymbolic", "-fno-sanitize-recover=all"]
_FLAGS += ["--param=asan-stack=0"]  # AddressSanitizer is not told when the stack switches to another fiber's


@functools.cache
def _scheduler():
    source = (_FOLDER / "scheduler.cpp").read_text()
    return ctypes.CDLL(building.library(source, _FOLDER, ["-std=c++17", "-O2"]), ctypes.RTLD_GLOBAL)


class Kernel:
    def __init__(self, name, thread):
        self._name, self._thread, self.max_dynamic_shared_size_bytes = name, thread, hardware.shared_bytes

    def __call__(self, grid, block, args, *, shared_mem):
        if shared_mem > self.max_dynamic_shared_size_bytes:
            raise DeviceFault(f"{shared_mem} shared bytes are past the limits")
        arrays = [argument for argument in args if not isinstance(argument, np.generic)]
        values = [np.array(one if isinstance(one, np.generic) else np.uintp(one.data.ptr)) for one in args]
        pointers = (ctypes.c_void_p * len(values))(*(value.ctypes.data for value in values))
        with lock:
            complete = _scheduler().emulator_launch(self._thread, pointers, *grid, *block, ctypes.c_size_t(shared_mem))
        stream = cupy.cuda.get_current_stream().ptr
        record.launches.append(Launch(self._name, current.device, stream, *grid, *block, shared_mem, None))
        for array in arrays:
            _scheduler().emulator_unpoison(ctypes.c_void_p(array.data.ptr), ctypes.c_size_t(array.nbytes))
        if not complete:
            hardware.fault = f"the threads of {self._name} diverged at a barrier, a vote or a shuffle"
            raise DeviceFault(hardware.fault)


class Module:
    def __init__(self, *, code, options):
        source = _SHARED.sub(r"\1* const \2 = static_cast<\1*>(emulator_shared_memory);", code)
        exports = "".join(f"EXPORT_KERNEL({name})\n" for name in re.findall(r"Signature (\w+)_signature", source))
        _scheduler()
        flags = [*_FLAGS, f"-fsanitize={SANITIZER}", *os.environ.get("CXXFLAGS", "").split()]
        self._library = ctypes.CDLL(building.library(f'#include "device.h"\n{source}\n{exports}', _FOLDER, flags))

    def get_function(self, name):
        return Kernel(name, self._library[f"{name}_thread"])

    def get_global(self, name):
        return types.SimpleNamespace(ptr=ctypes.addressof(ctypes.c_char.in_dll(self._library, name)))
