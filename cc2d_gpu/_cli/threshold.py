"""Find the value of a channel's parameter at which the array error rate crosses a target."""

import argparse
import contextlib
import itertools
from typing import Any

from .._simulation import rare, remote, rows
from .._simulation.protocol import under_test
from .._simulation.run import checked_task
from .._simulation.search import NotCrossedError, Range, Search, Threshold, value_text
from .._simulation.threshold import threshold
from .._support import checks, specs
from . import common, tasks

_FIGURES = {"raw_error_rate": "raw error rate", "information": "information", "code_rate": "code rate"}


def _parse_range(text: str) -> tuple[str, tuple[float, float]]:
    key, equals, ends = text.partition("=")
    if not equals or ends.count(":") != 1:
        raise ValueError(f"expected a parameter and the ends of its range, as p=1e-4:0.05, not {checks.shown(text)}")
    first, last = (checks.real("an end", specs.parse_real(end)) for end in ends.split(":"))
    return specs.normal_name(key), (first, last)


def configure(parser: argparse.ArgumentParser) -> None:
    tasks.add_codes(parser, formats_too=True)
    parser.add_argument("--channel", required=True, nargs="+", action="extend", help="such as bsc, or tlc:reads=3")
    parser.add_argument(
        "--vary", required=True, type=common.option(_parse_range), metavar="KEY=LOW:HIGH", help="such as p=1e-4:0.05"
    )
    parser.add_argument(
        "--rate", required=True, type=common.option(specs.parse_real), metavar="R", help="the array error rate to meet"
    )
    parser.add_argument(
        "--max-arrays",
        type=common.whole_number(1),
        metavar="A",
        help="to decode for each threshold (default: 3e5 to 1.2e7, by the size of the array)",
    )
    common.add_seed(parser)
    tasks.add_workers(parser)
    tasks.add_decoders(parser)


def _entry(code: str, decoder: Any, found: Threshold) -> dict[str, Any]:
    """A value that has not converged has a key of its own, so that nothing takes it for one that has."""
    task, information = checked_task(under_test(decoder), found.channel), None
    with contextlib.suppress(ValueError):  # it is known for memoryless binary channels alone
        information = found.channel._information(task.decoder.code)
    return {
        "code": code,
        "decoder": task.decoder.name,
        "channel": str(found.channel),
        "value": found.value if found.converged else None,
        "unconverged_value": None if found.converged else found.value,
        **{name: getattr(found, name) for name in ("low", "high", "converged", "method", "arrays")},
        "raw_error_rate": rows.raw_error_rate(task),
        "information": information,
        "code_rate": task.decoder.code.rate,
    }


def _cells(channel: str, found: Threshold, entry: dict[str, Any]) -> list[str]:
    figures = ["" if entry[name] is None else f"{entry[name]:.4g}" for name in _FIGURES]
    if not found.converged:  # the first two are those of the value
        figures[:2] = [figure and f"{entry[name]:.3g}?" for name, figure in zip(_FIGURES, figures[:2], strict=False)]
    interval = f"{found.low:.4g} to {found.high:.4g}"
    return [entry["code"], entry["decoder"], channel, found.method, value_text(found), interval, *figures]


def run(arguments: argparse.Namespace) -> common.Report:
    (parameter, between), rate, most = arguments.vary, arguments.rate, arguments.max_arrays
    settings = rare.checked_settings(arguments.seed, None, None, None)
    cases = list(itertools.product(tasks.named_decoders(arguments), arguments.channel))
    for (_, decoder), channel in cases:  # all are checked before the first long search
        Search(Range(under_test(decoder), channel, parameter, between, arguments.on_device), rate, most, settings)
    lines = [["code", "decoder", "channel", "method", parameter, "95% interval", *_FIGURES.values()]]
    entries, notes = [], []
    with remote.connect(arguments.workers, arguments.scheduler) as client:
        options = {"seed": arguments.seed, "max_arrays": most, "client": client, "on_device": arguments.on_device}
        for (code, decoder), channel in cases:
            try:
                found = threshold(decoder, channel, parameter, rate, between, **options)
            except NotCrossedError as error:  # it must not cost the other thresholds
                if len(cases) == 1:
                    raise
                notes.append(f"{code}, {under_test(decoder).name}, on {channel}: {error}")
                continue
            entries.append(_entry(code, decoder, found))
            lines.append(_cells(channel, found, entries[-1]))
    return common.Report({"thresholds": entries, "notes": notes}, common.table(lines) + notes, int(bool(notes)))
