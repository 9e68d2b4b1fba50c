"""Loads PTX into the C++ interpreter, and runs it."""

import collections
import ctypes
import functools
from pathlib import Path

import numpy as np

from .. import building
from ..state import DeviceFault, current, hardware
from . import parsing

_FOLDER = Path(__file__).parent
_ANY_DEVICE = -1
_PLAIN, _BRANCH, _EXIT, _BARRIER = range(4)
_OPERANDS = 6
_SPECIAL = ["%tid.x", "%laneid", "%ctaid.x", "%ntid.x", "%nctaid.x"]  # the first registers, as machine.h has them
_FIXED = {"WARP_SZ": 32} | {
    f"%{name}.{axis}": int(name[0] == "n") for name in ("tid", "ctaid", "ntid", "nctaid") for axis in "yz"
}
# Modifiers that change no result here.
_IGNORED = {
    "rn",
    "ftz",
    "approx",
    "full",
    "sync",
    "aligned",
    "uni",
    "nc",
    "volatile",
    "relaxed",
    "gpu",
    "cta",
    "global",
}


class _Launch(ctypes.Structure):
    _fields_ = [
        (name, ctypes.c_uint64)
        for name in (
            *("code", "constants", "constant_count", "registers", "blocks", "threads", "shared_bytes", "local_bytes"),
            *("device", "instructions", "lanes", "wavefronts", "bytes"),
            *("accesses", "access_count", "fault", "fault_place"),
        )
    ]


@functools.cache
def _interpreter():
    flags = ["-std=c++20", "-O2", "-ftree-vectorize", "-fvect-cost-model=dynamic", "-march=native", "-fwrapv"]
    library = ctypes.CDLL(building.library((_FOLDER / "interpreter.cpp").read_text(), _FOLDER, flags))
    library.handler_of.argtypes, library.handler_of.restype = [ctypes.c_char_p], ctypes.c_int64
    library.declare_array.argtypes = [ctypes.c_uint64, ctypes.c_uint64, ctypes.c_int]
    return library


def declare_array(start, size, device):
    """Kernels may reach declared memory alone."""
    _interpreter().declare_array(start, size, device)


@functools.cache
def _handler(opcode):
    return _interpreter().handler_of(".".join(word for word in opcode.split(".") if word not in _IGNORED).encode())


def _is_counted(instruction):
    """Moves, casts of integers and addresses, parameter loads and plain jumps mostly vanish in machine code."""
    opcode, name = instruction.opcode, instruction.name
    if name == "cvt":
        return ".f" in opcode
    return not (name in ("mov", "cvta") or ".param" in opcode or (name == "bra" and not instruction.guard))


def _flow(instruction):
    if instruction.name in ("bar", "barrier"):
        return _PLAIN if ".warp" in instruction.opcode else _BARRIER
    return {"bra": _BRANCH, "ret": _EXIT, "exit": _EXIT}.get(instruction.name, _PLAIN)


def _laid_out(variables):
    """The offset of each, and the bytes of all. Dynamic shared memory comes last."""
    offsets, size = {}, 0
    for variable in sorted(variables, key=lambda variable: not variable.entries):
        offsets[variable.name] = -(-size // variable.alignment) * variable.alignment
        size = offsets[variable.name] + variable.entries * variable.width
    return offsets, size


class Module:
    def __init__(self, text):
        self.text, self.device, self.variables = text, current.device, parsing.module_variables(text)
        self.addresses, self._storage = {}, []
        for variable in self.variables:
            if variable.space in ("global", "const"):
                self._storage.append(entries := np.zeros(variable.entries, f"u{variable.width}"))
                entries[: len(variable.values)] = np.array(variable.values, np.uint64)
                self.addresses[variable.name] = entries.ctypes.data
                declare_array(entries.ctypes.data, entries.nbytes, _ANY_DEVICE)

    def kernel(self, name):
        return Kernel(self, name)


class Kernel:
    """Literals, addresses and parameters are registers too, which come first and are filled at a launch."""

    def __init__(self, module, name):
        self._entry = entry = parsing.entry(module.text, name)
        self.name, self.device, self.most_threads = name, module.device, entry.most_threads
        variables = [*module.variables, *entry.variables]
        shared, self.static_shared_bytes = _laid_out(one for one in variables if one.space == "shared")
        local, self._local_bytes = _laid_out(one for one in variables if one.space == "local")
        self.granted = hardware.shared_bytes - self.static_shared_bytes

        operands = dict.fromkeys(operand for instruction in entry.instructions for operand in instruction.operands)
        literals = {operand: bits for operand in operands if (bits := parsing.number(operand)) is not None}
        constants = dict.fromkeys([*_SPECIAL, *entry.parameters], 0) | _FIXED | module.addresses | shared | local
        constants |= literals
        self._constants = np.array(list(constants.values()), np.uint64)
        self._registers = {operand: number for number, operand in enumerate(constants | operands)}
        joins = parsing.joins(entry)
        self._code = np.array(
            [self._encoded(one, joins.get(place, parsing.EXIT)) for place, one in enumerate(entry.instructions)],
            np.int64,
        )

    def _encoded(self, instruction, join):
        """As `Instruction` in machine.h."""
        flow, operands = _flow(instruction), [self._registers[operand] for operand in instruction.operands[:_OPERANDS]]
        return [
            _handler(instruction.opcode),
            flow,
            _is_counted(instruction),
            self._registers[instruction.guard] if instruction.guard else -1,
            instruction.guard_is_negated,
            self._entry.labels[instruction.operands[0]] if flow == _BRANCH else 0,
            join,
            instruction.offset,
            len(operands),
            *operands,
            *[0] * (_OPERANDS - len(operands)),
        ]

    def grant(self, shared_bytes):
        if shared_bytes + self.static_shared_bytes > hardware.opt_in_shared_bytes:
            raise DeviceFault(f"{shared_bytes} shared bytes are past the limits")
        self.granted = shared_bytes

    def run(self, blocks, threads, shared_bytes, arguments):
        """`arguments` points to the address of each. Returns the cost, and each (start, stop, writes) reached."""
        if threads > self.most_threads or shared_bytes > self.granted:
            raise DeviceFault(f"a launch of {threads} threads and {shared_bytes} shared bytes is past the limits")
        count = len(self._entry.parameters)
        if count:
            self._constants[len(_SPECIAL) :][:count] = (ctypes.c_uint64 * count).from_address(arguments)
        launch = _Launch(
            self._code.ctypes.data,
            self._constants.ctypes.data,
            len(self._constants),
            len(self._registers),
            blocks,
            threads,
            self.static_shared_bytes + shared_bytes,
            self._local_bytes,
            self.device,
        )
        _interpreter().run_grid(ctypes.byref(launch))
        if launch.fault:
            culprit = self._entry.instructions[launch.fault_place]
            hardware.fault = f"{self.name}: {ctypes.string_at(launch.fault).decode()}, at {culprit}"
        elif self.name == hardware.faulty_kernel:
            hardware.fault = f"{self.name}: an illegal address, as was asked for"
        if hardware.fault:
            raise DeviceFault(hardware.fault)
        counts = ("instructions", "lanes", "wavefronts", "bytes")
        cost = collections.Counter({name: getattr(launch, name) for name in counts})
        accesses = (ctypes.c_uint64 * 3 * launch.access_count).from_address(launch.accesses)
        return cost, [(start, stop, bool(writes)) for start, stop, writes in accesses]
