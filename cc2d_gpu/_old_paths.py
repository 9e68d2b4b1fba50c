"""Lets pickles of the first release load. They name the private module that each class then lay in."""

import functools
import sys
import types

# Only modules that have since moved are listed. tests/samples has a pickle that names all the others.
_MOVED = {
    "cc2d_gpu._algebra": (),
    "cc2d_gpu._algebra.field": ("Field",),
    "cc2d_gpu._backends.calls": ("Solution", "solve"),
}


def _public(names: tuple[str, ...], name: str) -> object:
    if name not in names:
        raise AttributeError(name)
    return getattr(sys.modules["cc2d_gpu"], name)


def install() -> None:
    for path, names in _MOVED.items():
        module = sys.modules[path] = types.ModuleType(path)
        vars(module)["__getattr__"] = functools.partial(_public, names)
