"""Guesses the size of a dump's pages. Unused spare bytes and erased pages leave runs of FF that line up at it."""

from typing import NamedTuple

import numpy as np

from ...._fields.integers import Array
from ...presets.nand_search import SPARES
from ..samples import Samples

SIZES = [page + spare for page in SPARES for spare in range(max(8, page // 128), page // 7, 2)]
_USUAL_SIZES = {page + spare for page, spares in SPARES.items() for spare in spares}
_MOST_EDGES = 20_000
_CLEAR_SCORE, _NEAR_THE_BEST = 0.25, 0.75


class Geometry(NamedTuple):
    """Pages of `size` bytes, spare area included, one of which starts at the byte `origin`."""

    size: int
    origin: int
    is_clear: bool = False  # whether the dump's runs line up at it

    @property
    def page(self) -> int:
        """The bytes before the spare area."""
        return 1 << self.size.bit_length() - 1


class Folder:
    """Folds the edges of the runs of FF, and of zeros, in the piece of a dump that is most varied."""

    def __init__(self, samples: Samples) -> None:
        self._length, pieces = samples.length, [piece.data[: piece.length] for piece in samples.pieces()]
        self._largest = max(window.length for window in samples.windows) // 3 if pieces else 0
        data = max(pieces, key=lambda data: np.count_nonzero(np.diff(data[::7])), default=np.zeros(1, np.uint8))
        self._edges = [np.flatnonzero(np.diff(data == fill))[:_MOST_EDGES].astype(np.uint32) for fill in (0xFF, 0)]

    def _score(self, size: int) -> float:
        """About the share of pages that have an edge in the commonest column."""

        def of(edges: Array) -> float:
            pages = edges // size
            return float(np.bincount(edges - pages * size).max() - 1) / (np.count_nonzero(np.diff(pages)) + 5)

        return max((of(edges) for edges in self._edges if len(edges)), default=0)

    def _ranked(self, sizes: list[int]) -> list[Geometry]:
        """A multiple of the true size scores as well as it does, so of the best the smallest comes first."""
        scores = {size: self._score(size) for size in sizes if size <= self._largest}
        enough = max(_CLEAR_SCORE, _NEAR_THE_BEST * max(scores.values(), default=0))
        clear = [size for size, score in scores.items() if score >= enough]
        others = sorted(scores.keys() - clear, key=lambda size: (size not in _USUAL_SIZES, -scores[size]))
        return [Geometry(size, 0, size in clear) for size in clear + others]

    def whole(self) -> list[Geometry]:
        """The sizes of which the dump has a whole number, the likeliest first."""
        return self._ranked([size for size in SIZES if self._length and self._length % size == 0])

    def partial(self) -> list[Geometry]:
        """The other sizes, for a dump that is cut short or has a header."""
        ranked = self._ranked([size for size in SIZES if not self._length or self._length % size])
        return [one._replace(origin=origin) for one in ranked for origin in sorted({0, (self._length or 0) % one.size})]
