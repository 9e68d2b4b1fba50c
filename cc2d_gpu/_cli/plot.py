"""Draw error-rate curves from results files."""

import argparse
import warnings

from .._simulation import plots, results
from .._support import files, specs
from . import common, simulate


def configure(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("results", nargs="+", metavar="results.csv")
    parser.add_argument("-o", "--output", required=True, metavar="curves.png", help="a .png, .svg or .pdf file")
    parser.add_argument(
        "--x", type=specs.normal_name, metavar="PARAMETER", help="for the x axis (default: the one that varies most)"
    )


def run(arguments: argparse.Namespace) -> common.Report:
    kind, rows = common.picture_format(arguments.output), []
    common.check_outputs([arguments.output], arguments.results)
    for path in arguments.results:
        table = results.read(path)
        rows += table.rows
        if table.torn:
            warnings.warn(f"the last line of {path} is unfinished, and is left out", stacklevel=1)
    kept = results.without_repeats(rows)
    if len(kept) < len(rows):
        warnings.warn(
            f"{len(rows) - len(kept)} rows repeat chunks of the same task and seed, and count once", stacklevel=1
        )
    if not (points := plots.points(kept)):
        raise ValueError(f"there are no results in {', '.join(arguments.results)}")
    with files.Outputs() as outputs:
        plots.curves_figure(points, arguments.x).savefig(outputs.open(arguments.output), format=kind, dpi=100)
    return simulate.report(points, [f"drew {arguments.output}"])
