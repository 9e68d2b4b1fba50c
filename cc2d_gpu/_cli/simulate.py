"""Measure array error rates, and append them to a results file. Run it again to resume."""

import argparse
import contextlib
import dataclasses
import os
import time
from typing import Any

import numpy as np

from .._codes.code import Code
from .._simulation import remote, results
from .._simulation.plots import Point
from .._simulation.run import Limits, advance, checked_task
from .._simulation.tally import Tally
from .._simulation.trials import Task, decoder_label
from .._support import checks, specs
from ..channels import _parsing
from . import common
from .failures import Failures

_SECONDS_A_ROW = 1  # all that a kill can lose, beside the chunks in hand
_MOST_VALUES = 1000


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
    common.add_seed(parser)
    cluster = parser.add_mutually_exclusive_group()
    cluster.add_argument(
        "--workers", type=common.whole_number(1, 1024), metavar="W", help="start a Dask cluster on 127.0.0.1"
    )
    cluster.add_argument("--scheduler", metavar="ADDRESS", help="join a Dask cluster")
    parser.add_argument("--on-device", action="store_true", help="draw messages and noise on the GPU")
    parser.add_argument("--save-failures", metavar="FOLDER", help="keep the first arrays of each task that go wrong")
    parser.add_argument("-o", "--output", required=True, metavar="results.csv")
    common.add_decoder_options(parser)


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


def _tasks(arguments: argparse.Namespace) -> list[tuple[tuple[str, str, str], Task]]:
    channels = _parsing.sweep(arguments.channel, arguments.sweep)
    tasks = {}
    for text in arguments.code:
        decoder = common.decoder_for(Code.parse(text), arguments)
        for channel in channels:
            task = checked_task(decoder, channel, arguments.on_device)
            tasks[task.identity] = (" ".join(text.split()), decoder_label(decoder), str(channel)), task
    return list(tasks.values())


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
    row, written = results.Row(earlier[0].labels if earlier else labels, Tally(), task.name, arguments.seed, first), 0.0
    limits = Limits(arguments.max_errors, arguments.max_arrays)
    done = advance(task, arguments.seed, limits, client=client, progress=True, total=total, first=first)
    try:
        with contextlib.closing(done):
            for chunk, tally in done:
                row, total = dataclasses.replace(row, tally=row.tally + tally, chunks=row.chunks + 1), total + tally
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


def report(points: list[Point], notes: list[str]) -> common.Report:
    rows, tasks = [("code", "decoder", "channel", "arrays", "failures", "miscorrections", "rate", "95% interval")], []
    for code, decoder, channel, tally in points:
        (low, high), counts = (
            tally.interval(),
            (f"{count:,}" for count in (tally.arrays, tally.failures, tally.miscorrections)),
        )
        rows.append((code, decoder, channel, *counts, f"{tally.rate:.2e}", f"{low:.2e} to {high:.2e}"))  # type: ignore[arg-type]
        labels = {"code": code, "decoder": decoder, "channel": channel}
        tasks.append({**labels, **dataclasses.asdict(tally), "rate": tally.rate, "low": low, "high": high})
    return common.Report({"tasks": tasks, "notes": notes}, common.table(rows) + notes)


def run(arguments: argparse.Namespace) -> common.Report:
    common.check_outputs([arguments.output], arguments.code)
    if arguments.workers and arguments.threads is None:
        arguments.threads = 1  # the workers share this machine's cores
    tasks, points, notes = _tasks(arguments), [], list[str]()
    if arguments.save_failures is not None:
        os.makedirs(arguments.save_failures, exist_ok=True)
    with remote.connect(arguments.workers, arguments.scheduler) as client, results.Appender(arguments.output) as log:
        for labels, task in tasks:
            with (
                Failures(arguments.save_failures, task, notes)
                if arguments.save_failures
                else contextlib.nullcontext() as failures
            ):
                points.append(Point(*labels, _collect(log, labels, task, arguments, client, failures)))
    return report(points, notes)
