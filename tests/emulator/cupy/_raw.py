"""Raw kernels, built by g++ for the emulator. CC2D_EMULATOR_SANITIZE names a sanitizer to build them with."""

import collections
import ctypes
import fcntl
import functools
import hashlib
import os
import re
import subprocess
import tempfile
import threading
from pathlib import Path

import numpy as np

from ._array import ndarray, unwrap
from .cuda import Device, get_current_stream

_FOLDER = Path(__file__).parents[1]
_KERNEL = re.compile(r'extern "C" __global__ void (?:__launch_bounds__\((\d+)[^)]*\)\s*)?(\w+)\(')
_SHARED = re.compile(r"extern __shared__ (?:__align__\(\d+\) )?([\w ]+) (\w+)\[\];")
_MOST_THREADS, _MOST_BLOCKS, _MOST_SHARED = 1024, 2**31 - 1, 48 * 1024

Launch = collections.namedtuple("Launch", "name device stream blocks threads shared_bytes")
launches = collections.deque(maxlen=10_000)
compilations = []
_one_at_a_time = threading.Lock()


def _build(source, flags):
    """Builds are kept by their content, and shared between processes."""
    headers = "".join((_FOLDER / name).read_text() for name in ("device.h", "scheduler.h"))
    cache = Path(os.environ.get("CC2D_EMULATOR_CACHE") or Path(tempfile.gettempdir()) / f"cc2d-emulator-{os.getuid()}")
    cache.mkdir(mode=0o700, parents=True, exist_ok=True)
    library = cache / f"{hashlib.sha256(f'{headers}{source}{flags}'.encode()).hexdigest()[:32]}.so"
    with open(library.with_suffix(".lock"), "w") as lock:
        fcntl.flock(lock, fcntl.LOCK_EX)
        if not library.exists():
            warnings = ["-Wall", "-Wextra", "-Werror", "-Wno-unknown-pragmas"]
            command = [
                "g++",
                "-std=c++17",
                "-shared",
                "-fPIC",
                *warnings,
                f"-I{_FOLDER}",
                *flags,
                "-xc++",
                "-",
                "-o",
                f"{library}.part",
            ]
            environment = {name: value for name, value in os.environ.items() if name != "LD_PRELOAD"}
            done = subprocess.run(command, input=source, capture_output=True, text=True, env=environment)
            if done.returncode:
                raise RuntimeError(done.stderr)
            os.replace(f"{library}.part", library)
    return str(library)


@functools.cache
def _scheduler():
    return ctypes.CDLL(_build((_FOLDER / "scheduler.cpp").read_text(), ["-O2"]), ctypes.RTLD_GLOBAL)


class RawModule:
    def __init__(self, *, code=None, options=()):
        if not isinstance(options, tuple) or not isinstance(code, str):
            raise TypeError("code must be a string, and options a tuple")
        self._code = code

    @functools.cached_property
    def _library(self):
        compilations.append(self._code)
        source = _SHARED.sub(r"\1* const \2 = static_cast<\1*>(emulator_shared_memory);", self._code)
        exports = "".join(f"EXPORT_KERNEL({name})\n" for _, name in _KERNEL.findall(source))
        sanitizer = os.environ.get("CC2D_EMULATOR_SANITIZE")
        flags = ["-O1", "-fno-strict-aliasing", "-fno-gnu-unique", "-Wl,-Bsymbolic"]
        # AddressSanitizer leaves the stacks of fibers alone: it is not told of their switches.
        flags += (
            [f"-fsanitize={sanitizer}", "-fno-sanitize-recover=all", "--param=asan-stack=0", "-g1"] if sanitizer else []
        )
        _scheduler()
        return ctypes.CDLL(_build(f'#include "device.h"\n{source}\n{exports}', flags))

    def get_function(self, name):
        kernel = object.__new__(RawKernel)
        bound = {found: bound for bound, found in _KERNEL.findall(self._code)}[name]
        description = ctypes.create_string_buffer(1024)
        self._library[f"{name}_describe"](description)
        kernel._name, kernel._thread = name, self._library[f"{name}_thread"]
        kernel._parameters, kernel._most_threads = (
            re.findall("...", description.value.decode()),
            int(bound or _MOST_THREADS),
        )
        return kernel


def _packed(place, parameter, argument):
    wanted = parameter[1:]
    if parameter[0] == "=":
        if not isinstance(argument, np.generic) or argument.dtype != wanted:
            raise TypeError(f"argument {place} must be a {np.dtype(wanted)} scalar, not {argument!r}")
        return np.array(argument)
    if not isinstance(argument, ndarray):
        raise TypeError(f"argument {place} must be a device array, not {type(argument)}")
    if wanted[0] != "v" and argument.dtype != wanted:
        raise TypeError(f"argument {place} must hold {np.dtype(wanted)}, not {argument.dtype}")
    if not argument.flags.c_contiguous:
        raise ValueError(f"argument {place} is strided, and a kernel would read it as contiguous")
    return np.array(unwrap(argument).ctypes.data, np.uintp)


class RawKernel:
    def __call__(self, grid, block, args, *, shared_mem=0):
        ((blocks,), (threads,)), scheduler = (grid, block), _scheduler()
        if not (1 <= blocks <= _MOST_BLOCKS and 1 <= threads <= self._most_threads and 0 <= shared_mem <= _MOST_SHARED):
            raise ValueError(
                f"a launch of {blocks} blocks, {threads} threads and {shared_mem} shared bytes is past the limits"
            )
        if not isinstance(args, tuple) or len(args) != len(self._parameters):
            raise TypeError(f"{self._name} takes a tuple of {len(self._parameters)} arguments")
        values = [_packed(place, *pair) for place, pair in enumerate(zip(self._parameters, args, strict=True))]
        pointers = (ctypes.c_void_p * len(values))(*(value.ctypes.data for value in values))
        with _one_at_a_time:
            launches.append(Launch(self._name, Device().id, get_current_stream(), blocks, threads, shared_mem))
            complete = scheduler.emulator_launch(self._thread, pointers, blocks, threads, ctypes.c_size_t(shared_mem))
        for array in (argument._data for argument in args if isinstance(argument, ndarray)):
            scheduler.emulator_unpoison(ctypes.c_void_p(array.ctypes.data), ctypes.c_size_t(array.nbytes))
        if not complete:
            raise RuntimeError(f"the threads of {self._name} diverged at a barrier, a vote or a shuffle")
