"""Draw error-rate curves from results files."""

import argparse

from .._simulation.collected import Results
from .._support import files, pictures
from . import common, rates


def configure(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("results", nargs="+", metavar="results.csv")
    parser.add_argument("-o", "--output", required=True, metavar="curves.png", help="a .png, .svg or .pdf file")
    rates.add_axis_options(parser)


def run(arguments: argparse.Namespace) -> common.Report:
    kind = pictures.kind_of(arguments.output)
    files.check_outputs([arguments.output], arguments.results)
    if not (results := Results.load(*arguments.results)):
        raise ValueError(f"there are no results in {', '.join(arguments.results)}")
    if arguments.y == "bits":
        results = results._with_bit_errors()  # so that the table lists what is drawn
    with files.Outputs() as outputs, files.naming(arguments.output):
        outputs.open(arguments.output).write(pictures.rendered(rates.figure(results, arguments), kind))
    return rates.report(results, [f"drew {arguments.output}"])
