"""Find which preset a dump is in, and print the command that repairs it."""

import argparse
import os
from pathlib import Path

from .._formats.format import Format
from .._formats.identification.search import Finding, identify
from .._formats.presets import PRESETS
from .._storage import dumps
from .._support import files
from . import common


def configure(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("dump", metavar="DUMP")


def _free_name(dump: str) -> str:
    """In the current folder, since a dump often lies where nothing can be written."""
    path, number = Path(dump), 1
    while os.path.lexists(name := f"{path.stem}.repaired{number if number > 1 else ''}{path.suffix}"):
        number += 1
    return name


def _command(dump: str, found: Finding) -> str:
    source, output = (f"./{path}" if path.startswith("-") else path for path in (dump, _free_name(dump)))
    offset = ["--offset", str(found.offset)] if found.offset else []
    return " ".join(map(files.shell_word, ["cc2d", "repair", found.format, source, *offset, "-o", output]))


def _nothing_fits(dump: str, marked: list[str]) -> common.Report:
    notes = [f"no preset fits {dump}: {', '.join(PRESETS)} were tried"]
    for name in marked:
        notes.append(
            f"it has the markers of {name}, but the parity does not fit: it is filler, another code's, or too damaged"
        )
    notes.append("a layout of your own can be described in JSON; see docs/formats.md")
    return common.Report({"format": None, "offset": None, "markers": marked, "notes": notes}, notes, 1)


def run(arguments: argparse.Namespace) -> common.Report:
    with open(arguments.dump, "rb") as file, files.naming(arguments.dump):
        if (length := dumps.length_of(file)) == 0:
            raise ValueError(f"{arguments.dump} is empty")
        found, marked = identify(file, length)
    if found is None:
        return _nothing_fits(arguments.dump, marked)
    form, command = Format.parse(found.format), _command(arguments.dump, found)
    reason = "this one gives the plainer data" if found.by_its_data else "this one is the commoner, so check the data"
    notes = [f"parity cannot tell it from {other}; {reason}" for other in found.alike]
    summary = {
        "format": found.format,
        "offset": found.offset,
        "size": form.size,
        "tried": found.tried,
        "decoded": found.decoded,
    }
    summary |= {"alike": list(found.alike), "command": command, "notes": notes}
    rows = [
        ("format", found.format),
        ("offset", f"{found.offset:,} bytes"),
        ("sample", f"{found.decoded:,} of {found.tried:,} {form._scheme.block_name}s decode"),
    ]
    return common.Report(summary, [*common.table(rows), *notes, "", command])
