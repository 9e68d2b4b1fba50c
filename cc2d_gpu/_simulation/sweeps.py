"""From decoders, channels and the values to sweep, to the tasks of each curve."""

import warnings
from collections.abc import Iterable, Mapping
from typing import Any, NamedTuple

from .._support import checks
from ..channels import _parsing
from ..channels._channel import Channel
from ..channels._folding import OnPage
from .protocol import checked_label, under_test
from .run import checked_task
from .trials import Task


class Planned(NamedTuple):
    """A task, and the text that stands for its code in results."""

    code: str
    task: Task

    @property
    def labels(self) -> tuple[str, str, str]:
        return self.code, self.task.decoder.name, str(self.task.channel)


Series = list[Planned]  # the points of one curve


def _is_named(entry: Any) -> bool:
    return isinstance(entry, tuple | list) and len(entry) == 2 and isinstance(entry[0], str)


def _listed(what: str, given: Any, is_one: bool) -> list[Any]:
    if isinstance(given, Mapping):
        raise TypeError(f"{what} must be a list, not a mapping")
    entries = [given] if is_one or isinstance(given, str) or not isinstance(given, Iterable) else list(given)
    if not entries:
        raise ValueError(f"{what} is empty, so there is nothing to simulate")
    return entries


def _checked_sweep(sweep: Any) -> list[tuple[str, list[str]]]:
    pairs = list(sweep.items()) if isinstance(sweep, Mapping) else sweep
    if not (isinstance(pairs, list | tuple) and all(map(_is_named, pairs))):
        raise TypeError(
            f"sweep must map parameters to values, as {{'p': [0.02, 0.01]}} does, not {checks.shown(sweep)}"
        )
    return [(key, list(map(str, _listed(f"the sweep of {key}", values, False)))) for key, values in pairs]


def _channel_series(channels: Any, sweep: Any) -> list[list[Channel]]:
    entries = _listed("channels", channels, isinstance(channels, Channel))
    if not (swept := _checked_sweep(() if sweep is None else sweep)):
        return [[_parsing.as_channel(entry)] for entry in entries]
    if not all(isinstance(entry, str) for entry in entries):
        raise TypeError(
            "a sweep takes channels as text, such as 'bsc'; write them so, or list each one without a sweep"
        )
    return _parsing.sweep(entries, swept)


def _check_channels_differ(channels: Iterable[Channel]) -> None:
    """The text of a user's subclass need not show all that it does, and two tasks of one name would count as one."""
    first_of: dict[str, Channel] = {}
    for channel in channels:
        first = first_of.setdefault(str(channel), channel)
        if first is not channel and not (_parsing.is_ours(first) and _parsing.is_ours(channel)):
            raise ValueError(
                f"two channels are both written {channel}; "
                f"give each Custom its own name, or your class a __str__ that tells them apart"
            )


def _depends_on_shape(channel: Channel) -> bool:
    """In one row, a symbol has no neighbour above or below, and a scratch has little to hit. A page folds the row."""
    unfolded = (part for part in channel._parts() if not isinstance(part, OnPage))
    return any(part._has_neighbours or any(map(_depends_on_shape, part._inner())) for part in unfolded)


def warn_of_unfair_shapes(all_series: list[Series]) -> None:
    """Every code meets every channel, so one code of each shape and one such channel are enough."""
    firsts = [series[0] for series in all_series]
    by_flatness = {min(first.task.decoder.code.shape) == 1: first.code for first in firsts}
    channel = next((first.task.channel for first in firsts if _depends_on_shape(first.task.channel)), None)
    if channel is not None and len(by_flatness) > 1:
        warnings.warn(
            f"{by_flatness[True]} lies on a page of one row, so it gets less of the damage of {channel} than "
            f"{by_flatness[False]} does. To compare them, fold both: write page+ before the channel, or use OnPage",
            stacklevel=3,
        )


def every_series(decoders: Any, channels: Any, sweep: Any, on_device: bool, noise: str | None) -> list[Series]:
    """Each decoder on each series of channels. Everything is checked here, before a long run starts."""
    channel_series = _channel_series(channels, sweep)
    _check_channels_differ(channel for series in channel_series for channel in series)
    found, owners = list[Series](), dict[str, Any]()
    for entry in _listed("decoders", decoders, hasattr(decoders, "decode") or _is_named(decoders)):
        text, decoder = entry if _is_named(entry) else (None, entry)
        tested = under_test(decoder)
        code = str(tested.code) if text is None else checked_label("the name of a code", text)
        found += [
            [Planned(code, checked_task(tested, one, on_device, noise)) for one in series] for series in channel_series
        ]
        if tested.settings is None and owners.setdefault(found[-1][0].task.name, decoder) is not decoder:
            raise ValueError(f"two decoders of {code} are both called {tested.name!r}; give each its own name")
    return found
