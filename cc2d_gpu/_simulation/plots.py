"""Error-rate curves."""

import enum
import warnings
from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np

from .._support import pictures
from . import limits
from .curves import RAW, Panel, Point, joined, panels
from .estimated import NOT_CONVERGED

_MARKERS = "osD^PX*"
_PANEL_INCHES = (6, 5.2)
RATES = ("arrays", "bits")
_DEPTH_SHOWN, _ALWAYS_SHOWN = 1e-4, 1e-20  # how far down an estimate that has not converged may take the axis


class _Kind(enum.Enum):
    """What a mark rests on, as the legend says it."""

    COUNTED = "counted"
    BOUND = "no error seen: the upper bound"
    ESTIMATED = "estimated"
    UNCONVERGED = f"estimated, {NOT_CONVERGED}"
    OFF_THE_AXIS = f"estimated, {NOT_CONVERGED}, and below the axis"


_STYLES: dict[_Kind, dict[str, Any]] = {
    _Kind.COUNTED: {"markersize": 5},
    _Kind.BOUND: {"marker": "v", "linestyle": "none", "markerfacecolor": "none"},
    _Kind.ESTIMATED: {"markersize": 6, "linestyle": "--", "markerfacecolor": "white"},
    _Kind.UNCONVERGED: {"marker": "$?$", "markersize": 9, "linestyle": "none"},
    _Kind.OFF_THE_AXIS: {"marker": "$\\downarrow$", "markersize": 9, "linestyle": "none"},
}


class _Mark(NamedTuple):
    x: float
    rate: float
    low: float
    high: float
    kind: _Kind


def _mark(x: float, point: Point, rate_of: str) -> _Mark:
    """Bit errors come in bursts, so they get no interval. With none, the bound on arrays holds for bits too."""
    if (found := point.estimate) and found.rate:
        return _Mark(x, found.rate, found.low, found.high, _Kind.ESTIMATED if found.converged else _Kind.UNCONVERGED)
    low, high = point.tally.interval() if found is None else (0, found.high)
    if not (rate := point.tally.errors and (point.tally.rate if rate_of == "arrays" else point.bit_rate)):
        return _Mark(x, high, high, high, _Kind.BOUND)
    return _Mark(x, rate, *((low, high) if rate_of == "arrays" else (rate, rate)), _Kind.COUNTED)


def _within_reach(curves: dict[str, list[_Mark]]) -> dict[str, list[_Mark]]:
    """A wild estimate would squeeze all the others into the top of the picture."""
    trusted = [mark.rate for curve in curves.values() for mark in curve if mark.kind is not _Kind.UNCONVERGED]
    least = min(_ALWAYS_SHOWN, _DEPTH_SHOWN * min(trusted, default=1))
    return {
        label: [mark._replace(rate=least, kind=_Kind.OFF_THE_AXIS) if mark.rate < least else mark for mark in curve]
        for label, curve in curves.items()
    }


def _draw_marks(axes: Any, marks: list[_Mark], kind: _Kind, colour: str, marker: str) -> Any:
    x, rate, low, high = np.array(sorted(mark[:4] for mark in marks if mark.kind is kind)).reshape(-1, 4).T
    (line,) = axes.plot(x, rate, color=colour, **{"marker": marker} | _STYLES[kind])
    if kind in (_Kind.COUNTED, _Kind.ESTIMATED):
        axes.vlines(x, low, high, color=colour)
    return line


def _draw_curve(axes: Any, marks: list[_Mark], number: int) -> Any:
    """Returns the line of its counts, for the legend."""
    style, kinds = (f"C{number % 10}", _MARKERS[number % len(_MARKERS)]), {mark.kind for mark in marks}
    lines = [_draw_marks(axes, marks, kind, *style) for kind in _Kind if kind in {*kinds, _Kind.COUNTED, _Kind.BOUND}]
    counted, estimated = ([mark for mark in marks if mark.kind is kind] for kind in (_Kind.COUNTED, _Kind.ESTIMATED))
    if counted and estimated:  # a dashed line joins the two parts
        ends = min(counted, key=lambda mark: mark.rate), max(estimated, key=lambda mark: mark.rate)
        if ends[0].rate > ends[1].rate:
            axes.plot([end.x for end in ends], [end.rate for end in ends], "--", color=style[0], zorder=1)
    return lines[0]


