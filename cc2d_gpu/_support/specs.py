"""The `name:key=value,key=value` notation for codes and channels."""

import inspect
import re
from collections.abc import Callable, Mapping
from typing import Any

from . import checks

MAX_LENGTH = 100_000


def normal_name(text: str) -> str:
    return re.sub(r"[\s_-]+", "_", text.strip().lower())


def checked_text(what: str, text: Any) -> str:
    if not isinstance(text, str):
        raise TypeError(f"a {what} description must be a string, not {checks.shown(text)}")
    if len(text) > MAX_LENGTH:
        raise ValueError(f"a {what} description has at most {MAX_LENGTH} characters, not {len(text)}")
    return text.strip()


def split(text: str) -> tuple[str, dict[str, str]]:
    """The name and the arguments, still as text."""
    name, _, rest = text.partition(":")
    arguments: dict[str, str] = {}
    for item in filter(str.strip, rest.split(",")):
        key, equals, value = item.partition("=")
        if not equals or not value.strip():
            hint = "; write decimals with a point" if item.strip().isdigit() else ""
            raise ValueError(f"expected key=value after {checks.shown(name.strip())}, not {checks.shown(item)}{hint}")
        if normal_name(key) in arguments:
            raise ValueError(f"{checks.shown(key.strip())} is given twice")
        arguments[normal_name(key)] = value.strip()
    return normal_name(name), arguments


def parse_integer(text: str) -> int:
    text = text.strip().lower()
    if re.fullmatch(r"[+-]?[0-9]{1,30}", text):
        return int(text)
    if re.fullmatch(r"0x[0-9a-f]{1,30}", text):
        return int(text, 16)
    if power := re.fullmatch(r"([0-9]{1,9})\s*(?:\^|\*\*)\s*([0-9]{1,2})", text):
        return int(power[1]) ** int(power[2])
    raise ValueError(f"expected an integer, not {checks.shown(text)}")


def parse_pair(text: str) -> tuple[int, int]:
    found = re.fullmatch(r"\s*(-?[0-9]{1,30})\s*[xX×]\s*(-?[0-9]{1,30})\s*", text)
    if not found:
        raise ValueError(f"expected two integers such as 15x15, not {checks.shown(text)}")
    return int(found[1]), int(found[2])


def parse_real(text: str) -> float:
    try:
        return float(text)
    except ValueError:
        raise ValueError(f"expected a number such as 0.01, not {checks.shown(text)}") from None


def parse_flag(text: str) -> bool:
    return checks.choice("the value", text, ["true", "false", "yes", "no", "1", "0"]) in ("true", "yes", "1")


def convert(name: str, arguments: Mapping[str, str], parsers: Mapping[str, Callable[[str], Any]]) -> dict[str, Any]:
    values = {}
    for key, text in arguments.items():
        checks.choice(f"a parameter of {name}", key, parsers)
        try:
            values[key] = parsers[key](text)
        except ValueError as error:
            raise ValueError(f"{key} of {name}: {error}") from None
    return values


def call(name: str, function: Callable[..., Any], values: Mapping[str, Any]) -> Any:
    """Calls a constructor with parsed values; whatever is wrong with them is a ValueError."""
    parameters = inspect.signature(function).parameters
    if missing := [key for key, found in parameters.items() if found.default is found.empty and key not in values]:
        raise ValueError(f"{name} needs {', '.join(f'{key}=' for key in missing)}")
    try:
        return function(**values)
    except TypeError as error:
        raise ValueError(str(error)) from None
