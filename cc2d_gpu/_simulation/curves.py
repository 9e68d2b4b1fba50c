"""Sorts the rows of results into points, and points into the curves of a picture."""

import collections
import contextlib
import warnings
from collections.abc import Iterable, Mapping
from typing import NamedTuple

from .._soft.decoder import SOFT_LABEL
from .._support import checks, specs
from ..channels import _parsing
from .estimated import Estimate
from .results import Row, best_estimate
from .tally import Tally


class Point(NamedTuple):
    code: str
    decoder: str
    channel: str
    tally: Tally
    message_bits: int | None = None
    fingerprint: str = ""
    raw_error_rate: float | None = None
    code_rate: float | None = None
    estimate: Estimate | None = None  # in place of the tally

    @property
    def bit_rate(self) -> float | None:
        if self.tally.bit_errors is None or not self.message_bits:
            return None
        return self.tally.bit_errors / self.message_bits


RAW = "raw_error_rate"  # in place of a parameter, for the x axis
_OF_CAPTURES = ("table", "arrays")
Curve = list[tuple[float, Point]]


class Panel(NamedTuple):
    """The curves on one `family` of channels, by their labels. `key` is the parameter along the x axis."""

    family: str
    title: str
    key: str | None
    curves: dict[str, Curve]


def is_raw(wanted: str | None) -> bool:
    return wanted in (RAW, "raw", "rber")


def by_task(rows: Iterable[Row]) -> list[list[Row]]:
    """A row with no task goes by its labels. A task with no arrays is left out, and its estimate is apart."""
    tasks = collections.defaultdict(list)
    for row in rows:
        tasks[row.task or row.labels, row.estimate is not None].append(row)
    return [
        [best_estimate(members)] if is_estimated else members
        for (_, is_estimated), members in tasks.items()
        if is_estimated or any(row.tally.arrays for row in members)
    ]


def point_of(rows: list[Row]) -> Point:
    """The rows of a task add up, under the first one's labels."""
    (code, decoder, channel), tally = rows[0].labels, sum((row.tally for row in rows), Tally())
    bits = None if tally.bit_errors is None else sum(row.message_bits or 0 for row in rows)
    raw_error_rate, code_rate = next(
        ((row.raw_error_rate, row.code_rate) for row in rows if row.code_rate is not None), (None, None)
    )
    return Point(
        code,
        decoder,
        channel,
        tally,
        bits,
        max(row.fingerprint for row in rows),
        raw_error_rate,
        code_rate,
        rows[0].estimate,
    )


def points(rows: Iterable[Row]) -> list[Point]:
    return [point_of(members) for members in by_task(rows)]


def _parameters(channel: str) -> tuple[str, dict[str, str]]:
    """The names of a channel's parts, and their arguments."""
    try:
        parts = _parsing.split(channel)
    except ValueError:
        return channel, {}
    names, named = [name for name, _ in parts], dict[str, str]()
    for place, (name, given) in enumerate(parts):
        owner = name if names.count(name) == 1 else f"{name}#{names[: place + 1].count(name)}"
        named |= {f"{owner}.{key}" if len(parts) > 1 else key: text for key, text in given.items()}
    return " + ".join(names), named


def _numeric_values(settings: list[dict[str, str]]) -> dict[str, set[float]]:
    values = {}
    for key in settings[0]:
        with contextlib.suppress(KeyError, ValueError):
            values[key] = {specs.parse_real(setting[key]) for setting in settings}
    return values


def _names_of(key: str) -> tuple[str, str]:
    return key, key.rpartition(".")[2]


def _swept(settings: list[dict[str, str]], wanted: str | None) -> str | None:
    """The numeric parameter that takes the most values."""
    values = _numeric_values(settings)
    if wanted == RAW:  # the reads change the decoder's input, and not its hard errors
        values = {key: found for key, found in values.items() if _names_of(key)[1] != "reads"}
    named = [key for key in values if wanted in _names_of(key)]
    return max(named or values, key=lambda key: len(values[key]), default=None)


def _decoder_words(point: Point, members: list[Point]) -> list[str]:
    if point.decoder != "auto":
        return [point.decoder]
    return ["hard"] if any(other.decoder.startswith(SOFT_LABEL) for other in members) else []


