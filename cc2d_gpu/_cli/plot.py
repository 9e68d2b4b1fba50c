"""Draw error-rate curves from results files."""

import argparse
import warnings

from .._simulation import curves, results
from .._support import files, pictures
from . import common, rates


def configure(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("results", nargs="+", metavar="results.csv")
    parser.add_argument("-o", "--output", required=True, metavar="curves.png", help="a .png, .svg or .pdf file")
    rates.add_axis_options(parser)


def _with_bit_errors(rows: list[results.Row], paths: list[str]) -> list[results.Row]:
    kept = [row for row in rows if row.message_bits]
    reason = "they are kept only over GF(2^m), and not in a file of version 1"
    if rows and not kept:
        raise ValueError(f"there are no bit errors in {', '.join(paths)}: {reason}. Leave out --y bits")
    if len(kept) < len(rows):
        warnings.warn(
            f"{len(rows) - len(kept)} rows are left out, as their bit errors are unknown: {reason}", stacklevel=1
        )
    return kept


def run(arguments: argparse.Namespace) -> common.Report:
    rows = []
    kind = pictures.kind_of(arguments.output)
    files.check_outputs([arguments.output], arguments.results)
    for path in arguments.results:
        table = results.read(path)
        rows += table.rows
        if table.torn:
            warnings.warn(f"the last line of {path} is unfinished, and is left out", stacklevel=1)
    if arguments.y == "bits":
        rows = _with_bit_errors(rows, arguments.results)
    kept = results.without_repeats(rows)
    if len(kept) < len(rows):
        warnings.warn(
            f"{len(rows) - len(kept)} rows repeat chunks of the same task and seed, and count once", stacklevel=1
        )
    if not (points := curves.points(kept)):
        raise ValueError(f"there are no results in {', '.join(arguments.results)}")
    with files.Outputs() as outputs, files.naming(arguments.output):
        outputs.open(arguments.output).write(pictures.rendered(rates.figure(points, arguments), kind))
    return rates.report(points, [f"drew {arguments.output}"])
