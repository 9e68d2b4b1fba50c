"""Results files: CSV that a run appends to, and that still opens after a spreadsheet has saved it."""

import codecs
import contextlib
import csv
import io
import os
import re
import sys
import warnings
from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any, NamedTuple

from .._decoding.locators import LOCATORS
from .._support import checks, files, specs
from .estimated import ESTIMATING_METHODS, Estimate
from .tally import Tally

VERSION, FIRST_WITH_ESTIMATES = 5, 5
LABELS = ("code", "decoder", "channel")
COUNTS = ("arrays", "failures", "miscorrections", "symbol_errors")
REQUIRED = (*LABELS, *COUNTS, "seconds")
BITS = ("bit_errors", "message_bits")
RATES = ("raw_error_rate", "code_rate")
ESTIMATES = ("method", "decodes", "estimate", "unconverged_estimate", "estimate_low", "estimate_high", "spread")
_FIRST_VERSIONS = {
    **dict.fromkeys(BITS, 2),
    "fingerprint": 3,
    **dict.fromkeys(RATES, 4),
    **dict.fromkeys(ESTIMATES, FIRST_WITH_ESTIMATES),
}  # of the columns that version 1 lacks
# A row that has the last one is whole.
COLUMNS = (*REQUIRED, *BITS, "task", "seed", "first_chunk", "chunks", "fingerprint", *RATES, *ESTIMATES, "version")
NO_BITS_IN_VERSION_1 = "{} is a results file of version 1, which keeps no bit errors; name a new file for them"
_MAX_BYTES = 1 << 28
_FORMULA_STARTS = ("=", "+", "-", "@", "\t", "\r", "'")


@dataclass(frozen=True)
class Row:
    labels: tuple[str, ...]
    tally: Tally
    task: str = ""
    seed: int = 0
    first_chunk: int = 0
    chunks: int = 0
    message_bits: int | None = None  # of all its arrays, where their bit errors are known
    fingerprint: str = ""
    version: int = VERSION
    raw_error_rate: float | None = None
    code_rate: float | None = None
    estimate: Estimate | None = None  # a row that has one has no counts


class Table(NamedTuple):
    rows: list[Row]
    header: list[str]  # the last, where files have been joined
    delimiter: str
    torn: str  # a last line that is no row, such as a killed run may leave
    missing_cells: int = 0  # of a last row that has no line end


def _cells(lines: Iterable[str], delimiter: str) -> "csv._reader":  # type: ignore[name-defined]
    return csv.reader(lines, delimiter=delimiter, skipinitialspace=True)


def _version_of(header: Iterable[str]) -> int:
    """The last whose columns are all there."""
    names = set(header)
    return min((version - 1 for name, version in _FIRST_VERSIONS.items() if name not in names), default=VERSION)


def _columns_of(header: list[str]) -> list[str]:
    """The columns of a header's version. Any other is the user's own."""
    return [name for name in COLUMNS if _FIRST_VERSIONS.get(name, 1) <= _version_of(header)]


def _width_of(header: list[str]) -> int:
    """The cells that a whole row has, up to the last of our columns."""
    return max(header.index(name) for name in _columns_of(header) if name in header) + 1


def _as_header(cells: list[str]) -> list[str] | None:
    names = [specs.normal_name(cell) for cell in cells]
    if not set(REQUIRED) <= set(names):
        return None
    if repeated := [name for name in _columns_of(names) if names.count(name) > 1]:
        raise ValueError(f"the column {repeated[0]} appears twice")
    return names


def _find_header(lines: list[str], path: object) -> tuple[int, str, list[str]]:
    closest: list[str] = []
    for number, line in enumerate(lines[:100]):
        for delimiter in ",;\t| ":
            try:
                cells: list[str] = next(_cells([line], delimiter), [])
                if header := _as_header(cells):
                    return number, delimiter, header
            except csv.Error:
                continue
            except ValueError as error:
                raise ValueError(f"{path}, line {number + 1}: {error}") from None
            closest = max(closest, [name for name in REQUIRED if name in map(specs.normal_name, cells)], key=len)
    missing = ", ".join(name for name in REQUIRED if name not in closest)
    raise ValueError(f"{path} is not a results file: it has no header with the columns {missing}")