def _keys(axes: Any, marks: list[_Mark]) -> list[tuple[str, Any]]:
    """The legend's entries for the kinds of mark. Counts need none unless there are estimates too."""
    kinds = {mark.kind for mark in marks}
    if kinds <= {_Kind.COUNTED, _Kind.BOUND}:
        kinds.discard(_Kind.COUNTED)
    return [(kind.value, _draw_marks(axes, [], kind, "grey", "o")) for kind in _Kind if kind in kinds]


def _draw_uncoded(axes: Any, marks: list[_Mark]) -> Any:
    """It stops a little below the curves, which it would otherwise squeeze."""
    from scipy.special import erfc

    first, last = min(mark.x for mark in marks), max(mark.x for mark in marks)
    ebn0 = np.linspace(first, last, 100) if first < last else np.linspace(first - 1, first + 1, 100)
    rate = erfc(np.sqrt(10 ** (ebn0 / 10))) / 2
    shown = rate > min(mark.high for mark in marks) / 100
    return axes.plot(ebn0[shown], rate[shown], "--", color="grey")[0]


def _draw_limits(axes: Any, panel: Panel, colours: dict[str, int]) -> list[tuple[str, Any]]:
    """One that several curves share is drawn once, in the colour of the first."""
    lines = {}
    for label, curve in panel.curves.items():
        if (limit := limits.limit_of(panel, curve[0][1])) is None:
            warnings.warn(
                f"no capacity limit is drawn for {label} on {panel.family}: {limits.WHERE_KNOWN}", stacklevel=1
            )
        elif limit.label not in lines:
            lines[limit.label] = axes.axvline(limit.x, color=f"C{colours[label] % 10}", linestyle=":")
    return list(lines.items())


def _draw_legend(axes: Any, entries: list[tuple[str, Any]]) -> None:
    handles = [handle for _, handle in entries]
    legend = axes.legend(
        handles, ["-"] * len(handles), loc="upper center", bbox_to_anchor=(0.5, -0.14), fontsize=8, frameon=False
    )
    for text, (label, _) in zip(legend.get_texts(), entries, strict=True):
        text.set(text=pictures.label(label), parse_math=False)  # matplotlib would drop one that starts with _


def _draw_panel(axes: Any, panel: Panel, rate_of: str, colours: dict[str, int], capacity: bool) -> None:
    curves = {label: [_mark(x, point, rate_of) for x, point in curve] for label, curve in panel.curves.items()}
    curves = _within_reach(curves)
    entries = [
        (label, _draw_curve(axes, curve, colours.setdefault(label, len(colours)))) for label, curve in curves.items()
    ]
    marks = [mark for curve in curves.values() for mark in curve]
    if (rate_of, panel.family, panel.key) == ("bits", "awgn", "ebn0"):
        entries.append(("uncoded BPSK", _draw_uncoded(axes, marks)))
    if capacity:
        entries += _draw_limits(axes, panel, colours)
    _draw_legend(axes, entries + _keys(axes, marks))

    places = [mark.x for mark in marks]
    axes.set(yscale="log", xscale="log" if 0 < 30 * min(places) < max(places) else "linear")
    axes.set_title(pictures.label(panel.title, 70), parse_math=False, fontsize=10)
    axes.set_xlabel(pictures.label("raw bit error rate" if panel.key == RAW else panel.key or ""), parse_math=False)
    axes.set_ylabel("array error rate, with 95% intervals" if rate_of == "arrays" else "bit error rate of the messages")
    axes.grid(alpha=0.3)


def curves_figure(
    found: list[Point],
    wanted: str | None,
    rate_of: str = "arrays",
    names: Mapping[str, str] | None = None,
    capacity: bool = False,
) -> Any:
    """One panel for each kind of channel."""
    from matplotlib.figure import Figure

    families = panels(found, wanted, names or {})
    columns = min(len(families), 3)
    rows, colours = -(-len(families) // columns), dict[str, int]()
    figure = Figure(figsize=(_PANEL_INCHES[0] * columns, _PANEL_INCHES[1] * rows), layout="constrained")
    for place, panel in enumerate(families, 1):
        _draw_panel(figure.add_subplot(rows, columns, place), panel, rate_of, colours, capacity)
    return figure


def curves_on(
    axes: Any, found: list[Point], wanted: str | None, rate_of: str, names: Mapping[str, str], capacity: bool
) -> Any:
    """New axes are pyplot's, so that a notebook or `pyplot.show` shows them."""
    panel = joined(panels(found, wanted, names))
    if axes is None:
        from matplotlib import pyplot

        _, axes = pyplot.subplots(figsize=_PANEL_INCHES, layout="constrained")
    _draw_panel(axes, panel, rate_of, {}, capacity)
    return axes
