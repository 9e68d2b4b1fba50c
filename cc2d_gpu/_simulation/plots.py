"""Error-rate curves."""

import collections
import contextlib
from collections.abc import Iterable
from typing import Any, NamedTuple

import numpy as np

from .._support import specs
from ..channels import _parsing
from .results import Row
from .tally import Tally
from .trials import SOFT_LABEL

_MARKERS = "osD^PX*"
RATES = ("arrays", "bits")


class Point(NamedTuple):
    code: str
    decoder: str
    channel: str
    tally: Tally
    message_bits: int | None = None

    @property
    def bit_rate(self) -> float | None:
        if self.tally.bit_errors is None or not self.message_bits:
            return None
        return self.tally.bit_errors / self.message_bits


class _Mark(NamedTuple):
    x: float
    rate: float
    low: float
    high: float


def points(rows: Iterable[Row]) -> list[Point]:
    """Rows of the same task add up, under the first one's labels. A row with no task goes by its labels."""
    tasks = collections.defaultdict(list)
    for row in rows:
        tasks[row.task or row.labels].append(row)
    found = []
    for members in tasks.values():
        (code, decoder, channel), tally = members[0].labels, sum((row.tally for row in members), Tally())
        bits = None if tally.bit_errors is None else sum(row.message_bits or 0 for row in members)
        found.append(Point(code, decoder, channel, tally, bits))
    return [point for point in found if point.tally.arrays]


def _parameters(channel: str) -> tuple[str, dict[str, str]]:
    """The names of a channel's parts, and their arguments."""
    try:
        parts = _parsing.split(channel)
    except ValueError:
        return channel, {}
    named = {f"{name}.{key}" if len(parts) > 1 else key: text for name, given in parts for key, text in given.items()}
    return " + ".join(name for name, _ in parts), named


def _swept(settings: list[dict[str, str]], wanted: str | None) -> str | None:
    """The numeric parameter that takes the most values."""
    values = {}
    for key in settings[0]:
        with contextlib.suppress(KeyError, ValueError):
            values[key] = {specs.parse_real(setting[key]) for setting in settings}
    named = [key for key in values if wanted in (key, key.rpartition(".")[2])]
    return max(named or values, key=lambda key: len(values[key]), default=None)


def _mark(x: float, point: Point, rate_of: str) -> _Mark:
    """Bit errors come in bursts, so they get no interval. With none, the bound on arrays holds for bits too."""
    low, high = point.tally.interval()
    if rate_of == "arrays":
        return _Mark(x, point.tally.rate, low, high)
    rate = point.bit_rate or 0.0
    return _Mark(x, rate, rate, rate or high)


def _decoder_words(point: Point, members: list[Point]) -> list[str]:
    if point.decoder != "auto":
        return [point.decoder]
    return ["hard"] if any(other.decoder.startswith(SOFT_LABEL) for other in members) else []


def _draw_curve(axes: Any, marks: list[_Mark], number: int) -> Any:
    x, rate, low, high = np.array(sorted(marks)).T
    seen, colour = rate > 0, f"C{number % 10}"
    (line,) = axes.plot(x[seen], rate[seen], color=colour, marker=_MARKERS[number % len(_MARKERS)], markersize=5)
    axes.vlines(x[seen], low[seen], high[seen], color=colour)
    axes.plot(x[~seen], high[~seen], "v", color=colour, markerfacecolor="none")
    return line


def _draw_uncoded(axes: Any, marks: list[_Mark]) -> Any:
    """It stops a little below the curves, which it would otherwise squeeze."""
    from scipy.special import erfc

    first, last = min(mark.x for mark in marks), max(mark.x for mark in marks)
    ebn0 = np.linspace(first, last, 100) if first < last else np.linspace(first - 1, first + 1, 100)
    rate = erfc(np.sqrt(10 ** (ebn0 / 10))) / 2
    shown = rate > min(mark.high for mark in marks) / 100
    return axes.plot(ebn0[shown], rate[shown], "--", color="grey")[0]


def _draw_legend(axes: Any, entries: list[tuple[str, Any]]) -> None:
    handles = [handle for _, handle in entries]
    legend = axes.legend(
        handles, ["-"] * len(handles), loc="upper center", bbox_to_anchor=(0.5, -0.14), fontsize=8, frameon=False
    )
    for text, (label, _) in zip(legend.get_texts(), entries, strict=True):
        text.set(text=label, parse_math=False)  # matplotlib would drop one that starts with _


def _draw_panel(
    axes: Any, family: str, members: list[Point], wanted: str | None, rate_of: str, colours: dict[str, int]
) -> None:
    settings = [_parameters(point.channel)[1] for point in members]
    key = _swept(settings, wanted)
    shared = {
        name: text for name, text in settings[0].items() if name != key and all(s.get(name) == text for s in settings)
    }
    curves = collections.defaultdict(list)
    for point, setting in zip(members, settings, strict=True):
        rest = [f"{name}={text}" for name, text in setting.items() if name != key and name not in shared]
        label = ", ".join([point.code, *_decoder_words(point, members), *rest])
        curves[label].append(_mark(float(setting[key]) if key else 0.0, point, rate_of))

    entries = [
        (label, _draw_curve(axes, curve, colours.setdefault(label, len(colours)))) for label, curve in curves.items()
    ]
    marks = [mark for curve in curves.values() for mark in curve]
    if (rate_of, family, key) == ("bits", "awgn", "ebn0"):
        entries.append(("uncoded BPSK", _draw_uncoded(axes, marks)))
    if any(not mark.rate for mark in marks):
        (bound,) = axes.plot([], [], "v", color="grey", markerfacecolor="none")
        entries.append(("no error seen: the upper bound", bound))
    _draw_legend(axes, entries)

    places = [mark.x for mark in marks]
    axes.set(yscale="log", xscale="log" if 0 < 30 * min(places) < max(places) else "linear")
    title = ", ".join([family, *(f"{name}={text}" for name, text in shared.items())])
    axes.set_title(title, parse_math=False, fontsize=10, wrap=True)
    axes.set_xlabel(key or "", parse_math=False)
    axes.set_ylabel("array error rate, with 95% intervals" if rate_of == "arrays" else "bit error rate of the messages")
    axes.grid(alpha=0.3)


def curves_figure(found: list[Point], wanted: str | None, rate_of: str = "arrays") -> Any:
    """One panel for each kind of channel. A point whose bit errors are unknown has no mark among "bits"."""
    from matplotlib.figure import Figure

    families = collections.defaultdict(list)
    for point in found:
        if rate_of == "arrays" or point.bit_rate is not None:
            families[_parameters(point.channel)[0]].append(point)
    if not families:
        raise ValueError("the bit errors of every point are unknown")
    columns = min(len(families), 3)
    rows, colours = -(-len(families) // columns), dict[str, int]()
    figure = Figure(figsize=(6 * columns, 5.2 * rows), layout="constrained")
    for place, (family, members) in enumerate(families.items(), 1):
        _draw_panel(figure.add_subplot(rows, columns, place), family, members, wanted, rate_of, colours)
    return figure
