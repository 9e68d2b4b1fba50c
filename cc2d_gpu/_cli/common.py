"""Options and reports that several commands share."""

import argparse
from collections import Counter
from collections.abc import Callable, Iterable, Iterator, Sequence
from pathlib import Path
from typing import Any, NamedTuple

from .._backends import registry
from .._decoding.result import Status
from .._support import checks, specs
from .._support.progress import progress_bar
from ..channels import _parsing
from ..channels._sending import NOISES

CODE_HELP = "a JSON file, a preset (example, dvd, ccsds), or a constructor such as reed_solomon:field=256,n=255,k=223"
SYMBOLS_AT_ONCE = 1 << 24


class Report(NamedTuple):
    """The `summary` for --json, the `lines` for people, and the exit status."""

    summary: dict[str, Any]
    lines: list[str]
    status: int = 0


def option(parse: Callable[[str], Any]) -> Callable[[str], Any]:
    """Keeps the parser's own message."""

    def parsed(text: str) -> Any:
        try:
            return parse(text)
        except (ValueError, TypeError) as error:
            raise argparse.ArgumentTypeError(str(error)) from None

    return parsed


def whole_number(low: int, high: int | None = None) -> Callable[[str], Any]:
    def parse(text: str) -> int:
        is_scientific = "e" in text.lower() and "x" not in text.lower()
        value = checks.count("it", specs.parse_real(text), low) if is_scientific else specs.parse_integer(text)
        return checks.integer("it", value, low, high)

    return option(parse)


def add_seed(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--seed", type=whole_number(0, 2**32), default=1, metavar="S", help="of the noise (default 1)")


def add_backend_options(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--backend", default="auto", help=", ".join(registry.NAMES))
    parser.add_argument("--threads", type=whole_number(1), metavar="T", help="CPU threads (default: one for each core)")


def add_packed_option(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--packed", action="store_true", help="the stored symbols lie end to end, with no padding")


def add_hex_option(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--hex", action="store_true", help="symbols in .txt and .csv files are hexadecimal")


def check_hex(arguments: argparse.Namespace, *paths: str) -> None:
    if arguments.hex and not any(Path(path).suffix.lower() in (".txt", ".csv") for path in paths):
        raise ValueError("--hex is for symbols in .txt or .csv files; name such a file, or leave it out")


def pieces(label: str, count: int, size: int, alignment: int = 1) -> Iterator[tuple[int, int]]:
    """Ranges of arrays that fit in memory, with progress."""
    step = max(1, SYMBOLS_AT_ONCE // size // alignment) * alignment
    with progress_bar(label, count, " arrays") as bar:
        for start in range(0, count, step):
            yield start, min(start + step, count)
            bar.update(min(step, count - start))


def status_counts(counts: Counter[Status]) -> dict[str, int]:
    return {status.name: counts[status] for status in Status}


def status_line(counts: Counter[Status]) -> str:
    return ", ".join(f"{count:,} {name}" for name, count in status_counts(counts).items())


def undecoded(counts: Counter[Status]) -> int:
    return counts[Status.AMBIGUOUS] + counts[Status.FAILED]


def rate_text(rate: float, high: float, digits: int = 2) -> str:
    """Where no error was seen, only the upper bound is known."""
    return f"{rate:.{digits}e}" if rate or not high else f"< {high:.{digits}e}"


def table(rows: Sequence[Sequence[object]]) -> list[str]:
    widths = [max(len(str(cell)) for cell in column) for column in zip(*rows, strict=True)]
    return ["  ".join(str(cell).ljust(width) for cell, width in zip(row, widths, strict=True)).rstrip() for row in rows]


def add_noise(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--noise",
        type=option(lambda text: checks.choice("it", text, NOISES)),
        help="fast, which is the same on every back end, or numpy (default: numpy, if the channel has it)",
    )


def files_in(channels: Iterable[str | None]) -> list[str]:
    """The inputs that the texts of channels may name."""
    arguments = (given for text in filter(None, channels) for _, given in _parsing.split(text))
    return [
        value for given in arguments for key, value in given.items() if key in ("file", "kernel", "written", "read")
    ]
