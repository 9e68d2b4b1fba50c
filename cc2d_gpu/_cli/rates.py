"""Error rates as a table and as a picture, for `simulate` and `plot`."""

import argparse
from typing import Any

from .._simulation import plots
from .._simulation.collected import Results
from .._support import checks, specs
from . import common

_HEADINGS = ("code", "decoder", "channel", "arrays", "failures", "miscorrections", "rate", "95% interval", "bit rate")
_FILE_ONLY = ("message_bits", "task", "seed", "first_chunk", "chunks", "fingerprint", "version")


def add_axis_options(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--x",
        type=specs.normal_name,
        metavar="PARAMETER",
        help="for the x axis, or raw for the raw error rate (default: the one that varies most)",
    )
    parser.add_argument(
        "--y",
        type=common.option(lambda text: checks.choice("it", text, plots.RATES)),
        metavar="RATE",
        help="the error rate of arrays (the default) or of the messages' bits: arrays, bits",
    )
    parser.add_argument("--capacity", action="store_true", help="mark the most noise that each code's rate allows")
    parser.add_argument(
        "--name",
        nargs=2,
        action="append",
        default=[],
        metavar=("CURVE", "NAME"),
        help="show a code, or a whole entry of the legend, under this name",
    )


def figure(results: Results, arguments: argparse.Namespace) -> Any:
    return results.figure(arguments.x, arguments.y or "arrays", names=dict(arguments.name), capacity=arguments.capacity)


def _cells(record: dict[str, Any]) -> tuple[str, ...]:
    low, high, bit_rate = record["low"], record["high"], record["bit_rate"]
    return (
        *(record[label] for label in ("code", "decoder", "channel")),
        *(f"{record[count]:,}" for count in ("arrays", "failures", "miscorrections")),
        common.rate_text(record["rate"], high),
        f"{low:.2e} to {high:.2e}",
        "" if bit_rate is None else common.rate_text(bit_rate, high),
    )


def report(results: Results, more_notes: list[str]) -> common.Report:
    records, notes = results.records(), results.notes + more_notes
    rows = [_HEADINGS, *map(_cells, records)]
    if all(record["bit_rate"] is None for record in records):
        rows = [row[:-1] for row in rows]
    tasks = [{key: value for key, value in record.items() if key not in _FILE_ONLY} for record in records]
    return common.Report({"tasks": tasks, "notes": notes}, common.table(rows) + notes)
