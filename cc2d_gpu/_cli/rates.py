"""Error rates as a table and as a picture, for `simulate`, `estimate` and `plot`."""

import argparse
from typing import Any

from .._simulation import estimated, plots, results
from .._simulation.collected import Results
from .._simulation.estimated import Estimate
from .._support import checks, specs
from . import common

_HEADINGS = (*results.LABELS, "method", "arrays", "failures", "miscorrections", "rate", "95% interval", "bit rate")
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


def figure(found: Results, arguments: argparse.Namespace) -> Any:
    return found.figure(arguments.x, arguments.y or "arrays", names=dict(arguments.name), capacity=arguments.capacity)


def _estimate_in(record: dict[str, Any]) -> Estimate:
    rate = record["rate"] if record["converged"] else record["unconverged_estimate"]
    said = {key: record[key] for key in ("converged", "method", "spread")}
    return Estimate(rate, record["low"], record["high"], record["decodes"], **said)


def _cells(record: dict[str, Any]) -> dict[str, str]:
    """By their headings. Those that a count or an estimate lacks are left out."""
    low, high, bit_rate = record["low"], record["high"], record["bit_rate"]
    cells = {label: record[label] for label in results.LABELS} | {"95% interval": f"{low:.2e} to {high:.2e}"}
    if (method := record["method"]) != estimated.COUNT:
        rate = estimated.rate_text(_estimate_in(record))
        return cells | {"method": method, "arrays": f"{record['decodes']:,}", "rate": rate}
    cells |= {count: f"{record[count]:,}" for count in ("arrays", "failures", "miscorrections")}
    cells["rate"] = common.rate_text(record["rate"], high)
    return cells if bit_rate is None else cells | {"bit rate": common.rate_text(bit_rate, high)}


def report(found: Results, more_notes: list[str]) -> common.Report:
    records, notes = found.records(), found.notes + more_notes
    every = list(map(_cells, records))
    headings = [heading for heading in _HEADINGS if any(heading in cells for cells in every)]
    blank = dict.fromkeys(headings, "") | {"method": estimated.COUNT}
    rows = [headings, *([(blank | cells)[heading] for heading in headings] for cells in every)]
    tasks = [{key: value for key, value in record.items() if key not in _FILE_ONLY} for record in records]
    return common.Report({"tasks": tasks, "notes": notes}, common.table(rows) + notes)
