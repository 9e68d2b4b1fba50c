"""The parameters of channels: how each is checked, read from text and written as text."""

import dataclasses
import functools
from collections.abc import Callable
from typing import Any, NamedTuple

from .._support import checks, specs


def _text(value: Any) -> str:
    if isinstance(value, tuple):
        return "{}x{}".format(*value)
    return value if isinstance(value, str) else repr(value).lower().removesuffix(".0")


class Kind(NamedTuple):
    check: Callable[[str, Any], Any]
    parse: Callable[[str], Any]
    text: Callable[[Any], str] = _text

    def field(self, default: Any = dataclasses.MISSING) -> Any:
        return dataclasses.field(default=default, metadata={"kind": self})


def between(low: float, high: float) -> Kind:
    return Kind(functools.partial(checks.real, low=low, high=high), specs.parse_real)


def one_of(*options: str) -> Kind:
    return Kind(functools.partial(checks.choice, options=options), str)


def text_of(member: dataclasses.Field[Any], value: Any) -> str:
    """A subclass's field may have no kind."""
    if "kind" in member.metadata:
        return member.metadata["kind"].text(value)
    return repr(value).lower().removesuffix(".0") if isinstance(value, str) else _text(value)


PROBABILITY = between(0, 1)
COUNT = Kind(functools.partial(checks.integer, low=0, high=2**24), specs.parse_integer)
SIZE = Kind(functools.partial(checks.pair, low=1, high=2**24), specs.parse_pair)
FLAG = Kind(checks.flag, specs.parse_flag)
