"""Write the checksums and parity of an edited dump anew."""

import argparse
import dataclasses

from .._formats.format import Format
from .._support import files
from . import common, repair


def configure(parser: argparse.ArgumentParser) -> None:
    repair.add_dump_arguments(parser)
    parser.add_argument("-o", "--output", required=True, metavar="OUT", help="the dump with its new parity")
    common.add_backend_options(parser)


def run(arguments: argparse.Namespace) -> common.Report:
    form = Format.parse(arguments.format)
    files.check_outputs([arguments.output], [arguments.format])
    options = {name: getattr(arguments, name) for name in ("offset", "backend", "threads")}
    report = form.reencode_file(arguments.dump, arguments.output, sync=not arguments.no_sync, **options)
    counts = f"{report.blocks:,}: {report.changed:,} changed" + f", {report.skipped:,} skipped" * (report.skipped > 0)
    rows = [("format", str(form)), (f"{form._terms.block}s", counts), ("output", arguments.output)]
    summary = {
        "format": str(form),
        **dataclasses.asdict(report),
        "offset": arguments.offset,
        "output": arguments.output,
    }
    return common.Report(summary, common.table(rows) + report.notes, not report.ok)
