"""Estimate array error rates that are too small to count."""

import argparse
import dataclasses

from .._simulation import estimated, rare
from .._simulation.collect_estimates import collect_estimates
from .._simulation.estimate import estimate
from .._simulation.sweeps import every_series
from .._support import checks, specs
from . import common, tasks

_PASSED_ON = ("seed", "max_arrays", "sweep", "on_device", "save_failures")
_FOR_A_CHANNEL = ("output", "plot", "save_failures", "workers", "scheduler", "on_device", "x", "y", "name", "capacity")


def configure(parser: argparse.ArgumentParser) -> None:
    probability = common.option(lambda text: checks.real("it", specs.parse_real(text), 0, 1))
    tasks.add_codes(parser, formats_too=False)
    noise = parser.add_mutually_exclusive_group(required=True)
    noise.add_argument("--channel", nargs="+", action="extend", help="symmetric, bsc, erasure, awgn, tlc or binned")
    noise.add_argument("--p", nargs="+", action="extend", type=probability, help="the symbol error probability")
    tasks.add_sweep(parser)
    parser.add_argument(
        "--max-arrays",
        type=common.whole_number(1),
        metavar="A",
        help="to decode in each run; more settle an estimate (default: 1e5 to 4e6, by the size of the array)",
    )
    common.add_seed(parser)
    tasks.add_workers(parser)
    parser.add_argument("--save-failures", metavar="FOLDER", help="keep a few failing patterns, shrunk, and draw them")
    parser.add_argument("-o", "--output", metavar="results.csv", help="append the rates to this results file")
    tasks.add_plot(parser)
    tasks.add_decoders(parser)


def _for_plain_probabilities(arguments: argparse.Namespace) -> common.Report:
    found = [
        (text, p, estimate(decoder, p, arguments.seed, max_arrays=arguments.max_arrays))
        for text, decoder in dict(tasks.named_decoders(arguments)).items()
        for p in arguments.p
    ]
    rows = [
        (text, p, estimated.rate_text(one, 3), f"{one.low:.3e} to {one.high:.3e}", f"{one.arrays:,}")
        for text, p, one in found
    ]
    summary = {
        "estimates": [
            {"code": text, "p": p, **dataclasses.asdict(one), "is_bound_only": one.rate == 0 < one.high}
            for text, p, one in found
        ]
    }
    return common.Report(summary, common.table([("code", "p", "array error rate", "95% interval", "arrays"), *rows]))


def run(arguments: argparse.Namespace) -> common.Report:
    if arguments.p and (arguments.soft or arguments.sweep):
        raise ValueError("--p is for hard decoding at each value that it lists; for more, write --channel bsc:p=1e-3")
    if arguments.p and not any(getattr(arguments, name) for name in _FOR_A_CHANNEL):
        return _for_plain_probabilities(arguments)
    if arguments.p:
        arguments.channel, arguments.sweep = ["symmetric"], [("p", arguments.p)]
    if arguments.y == "bits":
        raise ValueError("an estimate is of the array error rate, and has no bit errors; leave --y out")
    named = tasks.named_decoders(arguments)
    all_series = every_series(named, arguments.channel, arguments.sweep, arguments.on_device, "fast")
    rare.check_can_be_cooled(planned.task for series in all_series for planned in series)
    tasks.check_files(arguments)
    tasks.check_picture(arguments, all_series)
    options = {name: getattr(arguments, name) for name in _PASSED_ON} | {"file": arguments.output}
    return tasks.run_and_report(
        arguments, lambda client: collect_estimates(named, arguments.channel, client=client, **options)
    )
