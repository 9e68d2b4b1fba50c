"""Replaces a function of a Cython module, for its callers in Python and in other Cython modules.

The latter take a C pointer from the module's `__pyx_capi__`, in a capsule that is named by its signature.
"""

import atexit
import ctypes
import functools
from pathlib import Path

from . import building
from .state import lock

_FOLDER = Path(__file__).parent
_python = ctypes.PyDLL(None)
_python.PyCapsule_GetName.argtypes, _python.PyCapsule_GetName.restype = [ctypes.py_object], ctypes.c_void_p
_python.PyCapsule_New.argtypes, _python.PyCapsule_New.restype = [ctypes.c_void_p] * 3, ctypes.py_object


@functools.cache
def _trampolines():
    library = ctypes.PyDLL(building.library((_FOLDER / "trampolines.cpp").read_text(), _FOLDER, ["-std=c++17", "-O1"]))
    library.trampoline_to.argtypes = [ctypes.py_object, ctypes.c_bool, ctypes.c_ssize_t]
    library.trampoline_to.restype = ctypes.c_void_p
    atexit.register(library.retire_trampolines)
    return library


def _argument(c_type, word):
    if c_type.startswith("PyObject"):
        return ctypes.cast(word, ctypes.py_object).value
    return ctypes.c_int(word).value if c_type in ("int", "unsigned int") else word


def replace(module, name, function):
    def alone(*arguments):
        with lock:
            return function(*arguments)

    setattr(module, name, alone)
    signature = _python.PyCapsule_GetName(module.__pyx_capi__[name])  # a constant of the module, so it stays
    result, _, parameters = ctypes.string_at(signature).decode().partition("(")
    own = parameters.partition("int __pyx_skip_dispatch")[0].removesuffix("void)")
    types = [c_type for c_type in own.split(", ") if c_type]

    def from_c(*words):
        return alone(*map(_argument, types, words))

    pointer = _trampolines().trampoline_to(from_c, "*" in result, -1 if result.strip() == "int" else 0)
    assert pointer, "trampolines.cpp needs more slots"
    module.__pyx_capi__[name] = _python.PyCapsule_New(pointer, signature, None)
