"""Formats as text: presets, and JSON for any layout."""

import json
import math
import os
from typing import Any

import numpy as np

from .._codes import description as code_description
from .._codes.code import FAMILIES, Code
from .._fields.integers import Array
from .._support import checks, documents, specs
from . import presets
from .layout import MAX_FAMILIES, MAX_POSITIONS, Layout, checked_layout
from .scheme import Scheme

DOCUMENT = documents.Kind("format description", "cc2d-format", version=2, writer="Format.to_json", max_bytes=1 << 27)
_LARGEST_STEP = 1 << 26


def _as_grid(positions: Array) -> dict[str, Any] | list[Any]:
    """Evenly spaced positions are written as a grid, and any others as lists."""
    if not positions.size:
        return []
    start = int(positions.flat[0])
    strides = [int(positions.take(min(1, side - 1), axis).flat[0]) - start for axis, side in enumerate(positions.shape)]
    grid = {"start": start, "shape": list(positions.shape), "strides": strides}
    return grid if np.array_equal(_grid("positions", grid), positions) else positions.tolist()


def to_json(layout: Layout) -> str:
    """Version 2 adds the key "marker", and is written only for the layouts that need it."""
    families = [
        {"code": json.loads(family.code.to_json()), "positions": _as_grid(family.positions)}
        for family in layout.families
    ]
    members = {
        "size": str(layout.size),
        "words": "[\n" + ",\n".join(f"    {json.dumps(family)}" for family in families) + "\n  ]",
        "data": json.dumps(_as_grid(layout.data)),
    }
    for key, value in (("mask", layout.mask), ("table", layout.table)):
        members[key] = json.dumps(None if value is None else value.tobytes().hex())
    if layout.marker is None:
        return DOCUMENT.written(members)
    return DOCUMENT.written(members | {"marker": json.dumps(layout.marker.pattern.tobytes().hex())}, version=2)


def preset_to_json(text: str) -> str:
    return DOCUMENT.written({"preset": json.dumps(text)})


def _object(name: str, value: Any, required: tuple[str, ...], optional: tuple[str, ...] = ()) -> dict[str, Any]:
    if not isinstance(value, dict):
        raise ValueError(f"{name} must be an object with the keys {', '.join(required)}, not {checks.shown(value)}")
    for key in value:
        checks.choice(f"a key of {name}", key, required + optional)
    if missing := [key for key in required if key not in value]:
        raise ValueError(f"{name} needs the key {missing[0]!r}")
    return value


def _grid(name: str, value: Any) -> Array:
    grid = _object(name, value, ("start", "shape"), ("strides",))
    shape = grid["shape"] if isinstance(grid["shape"], list) else [grid["shape"]]
    shape = [checks.integer(f"{name}: a side", side, 1) for side in shape]
    if not 1 <= len(shape) <= 4 or math.prod(shape) > MAX_POSITIONS:
        raise ValueError(
            f"{name}: a grid has 1 to 4 sides and at most 2^22 entries, not the shape {checks.shown(shape)}"
        )
    strides = grid.get("strides", [math.prod(shape[axis + 1 :]) for axis in range(len(shape))])
    if not isinstance(strides, list) or len(strides) != len(shape):
        raise ValueError(f"{name}: strides must be a list with one number for each side, not {checks.shown(strides)}")
    found = np.array(checks.integer(f"{name}: start", grid["start"], -1, _LARGEST_STEP))
    for side, stride in zip(shape, strides, strict=True):
        found = found[..., None] + checks.integer(
            f"{name}: a stride", stride, -_LARGEST_STEP, _LARGEST_STEP
        ) * np.arange(side)
    return found


def _offsets(name: str, value: Any) -> Any:
    """Lists of numbers, a grid, or a list of grids that are joined along their last side."""
    if isinstance(value, dict):
        return _grid(name, value)
    if not (isinstance(value, list) and value and isinstance(value[0], dict)):
        return value
    grids: list[Array] = []
    total = 0
    for grid in (_grid(name, entry) for entry in value):
        grids.append(grid)
        if (total := total + grid.size) > MAX_POSITIONS:
            raise ValueError(f"{name} has more than 2^22 entries, which is the limit")
        if grid.shape[:-1] != grids[0].shape[:-1]:
            raise ValueError(f"{name}: grids are joined along their last side, so their other sides must agree")
    return np.concatenate(grids, axis=-1)


def _code(name: str, value: Any) -> Code:
    try:
        if isinstance(value, dict):
            return Code.from_json(json.dumps(value))
        if isinstance(value, str) and code_description.is_named(value, FAMILIES):
            return Code.parse(value)
    except ValueError as error:
        raise ValueError(f"{name}: {error}") from None
    raise ValueError(
        f"{name}: the code must be a preset, a constructor such as reed_solomon:field=256,n=204,k=188, "
        f"or a code description, not {checks.shown(value)}"
    )


def _words(value: Any) -> list[tuple[Code, Any]]:
    if not isinstance(value, list) or len(value) > MAX_FAMILIES:
        raise ValueError(f"words must be a list of at most {MAX_FAMILIES} families, not {checks.shown(value)}")
    words, total = [], 0
    for number, entry in enumerate(value):
        family = _object(f"words[{number}]", entry, ("code", "positions"))
        code, positions = (
            _code(f"words[{number}]", family["code"]),
            _offsets(f"words[{number}]: positions", family["positions"]),
        )
        if (total := total + getattr(positions, "size", 0)) > MAX_POSITIONS:
            raise ValueError("the families have more than 2^22 positions in all, which is the limit")
        words.append((code, positions))
    return words


def _bytes(name: str, value: Any) -> Any:
    try:
        return bytes.fromhex(value) if isinstance(value, str) else value
    except ValueError:
        raise ValueError(
            f"{name} must be a list of bytes, or two hexadecimal digits for each, not {checks.shown(value)}"
        ) from None


def _layout(members: dict[str, Any]) -> Layout:
    _object("a format description", members, ("size", "words"), ("data", "mask", "table", "marker"))
    return checked_layout(
        members["size"],
        _words(members["words"]),
        data=_offsets("data", members.get("data")),
        mask=_bytes("mask", members.get("mask")),
        table=_bytes("table", members.get("table")),
        marker=_bytes("marker", members.get("marker")),
    )


def from_json(text: Any) -> tuple[str | None, Scheme]:
    """The preset's text, if it is one, and the scheme."""
    members = DOCUMENT.members(text)
    try:
        if "preset" not in members:
            return None, Scheme(_layout(members))
        preset = specs.checked_text("preset", _object("a preset's description", members, ("preset",))["preset"])
        checks.choice("the preset", specs.normal_name(preset.partition(":")[0]), presets.PRESETS)
        return presets.build(preset)
    except TypeError as error:
        raise ValueError(str(error)) from None


def parse(text: Any) -> tuple[str | None, Scheme]:
    text = os.fspath(text) if isinstance(text, os.PathLike) else text
    if isinstance(text, str) and text.lstrip().startswith("{"):
        return from_json(text)
    text = specs.checked_text("format", text)
    name = specs.normal_name(text.partition(":")[0])
    if name in presets.PRESETS:
        return presets.build(text)
    if not os.path.exists(text) and not name.endswith(".json"):
        raise ValueError(
            f"a format is a JSON file or a preset ({', '.join(presets.PRESETS)}), not {checks.shown(text)}."
            f"{checks.suggestion(name, presets.PRESETS)}"
        )
    return DOCUMENT.from_file(text, from_json)
