"""The arrays that a channel works on."""

from typing import Any, NamedTuple

from .._codes.code import Code
from ._noise import Noise


class Page(NamedTuple):
    """Contiguous (arrays, M, N) symbols and their erasure flags, which a channel changes in place."""

    code: Code
    symbols: Any
    erased: Any

    def randomise(self, noise: Noise, places: Any, erase: bool) -> None:
        """`places` count through the whole batch."""
        self.symbols.reshape(-1)[places] = noise.symbols(self.code.field.order, (len(places),))
        if erase:
            self.erased.reshape(-1)[places] = True
