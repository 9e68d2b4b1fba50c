"""Arrays as text, with one array a line or one row a line, as people and spreadsheets save them."""

import contextlib
import csv
import math
import re
import warnings

import numpy as np

from .._fields.integers import Array
from .._support import checks

_NUMBER = re.compile(r"[+-]?(?:[0-9]{1,40}(?:[.,][0-9]{0,40})?|[.,][0-9]{1,40})(?:[eE][+-]?[0-9]{1,3})?")
_LOST_NUMBER = re.compile(r"#[A-Z/0]+[!?]?|nan|-?inf|n/a", re.IGNORECASE)  # as in #DIV/0!
_TRUTH = {"true": "1", "false": "0"}
_QUOTES = "\"'"


def _cells(line: str, widths: list[int]) -> list[str]:
    """A comma separates cells only where nothing else does."""
    line = line.replace("\u00a0", " ").replace("\u2212", "-")
    delimiter = next((mark for mark in ";\t|" if mark in line.strip()), ",")
    words = line.split()
    with_decimal_commas = len(words) in widths and all(_NUMBER.fullmatch(word.strip(_QUOTES)) for word in words)
    if delimiter == "," and (with_decimal_commas or "," not in line):
        cells = words
    else:
        cells = next(csv.reader([line.strip(" ")], delimiter=delimiter, skipinitialspace=True))
    cells = [cell.strip().strip(_QUOTES).strip() for cell in cells]
    while cells and not cells[-1]:  # a spreadsheet pads short lines
        cells.pop()
    return [_TRUTH.get(cell.lower(), cell) for cell in cells]


def _symbol(cell: str, order: int) -> int:
    if not _NUMBER.fullmatch(cell):
        raise ValueError(f"{checks.shown(cell)} is not a number" if cell else "a cell is empty")
    if order > 1000 and re.fullmatch(r"[1-9][0-9]{0,2}[.,][0-9]{3}", cell):
        raise ValueError(f"{cell} could have a decimal mark or a thousands separator; write digits alone")
    value = float(cell.replace(",", "."))
    if not (0 <= value < order and value.is_integer()):
        raise ValueError(f"{cell} is not a whole number from 0 to {order - 1}")
    return int(value)


def _is_heading(cells: list[str], widths: list[int]) -> bool:
    """A line of data with a slip in it must not pass for one."""
    numbers = sum(bool(_NUMBER.fullmatch(cell) or _LOST_NUMBER.fullmatch(cell)) for cell in cells)
    if not numbers:
        return True
    return len(cells) not in widths and 2 * numbers <= len(cells) and not _NUMBER.fullmatch(cells[0])


def _plain_table(lines: list[str], width: int, order: int) -> Array | None:
    """The quick way, for lines of bare integers."""
    if not all(map(str.isascii, lines)):  # NumPy's parser of integers can crash on other characters
        return None
    delimiter = next((mark for mark in ";," if mark in lines[0]), None)
    with contextlib.suppress(ValueError, OverflowError, Warning), warnings.catch_warnings():
        warnings.simplefilter("error")
        table = np.loadtxt(lines, np.int64, delimiter=delimiter, ndmin=2, comments=None)
        if table.shape[1] == width and 0 <= table.min() and table.max() < order:  # noqa: SIM300
            return table
    return None


def parse(text: str, item_shape: tuple[int, ...], order: int, source: object) -> Array:
    """Symbols below `order`, of shape (arrays, *item_shape)."""
    size, lines = math.prod(item_shape), text.split("\n")
    widths = sorted({size, item_shape[-1]}, reverse=True)
    rows: list[list[int]] = []
    table, last = None, 0
    for number, line in enumerate(lines, 1):
        try:
            cells = [] if line.lstrip().startswith("# ") else _cells(line, widths)
            if not cells or (not rows and _is_heading(cells, widths)):
                continue
            if len(cells) not in widths:
                wanted = " or ".join(map(str, widths))
                raise ValueError(
                    f"it has {len(cells)} values, not {wanted}" + (" like the lines above" if rows else "")
                )
            if not rows and (table := _plain_table(lines[number - 1 :], len(cells), order)) is not None:
                last = text.rstrip().count("\n") + 1
                break
            rows.append([_symbol(cell, order) for cell in cells])
            widths, last = [len(cells)], number
        except (ValueError, csv.Error) as error:
            raise ValueError(f"{source}, line {number}: {error}") from None
    table = np.array(rows, np.int64) if table is None else table
    if not table.size:
        raise ValueError(f"{source} holds no arrays")
    if rest := table.size % size // item_shape[-1]:
        raise ValueError(f"{source}, line {last}: the last array has {rest} of its {item_shape[0]} rows")
    return table.reshape(-1, *item_shape)


def formatted(rows: Array, delimiter: str) -> bytes:
    """One array a line."""
    line = delimiter.join(["%d"] * rows.shape[1]) + "\n"
    return ((line * len(rows)) % tuple(rows.ravel().tolist())).encode()
