"""Checks that CuPy leaves out: of a raw kernel's arguments, and of where a kernel reaches."""

import ctypes
import functools
import re
from pathlib import Path

import cupy
import numpy as np

from . import fibers, memory
from .ptx import machine
from .state import SANITIZER, current, lock, record

_KERNEL = re.compile(r'extern "C" __global__ void\s+(?:__launch_bounds__\([^)]*\)\s*)?(\w+)\(')
_SIGNATURES = Path(__file__).with_name("signature.cuh").read_text()
_RawModule = cupy.RawModule


def _with_signatures(code):
    constants = [
        f"__device__ virtual_gpu::Signature {name}_signature = virtual_gpu::SignatureOf<decltype({name})>::value;\n"
        for name in _KERNEL.findall(code)
    ]
    return f'{code}\n{_SIGNATURES}extern "C" {{\n{"".join(constants)}}}\n'


def _check_argument(place, parameter, argument):
    wanted = parameter[1:]
    if parameter[0] == "=":
        if not isinstance(argument, np.generic) or argument.dtype != wanted:
            raise TypeError(f"argument {place} must be a {np.dtype(wanted)} scalar, not {argument!r}")
    elif not isinstance(argument, cupy.ndarray):
        raise TypeError(f"argument {place} must be a device array, not {type(argument)}")
    elif wanted[0] != "v" and argument.dtype != wanted:
        raise TypeError(f"argument {place} must hold {np.dtype(wanted)}, not {argument.dtype}")
    elif not argument.flags.c_contiguous:
        raise ValueError(f"argument {place} is strided, and a kernel would read it as contiguous")
    elif argument.device.id != current.device:
        raise ValueError(f"argument {place} is on device {argument.device.id}, and device {current.device} is current")


class RawKernel:
    num_regs = 1  # there is no machine code, so registers set no limit

    def __init__(self, kernel, signature_address, source):
        self._kernel, self._source = kernel, source
        self._parameters = re.findall("[*=]..", ctypes.string_at(signature_address, 96).decode())

    @property
    def max_dynamic_shared_size_bytes(self):
        return self._kernel.max_dynamic_shared_size_bytes

    @max_dynamic_shared_size_bytes.setter
    def max_dynamic_shared_size_bytes(self, size):
        self._kernel.max_dynamic_shared_size_bytes = size

    def __call__(self, grid, block, args, *, shared_mem=0):
        if min(*grid, *block) < 1:
            raise ValueError("a launch without blocks or threads is past the limits")
        if len(args) != len(self._parameters):
            raise TypeError(f"the kernel takes {len(self._parameters)} arguments, not {len(args)}")
        for place, (parameter, argument) in enumerate(zip(self._parameters, args, strict=True)):
            _check_argument(place, parameter, argument)
        with lock:
            self._kernel(grid, block, args, shared_mem=shared_mem)
            record.launches[-1] = record.launches[-1]._replace(source=self._source)


class RawModule:
    def __init__(self, *, code, options=()):
        record.sources.append(code)
        self._code = code
        self._module = (fibers.Module if SANITIZER else _RawModule)(code=_with_signatures(code), options=options)

    def get_function(self, name):
        return RawKernel(self._module.get_function(name), self._module.get_global(f"{name}_signature").ptr, self._code)


def _allocate(allocator, size):
    """The pool is CuPy's own, but each array from it has bounds, and starts as garbage."""
    pointer = allocator(size)
    if size:
        with lock:
            ctypes.memset(pointer.ptr, memory.GARBAGE, size)
            machine.declare_array(pointer.ptr, size, current.device)
    return pointer


def _without_a_pool(size):
    """So that a sanitizer knows where each array ends."""
    return cupy.cuda.MemoryPointer(cupy.cuda.Memory(size), 0)


def install():
    cupy.RawModule = RawModule
    allocator = _without_a_pool if SANITIZER else cupy.get_default_memory_pool().malloc
    cupy.cuda.set_allocator(functools.partial(_allocate, allocator))