def _number(name: str, text: str, whole: bool = True) -> float:
    if re.fullmatch(r"[0-9]{1,30}", text):
        return int(text)
    if whole and re.fullmatch(r"[1-9][0-9]{0,2}[.,][0-9]{3}", text):
        raise ValueError(
            f"{name} is {text}, which could have a decimal mark or a thousands separator; write digits alone"
        )
    if whole and re.fullmatch(r"[1-9][0-9]{0,2}([., \u00a0\u202f'])[0-9]{3}(\1[0-9]{3}){0,8}", text):
        return int(re.sub(r"[^0-9]", "", text))
    if re.fullmatch(r"[0-9]{0,30}[.,]?[0-9]{1,30}([eE][+-]?[0-9]{1,2})?", text):
        value = float(text.replace(",", "."))
        if value.is_integer() or not whole:
            return value
    raise ValueError(f"{name} must be {'a count' if whole else 'a number'}, not {checks.shown(text)}")


def _bit_counts(cells: dict[str, str]) -> tuple[int | None, int | None]:
    """Empty cells mean that they are unknown."""
    if not cells.get("bit_errors"):
        return None, None
    errors, sent = (int(_number(name, cells.get(name, ""))) for name in BITS)
    if errors > sent:
        raise ValueError(f"{errors} bit errors cannot come from {sent} message bits")
    return errors, sent


def as_stored(rate: float | None) -> float | None:
    """With the digits that a file keeps."""
    return None if rate is None else float(f"{rate:.6g}")


def _rate(name: str, text: str) -> float | None:
    if not text:
        return None
    if (
        not re.fullmatch(r"[0-9]*[.,]?[0-9]+([eE][+-]?[0-9]{1,3})?", text)
        or (rate := float(text.replace(",", "."))) > 1
    ):
        raise ValueError(f"{name} must be empty, or a number from 0 to 1, not {checks.shown(text)}")
    return rate


def _estimate(cells: dict[str, str]) -> Estimate | None:
    if not any(cells.get(name) for name in ESTIMATES):
        return None
    if any(cells[name] for name in COUNTS):
        raise ValueError("it has both counts and an estimate; keep one or the other, and remove rows of totals")
    rate, unconverged, low, high = (_rate(name, cells[name]) for name in ESTIMATES[2:6])
    if (rate is None) == (unconverged is None):
        raise ValueError("it must have one of estimate and unconverged_estimate, and not both")
    figure = rate or unconverged or 0.0
    if low is None or not high or rate == 0 or not low <= figure <= high:
        raise ValueError(
            "its estimate must be above 0, and lie from estimate_low to estimate_high; if a spreadsheet has rounded "
            "them, save them again in scientific notation"
        )
    method, decodes = (
        checks.choice("method", cells["method"], ESTIMATING_METHODS),
        int(_number("decodes", cells["decodes"])),
    )
    spread = _number("spread", cells["spread"], False) if cells["spread"] else None
    return Estimate(figure, low, high, decodes, converged=rate is not None, method=method, spread=spread)


def cells_of(estimate: Estimate | None) -> dict[str, Any]:
    """A rate that has not converged has a column of its own, so that nothing takes it for one that has."""
    if estimate is None:
        return dict.fromkeys(ESTIMATES)
    rates = (estimate.rate, None) if estimate.converged else (None, estimate.rate)
    figures = map(as_stored, (*rates, estimate.low, estimate.high, estimate.spread))
    return dict(zip(ESTIMATES, (estimate.method, estimate.arrays, *figures), strict=True))


def best_estimate(rows: Iterable[Row]) -> Row:
    """Estimates do not add up. One that has converged counts, or else the one that took the most."""
    return max(rows, key=lambda row: (row.estimate.converged, row.estimate.arrays) if row.estimate else (False, 0))


def _decoder_name(text: str) -> str:
    """A spreadsheet may have given one of our names a capital. A user's keeps its case."""
    is_ours = text.lower().partition(":")[0] in (*LOCATORS, "soft", "repair")
    return text.lower() if is_ours else text.removeprefix("'")


