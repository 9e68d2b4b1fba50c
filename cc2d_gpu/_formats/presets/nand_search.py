"""Guesses at the options of a NAND dump. Pages have no marker, so a few words are tried for each usual geometry."""

import itertools
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from ..._fields.integers import Array
from ..streams.window import Frames, Window
from . import nand_words as nand
from .preset import Guess, WordTest

_SPARES = {
    512: (16,),
    2048: (64, 112, 128),
    4096: (128, 218, 224, 232, 256),
    8192: (256, 436, 448, 512, 576, 640, 744, 1024),
    16384: (1216, 1280, 1664, 2048),
}
_WORDS_TRIED = 32
_SHORTEST_GAP = 4  # bytes of FF that pages have in common


class _Word(NamedTuple):
    layout: str
    step: int
    t: int
    poly: int


_WORDS = [
    *(_Word("linux", 512, t, 0x201B) for t in (4, 8)),
    *(_Word("qualcomm", 512, t, 0x201B) for t in (4, 8)),
    *(_Word("linux", 512, t, 0x201B) for t in (16, 12, 24, 6, 2, 1)),
    *(
        _Word("linux", 1024, t, poly)
        for t in (24, 40, 8, 16, 4, 12, 18, 28, 30, 32, 48, 56, 60, 64, 72)
        for poly in (0x402B, 0x5803)
    ),
    *(_Word("linux", 512, t, poly) for t in (4, 8, 16) for poly in (0x402B, 0x5803)),
    *(_Word("linux", 256, t, 0x1053) for t in (2, 4)),
]


class _Pages:
    """The sample as pages of one size."""

    def __init__(self, sample: Array, size: int, usual_starts: list[int]) -> None:
        self._sample, self._size, self._usual_starts = sample, size, [start % size for start in usual_starts]
        self._gap_ends = self._ends_of_common_gaps()
        self._written: dict[int, Array] = {}

    def _from(self, start: int) -> Array:
        count = max(len(self._sample) - start, 0) // self._size
        return self._sample[start : start + count * self._size].reshape(count, self._size)

    def written(self, start: int) -> Array:
        """Some pages that are not erased."""
        if start not in self._written:
            pages = self._from(start)
            self._written[start] = pages[
                np.flatnonzero((pages != 0xFF).sum(axis=1) > 16 + self._size // 128)[:_WORDS_TRIED]
            ]
        return self._written[start]

    def _ends_of_common_gaps(self) -> list[int]:
        """The unused bytes of a spare area are FF in every page, and show where pages start."""
        is_ff = self._from(0) == 0xFF
        is_ff = is_ff[is_ff.mean(axis=1) < 0.5]
        others = np.flatnonzero(is_ff.mean(axis=0) < 0.8) if len(is_ff) > 1 else np.zeros(0, int)
        gaps = np.diff(others, prepend=others[-1:] - self._size) - 1
        longest = np.argsort(-gaps, kind="stable")[:2]
        return others[longest][gaps[longest] >= _SHORTEST_GAP].tolist()

    def starts(self, parities: Array) -> list[int]:
        """A gap ends where a page does, or where the parity of its first or last word begins."""
        anchors = (0, int(parities[0]), int(parities[-1]))
        return list(
            dict.fromkeys([*self._usual_starts, *((end - at) % self._size for end in self._gap_ends for at in anchors)])
        )


class _Placing(NamedTuple):
    page: int
    spare: int
    start: int
    lsb_first: bool
    words: Array  # a few, as the code has them


def _placings(word: _Word, by_geometry: dict[tuple[int, int], _Pages]) -> Iterator[_Placing]:
    find_words = nand.linux_words if word.layout == "linux" else nand.qualcomm_words
    wanted = _WORDS_TRIED if word.t < 8 else _WORDS_TRIED // 4  # a weak code's word proves little
    for (page, spare), pages in by_geometry.items():
        try:
            offsets = find_words(page, spare, word.t, word.step, word.poly)
        except ValueError:  # the parity does not fit
            continue
        for start in pages.starts(offsets[:, -nand.parity_bytes(word.poly, word.t)]):
            if len(written := pages.written(start)):
                numbers = np.arange(min(wanted, len(written) * len(offsets)))
                words = written[numbers[:, None] % len(written), offsets[numbers // len(written)]]
                words = ~words if word.layout == "linux" else words
                yield _Placing(page, spare, start, False, words)
                yield _Placing(page, spare, start, True, nand.REVERSED_BITS.take(words))


def _guesses(word: _Word, by_geometry: dict[tuple[int, int], _Pages], length: int, test: WordTest) -> Iterator[Guess]:
    if not (placings := list(_placings(word, by_geometry))):
        return
    code = nand.bch_code(word.step if word.layout == "linux" else nand.QUALCOMM_STEP, word.t, word.poly)
    poly = None if word.poly == nand.usual_polynomial(word.step, word.t) else word.poly
    for page, spare, start, lsb_first, _ in itertools.compress(placings, test(code, [one.words for one in placings])):
        options = word._asdict() | {"page": page, "spare": spare, "poly": poly, "lsb_first": lsb_first}
        yield Guess(options, Frames.at(8 * np.arange(start, length - page - spare + 1, page + spare)))


def blind_search(window: Window, usual_starts: list[int], test: WordTest) -> list[Iterator[Guess]]:
    """A round for each code, the commonest first."""
    by_geometry = {
        (page, spare): _Pages(window.data[: window.length], page + spare, usual_starts)
        for page, spares in _SPARES.items()
        for spare in spares
        if page + spare <= window.length
    }
    return [_guesses(word, by_geometry, window.length, test) for word in _WORDS]
