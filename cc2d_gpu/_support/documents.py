"""Versioned JSON documents, such as the descriptions of codes and formats."""

import json
import os
import re
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any, TypeVar

from . import checks, files, specs

_MAX_DEPTH = 8
_Built = TypeVar("_Built")


def _whole_if_it_is(text: str) -> float:
    return int(value) if (value := float(text)).is_integer() else value


@dataclass(frozen=True)
class Kind:
    """A `noun` such as "code description", the value of its "format" key, and the method that writes one.

    It reads every `version` up to this one.
    """

    noun: str
    tag: str
    version: int
    writer: str
    max_bytes: int

    def written(self, members: Mapping[str, str], version: int = 1) -> str:
        """A JSON document with a line for each member, whose value is JSON already.

        `version` is the oldest that can hold them.
        """
        members = {"format": json.dumps(self.tag), "version": str(version), **members}
        return "{\n" + ",\n".join(f'  "{key}": {value}' for key, value in members.items()) + "\n}\n"

    def members(self, text: Any) -> dict[str, Any]:
        """All but "format" and "version", which it checks."""
        return self.version_and_members(text)[1]

    def version_and_members(self, text: Any) -> tuple[int, dict[str, Any]]:
        if isinstance(text, bytes):
            text = files.decode_text(text, f"the {self.noun}")
        if not isinstance(text, str):
            raise TypeError(f"a {self.noun} must be a string of JSON, not {checks.shown(text)}")
        if len(text) > self.max_bytes:
            raise ValueError(f"a {self.noun} has at most {self.max_bytes >> 20} MiB")
        members = self._loaded(text.lstrip("\ufeff"))
        if not isinstance(members, dict) or members.pop("format", None) != self.tag:
            raise ValueError(f'a {self.noun} is a JSON object with "format": "{self.tag}", as {self.writer} writes')
        if (version := members.pop("version", None)) not in range(1, self.version + 1) or isinstance(version, bool):
            known = " or ".join(map(str, range(1, self.version + 1)))
            raise ValueError(f"this release reads {self.noun}s of version {known}, not {checks.shown(version)}")
        return version, members

    def from_file(self, path: str | os.PathLike[str], build: Callable[[str], _Built]) -> _Built:
        """Whatever is wrong with it is a ValueError that names the file."""
        try:
            text = files.read_text(path, self.max_bytes)
        except OSError as error:
            raise ValueError(f"cannot read the {self.noun} {path}: {error.strerror}") from None
        try:
            return build(text)
        except ValueError as error:
            raise ValueError(f"{path}: {error}") from None

    def _without_repeats(self, pairs: list[tuple[str, Any]]) -> dict[str, Any]:
        members = {specs.normal_name(key): value for key, value in pairs}
        if len(members) < len(pairs):
            raise ValueError(f"a {self.noun} gives a key twice")
        return members

    def _loaded(self, text: str) -> Any:
        if not text.strip():
            raise ValueError(f"the {self.noun} is empty")
        # Lines of a title may come first. They are blanked, so that errors keep their line numbers.
        if start := re.search(r"^[ \t]*[{\[]", text, re.MULTILINE):
            text = "\n" * text.count("\n", 0, start.start()) + text[start.start() :]
        too_deep = ValueError(f"a {self.noun} nests at most {_MAX_DEPTH} deep")
        if re.search(r"(?:[\[{][^\]}\[{]*){%d}" % _MAX_DEPTH, text):  # noqa: UP031
            raise too_deep
        try:
            return json.loads(text, object_pairs_hook=self._without_repeats, parse_float=_whole_if_it_is)
        except json.JSONDecodeError as error:
            raise ValueError(f"a {self.noun} must be JSON; line {error.lineno}: {error.msg}") from None
        except RecursionError:
            raise too_deep from None
