"""Estimate array error rates on the symmetric channel that are too small to count."""

import argparse
import dataclasses

from .._codes.code import Code
from .._simulation.estimate import estimate
from .._support import checks, specs
from . import common, decoders


def configure(parser: argparse.ArgumentParser) -> None:
    probability = common.option(lambda text: checks.real("it", specs.parse_real(text), 0, 1))
    parser.add_argument("--code", required=True, nargs="+", action="extend", help=common.CODE_HELP)
    parser.add_argument(
        "--p", required=True, nargs="+", action="extend", type=probability, help="the symbol error probability"
    )
    parser.add_argument(
        "--max-arrays", type=common.whole_number(1), metavar="A", help="to decode for each; more narrow the interval"
    )
    common.add_seed(parser)
    decoders.add_hard_options(parser)


def run(arguments: argparse.Namespace) -> common.Report:
    by_code = {text: decoders.hard(Code.parse(text), arguments) for text in arguments.code}
    found = [
        (text, p, estimate(decoder, p, arguments.seed, max_arrays=arguments.max_arrays))
        for text, decoder in by_code.items()
        for p in arguments.p
    ]
    rows = [
        (text, p, common.rate_text(one.rate, one.high, 3), f"{one.low:.3e} to {one.high:.3e}", f"{one.arrays:,}")
        for text, p, one in found
    ]
    summary = {
        "estimates": [
            {"code": text, "p": p, **dataclasses.asdict(one), "is_bound_only": one.rate == 0 < one.high}
            for text, p, one in found
        ]
    }
    return common.Report(summary, common.table([("code", "p", "array error rate", "95% interval", "arrays"), *rows]))
