"""The options that say which decoders meet which channels, and where they run."""

import argparse
import contextlib
import os
from collections.abc import Callable
from typing import Any

import numpy as np

from .._codes.code import Code
from .._formats.format import Format
from .._simulation import curves, remote
from .._simulation.collected import Results
from .._simulation.curves import Point
from .._simulation.sweeps import Series
from .._simulation.tally import Tally
from .._support import checks, files, pictures, specs
from . import common, decoders, rates

_MOST_VALUES = 1000


def add_codes(parser: argparse.ArgumentParser, *, formats_too: bool) -> None:
    parser.add_argument(
        "--code", default=[], required=not formats_too, nargs="+", action="extend", help=common.CODE_HELP
    )
    if formats_too:
        parser.add_argument(
            "--format", default=[], nargs="+", action="extend", help="stored formats, as `repair` takes them"
        )
    parser.set_defaults(format=[], partial=False)


def add_decoders(parser: argparse.ArgumentParser) -> None:
    decoders.add_hard_options(parser)
    decoders.add_soft_options(parser, repeatable=True)
    parser.add_argument("--hard", action="store_true", help="beside --soft, run the hard decoder too")


def add_sweep(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--sweep",
        type=common.option(_parse_sweep),
        action="append",
        default=[],
        metavar="KEY=VALUES",
        help="a channel parameter's values: p=0.01,0.02,0.05, or ebn0=4:7:0.5 for first:last:step",
    )


def add_workers(parser: argparse.ArgumentParser) -> None:
    cluster = parser.add_mutually_exclusive_group()
    cluster.add_argument(
        "--workers", type=common.whole_number(1, 1024), metavar="W", help="start a Dask cluster on 127.0.0.1"
    )
    cluster.add_argument("--scheduler", metavar="ADDRESS", help="join a Dask cluster")
    parser.add_argument("--on-device", action="store_true", help="draw messages and noise on the GPU")


def add_plot(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--plot", metavar="curves.png", help="draw this run's tasks, as `cc2d plot` would")
    rates.add_axis_options(parser)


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


def named_decoders(arguments: argparse.Namespace) -> list[tuple[str, Any]]:
    if arguments.workers and arguments.threads is None:
        arguments.threads = 1  # the workers share this machine's cores
    if not arguments.code and not arguments.format:
        raise ValueError("there is nothing to simulate; add --code dvd, or --format cdrom")
    if not arguments.code and (given := decoders.given_options(arguments)):
        raise ValueError(f"--{given[0]} is for a --code, and a format is repaired in its own way; leave it out")
    of_codes = [(text, decoder) for text in arguments.code for decoder in _decoders(Code.parse(text), arguments)]
    return [*of_codes, *((text, Format.parse(text)) for text in arguments.format)]


def check_files(arguments: argparse.Namespace) -> None:
    files.check_outputs(
        [arguments.output, arguments.plot], [*arguments.code, *arguments.format, *common.files_in(arguments.channel)]
    )


def check_picture(arguments: argparse.Namespace, all_series: list[Series]) -> None:
    """Refuses a picture that could not be drawn, before a long run, not after it."""
    if arguments.plot is None:
        if arguments.x or arguments.y or arguments.name or arguments.capacity:
            raise ValueError(
                "--x, --y, --name and --capacity are for a picture; add --plot curves.png, or leave them out"
            )
        return
    pictures.kind_of(arguments.plot)
    if not os.path.isdir(folder := os.path.dirname(arguments.plot) or "."):
        raise ValueError(f"there is no folder {folder} for {arguments.plot}")
    every = [planned for series in all_series for planned in series]
    points = [Point(*planned.labels, Tally(), None, planned.task.fingerprint) for planned in every]
    curves.panels(points, arguments.x, dict(arguments.name))


def run_and_report(arguments: argparse.Namespace, run: Callable[[Any], Results]) -> common.Report:
    """`run` takes the Dask client, or None. Its results are drawn if that was asked for."""
    with contextlib.nullcontext() if arguments.plot is None else pictures.Picture(arguments.plot) as picture:
        with remote.connect(arguments.workers, arguments.scheduler) as client:
            found = run(client)
        is_drawn = picture and picture.draw(lambda: rates.figure(found, arguments))
    return rates.report(found, [f"drew {arguments.plot}"] if is_drawn else [])