def _row(cells: dict[str, str]) -> Row:
    if not 1 <= (version := _number("version", cells.get("version") or str(_version_of(cells)))) <= VERSION:
        raise ValueError(f"this release reads results of versions 1 to {VERSION}, not {version}")
    if version >= FIRST_WITH_ESTIMATES > _version_of(cells) and not cells["arrays"]:
        raise ValueError(f"it has no counts, and an estimate needs all the columns {', '.join(ESTIMATES)}")
    estimate = _estimate(cells) if min(version, _version_of(cells)) >= FIRST_WITH_ESTIMATES else None
    arrays, failures, miscorrections, symbols = (0 if estimate else int(_number(name, cells[name])) for name in COUNTS)
    bit_errors, message_bits = _bit_counts(cells) if version > 1 else (None, None)
    tally = Tally(arrays, failures, miscorrections, symbols, _number("seconds", cells["seconds"], False), bit_errors)
    if tally.errors > arrays:
        raise ValueError(f"{tally.errors} failures and miscorrections cannot come from {arrays} arrays")
    seed, first_chunk, chunks = (
        int(_number(name, cells.get(name) or "0")) for name in ("seed", "first_chunk", "chunks")
    )
    if missing := [name for name in LABELS if not cells[name]]:
        raise ValueError(f"it names no {missing[0]}; remove rows of totals or notes")
    if not re.fullmatch(r"(t[0-9a-f]{16})?", task := cells.get("task", "").lower()):
        raise ValueError(f"task must be empty, or a t and 16 hexadecimal digits, not {checks.shown(task)}")
    labels = cells["code"].removeprefix("'"), _decoder_name(cells["decoder"]), cells["channel"].lower()
    fingerprint = cells.get("fingerprint", "").lower()
    raw_error_rate, code_rate = (_rate(name, cells.get(name, "")) if version > 3 else None for name in RATES)
    places = task, seed, first_chunk, chunks
    return Row(labels, tally, *places, message_bits, fingerprint, int(version), raw_error_rate, code_rate, estimate)


def _unended_row(header: list[str], cells: list[str]) -> Row | None:
    """A last line with empty cells at its end. A run fills them all in, so one that names no task is somebody's own."""
    named = dict(zip(header, cells, strict=False))
    is_whole = len(cells) >= _width_of(header)
    has_only_counts = set(REQUIRED) <= set(named) and not any(
        text for name, text in named.items() if name in _columns_of(header)[len(REQUIRED) :]
    )
    return _row(named) if is_whole or has_only_counts else None


def parse(text: str, path: object) -> Table:
    lines = io.StringIO(text).readlines()
    start, delimiter, header = _find_header(lines, path)
    width = _width_of(header)
    rows, reader, done = list[Row](), _cells(lines[start + 1 :], delimiter), start + 1
    try:
        for raw in reader:
            cells, previous, done = [cell.strip() for cell in raw], done, start + 1 + reader.line_num
            if not any(cells):
                continue
            if next_header := _as_header(cells):
                header, width = next_header, _width_of(next_header)
                continue
            if done == len(lines) and not text.endswith("\n") and not any(cells[width - 1 :]):
                if (last := _unended_row(header, cells)) is None:
                    return Table(rows, header, delimiter, "".join(lines[previous:]))
                return Table([*rows, last], header, delimiter, "", max(0, width - len(cells)))
            if len(cells) < width or any(cells[len(header) :]):
                raise ValueError(
                    f"it has {len(cells)} cells and the header has {len(header)}; quote cells that hold {delimiter!r}"
                )
            rows.append(_row(dict(zip(header, cells, strict=False))))
    except (ValueError, csv.Error) as error:
        raise ValueError(f"{path}, line {start + 1 + reader.line_num}: {error}") from None
    return Table(rows, header, delimiter, "")


def read(path: str) -> Table:
    return parse(files.read_text(path, _MAX_BYTES), path)


def is_of_version_1(path: str) -> bool:
    """False for what is no results file, too: whoever opens that will say why."""
    with contextlib.suppress(OSError, ValueError):
        return files.descriptor_of(path) is None and os.path.isfile(path) and _version_of(read(path).header) == 1
    return False


def without_repeats(rows: Iterable[Row]) -> list[Row]:
    """Drops rows whose chunks are already counted: the same noise twice is no new evidence."""
    given, repeats, reached = list(rows), set[int](), dict[tuple[str, int], int]()
    for place, row in sorted(enumerate(given), key=lambda entry: (entry[1].first_chunk, -entry[1].chunks)):
        if not (row.task and row.chunks):
            continue
        if row.first_chunk < reached.get((row.task, row.seed), 0):
            repeats.add(place)
        else:
            reached[row.task, row.seed] = row.first_chunk + row.chunks
    return [row for place, row in enumerate(given) if place not in repeats]


