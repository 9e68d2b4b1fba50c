"""Measure error rates, and append them to a results file. Run it again to resume."""

import argparse
import contextlib
import os
from typing import Any

import numpy as np

from .._codes.code import Code
from .._formats.format import Format
from .._simulation import curves, remote, results
from .._simulation.collect import collect
from .._simulation.curves import Point
from .._simulation.sweeps import Series, every_series
from .._simulation.tally import Tally
from .._simulation.trials import bits_in_message
from .._support import checks, files, pictures, specs
from . import common, decoders, rates

_MOST_VALUES = 1000
_PASSED_ON = ("seed", "max_errors", "max_arrays", "sweep", "until_clean", "noise", "on_device", "save_failures")


def configure(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--code", default=[], nargs="+", action="extend", help=common.CODE_HELP)
    parser.add_argument(
        "--format", default=[], nargs="+", action="extend", help="stored formats, as `repair` takes them"
    )
    parser.add_argument("--channel", required=True, nargs="+", action="extend", help="such as symmetric:p=0.01")
    parser.add_argument(
        "--sweep",
        type=common.option(_parse_sweep),
        action="append",
        default=[],
        metavar="KEY=VALUES",
        help="a channel parameter's values: p=0.01,0.02,0.05, or ebn0=4:7:0.5 for first:last:step",
    )
    parser.add_argument(
        "--max-errors", type=common.whole_number(1), default=100, metavar="E", help="for each task (default 100)"
    )
    parser.add_argument(
        "--max-arrays", type=common.whole_number(1), default=10**7, metavar="A", help="for each task (default 1e7)"
    )
    parser.add_argument("--until-clean", action="store_true", help="end each sweep at its first point with no error")
    common.add_seed(parser)
    common.add_noise(parser)
    cluster = parser.add_mutually_exclusive_group()
    cluster.add_argument(
        "--workers", type=common.whole_number(1, 1024), metavar="W", help="start a Dask cluster on 127.0.0.1"
    )
    cluster.add_argument("--scheduler", metavar="ADDRESS", help="join a Dask cluster")
    parser.add_argument("--on-device", action="store_true", help="draw messages and noise on the GPU")
    parser.add_argument("--save-failures", metavar="FOLDER", help="keep the first arrays of each task that go wrong")
    parser.add_argument("-o", "--output", required=True, metavar="results.csv")
    parser.add_argument("--plot", metavar="curves.png", help="draw this run's tasks, as `cc2d plot` would")
    rates.add_axis_options(parser)
    decoders.add_hard_options(parser)
    decoders.add_soft_options(parser, repeatable=True)
    parser.add_argument("--hard", action="store_true", help="beside --soft, run the hard decoder too")
    parser.add_argument("--partial", action="store_true", help="count the wrong symbols and bits of the best guesses")


def _parse_sweep(text: str) -> tuple[str, list[str]]:
    key, equals, values = text.partition("=")
    if not equals or values.count(":") not in (0, 2):
        raise ValueError(f"expected p=0.01,0.02 or p=first:last:step, not {checks.shown(text)}")
    if ":" not in values:
        return key, values.split(",")
    first, last, step = (checks.real("a bound", specs.parse_real(part)) for part in values.split(":"))
    if not step or not 0 <= (last - first) / step < _MOST_VALUES:
        raise ValueError(f"the step of {checks.shown(text)} must lead to the last value in under {_MOST_VALUES} steps")
    return key, [f"{value:.12g}" for value in first + step * np.arange(int((last - first) / step + 1e-9) + 1)]


def _decoders(code: Code, arguments: argparse.Namespace) -> list[decoders.Chosen]:
    decoders.refuse_idle_options(arguments, hard_too=arguments.hard)
    hard = [decoders.hard(code, arguments, arguments.partial)] if arguments.hard or not arguments.soft else []
    return [
        *hard,
        *(decoders.soft(code, algorithm, arguments, arguments.partial) for algorithm in arguments.soft or []),
    ]


def _named(arguments: argparse.Namespace) -> list[tuple[str, Any]]:
    if not arguments.code and not arguments.format:
        raise ValueError("there is nothing to simulate; add --code dvd, or --format cdrom")
    if not arguments.code and (given := decoders.given_options(arguments)):
        raise ValueError(f"--{given[0]} is for a --code, and a format is repaired in its own way; leave it out")
    of_codes = [(text, decoder) for text in arguments.code for decoder in _decoders(Code.parse(text), arguments)]
    return [*of_codes, *((text, Format.parse(text)) for text in arguments.format)]


def _check_options(arguments: argparse.Namespace) -> None:
    files.check_outputs(
        [arguments.output, arguments.plot], [*arguments.code, *arguments.format, *common.files_in(arguments.channel)]
    )
    if arguments.until_clean and not arguments.sweep:
        raise ValueError("--until-clean ends a sweep early; add a --sweep, or leave it out")
    if arguments.plot is None and (arguments.x or arguments.y or arguments.name or arguments.capacity):
        raise ValueError("--x, --y, --name and --capacity are for a picture; add --plot curves.png, or leave them out")


def _check_picture(arguments: argparse.Namespace, all_series: list[Series]) -> None:
    """Refuses a picture that could not be drawn, before a long run, not after it."""
    pictures.kind_of(arguments.plot)
    if not os.path.isdir(folder := os.path.dirname(arguments.plot) or "."):
        raise ValueError(f"there is no folder {folder} for {arguments.plot}")
    every = [planned for series in all_series for planned in series]
    points = [Point(*planned.labels, Tally(), None, planned.task.fingerprint) for planned in every]
    curves.panels(points, arguments.x, dict(arguments.name))
    if arguments.y != "bits":
        return
    if without_bits := [code for code, task in every if not bits_in_message(task.decoder.code)]:
        raise ValueError(f"--y bits needs messages over GF(2^m), which {without_bits[0]} has not; leave it out")
    if results.is_of_version_1(arguments.output):
        raise ValueError(results.NO_BITS_IN_VERSION_1.format(arguments.output))


def run(arguments: argparse.Namespace) -> common.Report:
    if arguments.workers and arguments.threads is None:
        arguments.threads = 1  # the workers share this machine's cores
    named = _named(arguments)
    all_series = every_series(named, arguments.channel, arguments.sweep, arguments.on_device, arguments.noise)
    _check_options(arguments)
    if arguments.plot is not None:
        _check_picture(arguments, all_series)
    options = {name: getattr(arguments, name) for name in _PASSED_ON}
    with contextlib.nullcontext() if arguments.plot is None else pictures.Picture(arguments.plot) as picture:
        with remote.connect(arguments.workers, arguments.scheduler) as client:
            found = collect(named, arguments.channel, file=arguments.output, client=client, **options)
        is_drawn = picture and picture.draw(lambda: rates.figure(found, arguments))
    return rates.report(found, [f"drew {arguments.plot}"] if is_drawn else [])
