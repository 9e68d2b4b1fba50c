"""Measure error rates, and append them to a results file. Run it again to resume."""

import argparse
import contextlib
import dataclasses
import os
import time
import warnings
from typing import Any

import numpy as np

from .._codes.code import Code
from .._decoding.decoder import Decoder
from .._simulation import curves, remote, results
from .._simulation.curves import Point
from .._simulation.protocol import under_test
from .._simulation.run import Limits, advance, checked_task
from .._simulation.tally import Tally
from .._simulation.trials import Task, bits_in_message
from .._soft.decoder import SoftDecoder
from .._support import checks, files, pictures, specs
from ..channels import _parsing
from . import common, decoders, rates
from .failures import Failures

_SECONDS_A_ROW = 1  # all that a kill can lose, beside the chunks in hand
_MOST_VALUES = 1000

Series = list[tuple[str, Task]]  # the points of one curve, each with its code as the user wrote it


def configure(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--code", required=True, nargs="+", action="extend", help=common.CODE_HELP)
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


def _decoders(code: Code, arguments: argparse.Namespace) -> list[Decoder | SoftDecoder]:
    decoders.refuse_idle_options(arguments, hard_too=arguments.hard)
    hard = [decoders.hard(code, arguments, arguments.partial)] if arguments.hard or not arguments.soft else []
    return [
        *hard,
        *(decoders.soft(code, algorithm, arguments, arguments.partial) for algorithm in arguments.soft or []),
    ]


def _every_series(arguments: argparse.Namespace) -> list[Series]:
    sweeps = _parsing.sweep(arguments.channel, arguments.sweep)
    return [
        [
            (" ".join(text.split()), checked_task(under_test(decoder), channel, arguments.on_device))
            for channel in channels
        ]
        for text in arguments.code
        for decoder in _decoders(Code.parse(text), arguments)
        for channels in sweeps
    ]


def _labels(text: str, task: Task) -> tuple[str, str, str]:
    return text, task.decoder.name, str(task.channel)


def _check_options(arguments: argparse.Namespace, every_series: list[Series]) -> None:
    """Before a long run, not after it."""
    files.check_outputs([arguments.output, arguments.plot], arguments.code)
    if arguments.until_clean and not arguments.sweep:
        raise ValueError("--until-clean ends a sweep early; add a --sweep, or leave it out")
    if arguments.plot is None:
        if arguments.x or arguments.y or arguments.name:
            raise ValueError("--x, --y and --name are for a picture; add --plot curves.png, or leave them out")
        return
    pictures.kind_of(arguments.plot)
    if not os.path.isdir(folder := os.path.dirname(arguments.plot) or "."):
        raise ValueError(f"there is no folder {folder} for {arguments.plot}")
    planned = [Point(*_labels(*task), Tally(), None, task[1].fingerprint) for series in every_series for task in series]
    curves.panels(planned, arguments.x, dict(arguments.name))
    for text, task in (series[0] for series in every_series):
        if arguments.y == "bits" and not bits_in_message(task.decoder.code):
            raise ValueError(f"--y bits needs messages over GF(2^m), which {text} has not; leave it out")


def _message_bits(task: Task, tally: Tally) -> int | None:
    return None if tally.bit_errors is None else tally.arrays * (bits_in_message(task.decoder.code) or 0)


def _collect(
    log: results.Appender,
    labels: tuple[str, ...],
    task: Task,
    arguments: argparse.Namespace,
    client: Any,
    failures: Failures | None,
) -> Tally:
    earlier = results.without_repeats(row for row in log.rows if (row.task, row.seed) == (task.name, arguments.seed))
    total = sum((row.tally for row in earlier), Tally())
    first = max((row.first_chunk + row.chunks for row in earlier), default=0)
    labels, written = earlier[0].labels if earlier else labels, 0.0
    row = results.Row(labels, Tally(), task.name, arguments.seed, first, fingerprint=task.fingerprint)
    limits = Limits(arguments.max_errors, arguments.max_arrays)
    done = advance(task, arguments.seed, limits, client=client, progress=None, total=total, first=first)
    try:
        with contextlib.closing(done):
            for chunk, tally in done:
                grown, total = row.tally + tally, total + tally
                row = dataclasses.replace(
                    row, tally=grown, chunks=row.chunks + 1, message_bits=_message_bits(task, grown)
                )
                if time.monotonic() - written > _SECONDS_A_ROW:
                    # Emptied first: a Ctrl-C in between must not write the row twice.
                    full, row = row, dataclasses.replace(row, tally=Tally(), first_chunk=chunk.number + 1, chunks=0)
                    log.append(full)
                    written = time.monotonic()
                if failures and tally.errors:
                    failures.collect(chunk)
    finally:
        if row.chunks:
            log.append(row)
    return total


class _Run:
    """The `points` measured so far, by their tasks' names, and `notes` for the report."""

    def __init__(self, arguments: argparse.Namespace, log: results.Appender, client: Any) -> None:
        self._arguments, self._log, self._client = arguments, log, client
        self.points: dict[str, Point] = {}
        self.notes: list[str] = []

    def _measured(self, text: str, task: Task) -> Point:
        folder, labels = self._arguments.save_failures, _labels(text, task)
        with Failures(folder, task, self.notes) if folder else contextlib.nullcontext() as failures:
            tally = _collect(self._log, labels, task, self._arguments, self._client, failures)
        if any(row.labels == labels and row.task not in ("", task.name) for row in self._log.rows):
            self.notes.append(
                f"{text}, {labels[1]}: the file's other rows for {labels[2]} are of another code, noise or release "
                f"of the decoder, and are not counted"
            )
        return Point(*labels, tally, _message_bits(task, tally), task.fingerprint)

    def measure(self, series: Series) -> None:
        for done, (text, task) in enumerate(series, 1):
            if task.name not in self.points:
                self.points[task.name] = self._measured(text, task)
            point = self.points[task.name]
            if self._arguments.until_clean and not point.tally.errors and done < len(series):
                hint = "; a sweep should go from the most noise to the least" if done == 1 else ""
                self.notes.append(
                    f"{text}, {point.decoder}: no error on {point.channel}, "
                    f"so {len(series) - done} of {len(series)} points are skipped{hint}"
                )
                return


def _check_version(log: results.Appender, arguments: argparse.Namespace, every_series: list[Series]) -> None:
    if log.version > 1 or not any(bits_in_message(series[0][1].decoder.code) for series in every_series):
        return
    message = f"{arguments.output} is a results file of version 1, which keeps no bit errors; name a new file for them"
    if arguments.y == "bits":
        raise ValueError(message)
    warnings.warn(message, stacklevel=1)


def _measured(arguments: argparse.Namespace, every_series: list[Series]) -> tuple[list[Point], list[str]]:
    with remote.connect(arguments.workers, arguments.scheduler) as client, results.Appender(arguments.output) as log:
        _check_version(log, arguments, every_series)
        measuring = _Run(arguments, log, client)
        for series in every_series:
            measuring.measure(series)
    return list(measuring.points.values()), measuring.notes


def run(arguments: argparse.Namespace) -> common.Report:
    if arguments.workers and arguments.threads is None:
        arguments.threads = 1  # the workers share this machine's cores
    every_series = _every_series(arguments)
    _check_options(arguments, every_series)
    if arguments.save_failures is not None:
        os.makedirs(arguments.save_failures, exist_ok=True)
    with contextlib.nullcontext() if arguments.plot is None else pictures.Picture(arguments.plot) as picture:
        points, notes = _measured(arguments, every_series)
        if picture and picture.draw(lambda: rates.figure(points, arguments)):
            notes.append(f"drew {arguments.plot}")
    return rates.report(points, notes)