def _may_join(others: list[Point], point: Point) -> bool:
    """Without fingerprints, two tasks on the same channel are the only sign of two codes."""
    known = {other.fingerprint for other in others if other.fingerprint}
    if point.fingerprint and known:
        return point.fingerprint in known
    return all(other.channel != point.channel or bool(other.estimate) != bool(point.estimate) for other in others)


def _told_apart(found: list[Point]) -> list[Point]:
    """Where one text has stood for several codes, or for several versions of a decoder, each gets a number."""
    kinds: dict[tuple[str, str], list[list[Point]]] = collections.defaultdict(list)
    numbers = []
    for point in found:
        alike = kinds[point.code, point.decoder]
        number = next((number for number, kind in enumerate(alike) if _may_join(kind, point)), len(alike))
        if number == len(alike):
            alike.append([])
        alike[number].append(point)
        numbers.append(number + 1)
    for code in dict.fromkeys(code for (code, _), alike in kinds.items() if len(alike) > 1):
        warnings.warn(
            f"{code} stands for different codes, or for a decoder that has changed; "
            f"their curves are numbered in the order of the rows",
            stacklevel=1,
        )
    return [
        point._replace(code=f"{point.code} ({number})") if len(kinds[point.code, point.decoder]) > 1 else point
        for point, number in zip(found, numbers, strict=True)
    ]


def _panel(family: str, members: list[Point], wanted: str | None, names: Mapping[str, str], known: set[str]) -> Panel:
    """Adds to `known` the texts that could have been given a name."""
    settings = [_parameters(point.channel)[1] for point in members]
    if wanted == RAW:  # users' tables that differ in their errors then make one curve
        settings = [
            {key: text for key, text in one.items() if _names_of(key)[1] not in _OF_CAPTURES} for one in settings
        ]
    key = _swept(settings, wanted)
    if wanted == RAW and len({setting.get(key or "") for setting in settings}) == 1:
        key = None
    shared = {
        name: text for name, text in settings[0].items() if name != key and all(s.get(name) == text for s in settings)
    }
    curves: dict[str, Curve] = collections.defaultdict(list)
    for point, setting in zip(members, settings, strict=True):
        rest = [f"{name}={text}" for name, text in setting.items() if name != key and name not in shared]
        details = [*_decoder_words(point, members), *rest]
        label = ", ".join([point.code, *details])
        known |= {point.code, label}
        shown = names.get(label) or ", ".join([names.get(point.code, point.code), *details])
        curves[shown].append(
            ((point.raw_error_rate or 0) if wanted == RAW else float(setting[key]) if key else 0.0, point)
        )
    title = ", ".join([family, *(f"{name}={text}" for name, text in shared.items())])
    return Panel(family, title, RAW if wanted == RAW else key, curves)


def panels(found: list[Point], wanted: str | None, names: Mapping[str, str]) -> list[Panel]:
    """One for each kind of channel. `names` replace codes, or whole labels, in the legends."""
    families, wanted = collections.defaultdict(list), RAW if is_raw(wanted) else wanted
    for point in _told_apart(found):
        families[_parameters(point.channel)[0]].append(point)
    if len(set(names.values())) < len(names):
        raise ValueError("two curves are given the same name, which would join them")
    known: set[str] = set()
    made = [_panel(family, members, wanted, names, known) for family, members in families.items()]
    if wanted is not None and not any(panel.key and wanted in _names_of(panel.key) for panel in made):
        every = [[_parameters(point.channel)[1] for point in members] for members in families.values()]
        keys = sorted({key for settings in every for key in _numeric_values(settings)})
        raise ValueError(
            f"no channel has a numeric parameter {checks.shown(wanted)} for the x axis; "
            f"they have {', '.join(keys) or 'none'}, and raw stands for the raw error rate"
        )
    if unknown := [text for text in names if text not in known]:
        raise ValueError(f"no curve is called {unknown[0]!r}; there are {', '.join(map(repr, sorted(known)))}")
    return made


def joined(several: list[Panel]) -> Panel:
    """One panel for them all. Its legend says which channel each curve is of."""
    if len(several) == 1:
        return several[0]
    if len(keys := {panel.key and _names_of(panel.key)[1] for panel in several}) > 1:
        raise ValueError(
            f"the channels {', '.join(panel.family for panel in several)} are not swept along one parameter, so they "
            f"cannot share an x axis; call figure(), which gives each its own panel"
        )
    every = {f"{label}, {panel.title}": curve for panel in several for label, curve in panel.curves.items()}
    return Panel("", "", keys.pop(), every)
