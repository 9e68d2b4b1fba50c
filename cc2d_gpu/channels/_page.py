"""The arrays that a channel works on."""

from dataclasses import dataclass
from typing import Any, NamedTuple

from .._codes.code import Code
from .._fields.field import Field
from ._noise import Noise


@dataclass(frozen=True)
class Sheet:
    """What a channel knows of arrays that are no code's own: folded ones, or the blocks of a format."""

    field: Field
    shape: tuple[int, int]
    rate: float

    @property
    def n(self) -> int:
        return self.shape[0] * self.shape[1]


Carried = Code | Sheet


class Page(NamedTuple):
    """Contiguous (arrays, M, N) symbols and their erasure flags, which a channel changes in place."""

    code: Carried
    symbols: Any
    erased: Any

    def randomise(self, noise: Noise, places: Any, erase: bool) -> None:
        """`places` count through the whole batch."""
        self.symbols.reshape(-1)[places] = noise.symbols(self.code.field.order, (len(places),))
        if erase:
            self.erased.reshape(-1)[places] = True

    def part(self, rows: slice) -> "Page":
        return Page(self.code, self.symbols[rows], self.erased[rows])