class Appender(contextlib.AbstractContextManager["Appender"]):
    """Adds whole rows to a file, in the file's own dialect and version. One run holds a file at a time.

    An open descriptor, such as standard output, gets a new table, and nothing is resumed from it.
    """

    def __init__(self, path: str) -> None:
        self._path, descriptor = path, files.descriptor_of(path)
        self._is_resumed = descriptor is None
        with files.naming(path):
            self._file = io.FileIO(path, "a+") if descriptor is None else io.FileIO(descriptor, "w", closefd=False)
        try:
            if self._is_resumed:
                self._lock()
            self.rows = self._prepare()
        except BaseException:
            self._file.close()
            raise

    @property
    def version(self) -> int:
        return _version_of(self._header)

    def _lock(self) -> None:
        if sys.platform != "win32":
            import fcntl

            try:
                fcntl.flock(self._file, fcntl.LOCK_EX | fcntl.LOCK_NB)
            except BlockingIOError:
                raise ValueError(f"another run is writing to {self._path}; give this one its own file") from None

    def _size(self) -> int:
        return os.fstat(self._file.fileno()).st_size if self._is_resumed else 0

    def _prepare(self) -> list[Row]:
        size, data = self._size(), b""
        if size:
            self._file.seek(0)
            data = self._file.read(min(size, _MAX_BYTES))
        text = files.read_text(self._path, _MAX_BYTES) if size else ""
        self._encoding = files.encoding_of(data)
        self._newline = "\r\n" if "\r\n".encode(self._encoding) in data else "\n"
        if not text.strip():
            self._header, self._delimiter = list(COLUMNS), ","
            self._write(",".join(COLUMNS) + self._newline)
            return []
        rows, self._header, self._delimiter, torn, missing_cells = parse(text, self._path)
        if missing := [name for name in _columns_of(self._header) if name not in self._header]:
            raise ValueError(
                f"{self._path} lacks the columns {', '.join(missing)}, which resuming needs; name a new file"
            )
        if torn:
            self._set_aside(torn)
            self._file.truncate(size - len(codecs.encode(torn, self._encoding)))
        elif not text.endswith("\n"):
            self._write(self._filling(missing_cells) + self._newline)
        return rows

    def _filling(self, cells: int) -> str:
        return (' ""' if self._delimiter == " " else self._delimiter) * cells

    def _set_aside(self, line: str) -> None:
        path = f"{self._path}.unfinished"
        with open(path, "a", encoding="utf-8") as file:
            file.write(line + "\n")
        warnings.warn(f"the last line of {self._path} is no whole row, and is moved to {path}", stacklevel=1)

    def append(self, row: Row) -> None:
        labels = [f"'{label}" if label.startswith(_FORMULA_STARTS) else label for label in row.labels]
        counts = [None if row.estimate else getattr(row.tally, name) for name in COUNTS]
        bits = row.tally.bit_errors, row.message_bits
        places = row.task, row.seed, row.first_chunk, row.chunks, row.fingerprint
        rates = row.raw_error_rate, row.code_rate
        values = (
            *labels,
            *counts,
            f"{row.tally.seconds:.4f}",
            *bits,
            *places,
            *rates,
            *cells_of(row.estimate).values(),
            self.version,
        )
        ours, line = _columns_of(self._header), io.StringIO()
        cells = {name: value for name, value in zip(COLUMNS, values, strict=True) if name in ours}
        writer = csv.writer(line, delimiter=self._delimiter, lineterminator=self._newline)
        writer.writerow([cells.get(name, "") for name in self._header])
        self._write(line.getvalue())

    def _write(self, text: str) -> None:
        data, size = text.encode(self._encoding, "backslashreplace"), self._size()
        try:
            with files.naming(self._path):
                while data:
                    data = data[self._file.write(data) :]
        except OSError:
            if self._is_resumed:
                with contextlib.suppress(OSError):
                    self._file.truncate(size)
            raise

    def __exit__(self, *_: object) -> None:
        self._file.close()
