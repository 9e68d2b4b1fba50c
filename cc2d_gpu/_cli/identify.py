"""Find which preset a dump is in, and print the command that repairs it."""

import argparse
import dataclasses
import os
from pathlib import Path

from .._formats.identification import identify
from .._formats.identification.identify import Identification
from .._formats.identification.markers import Markers
from .._formats.presets import PRESETS
from .._support import files
from . import common


def configure(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("dump", metavar="DUMP", help="a file, a device, a pipe, or - for standard input")


def _free_name(dump: str) -> str:
    """An unused name in the current folder, since a dump often lies where nothing can be written."""
    path, number = Path("dump" if dump == "-" else dump), 1
    while os.path.lexists(name := f"{path.stem}.repaired{number if number > 1 else ''}{path.suffix}"):
        number += 1
    return name


def _command(dump: str, found: Identification) -> str:
    source, output = (
        f"./{path}" if path.startswith("-") and path != "-" else path for path in (dump, _free_name(dump))
    )
    offset = ["--offset", str(found.offset)] if found.offset else []
    return " ".join(map(files.shell_word, ["cc2d", "repair", str(found.format), source, *offset, "-o", output]))


def _of_markers(markers: Markers) -> str:
    period = f"{markers.period:,} bits" + f" or {markers.period // 8:,} bytes" * (markers.period % 8 == 0)
    start = f"byte {markers.first // 8:,}" + f" and {markers.first % 8} bits" * (markers.first % 8 > 0)
    return (
        f"it has {markers.count:,} markers of {markers.preset}, with a period of {period}, from {start} on; "
        f"but the parity does not fit: it is filler, another code's, or too damaged"
    )


def _nothing_fits(dump: str, found: list[Markers]) -> common.Report:
    notes = [f"no preset fits {dump}: {', '.join(PRESETS)} were tried", *map(_of_markers, found)]
    notes.append("a layout of your own can be described in JSON; see docs/formats.md")
    summary = {"format": None, "offset": None, "markers": [markers.preset for markers in found], "notes": notes}
    return common.Report(summary | {"marker_details": list(map(dataclasses.asdict, found))}, notes, 1)


def run(arguments: argparse.Namespace) -> common.Report:
    samples = identify.samples_of(arguments.dump)  # once, as it may be a pipe
    if (found := identify.of_samples(samples)) is None:
        return _nothing_fits(arguments.dump, identify.markers_in(samples))
    form, command = found.format, _command(arguments.dump, found)
    summary = vars(found) | {"format": str(form), "size": form.size, "command": command}
    rows = [
        ("format", str(form)),
        ("offset", f"{found.offset:,} bytes"),
        ("sample", f"{found.decoded:,} of {found.tried:,} {form._terms.block}s decode"),
    ]
    return common.Report(summary, [*common.table(rows), *found.notes, "", command])
