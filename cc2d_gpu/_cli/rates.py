"""Error rates as a table and as a picture, for `simulate` and `plot`."""

import argparse
import dataclasses
from typing import Any

from .._simulation import plots
from .._simulation.curves import Point
from .._support import checks, specs
from . import common

_HEADINGS = ("code", "decoder", "channel", "arrays", "failures", "miscorrections", "rate", "95% interval", "bit rate")


def add_axis_options(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--x", type=specs.normal_name, metavar="PARAMETER", help="for the x axis (default: the one that varies most)"
    )
    parser.add_argument(
        "--y",
        type=common.option(lambda text: checks.choice("it", text, plots.RATES)),
        metavar="RATE",
        help="the error rate of arrays (the default) or of the messages' bits: arrays, bits",
    )
    parser.add_argument(
        "--name",
        nargs=2,
        action="append",
        default=[],
        metavar=("CURVE", "NAME"),
        help="show a code, or a whole entry of the legend, under this name",
    )


def figure(points: list[Point], arguments: argparse.Namespace) -> Any:
    return plots.curves_figure(points, arguments.x, arguments.y or "arrays", dict(arguments.name))


def _cells(point: Point) -> tuple[str, ...]:
    tally, (low, high) = point.tally, point.tally.interval()
    counts = (f"{count:,}" for count in (tally.arrays, tally.failures, tally.miscorrections))
    bit_rate = "" if point.bit_rate is None else common.rate_text(point.bit_rate, high)
    return (
        point.code,
        point.decoder,
        point.channel,
        *counts,
        common.rate_text(tally.rate, high),
        f"{low:.2e} to {high:.2e}",
        bit_rate,
    )


def _summary(point: Point) -> dict[str, Any]:
    labels, (low, high) = (
        {"code": point.code, "decoder": point.decoder, "channel": point.channel},
        point.tally.interval(),
    )
    rates = {"rate": point.tally.rate, "low": low, "high": high, "bit_rate": point.bit_rate}
    return labels | dataclasses.asdict(point.tally) | rates


def report(points: list[Point], notes: list[str]) -> common.Report:
    rows = [_HEADINGS, *map(_cells, points)]
    if all(point.bit_rate is None for point in points):
        rows = [row[:-1] for row in rows]
    return common.Report({"tasks": list(map(_summary, points)), "notes": notes}, common.table(rows) + notes)
