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

_MARKERS = "osD^PX*"


class Point(NamedTuple):
    code: str
    decoder: str
    channel: str
    tally: Tally


def points(rows: Iterable[Row]) -> list[Point]:
    """Rows of the same task add up, under the first one's labels. A row with no task goes by its labels."""
    found: dict[object, Point] = {}
    for row in rows:
        point = found.get(row.task or row.labels) or Point(row.labels[0], row.labels[1], row.labels[2], Tally())
        found[row.task or row.labels] = point._replace(tally=point.tally + row.tally)
    return [point for point in found.values() if point.tally.arrays]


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


def _draw_panel(axes: Any, family: str, members: list[Point], wanted: str | None, colours: dict[str, int]) -> None:
    settings = [_parameters(point.channel)[1] for point in members]
    key = _swept(settings, wanted)
    shared = {
        name: text for name, text in settings[0].items() if name != key and all(s.get(name) == text for s in settings)
    }
    curves = collections.defaultdict(list)
    for point, setting in zip(members, settings, strict=True):
        rest = [f"{name}={text}" for name, text in setting.items() if name != key and name not in shared]
        decoder = [] if point.decoder == "auto" else [point.decoder]
        label = ", ".join([point.code, *decoder, *rest])
        curves[label].append((float(setting[key]) if key else 0.0, point.tally.rate, *point.tally.interval()))

    handles = []
    for label, entries in curves.items():
        x, rate, low, high = np.array(sorted(entries)).T
        number, seen = colours.setdefault(label, len(colours)), rate > 0
        style = {"color": f"C{number % 10}", "marker": _MARKERS[number % len(_MARKERS)], "markersize": 5}
        handles += axes.plot(x[seen], rate[seen], **style)
        axes.vlines(x[seen], low[seen], high[seen], color=style["color"])
        axes.plot(x[~seen], high[~seen], "v", color=style["color"], markerfacecolor="none")
    labels = list(curves)
    if any(not point.tally.errors for point in members):
        handles += axes.plot([], [], "v", color="grey", markerfacecolor="none")
        labels.append("no error seen: the upper bound")
    legend = axes.legend(
        handles, ["-"] * len(handles), loc="upper center", bbox_to_anchor=(0.5, -0.14), fontsize=8, frameon=False
    )
    for text, label in zip(legend.get_texts(), labels, strict=True):  # matplotlib would drop one that starts with _
        text.set(text=label, parse_math=False)
    places = [entry[0] for entries in curves.values() for entry in entries]
    axes.set(yscale="log", xscale="log" if 0 < 30 * min(places) < max(places) else "linear")
    axes.set_title(
        ", ".join([family, *(f"{name}={text}" for name, text in shared.items())]),
        parse_math=False,
        fontsize=10,
        wrap=True,
    )
    axes.set_xlabel(key or "", parse_math=False)
    axes.set_ylabel("array error rate, with 95% intervals")
    axes.grid(alpha=0.3)


def curves_figure(found: list[Point], wanted: str | None) -> Any:
    """One panel for each kind of channel."""
    from matplotlib.figure import Figure

    families = collections.defaultdict(list)
    for point in found:
        families[_parameters(point.channel)[0]].append(point)
    columns = min(len(families), 3)
    rows, colours = -(-len(families) // columns), dict[str, int]()
    figure = Figure(figsize=(6 * columns, 5.2 * rows), layout="constrained")
    for place, (family, members) in enumerate(families.items(), 1):
        _draw_panel(figure.add_subplot(rows, columns, place), family, members, wanted, colours)
    return figure
