"""Check or repair a dump of a disc, a radio link, a transport stream or a flash chip."""

import argparse
import dataclasses
import textwrap

from .._formats.format import Format
from .._formats.presets import PRESETS
from .._formats.streams.damage_map import OUTCOMES
from .._formats.streams.report import RepairReport
from .._support import files, ranges
from . import common

_LINE = 100  # characters of lost addresses


def add_dump_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "format",
        metavar="FORMAT",
        help=f"a JSON file, or a preset ({', '.join(PRESETS)}) with options as in cadu:depth=5",
    )
    parser.add_argument("dump", metavar="DUMP", help="a file, a device, a pipe, or - for standard input")
    parser.add_argument(
        "--offset", type=common.whole_number(0), default=0, metavar="N", help="bytes before the first block"
    )
    parser.add_argument("--no-sync", action="store_true", help="take the blocks end to end, and look for no slips")


def configure(parser: argparse.ArgumentParser) -> None:
    add_dump_arguments(parser)
    parser.add_argument("-o", "--output", metavar="OUT", help="write the repaired dump (default: only check)")
    parser.add_argument("--data", action="store_true", help="write the user's bytes alone, descrambled")
    flags = parser.add_mutually_exclusive_group()
    flags.add_argument("--erasures", metavar="MASK", help="a file with 1 for each erased byte, and 0 for the others")
    flags.add_argument("--c2", metavar="FILE", help="C2 pointers: a bit for each byte, highest first")
    parser.add_argument("--report", metavar="R.csv", help="write a row for each block that is not clean, and each slip")
    parser.add_argument("--picture", metavar="P.png", help="draw a map of the damage")
    common.add_backend_options(parser)


def _rows(form: Format, report: RepairReport, arguments: argparse.Namespace) -> list[tuple[str, str]]:
    counts, blocks = {name: getattr(report, name) for name in OUTCOMES}, f"{form._terms.block}s"
    shown = ", ".join(f"{count:,} {name}" for name, count in counts.items() if count or name != "unchecked")
    rows = [
        ("format", str(form)),
        (blocks, f"{report.blocks:,}: {shown}"),
        ("corrected", f"{report.corrected:,} byte{'s' * (report.corrected != 1)}"),
    ]
    others = {name: getattr(report, name) for name in ("blank", "erased", "unconfirmed")}
    rows += [(name, f"{count:,} of the {blocks}") for name, count in others.items() if count]
    if report.lost_ranges:
        listed = textwrap.wrap(f"{report.address} {ranges.text_of(report.lost_ranges)}", _LINE)
        rows += zip(["lost"] + [""] * len(listed), listed, strict=False)
    return [*rows, ("output", arguments.output or "none: add -o OUT to write the repaired dump")]


def run(arguments: argparse.Namespace) -> common.Report:
    form = Format.parse(arguments.format)
    if arguments.data and arguments.output is None:
        raise ValueError("--data says what to write, so it needs -o OUT")
    files.check_outputs([arguments.output, arguments.report, arguments.picture], [arguments.format])
    names = ("data", "offset", "erasures", "c2", "report", "picture", "backend", "threads")
    options = {name: getattr(arguments, name) for name in names}
    report = form.repair_file(arguments.dump, arguments.output, sync=not arguments.no_sync, **options)
    notes = list(report.notes)
    if len(report.lost_ranges) > ranges.MOST_SHOWN and arguments.report is None:
        notes.append("--report R.csv lists all that is lost")
    summary = {"format": str(form), "blocks": report.blocks, **dataclasses.asdict(report)}
    summary |= {"offset": arguments.offset, "output": arguments.output, "notes": notes}
    return common.Report(summary, common.table(_rows(form, report, arguments)) + notes, not report.ok)
