"""Saving figures, and users' names in them."""

import contextlib
import io
import textwrap
import warnings
from collections.abc import Callable
from pathlib import Path
from typing import Any

from . import checks, files

_ENDINGS = (".png", ".svg", ".pdf")


def kind_of(path: files.Name) -> str:
    return checks.choice(f"the ending of {path}", Path(path).suffix, _ENDINGS)[1:]


def label(text: str, width: int | None = None) -> str:
    """Wraps a label, for a text with `parse_math=False`.

    matplotlib's own wrapping would still read dollar signs as mathematics.
    """
    lines = ("".join(mark if mark.isprintable() else ascii(mark)[1:-1] for mark in line) for line in text.split("\n"))
    return "\n".join(textwrap.fill(line, width) if width else line for line in lines)


def rendered(figure: Any, kind: str) -> bytes:
    drawn = io.BytesIO()
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing")  # a box stands in its place
        figure.savefig(drawn, format=kind, dpi=100)
    return drawn.getvalue()


class Picture(contextlib.AbstractContextManager["Picture"]):
    """A picture beside other work. A bad name is refused before that work, and a failure after it only warns."""

    def __init__(self, path: files.Name) -> None:
        self._path, self._kind = path, kind_of(path)
        self._outputs = files.Outputs()
        self._file = self._outputs.open(path)

    def draw(self, make_figure: Callable[[], Any]) -> bool:
        """Returns whether the picture was written."""
        try:
            with self._outputs:
                self._file.write(rendered(make_figure(), self._kind))
        except Exception as error:  # matplotlib can raise anything
            warnings.warn(f"{self._path} could not be drawn: {' '.join(str(error).split())}", stacklevel=2)
            return False
        return True

    def __exit__(self, *_: object) -> None:
        self._outputs.discard()
