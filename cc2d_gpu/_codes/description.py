"""Codes as text: JSON, presets and the command line's constructors."""

import inspect
import json
import os
import re
from collections.abc import Callable
from typing import Any

import numpy as np

from .._fields.field import Field, poly_text
from .._support import checks, documents, specs
from .._zeros.structure import ORDERS, Structure
from . import design, families
from .shortening import shortened

DOCUMENT = documents.Kind("code description", "cc2d-code", version=1, writer="Code.to_json", max_bytes=1 << 28)

# A preset's codewords never change.
PRESETS: dict[str, Callable[[], Structure]] = {
    "example": lambda: families.from_zeros(3, (4, 5), [(0, 0), (0, 1)], (2, 2), "x^4+x+2", "ascending"),
    "dvd": lambda: shortened(families.product(Field(256, 0x11D), (255, 255), (17, 11), order="descending"), (208, 182)),
    "ccsds": lambda: families.reed_solomon(Field(256, 0x187), 255, 223, first_root=112, root_step=11),
}
_CONSTRUCTORS: dict[str, Callable[..., Structure]] = {
    "hyperbolic": families.hyperbolic,
    "product": families.product,
    "reed_solomon": families.reed_solomon,
    "bch": families.bch,
    "best": design.best,
}


def _parse_polynomial(text: str) -> int | str:
    return specs.parse_integer(text) if re.fullmatch(r"[0-9]+|0[xX][0-9a-fA-F]+", text) else text


_PARSERS: dict[str, Callable[[str], Any]] = {
    **dict.fromkeys(("field", "n", "k", "distance", "first_root", "root_step"), specs.parse_integer),
    **dict.fromkeys(("shape", "distances", "first", "twist", "shortened"), specs.parse_pair),
    **dict.fromkeys(("poly", "extension"), _parse_polynomial),
    "order": str,
}


def to_json(code: Structure) -> str:
    members = {
        "field": code.field.order,
        "poly": poly_text(code.field),
        "extension": poly_text(code.grid.tower.extension),
        "shape": code.grid.shape,
        "twist": code.twist,
        "order": ORDERS[code.descending],
        "shortened": code.shape if code.is_shortened else None,
        "zeros": np.transpose(code.essential_zeros).tolist(),
    }
    return DOCUMENT.written({key: json.dumps(value) for key, value in members.items()})


def from_json(text: Any) -> Structure:
    members = DOCUMENT.members(text)

    def build(
        field: Any,
        shape: Any,
        zeros: Any,
        poly: Any = None,
        extension: Any = None,
        twist: Any = (1, 1),
        order: Any = "ascending",
    ) -> Structure:
        return families.from_zeros(Field(field, poly), shape, zeros, twist, extension, order)

    for key in members:
        checks.choice("a key of a code description", key, [*inspect.signature(build).parameters, "shortened"])
    return _construct("a code description", build, members)


def _construct(name: str, constructor: Callable[..., Structure], values: dict[str, Any]) -> Structure:
    shape = values.pop("shortened", None)
    code = specs.call(name, constructor, values)
    return code if shape is None else specs.call(name, shortened, {"code": code, "shape": shape})


def is_named(text: str) -> bool:
    """Whether it is a preset or a constructor, and so no file."""
    return specs.normal_name(text.partition(":")[0]) in {*PRESETS, *_CONSTRUCTORS}


def parse(text: Any) -> Structure:
    text = specs.checked_text("code", os.fspath(text) if isinstance(text, os.PathLike) else text)
    if text.startswith("{"):
        return from_json(text)
    name = specs.normal_name(text.partition(":")[0])
    if not is_named(text):
        return _from_file(text, name)
    constructor = PRESETS.get(name) or _CONSTRUCTORS[name]
    keys = [*inspect.signature(constructor).parameters, *(["poly"] if name in _CONSTRUCTORS else []), "shortened"]
    values = specs.convert(name, specs.split(text)[1], {key: _PARSERS[key] for key in keys})
    if (poly := values.pop("poly", None)) is not None:
        values["field"] = Field(values.get("field", 2), poly)
    return _construct(name, constructor, values)


def _from_file(path: str, name: str) -> Structure:
    if not os.path.exists(path) and not name.endswith(".json"):
        raise ValueError(
            f"a code is a JSON file, a preset ({', '.join(PRESETS)}) or a constructor ({', '.join(_CONSTRUCTORS)}), "
            f"not {checks.shown(path)}.{checks.suggestion(name, [*PRESETS, *_CONSTRUCTORS])}"
        )
    return DOCUMENT.from_file(path, from_json)
