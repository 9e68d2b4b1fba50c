"""Checks of scalar arguments. Each error names the argument, what it was and what would do."""

import difflib
import math
import numbers
import reprlib
from collections.abc import Iterable
from typing import Any

import numpy as np


def shown(value: object) -> str:
    """A short form of any value, for a message."""
    if isinstance(value, np.generic):
        value = value.item()
    if isinstance(value, int) and value.bit_length() > 128:
        return f"a number of {value.bit_length()} bits"
    brief = reprlib.Repr()
    brief.maxstring = brief.maxother = 60
    try:
        return brief.repr(value)
    except ValueError:  # it holds an integer too long to print
        return f"a {type(value).__name__}"


def _span(low: float | None, high: float | None) -> str:
    if low is None:
        return "" if high is None else f" of at most {high}"
    return f" of at least {low}" if high is None else f" from {low} to {high}"


def integer(name: str, value: Any, low: int | None = None, high: int | None = None) -> int:
    if isinstance(value, np.ndarray) and value.ndim == 0:
        value = value.item()
    message = f"{name} must be an integer{_span(low, high)}, not {shown(value)}"
    if isinstance(value, bool) or not isinstance(value, numbers.Integral):
        raise TypeError(message)
    if (low is not None and int(value) < low) or (high is not None and int(value) > high):
        raise ValueError(message)
    return int(value)


def count(name: str, value: Any, low: int = 1) -> int:
    """An integer that people also write as 1e7."""
    return integer(name, int(value) if isinstance(value, float) and value.is_integer() else value, low)


def real(name: str, value: Any, low: float | None = None, high: float | None = None) -> float:
    message = f"{name} must be a number{_span(low, high)}, not {shown(value)}"
    if isinstance(value, bool) or not isinstance(value, numbers.Real):
        raise TypeError(message)
    try:
        number = float(value)
    except OverflowError:
        raise ValueError(message) from None
    if not math.isfinite(number) or (low is not None and number < low) or (high is not None and number > high):
        raise ValueError(message)
    return number


def flag(name: str, value: Any) -> bool:
    if not isinstance(value, bool | np.bool_):
        raise TypeError(f"{name} must be True or False, not {shown(value)}")
    return bool(value)


def pair(name: str, value: Any, low: int | None = None, high: int | None = None) -> tuple[int, int]:
    message = f"{name} must be a pair of integers, not {shown(value)}"
    if not isinstance(value, tuple | list | np.ndarray) or (isinstance(value, np.ndarray) and value.ndim == 0):
        raise TypeError(message)
    if len(value) != 2:
        raise ValueError(message)
    return integer(f"{name}[0]", value[0], low, high), integer(f"{name}[1]", value[1], low, high)


def suggestion(word: str, known: Iterable[str]) -> str:
    close = difflib.get_close_matches(word[:100], list(known), 1)
    return f" Did you mean {close[0]!r}?" if close else ""


def choice(name: str, value: Any, options: Iterable[str]) -> str:
    """One of the options, whatever its case and the spaces round it."""
    options = list(options)
    message = f"{name} must be one of {', '.join(options)}, not {shown(value)}."
    if not isinstance(value, str):
        raise TypeError(message)
    word = value.strip().lower()
    if word not in options:
        raise ValueError(message + suggestion(word, options))
    return word


def instance(name: str, value: Any, kind: type, example: str) -> None:
    if not isinstance(value, kind):
        raise TypeError(f"{name} must be a {kind.__name__}, such as {example}, not {shown(value)}")
