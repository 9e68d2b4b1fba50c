"""Codes as text: JSON, presets and the command line's constructors."""

import inspect
import json
import os
import re
from collections.abc import Callable, Mapping
from typing import Any

import numpy as np

from .._fields.field import Field, WrongDegreeError, poly_text
from .._support import checks, documents, specs
from .._zeros.extended import Extended, extended
from .._zeros.structure import ORDERS, Structure
from . import families
from .shortening import shortened

DOCUMENT = documents.Kind("code description", "cc2d-code", version=2, writer="Code.to_json", max_bytes=1 << 28)

_CHANGES = ("shortened", "extended")  # keys that any code takes
Families = Mapping[str, Callable[..., Any]]  # the constructors of Code, by name


def _example() -> Structure:
    return families.from_zeros(3, (4, 5), [(0, 0), (0, 1)], twist=(2, 2), extension="x^4+x+2", order="ascending")


def _dvd() -> Structure:
    whole = families.product(
        Field(256, 0x11D), (255, 255), (17, 11), first=(0, 0), twist=(1, 1), extension=None, order="descending"
    )
    return shortened(whole, (208, 182))


def _ccsds() -> Structure:
    return families.reed_solomon(Field(256, 0x187), 255, 223, first_root=112, root_step=11, order="descending")


# A preset's codewords never change.
PRESETS: dict[str, Callable[[], Structure]] = {"example": _example, "dvd": _dvd, "ccsds": _ccsds}


def _parse_polynomial(text: str) -> int | str:
    return specs.parse_integer(text) if re.fullmatch(r"[0-9]+|0[xX][0-9a-fA-F]+", text) else text


_PARSERS: dict[str, Callable[[str], Any]] = {
    **dict.fromkeys(("field", "n", "k", "distance", "first_root", "root_step"), specs.parse_integer),
    **dict.fromkeys(("shape", "distances", "first", "twist", "shortened"), specs.parse_pair),
    **dict.fromkeys(("poly", "extension"), _parse_polynomial),
    "order": str,
    "extended": specs.parse_flag,
}


def to_json(described: Structure | Extended) -> str:
    """Version 2 adds the key "extended", and is written only for the codes that need it."""
    code = described.base if isinstance(described, Extended) else described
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
    written = {key: json.dumps(value) for key, value in members.items()}
    return DOCUMENT.written(written) if code is described else DOCUMENT.written(written | {"extended": "true"}, 2)


def from_json(text: Any) -> Structure | Extended:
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
        return families.from_zeros(Field(field, poly), shape, zeros, twist=twist, extension=extension, order=order)

    for key in members:
        checks.choice("a key of a code description", key, [*inspect.signature(build).parameters, *_CHANGES])
    changes = {key: members.pop(key) for key in _CHANGES if key in members}
    return _changed("a code description", specs.call("a code description", build, members), changes)


def _changed(name: str, code: Structure, changes: Mapping[str, Any]) -> Structure | Extended:
    """It is shortened first, and then extended."""
    if changes.get("shortened") is not None:
        code = specs.call(name, shortened, {"code": code, "shape": changes["shortened"]})
    is_extended = specs.call(name, checks.flag, {"name": "extended", "value": changes.get("extended", False)})
    return extended(code) if is_extended else code


def is_named(text: str, known: Families) -> bool:
    """Whether it is a preset or a constructor, and so no file."""
    return specs.normal_name(text.partition(":")[0]) in {*PRESETS, *known}


def parse(text: Any, known: Families) -> Structure | Extended:
    text = specs.checked_text("code", os.fspath(text) if isinstance(text, os.PathLike) else text)
    if text.startswith("{"):
        return from_json(text)
    name = specs.normal_name(text.partition(":")[0])
    if not is_named(text, known):
        return _from_file(text, name, known)
    keys = [] if name in PRESETS else [*inspect.signature(known[name]).parameters, "poly"]
    values = specs.convert(name, specs.split(text)[1], {key: _PARSERS[key] for key in [*keys, *_CHANGES]})
    if (poly := values.pop("poly", None)) is not None:
        values["field"] = _field(values.get("field", 2), poly, "extension" in keys)
    changes = {key: values.pop(key) for key in _CHANGES if key in values}
    code = PRESETS[name]() if name in PRESETS else specs.call(name, known[name], values)._compiled.structure
    return _changed(name, code, changes)


def _field(order: int, poly: int | str, takes_extension: bool) -> Field:
    Field(order)  # a wrong order is no fault of the polynomial
    try:
        return Field(order, poly)
    except WrongDegreeError as error:
        if not takes_extension:
            raise
        written = hex(poly) if isinstance(poly, int) else poly
        raise ValueError(
            f"{error}. poly= is for the symbols' own field; for the field of the zeros, write extension={written}"
        ) from None


def _from_file(path: str, name: str, known: Families) -> Structure | Extended:
    if not os.path.exists(path) and not name.endswith(".json"):
        raise ValueError(
            f"a code is a JSON file, a preset ({', '.join(PRESETS)}) or a constructor ({', '.join(known)}), "
            f"not {checks.shown(path)}.{checks.suggestion(name, [*PRESETS, *known])}"
        )
    return DOCUMENT.from_file(path, from_json)
