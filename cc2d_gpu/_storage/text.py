"""Arrays as text, with one array a line or one row a line, as people and spreadsheets save them."""

import contextlib
import csv
import math
import re
import string
import warnings

import numpy as np

from .._fields.integers import Array
from .._support import checks

_NUMBER = re.compile(r"[+-]?(?:[0-9]{1,40}(?:[.,][0-9]{0,40})?|[.,][0-9]{1,40})(?:[eE][+-]?[0-9]{1,3})?")
_LOST_NUMBER = re.compile(r"#[A-Z/0]+[!?]?|nan|-?inf|n/a", re.IGNORECASE)  # as in #DIV/0!
_HEXADECIMAL = re.compile(r"(?:0x)?[0-9a-f]{1,40}", re.IGNORECASE)
_TRUTH = {"true": "1", "false": "0"}
_QUOTES = "\"'"


class LooksHexadecimalError(ValueError):
    """A cell would be a symbol, if it were read as hexadecimal."""


def _cells(line: str, widths: list[int]) -> list[str]:
    """A comma separates cells only where nothing else does. In a line of these widths, it may be decimal."""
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


def _is_hexadecimal(cell: str, in_hex: bool) -> bool:
    return bool(_HEXADECIMAL.fullmatch(cell)) and (in_hex or cell[:2].lower() == "0x")


def _symbol(cell: str, order: int, in_hex: bool) -> int:
    if _is_hexadecimal(cell, in_hex):
        if int(cell, 16) >= order:
            raise ValueError(f"{cell} is not a hexadecimal number from 0 to {order - 1:x}")
        return int(cell, 16)
    if in_hex or not _NUMBER.fullmatch(cell):
        if _HEXADECIMAL.fullmatch(cell) and order > 10:
            raise LooksHexadecimalError(f"{checks.shown(cell)} is not a number; for hexadecimal symbols add --hex")
        kind = "hexadecimal number" if in_hex else "number"
        raise ValueError(f"{checks.shown(cell)} is not a {kind}" if cell else "a cell is empty")
    if order > 1000 and re.fullmatch(r"[1-9][0-9]{0,2}[.,][0-9]{3}", cell):
        raise ValueError(f"{cell} could have a decimal mark or a thousands separator; write digits alone")
    value = float(cell.replace(",", "."))
    if not (0 <= value < order and value.is_integer()):
        raise ValueError(f"{cell} is not a whole number from 0 to {order - 1}")
    return int(value)


def _is_heading(cells: list[str], widths: list[int], in_hex: bool) -> bool:
    """A line of data with a slip in it must not pass for one."""
    is_number = [bool(_NUMBER.fullmatch(cell)) or _is_hexadecimal(cell, in_hex) for cell in cells]
    numbers = sum(known or bool(_LOST_NUMBER.fullmatch(cell)) for known, cell in zip(is_number, cells, strict=True))
    if not numbers:
        return not (all(map(_HEXADECIMAL.fullmatch, cells)) and any(cell[0].isdigit() for cell in cells))
    return len(cells) not in widths and 2 * numbers <= len(cells) and not is_number[0]


def _might_be_data(cells: list[str]) -> bool:
    if len(cells) > 1 and [cell.lower() for cell in cells] == list(string.ascii_lowercase[: len(cells)]):
        return False
    return 2 * sum(cell[:1].isdigit() or bool(_HEXADECIMAL.fullmatch(cell)) for cell in cells) > len(cells)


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


def parse(text: str, item_shape: tuple[int, ...], order: int, source: object, in_hex: bool = False) -> Array:
    """Symbols below `order`, of shape (arrays, *item_shape). One that starts with 0x is always hexadecimal."""
    size, lines = math.prod(item_shape), text.split("\n")
    widths = sorted({size, item_shape[-1]}, reverse=True)
    rows: list[list[int]] = []
    table, last = None, 0
    for number, line in enumerate(lines, 1):
        try:
            cells = [] if line.lstrip().startswith("# ") else _cells(line, [] if in_hex else widths)
            if not cells:
                continue
            if not rows and _is_heading(cells, widths, in_hex):
                if _might_be_data(cells):
                    hint = "" if in_hex or order <= 10 else "; if the symbols are hexadecimal, add --hex"
                    warnings.warn(f"{source}, line {number} is taken for a title, and skipped{hint}", stacklevel=1)
                continue
            if len(cells) not in widths:
                wanted = " or ".join(map(str, widths))
                raise ValueError(
                    f"it has {len(cells)} values, not {wanted}" + (" like the lines above" if rows else "")
                )
            if not rows and not in_hex and (table := _plain_table(lines[number - 1 :], len(cells), order)) is not None:
                last = text.rstrip().count("\n") + 1
                break
            rows.append([_symbol(cell, order, in_hex) for cell in cells])
            widths, last = [len(cells)], number
        except LooksHexadecimalError as error:
            raise LooksHexadecimalError(f"{source}, line {number}: {error}") from None
        except (ValueError, csv.Error) as error:
            raise ValueError(f"{source}, line {number}: {error}") from None
    table = np.array(rows, np.int64) if table is None else table
    if not table.size:
        raise ValueError(f"{source} holds no arrays")
    if rest := table.size % size // item_shape[-1]:
        raise ValueError(f"{source}, line {last}: the last array has {rest} of its {item_shape[0]} rows")
    return table.reshape(-1, *item_shape)


def formatted(rows: Array, delimiter: str, in_hex: bool = False) -> bytes:
    """One array a line."""
    line = delimiter.join(["%02x" if in_hex else "%d"] * rows.shape[1]) + "\n"
    return ((line * len(rows)) % tuple(rows.ravel().tolist())).encode()
