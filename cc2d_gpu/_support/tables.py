"""Tables of numbers that users measured: from CSV as instruments and spreadsheets write it, or from Python."""

import csv
import re
from typing import Any

import numpy as np

from . import checks, files

_MAX_BYTES = 1 << 24
_NUMBER = re.compile(r"[+-]?([0-9]+[.,]?[0-9]*|[.,][0-9]+)([eE][+-]?[0-9]+)?")
_GROUPED = re.compile(r"[+-]?[1-9][0-9]{0,2}[.,][0-9]{3}")
_SPREADSHEET_ERROR = re.compile(r"#[A-Z/0]+[!?]|#N/A|#{2,}(?![# ])")
_NOT_FINITE = ("nan", "inf", "infinity", "na", "n/a", "null")


def _delimiter(lines: list[str]) -> str:
    """That of the last line, which is no header. A comma may be a decimal mark, so it comes after the others."""
    last = re.sub(r'"[^"]*"', "0", lines[-1]).strip(" ")
    if len(words := last.split()) > 1 and "\t" not in last and all(map(_NUMBER.fullmatch, words)):
        return "," if any(word.endswith(",") for word in words) else " "
    return next((mark for mark in ";\t|," if mark in last), " ")


def _cells(line: str, delimiter: str) -> list[str]:
    row = next(csv.reader([line.strip(" ")], delimiter=delimiter, skipinitialspace=True))
    cells = [cell.strip().replace("\u2212", "-") for cell in row]
    while cells and not cells[-1]:
        cells.pop()
    return cells


def _is_heading(cells: list[str]) -> bool:
    """A row of numbers with one misprint is no heading. Levels may be called 0, 1 and so on, after a word."""
    words = [cell for cell in cells if re.search(r"[^\W\d]", cell) and not _NUMBER.fullmatch(cell)]
    if not words or any(word.lower().lstrip("+-") in _NOT_FINITE for word in words):
        return False
    if any(map(_SPREADSHEET_ERROR.match, cells)):
        return False
    numbers = [cell for cell in cells if _NUMBER.fullmatch(cell)]
    return not numbers or (cells[0] in words and numbers in [[str(k + n) for n in range(len(numbers))] for k in (0, 1)])


def _is_comment(line: str) -> bool:
    return line.lstrip().startswith("#") and not _SPREADSHEET_ERROR.match(line.lstrip())


def _decimal_mark(cells: list[str], delimiter: str) -> str | None:
    """The one that some number shows beyond doubt. 1.234 could be either, unless commas part the cells."""
    marks = (
        mark
        for cell in cells
        if _NUMBER.fullmatch(cell) and not _GROUPED.fullmatch(cell)
        for mark in ",."
        if mark in cell
    )
    return next(marks, "." if delimiter == "," else None)


def _number(cell: str, decimal_mark: str | None) -> float:
    if not _NUMBER.fullmatch(cell) or not np.isfinite(value := float(cell.replace(",", "."))):
        raise ValueError(f"{checks.shown(cell)} is not a finite number" if cell else "the cell is empty")
    if _GROUPED.fullmatch(cell) and cell[-4] != decimal_mark:
        raise ValueError(
            f"{cell} could have a decimal mark or a thousands separator; write it with neither, or add a decimal"
        )
    return value


def read(path: files.Name) -> tuple[Any, list[int]]:
    """The numbers, and the line of each row. Headings before them, blank lines and # comments are passed over."""
    numbered = enumerate(files.read_text(path, _MAX_BYTES).split("\n"), 1)
    lines = {number: line for number, line in numbered if line.strip(' \t,;|"') and not _is_comment(line)}
    delimiter, rows = _delimiter([*lines.values()] or [""]), dict[int, list[str]]()
    for number, line in lines.items():
        try:
            cells = _cells(line, delimiter)
        except csv.Error as error:
            raise ValueError(f"{path}, line {number}: {error}") from None
        if rows or not _is_heading(cells):
            rows[number] = cells
    if not rows:
        raise ValueError(f"{path} has no row of numbers")
    decimal_mark = _decimal_mark([cell for row in rows.values() for cell in row], delimiter)
    table = np.empty((len(rows), len(next(iter(rows.values())))))
    for row, (number, cells) in enumerate(rows.items()):
        if len(cells) != table.shape[1]:
            raise ValueError(f"{path}, line {number} has {len(cells)} cells, and the first row has {table.shape[1]}")
        for column, cell in enumerate(cells):
            try:
                table[row, column] = _number(cell, decimal_mark)
            except ValueError as error:
                raise ValueError(f"{path}, line {number}, column {column + 1}: {error}") from None
    return table, list(rows)


def refuse_first(name: str, array: Any, is_bad: Any, problem: str) -> None:
    if is_bad.any():
        place = np.unravel_index(is_bad.argmax(), array.shape)
        raise ValueError(f"{name}[{', '.join(map(str, place))}] is {checks.shown(array[place])}, {problem}")
