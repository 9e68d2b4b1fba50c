"""What the hard and the soft decoder share in naming and pickling themselves."""

import functools
from collections.abc import Mapping
from typing import Any


class Named:
    """A decoder gives its `_label` and `_revision`. The public names start as those, and a user may set them."""

    @property
    def _label(self) -> str:
        raise NotImplementedError

    @property
    def _revision(self) -> int:
        raise NotImplementedError

    @functools.cached_property
    def name(self) -> str:
        """What results call it: its locator or algorithms, and the other options that affect results. It can be set."""
        return self._label

    @functools.cached_property
    def revision(self) -> int:
        """It grows whenever a release changes what this decoder returns, so that old counts are kept apart."""
        return self._revision


def listed(settings: Mapping[str, str], without: str) -> list[str]:
    return [f"{option}={text}" for option, text in settings.items() if option != without]


def reduced(decoder: Any, base: type) -> tuple[Any, ...]:
    """A decoder is pickled as its code and its options. It keeps a name that was set, and a subclass's attributes."""
    kind: Any = type(decoder)
    recipe = functools.partial(kind, **decoder.options), (decoder.code,)
    if kind is base:
        is_renamed = "name" in vars(decoder) and decoder.name != decoder._label
        return (*recipe, {"name": decoder.name}) if is_renamed else recipe
    inherited = vars(base(decoder.code, **base.options.fget(decoder)))  # type: ignore[attr-defined]
    return *recipe, {name: value for name, value in vars(decoder).items() if name not in inherited}
