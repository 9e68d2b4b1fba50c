"""Measure error rates, and append them to a results file. Run it again to resume."""

import argparse

from .._simulation import results
from .._simulation.collect import collect
from .._simulation.sweeps import Series, every_series
from .._simulation.trials import bits_in_message
from . import common, tasks

_PASSED_ON = ("seed", "max_errors", "max_arrays", "sweep", "until_clean", "noise", "on_device", "save_failures")


def configure(parser: argparse.ArgumentParser) -> None:
    tasks.add_codes(parser, formats_too=True)
    parser.add_argument("--channel", required=True, nargs="+", action="extend", help="such as symmetric:p=0.01")
    tasks.add_sweep(parser)
    parser.add_argument(
        "--max-errors", type=common.whole_number(1), default=100, metavar="E", help="for each task (default 100)"
    )
    parser.add_argument(
        "--max-arrays", type=common.whole_number(1), default=10**7, metavar="A", help="for each task (default 1e7)"
    )
    parser.add_argument("--until-clean", action="store_true", help="end each sweep at its first point with no error")
    common.add_seed(parser)
    common.add_noise(parser)
    tasks.add_workers(parser)
    parser.add_argument("--save-failures", metavar="FOLDER", help="keep the first arrays of each task that go wrong")
    parser.add_argument("-o", "--output", required=True, metavar="results.csv")
    tasks.add_plot(parser)
    tasks.add_decoders(parser)
    parser.add_argument("--partial", action="store_true", help="count the wrong symbols and bits of the best guesses")


def _check_bit_errors_are_kept(arguments: argparse.Namespace, all_series: list[Series]) -> None:
    every = [planned for series in all_series for planned in series]
    if without_bits := [code for code, task in every if not bits_in_message(task.decoder.code)]:
        raise ValueError(f"--y bits needs messages over GF(2^m), which {without_bits[0]} has not; leave it out")
    if results.is_of_version_1(arguments.output):
        raise ValueError(results.NO_BITS_IN_VERSION_1.format(arguments.output))


def run(arguments: argparse.Namespace) -> common.Report:
    named = tasks.named_decoders(arguments)
    all_series = every_series(named, arguments.channel, arguments.sweep, arguments.on_device, arguments.noise)
    tasks.check_files(arguments)
    if arguments.until_clean and not arguments.sweep:
        raise ValueError("--until-clean ends a sweep early; add a --sweep, or leave it out")
    tasks.check_picture(arguments, all_series)
    if arguments.y == "bits":
        _check_bit_errors_are_kept(arguments, all_series)
    options = {name: getattr(arguments, name) for name in _PASSED_ON}
    return tasks.run_and_report(
        arguments, lambda client: collect(named, arguments.channel, file=arguments.output, client=client, **options)
    )
