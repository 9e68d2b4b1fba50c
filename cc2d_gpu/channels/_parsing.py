"""Channels from text."""

import dataclasses
import re

from .._support import checks, specs
from .._support.public import public_channel
from ._bursts import Clusters, Lines, Markov, Scratches
from ._channel import Chain, Channel
from ._media import ISI, Flash, Grains
from ._scattered import AWGN, BSC, Erasure, Symmetric, Weight

_CLASSES = (Symmetric, BSC, AWGN, Erasure, Weight, Clusters, Lines, Scratches, Markov, ISI, Grains, Flash)
CHANNELS: dict[str, type[Channel]] = {kind.__name__.lower(): kind for kind in _CLASSES}
_MOST_CHANNELS = 10_000

Parts = list[tuple[str, dict[str, str]]]


def split(text: str) -> Parts:
    """Each channel's name and arguments. A plus after an equals sign or an exponent's e is a number's."""
    pieces = re.split(r"(?<![0-9.][eE])(?<!=)\+", specs.checked_text("channel", text))
    return [(checks.choice("a channel", name, CHANNELS), arguments) for name, arguments in map(specs.split, pieces)]


def build(parts: Parts) -> Channel:
    channels = []
    for name, arguments in parts:
        parsers = {member.name: member.metadata["kind"].parse for member in dataclasses.fields(CHANNELS[name])}
        channels.append(specs.call(name, CHANNELS[name], specs.convert(name, arguments, parsers)))
    return channels[0] if len(channels) == 1 else Chain(tuple(channels))


@public_channel
def parse(text: str) -> Channel:
    """The channel that a text names.

    Args:
        text: A channel as `name:key=value,key=value`, or several that are joined with `+` and act in turn.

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
    having = [
        place
        for place, (name, _) in enumerate(parts)
        if owner in ("", name) and key in [member.name for member in dataclasses.fields(CHANNELS[name])]
    ]
    having = [place for place in having if key not in parts[place][1]] or having
    if len(having) > 1:
        raise ValueError(
            f"several parts of a channel have {key}; leave it out of the one to sweep, or write channel.{key}"
        )
    return having[0] if having else None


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
