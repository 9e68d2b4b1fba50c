"""The formats that come with the library. A preset's blocks never change."""

import inspect
from collections.abc import Callable
from typing import Any

from ..._support import specs
from ..scheme import Scheme
from .cadu import Cadu
from .cdrom import CdRom
from .dvdrom import DvdRom
from .nand import Nand
from .transport import TransportStream

PRESETS: dict[str, Callable[..., Scheme]] = {
    "cdrom": CdRom,
    "dvdrom": DvdRom,
    "cadu": Cadu,
    "ts204": TransportStream,
    "nand": Nand,
}
_PARSERS: dict[str, Callable[[str], Any]] = {
    **dict.fromkeys(("frame", "depth", "n", "k", "page", "spare", "t", "step", "poly"), specs.parse_integer),
    **dict.fromkeys(("scrambled", "dual", "randomized", "inverted", "lsb_first"), specs.parse_flag),
    "layout": str.lower,
}


def _written(key: str, value: Any) -> str:
    return f"{key}={value:#x}" if key == "poly" else f"{key}={value}".lower()


def spelled_out(name: str, **given: Any) -> str:
    """The preset's text, with all its usual options and those of the others that are set."""
    words = []
    for key, parameter in inspect.signature(PRESETS[name]).parameters.items():
        value = given.get(key, parameter.default)
        if parameter.kind is not parameter.KEYWORD_ONLY or value != parameter.default:
            words.append(_written(key, value))
    return f"{name}:{','.join(words)}"


def build(text: str) -> tuple[str, Scheme]:
    """The preset that `name:key=value,...` names, and its text spelled out."""
    name, arguments = specs.split(text)
    keys = inspect.signature(PRESETS[name]).parameters
    values = specs.convert(name, arguments, {key: _PARSERS[key] for key in keys})
    return spelled_out(name, **values), specs.call(name, PRESETS[name], values)
