"""Reads formats from text: presets, and JSON for any layout."""

import json
import math
import os
from typing import Any

import numpy as np

from .._batches import inputs
from .._codes import description as code_description
from .._codes.code import FAMILIES, Code
from .._fields.integers import Array
from .._support import checks, documents, specs
from . import hamming, presets
from .hamming import NandHamming
from .layout import MAX_FAMILIES, MAX_POSITIONS, MAX_SIZE, Layout, checked_layout
from .scheme import Scheme
from .steps import bit_order_table

DOCUMENT = documents.Kind("format description", "cc2d-format", version=3, writer="Format.to_json", max_bytes=1 << 27)
_LARGEST_STEP = 1 << 26
_KEYS = ("data", "mask", "table", "marker", "erased_pages", "bit_order")  # that may be left out
LARGEST_BIT_ORDER = 63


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


def _code(name: str, value: Any) -> Code | NandHamming:
    try:
        if isinstance(value, str) and specs.normal_name(value.partition(":")[0]) == hamming.NAME:
            return NandHamming(**specs.convert(hamming.NAME, specs.split(value)[1], {"step": specs.parse_integer}))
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


def _words(value: Any) -> list[tuple[Code | NandHamming, Any]]:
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


def _mask(value: Any, size: int) -> Any:
    """It may be an object with the bytes that start at each of some offsets, and zeros elsewhere."""
    if not isinstance(value, dict):
        return _bytes("mask", value)
    mask, is_set = bytearray(size), bytearray(size)
    for key, text in value.items():
        if not (key.isascii() and key.isdigit() and len(key) < 10 and isinstance(text, str)):
            raise ValueError(f'a mask in pieces is like {{"2084": "28 13"}}, and has {checks.shown({key: text})}')
        piece = _bytes(f"mask at {key}", text)
        span = slice(int(key), int(key) + len(piece))
        if span.stop > size or any(is_set[span]):
            problem = f"ends past the block's {size} bytes" if span.stop > size else "overlaps another"
            raise ValueError(f"the piece of the mask at {key} {problem}")
        mask[span], is_set[span] = piece, b"\1" * len(piece)
    return bytes(mask)


def _with_bytes_swapped(words: list[tuple[Any, Any]], order: int) -> list[tuple[Any, Any]]:
    """The part of an order of bits that a table cannot do."""
    swapped = []
    for number, (code, positions) in enumerate(words):
        if code.field.order != 2:
            raise ValueError(f"a bit_order above 7 is for binary words, and words[{number}] is over {code.field}")
        given = inputs.as_host_array(f"words[{number}]: positions", positions)
        swapped.append((code, np.where(given < 0, given, given ^ (order & ~7)) if given.dtype.kind in "iu" else given))
    return swapped


def _layout(members: dict[str, Any], version: int) -> Layout:
    _object("a format description", members, ("size", "words"), _KEYS)
    size, words = checks.integer("size", members["size"], 1, MAX_SIZE), _words(members["words"])
    table = _bytes("table", members.get("table"))
    if order := checks.integer("bit_order", members.get("bit_order", 0), 0, LARGEST_BIT_ORDER):
        if table is not None:
            raise ValueError("bit_order stands for a table, so a format description has only one of them")
        table, words = bit_order_table(order), _with_bytes_swapped(words, order) if order > 7 else words
    return checked_layout(
        size,
        words,
        data=_offsets("data", members.get("data")),
        mask=_mask(members.get("mask"), size),
        table=table,
        marker=_bytes("marker", members.get("marker")),
        erased_pages=members.get("erased_pages", False),
        keeps_bytes=version < 3,
    )


def from_json(text: Any) -> tuple[str | None, Scheme]:
    """The preset's text, if it is one, and the scheme."""
    version, members = DOCUMENT.version_and_members(text)
    try:
        if "preset" not in members:
            return None, Scheme(_layout(members, version))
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
