"""Find the format of a dump, or the code of its NAND pages, and print the command that repairs it."""

import argparse
import dataclasses
import json
import os
from pathlib import Path

from .._backends import cpu
from .._formats.format import Format
from .._formats.identification import identify
from .._formats.identification.identify import Identification
from .._formats.identification.markers import Markers
from .._formats.presets import PRESETS
from .._support import files
from . import common


def configure(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("dump", metavar="DUMP", help="a file, a device, a pipe, or - for standard input")
    parser.add_argument("-o", "--output", metavar="FORMAT.json", help="write the format's description")
    parser.add_argument("--no-presets", action="store_true", help="search blindly for the code of NAND pages at once")


def _free_name(path: Path, tag: str) -> str:
    number = 1
    while os.path.lexists(name := str(path.with_name(f"{path.stem}.{tag}{number if number > 1 else ''}{path.suffix}"))):
        number += 1
    return name


def _command(dump: str, format_text: str, offset: int) -> str:
    """Its output is in the current folder, since a dump often lies where nothing can be written."""
    output = _free_name(Path(Path("dump" if dump == "-" else dump).name), "repaired")
    source, output, format_text = (
        f"./{path}" if path.startswith("-") and path != "-" else path for path in (dump, output, format_text)
    )
    offset_option = ["--offset", str(offset)] if offset else []
    return " ".join(map(files.shell_word, ["cc2d", "repair", format_text, source, *offset_option, "-o", output]))


def _of_markers(markers: Markers) -> str:
    period = f"{markers.period:,} bits" + f" or {markers.period // 8:,} bytes" * (markers.period % 8 == 0)
    start = f"byte {markers.first // 8:,}" + f" and {markers.first % 8} bits" * (markers.first % 8 > 0)
    return (
        f"it has {markers.count:,} markers of {markers.preset}, with a period of {period}, from {start} on; "
        f"but the parity does not fit: it is filler, another code's, or too damaged"
    )


def _nothing_fits(dump: str, found: list[Markers], presets: bool) -> common.Report:
    notes = [f"no preset fits {dump}: {', '.join(PRESETS)} were tried", *map(_of_markers, found)] * presets
    notes.append("no BCH or Hamming code of NAND pages was found; docs/nand.md says what to try next")
    if not cpu.is_built():
        notes.append("without the compiled library, the search tried only the five usual polynomials")
    notes.append("a layout of your own can be described in JSON; see docs/formats.md")
    summary = {"format": None, "offset": None, "markers": [markers.preset for markers in found], "notes": notes}
    return common.Report(summary | {"marker_details": list(map(dataclasses.asdict, found))}, notes, 1)


def _as_text(form: Format) -> str:
    """What `cc2d repair` takes for it, on one line."""
    return form._preset or json.dumps(json.loads(form.to_json()), separators=(",", ":"))


def _written(found: Identification, output: str) -> tuple[str, str | None]:
    """Writes the descriptions, and returns what `cc2d repair` takes for the format and for that of another part."""
    is_a_file = files.descriptor_of(output) is None and output != "-"
    other = _as_text(found.other) if found.other else None
    with files.Outputs() as outputs:
        outputs.writer(output)(found.format.to_json().encode())
        if found.other and not found.other._preset and is_a_file:
            other = _free_name(Path(output), "other")
            outputs.writer(other)(found.other.to_json().encode())
    return output if is_a_file else _as_text(found.format), other


def _rows(found: Identification, output: str | None) -> list[tuple[str, str]]:
    form = found.format
    sample = f"{found.decoded:,} of {found.tried:,} {form._terms.block}s decode"
    return [
        ("format", form._preset or output or "the layout below; add -o FORMAT.json to store it"),
        *found.description,
        ("offset", f"{found.offset:,} bytes"),
        ("sample", sample + f", {found.erased:,} of them erased" * (found.erased > 0)),
    ]


def run(arguments: argparse.Namespace) -> common.Report:
    dump, output, presets = arguments.dump, arguments.output, not arguments.no_presets
    files.check_outputs([output], [dump])
    samples = identify.samples_of(dump)  # once, as it may be a pipe
    if (found := identify.of_samples(samples, presets)) is None:
        return _nothing_fits(dump, identify.markers_in(samples), presets)
    form = found.format
    text, other = (_as_text(form), found.other and _as_text(found.other)) if output is None else _written(found, output)
    command, notes = _command(dump, text, found.offset), list(found.notes)
    if found.other and not found.other._preset:
        notes.append(f"the other part's layout is {other}")
    summary = vars(found) | {"format": text, "other": other, "notes": notes, "description": dict(found.description)}
    layout = [] if form._preset or output else ["", *form.to_json().splitlines()]
    lines = [*common.table(_rows(found, output)), *notes, *layout, "", command]
    return common.Report(summary | {"size": form.size, "command": command}, lines)
