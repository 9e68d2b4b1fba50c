"""Writes formats as JSON, each in the oldest version that can hold it.

Version 2 adds the marker. Version 3 adds the Hamming code, other fields, data in bits and erased pages, and says all
the rest more briefly, so that a person can read and edit it.
"""

import contextlib
import json
from typing import Any

import numpy as np

from .._codes.code import Code
from .._fields.integers import Array
from . import user_data
from .description import DOCUMENT
from .family import Family
from .hamming import NandHamming
from .layout import Layout
from .steps import bit_order_table, run_starts

_MOST_GRIDS = 32
_BYTE_SWAPS = (0, 8, 24, 56)  # none, and within words of 16, 32 and 64 bits
_LEAST_GAP = 8  # bytes of zeros, between two pieces of a mask


def _as_grid(positions: Array) -> dict[str, Any] | None:
    """If they are evenly spaced."""
    start = int(positions.flat[0])
    strides = [int(positions.take(min(1, side - 1), axis).flat[0]) - start for axis, side in enumerate(positions.shape)]
    spaced = start + np.tensordot(strides, np.indices(positions.shape), 1)
    grid = {"start": start, "shape": list(positions.shape), "strides": strides}
    return grid if np.array_equal(spaced, positions) else None


def _as_grid_or_lists(positions: Array) -> Any:
    return (positions.size and _as_grid(positions)) or positions.tolist()


def _as_grids_or_lists(positions: Array) -> Any:
    """The grids are joined along their last side."""
    if (
        not positions.size
        or len(cuts := run_starts(*positions.reshape(-1, positions.shape[-1])[:2])[1:]) >= _MOST_GRIDS
    ):
        return positions.tolist()
    grids = [_as_grid(piece) for piece in np.split(positions, cuts, axis=-1)]
    return positions.tolist() if None in grids else grids if len(grids) > 1 else grids[0]


def _hexadecimal(values: Array | None) -> str | None:
    return None if values is None else values.tobytes().hex()


def _lines(entries: list[str], brackets: str, depth: int = 1) -> str:
    indent = "  " * depth
    return brackets[0] + ",".join(f"\n{indent}  {entry}" for entry in entries) + f"\n{indent}{brackets[1]}"


def _in_full(layout: Layout) -> dict[str, str]:
    families = []
    for family in layout.families:
        assert isinstance(family.code, Code)
        families.append({"code": json.loads(family.code.to_json()), "positions": _as_grid_or_lists(family.positions)})
    return {
        "words": _lines(list(map(json.dumps, families)), "[]"),
        "data": json.dumps(_as_grid_or_lists(layout.data)),
        "mask": json.dumps(_hexadecimal(layout.mask)),
        "table": json.dumps(_hexadecimal(layout.table)),
    }


def _brief_code(code: Code | NandHamming) -> Any:
    if isinstance(code, NandHamming):
        return str(code)
    if code.field.order == 2 and code.shape[0] == 1 and 1 < code.distance_bound <= code.n < code.extension.order:
        text = (
            f"bch:n={code.extension.order - 1},distance={code.distance_bound},extension={code.extension.poly:#x},"
            f"shortened=1x{code.n}"
        )
        with contextlib.suppress(ValueError):
            if Code.parse(text).to_json() == code.to_json():
                return text
    return json.loads(code.to_json())


def _swapped(positions: Array, swap: int) -> Array:
    return np.where(positions < 0, positions, positions ^ swap)


def _bit_order(layout: Layout) -> int | None:
    """The one that stands for its table, and leaves the fewest runs in its words; None if there is none."""
    orders = (order for order in range(8) if _hexadecimal(bit_order_table(order)) == _hexadecimal(layout.table))
    if (order := next(orders, None)) is None or any(family.width != 1 for family in layout.families):
        return order
    first = layout.families[0].positions[0]
    return order + min(_BYTE_SWAPS, key=lambda swap: np.count_nonzero(np.diff(_swapped(first, swap)) != 1))


def _brief_family(family: Family, order: int) -> str:
    positions = _as_grids_or_lists(_swapped(family.positions, order & ~7))
    are_grids = isinstance(positions, list) and isinstance(positions[0], dict)
    text = _lines(list(map(json.dumps, positions)), "[]", 3) if are_grids else json.dumps(positions)
    return _lines([f'"code": {json.dumps(_brief_code(family.code))}', f'"positions": {text}'], "{}", 2)


def _brief_mask(mask: Array) -> str:
    places = np.flatnonzero(mask)
    pieces = np.split(places, np.flatnonzero(np.diff(places) > _LEAST_GAP) + 1) if len(places) else []
    return _lines([f'"{piece[0]}": "{_hexadecimal(mask[piece[0] : piece[-1] + 1])}"' for piece in pieces], "{}")


def _briefly(layout: Layout) -> dict[str, str]:
    order = _bit_order(layout)
    members = {"bit_order": str(order)} if order else {}
    members["words"] = _lines([_brief_family(family, order or 0) for family in layout.families], "[]")
    members["data"] = json.dumps(
        _as_grids_or_lists(layout.data) if layout.data_bits is None else user_data.MESSAGE_BITS
    )
    if layout.mask is not None:
        members["mask"] = _brief_mask(layout.mask)
    if order is None:
        members["table"] = json.dumps(_hexadecimal(layout.table))
    return members | ({"erased_pages": "true"} if layout.erased_pages else {})


def of_layout(layout: Layout) -> str:
    has_new_codes = any(family.width > 1 or isinstance(family.code, NandHamming) for family in layout.families)
    is_new = has_new_codes or layout.erased_pages or layout.data_bits is not None
    members = {"size": str(layout.size)} | (_briefly if is_new else _in_full)(layout)
    if layout.marker is not None:
        members["marker"] = json.dumps(_hexadecimal(layout.marker.pattern))
    return DOCUMENT.written(members, 3 if is_new else 1 if layout.marker is None else 2)


def of_preset(text: str) -> str:
    return DOCUMENT.written({"preset": json.dumps(text)})
