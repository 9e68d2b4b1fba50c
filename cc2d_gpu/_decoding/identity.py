"""What the hard and the soft decoder share in naming and pickling themselves."""

import functools
from collections.abc import Mapping
from typing import Any


def listed(settings: Mapping[str, str]) -> list[str]:
    return [f"{option}={text}" for option, text in settings.items()]


def reduced(decoder: Any, base: type) -> tuple[Any, ...]:
    """A decoder is pickled as its code and its options. It keeps a name that was set, and a subclass's attributes."""
    kind: Any = type(decoder)
    recipe = functools.partial(kind, **decoder.options), (decoder.code,)
    if kind is base:
        is_renamed = "name" in vars(decoder) and decoder.name != decoder._label
        return (*recipe, {"name": decoder.name}) if is_renamed else recipe
    inherited = vars(base(decoder.code, **base.options.fget(decoder)))  # type: ignore[attr-defined]
    return *recipe, {name: value for name, value in vars(decoder).items() if name not in inherited}
