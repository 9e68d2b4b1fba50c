"""Channels from text."""

import dataclasses
import re

from .._support import checks, specs
from ._bursts import Clusters, Lines, Markov, Scratches
from ._channel import Chain, Channel
from ._media import ISI, Flash, Grains
from ._scattered import AWGN, BSC, Erasure, Symmetric, Weight

_CLASSES = (Symmetric, BSC, AWGN, Erasure, Weight, Clusters, Lines, Scratches, Markov, ISI, Grains, Flash)
CHANNELS: dict[str, type[Channel]] = {kind.__name__.lower(): kind for kind in _CLASSES}


def split(text: str) -> list[tuple[str, dict[str, str]]]:
    """Each channel's name and arguments. A plus after an equals sign or an exponent's e is a number's."""
    pieces = re.split(r"(?<![0-9.][eE])(?<!=)\+", specs.checked_text("channel", text))
    return [(checks.choice("a channel", name, CHANNELS), arguments) for name, arguments in map(specs.split, pieces)]


def build(parts: list[tuple[str, dict[str, str]]]) -> Channel:
    channels = []
    for name, arguments in parts:
        parsers = {member.name: member.metadata["kind"].parse for member in dataclasses.fields(CHANNELS[name])}
        channels.append(specs.call(name, CHANNELS[name], specs.convert(name, arguments, parsers)))
    return channels[0] if len(channels) == 1 else Chain(tuple(channels))


def parse(text: str) -> Channel:
    """A channel from `name:key=value,key=value`, or several joined with `+`.

    >>> parse("Lines: rows=2, erase=true + bsc:p=1e-3")
    Lines(rows=2, columns=0, erase=True) + BSC(p=0.001)
    """
    return build(split(text))


def as_channel(channel: Channel | str) -> Channel:
    if isinstance(channel, str):
        return parse(channel)
    checks.instance("channel", channel, Channel, "channels.parse('symmetric:p=0.01')")
    return channel


def sweep(text: str, parameter: str, values: list[str]) -> list[Channel]:
    """The channel with each value for a parameter, named `key` or `channel.key`. Empty if it has no such parameter."""
    parts, (owner, _, key) = split(text), specs.normal_name(parameter).rpartition(".")
    having = [
        arguments
        for name, arguments in parts
        if owner in ("", name) and key in [member.name for member in dataclasses.fields(CHANNELS[name])]
    ]
    having = [arguments for arguments in having if key not in arguments] or having
    if len(having) > 1:
        raise ValueError(f"several parts of {text} have {key}; leave it out of the one to sweep, or write channel.{key}")
    channels = []
    for value in values if having else []:
        having[0][key] = value
        channels.append(build(parts))
    return channels
