"""Check or repair a dump of a disc, a radio link, a transport stream or a flash chip."""

import argparse
import contextlib
import textwrap
from collections.abc import Callable
from typing import Any

from .._backends import registry
from .._decoding.result import Status
from .._formats.format import Format
from .._formats.presets import PRESETS
from .._storage import dumps
from .._support import files, pictures
from .._support.progress import progress_bar
from . import common, damage_map
from .ledger import OUTCOMES, Ledger

_LINE = 100  # characters of lost addresses


def configure(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "format",
        metavar="FORMAT",
        help=f"a JSON file, or a preset ({', '.join(PRESETS)}) with options as in cadu:depth=5",
    )
    parser.add_argument("dump", metavar="DUMP")
    parser.add_argument("-o", "--output", metavar="OUT", help="write the repaired dump (default: only check)")
    parser.add_argument("--data", action="store_true", help="write the user's bytes alone, descrambled")
    parser.add_argument(
        "--offset", type=common.whole_number(0), default=0, metavar="N", help="bytes before the first block"
    )
    marks = parser.add_mutually_exclusive_group()
    marks.add_argument("--erasures", metavar="MASK", help="a file with 1 for each erased byte, and 0 for the others")
    marks.add_argument("--c2", metavar="FILE", help="C2 pointers: a bit for each byte, highest first")
    parser.add_argument("--report", metavar="R.csv", help="write a row for each block that is not clean")
    parser.add_argument("--picture", metavar="P.png", help="draw a map of the damage")
    common.add_backend_options(parser)


def _marks(arguments: argparse.Namespace, dump: dumps.Dump) -> dumps.Marks | None:
    if arguments.c2 is not None:
        return dumps.c2_pointers(arguments.c2, dump)
    return None if arguments.erasures is None else dumps.mask(arguments.erasures, dump)


def _writer(outputs: files.Outputs, path: str | None) -> Callable[[Any], None]:
    file = None if path is None else outputs.open(path)

    def write(data: Any) -> None:
        if file and path:
            with files.naming(path):
                file.write(data)

    return write


def _stream(
    form: Format,
    dump: dumps.Dump,
    marks: dumps.Marks | None,
    write: Callable[[Any], None],
    ledger: Ledger,
    arguments: argparse.Namespace,
) -> None:
    with progress_bar("repairing" if arguments.output else "checking", dump.length, "B") as bar:
        for data in dump.head():
            write(b"" if arguments.data else data)
            bar.update(len(data))
        for first, blocks in dump.blocks():
            erasures = marks(first, first + len(blocks)) if marks else None
            if erasures is not None and not erasures.any():
                erasures = None
            result = form.repair(blocks, erasures, backend=arguments.backend, threads=arguments.threads)
            write((result.data if arguments.data else result.blocks).ravel())
            ledger.add(first, result)
            bar.update(blocks.size)
        write(b"" if arguments.data else dump.tail)


def _notes(form: Format, dump: dumps.Dump, ledger: Ledger, arguments: argparse.Namespace) -> list[str]:
    scheme, notes = form._scheme, []
    fate = (
        "" if arguments.output is None else ", and left out of the data" if arguments.data else ", and kept as they are"
    )
    if dump.offset:
        notes.append(f"the {dump.offset:,} bytes before the offset are not checked{fate}")
    if dump.tail:
        notes.append(f"the dump ends in a part block of {len(dump.tail):,} bytes, which are not checked{fate}")
    if unchecked := ledger.count("unchecked"):
        notes.append(
            f"{unchecked:,} {scheme.block_name}s cannot be checked, and stay as they are: {scheme.unchecked_means}"
        )
    if not ledger.lost.is_shown_whole and arguments.report is None:
        notes.append("--report R.csv lists all that is lost")
    if ledger.good_parts_of_lost:
        parts = f"{ledger.count('lost') * scheme.parts:,} {scheme.part_name}s"
        notes.append(f"{ledger.good_parts_of_lost:,} of the {parts} of the lost {scheme.block_name}s are good")
    if beyond := ledger.statuses[Status.BEYOND_RADIUS]:
        notes.append(f"{beyond:,} were repaired past the guarantee, and no checksum confirms them")
    if 2 * ledger.count("lost") > ledger.statuses.total():
        notes.append(
            f"most are lost, so the format or the offset may be wrong; "
            f"try `cc2d identify {files.shell_word(dump.path)}`"
        )
    return [*notes, *ledger.advice]


def _report(form: Format, dump: dumps.Dump, ledger: Ledger, arguments: argparse.Namespace) -> common.Report:
    scheme, counts, notes = (
        form._scheme,
        {name: ledger.count(name) for name in OUTCOMES},
        _notes(form, dump, ledger, arguments),
    )
    summary = {
        "format": str(form),
        "blocks": ledger.statuses.total(),
        **counts,
        "status": common.status_counts(ledger.statuses),
    }
    summary |= {
        "corrected": ledger.corrected,
        "address": scheme.address_name,
        "lost_ranges": ledger.lost.kept,
        "lost_ranges_complete": ledger.lost.is_complete,
    }
    summary |= {"offset": dump.offset, "trailing_bytes": len(dump.tail), "output": arguments.output, "notes": notes}
    shown = ", ".join(f"{count:,} {name}" for name, count in counts.items() if count or name != "unchecked")
    rows = [
        ("format", str(form)),
        (f"{scheme.block_name}s", f"{ledger.statuses.total():,}: {shown}"),
        ("corrected", f"{ledger.corrected:,} bytes"),
    ]
    if ledger.lost.kept:
        listed = textwrap.wrap(f"{scheme.address_name} {ledger.lost}", _LINE)
        rows += zip(["lost"] + [""] * len(listed), listed, strict=False)
    rows.append(("output", arguments.output or "none: add -o OUT to write the repaired dump"))
    return common.Report(summary, common.table(rows) + notes, bool(counts["lost"] or counts["unchecked"]))


def run(arguments: argparse.Namespace) -> common.Report:
    form = Format.parse(arguments.format)
    registry.resolve(arguments.backend)
    if arguments.data and arguments.output is None:
        raise ValueError("--data says what to write, so it needs -o OUT")
    files.check_outputs(
        [arguments.output, arguments.report, arguments.picture],
        [arguments.format, arguments.dump, arguments.erasures, arguments.c2],
    )
    with contextlib.ExitStack() as stack:
        dump = dumps.Dump(arguments.dump, stack.enter_context(open(arguments.dump, "rb")), form.size, arguments.offset)
        marks = _marks(arguments, dump)
        canvas = None if arguments.picture is None else stack.enter_context(pictures.Picture(arguments.picture))
        with files.Outputs() as outputs:
            write = _writer(outputs, arguments.output)
            report = None if arguments.report is None else outputs.open(arguments.report)
            ledger = Ledger(form._scheme, dump.offset, report)
            _stream(form, dump, marks, write, ledger, arguments)
        if canvas:
            canvas.draw(lambda: damage_map.figure(ledger, f"{dump.path}\n{form}", form._scheme.block_name))
    return _report(form, dump, ledger, arguments)
