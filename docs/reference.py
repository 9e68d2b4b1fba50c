"""Writes reference.md from the docstrings: `python docs/reference.py`."""

import enum
import functools
import inspect
import re
from collections.abc import Iterator
from pathlib import Path
from types import ModuleType
from typing import Any

import cc2d_gpu as cc

PAGE = Path(__file__).with_suffix(".md")
OPENING = """# Reference

Every public name. `python docs/reference.py` writes this page from the docstrings. The examples assume:

```python
>>> import numpy as np
>>> from cc2d_gpu import *
>>> from cc2d_gpu.channels import *

```
"""


def signature(function: Any) -> str:
    """Without annotations, whose text differs between versions of Python."""
    parameters = [
        parameter.replace(annotation=parameter.empty)
        for parameter in inspect.signature(function).parameters.values()
        if parameter.name != "self"
    ]
    return re.sub(r"<class '(.*?)'>", r"\1", str(inspect.Signature(parameters)))


def paragraph(text: str) -> str:
    """An example is fenced, and arguments or attributes become a list."""
    if text.startswith(">>>"):
        return f"```python\n{text}\n\n```"
    if not text.startswith(("Args:", "Attributes:")):
        return text
    entries = re.sub(r"\n {8}", " ", text).split("\n    ")[1:]
    split = (entry.partition(": ") for entry in entries)
    return "\n".join(f"- `{names.replace(', ', '`, `')}`: {meaning}" for names, _, meaning in split)


def description(member: Any) -> str:
    """The docstring, as Markdown."""
    text = "\n\n".join(map(paragraph, (inspect.getdoc(member) or "").split("\n\n")))
    return re.sub(r"```\n\n```python\n", "", text)


def members(kind: type) -> Iterator[tuple[str, Any]]:
    """Its own and those of its private bases, in the order of the source."""
    bases = [base for base in kind.__mro__[:0:-1] if base.__module__.startswith("cc2d_gpu._")]
    for name, member in {name: member for base in (*bases, kind) for name, member in vars(base).items()}.items():
        if name.startswith("_") and name != "__call__":
            continue
        if isinstance(member, property | functools.cached_property):
            yield name, member
        elif callable(found := getattr(kind, name)) and not isinstance(found, type):
            yield name + signature(found), found


def entry(name: str, found: Any) -> Iterator[str]:
    is_enumeration = inspect.isclass(found) and issubclass(found, enum.Enum)
    yield f"## {name}"
    if is_enumeration:
        yield ", ".join(f"`{value.name}` = {value.value}" for value in found)
    elif not name.endswith("Result"):  # only the library makes those
        yield f"`{name}{signature(found)}`"
    yield description(found)
    for heading, member in members(found) if inspect.isclass(found) and not is_enumeration else []:
        yield f"### `{name.rpartition('.')[2]}.{heading}`"
        yield description(member)


def page() -> str:
    parts = [OPENING.rstrip()]
    for prefix, module in (("", cc), ("channels.", cc.channels)):
        for name in module.__all__:
            if not isinstance(found := getattr(module, name), ModuleType):
                parts += entry(prefix + name, found)
    return "\n\n".join(parts) + "\n"


if __name__ == "__main__":
    PAGE.write_text(page(), encoding="utf-8")
