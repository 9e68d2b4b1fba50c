"""Channels from text."""

import collections
import re
from collections.abc import Callable
from typing import Any

from .._support import checks, specs
from .._support.public import public_channel
from ._binned import Binned
from ._bursts import Clusters, Lines, Markov, Scratches
from ._channel import END, Chain, Channel
from ._folding import OnPage
from ._media import ISI, Flash, Grains
from ._mixture import WEIGHT, Mixture
from ._own import Replay
from ._readback import Readback
from ._scattered import AWGN, BSC, Erasure, Symmetric, Weight
from ._tlc import TLC

_CLASSES = (
    Symmetric,
    BSC,
    AWGN,
    Erasure,
    Weight,
    Clusters,
    Lines,
    Scratches,
    Markov,
    ISI,
    Grains,
    Flash,
    TLC,
    Readback,
)
CHANNELS: dict[str, type[Channel]] = {kind.__name__.lower(): kind for kind in _CLASSES}  # their parameters say all
_KINDS: dict[str, type[Channel]] = CHANNELS | {"binned": Binned, "replay": Replay}
_PARSERS: dict[str, dict[str, Callable[[str], Any]]] = {
    **{name: kind._parsers() for name, kind in _KINDS.items()},
    "page": {key: parse for key, parse in OnPage._parsers().items() if key != "channel"},
    "mode": {"weight": WEIGHT.parse},
    END: {},
}
_MOST_CHANNELS = 10_000

Parts = list[tuple[str, dict[str, str]]]
_Waiting = collections.deque[tuple[str, dict[str, Any]]]


def is_ours(channel: Channel) -> bool:
    """Whether it holds none of a user's code, so that its text says all that it does."""
    return {type(part) for part in channel._every_part()} <= {*_KINDS.values(), OnPage, Mixture}


def split(text: str) -> Parts:
    """Each channel's name and arguments. A plus after an equals sign or an exponent's e is a number's."""
    pieces = re.split(r"(?<![0-9.][eE])(?<!=)\+", specs.checked_text("channel", text))
    return [(checks.choice("a channel", name, _PARSERS), arguments) for name, arguments in map(specs.split, pieces)]


def _take(waiting: _Waiting, name: str) -> dict[str, Any] | None:
    """The next part's arguments, if it has this name."""
    return waiting.popleft()[1] if waiting and waiting[0][0] == name else None


def _next_channel(waiting: _Waiting, within: tuple[str, ...]) -> Channel:
    channel: Channel
    if (settings := _take(waiting, "page")) is not None:
        if "page" in within:
            raise ValueError(f"a page cannot lie on another; close the first with +{END}")
        channel = OnPage(_joined(waiting, (*within, "page")), **settings)
    elif waiting[0][0] == "mode":
        modes = []
        while (settings := _take(waiting, "mode")) is not None:
            modes.append((_joined(waiting, (*within, "mode")), settings.get("weight", 1)))
        channel = Mixture(modes)
    else:
        name, values = waiting.popleft()
        return specs.call(name, _KINDS[name]._from_text(), values)
    _take(waiting, END)
    return channel


def _joined(waiting: _Waiting, within: tuple[str, ...]) -> Channel:
    """The parts up to an end, or up to the next mode of a mixture that they are `within`."""
    channels = []
    while waiting and waiting[0][0] != END and not (waiting[0][0] == "mode" and "mode" in within):
        channels.append(_next_channel(waiting, within))
    if not channels and within:
        raise ValueError(f"{within[-1]} acts on the parts after it, and has none; join one, as in {within[-1]}+isi")
    if not channels or (waiting and not within):
        raise ValueError(f"{END} closes a page or a mixture, and none is open")
    return channels[0] if len(channels) == 1 else Chain(tuple(channels))


def build(parts: Parts) -> Channel:
    return _joined(collections.deque((name, specs.convert(name, given, _PARSERS[name])) for name, given in parts), ())


@public_channel
def parse(text: str) -> Channel:
    """The channel that a text names.

    Args:
        text: A channel as `name:key=value,key=value`, or several that are joined with `+` and act in turn. `page`
            and each `mode` of a mixture act on the parts after them, up to an `end`.

    >>> parse("Lines: rows=2, erase=true + bsc:p=1e-3")
    Lines(rows=2, columns=0, erase=True) + BSC(p=0.001)
    """
    return build(split(text))


def as_channel(channel: Channel | str) -> Channel:
    if isinstance(channel, str):
        return parse(channel)
    checks.instance("channel", channel, Channel, "channels.parse('symmetric:p=0.01')")
    return channel


def _swept_part(parts: Parts, parameter: str) -> int | None:
    """The part that has a parameter, named `key` or `channel.key`. Of several, it is the one that leaves it out."""
    owner, _, key = parameter.rpartition(".")
    having = [place for place, (name, _) in enumerate(parts) if owner in ("", name) and key in _PARSERS[name]]
    having = [place for place in having if key not in parts[place][1]] or having
    if len(having) > 1:
        raise ValueError(
            f"several parts of a channel have {key}; leave it out of the one to sweep, or write channel.{key}"
        )
    return having[0] if having else None


def check_is_continuous(text: str, name: str) -> None:
    """Refuses a parameter that the channel lacks, or that is no real number."""
    parts, parameter = split(text), specs.normal_name(name)
    real = [key for part, _ in parts for key, parse in _PARSERS[part].items() if parse is specs.parse_real]
    place = _swept_part(parts, parameter)
    if place is None or _PARSERS[parts[place][0]][parameter.rpartition(".")[2]] is not specs.parse_real:
        raise ValueError(
            f"{text} has no real parameter {checks.shown(name)} to vary; "
            + (f"it has {', '.join(real)}" if real else "sweep over its values instead")
        )


def _with_value(parts: Parts, place: int, key: str, value: str) -> Parts:
    return [(kind, given | {key: value} if at == place else given) for at, (kind, given) in enumerate(parts)]


def sweep(texts: list[str], sweeps: list[tuple[str, list[str]]]) -> list[list[Channel]]:
    """Each channel with each value of the swept parameters that it has, in series along the last of them."""
    every_series = [[split(text)] for text in texts]
    for name, values in sweeps:
        parameter = specs.normal_name(name)
        places = [_swept_part(series[0], parameter) for series in every_series]
        if all(place is None for place in places):
            raise ValueError(f"no channel has the parameter {checks.shown(name)} to sweep")
        if sum(map(len, every_series)) * len(values) > _MOST_CHANNELS:
            raise ValueError(f"a sweep gives at most {_MOST_CHANNELS:,} channels")
        key, swept = parameter.rpartition(".")[2], []
        for series, place in zip(every_series, places, strict=True):
            if place is None:
                swept.append(series)
            else:
                swept += [[_with_value(parts, place, key, value) for value in values] for parts in series]
        every_series = swept
    return [[build(parts) for parts in series] for series in every_series]
