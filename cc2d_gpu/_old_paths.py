"""Lets pickles of the first release load. They name the private module that each class then lay in."""

import sys
import types
from typing import Any

# Only modules that have since moved are listed. tests/samples has a pickle that names all the others.
_MOVED = {
    "cc2d_gpu._algebra": (),
    "cc2d_gpu._algebra.field": ("Field",),
    "cc2d_gpu._backends.calls": ("Solution", "solve"),
}


def install(public_names: dict[str, Any]) -> None:
    for path, names in _MOVED.items():
        module = sys.modules[path] = types.ModuleType(path)
        vars(module).update({name: public_names[name] for name in names})
