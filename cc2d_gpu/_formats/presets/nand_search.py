"""Guesses at the options of a NAND dump. Pages have no marker, so a few words are tried for each usual geometry."""

import itertools
from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np

from ..._fields.integers import Array
from ..erased import are_written
from ..steps import bit_order_table
from ..streams.window import Frames, Window
from . import nand_words
from .nand_layouts import CONTROLLERS, Settings, most_gpmi_errors
from .preset import Guess, WordTest

SPARES = {
    512: (16,),
    2048: (64, 112, 128),
    4096: (128, 218, 224, 232, 256),
    8192: (256, 436, 448, 512, 576, 640, 744, 1024),
    16384: (1216, 1280, 1664, 2048),
}
_HAMMING_PAGES = ((512, 16), (2048, 64), (2048, 128), (4096, 128))
_BEFORE_HAMMING = 11  # rounds
_WORDS_TRIED = 32
_SHORTEST_GAP = 4  # bytes of FF that pages have in common


class _Word(NamedTuple):
    layout: str
    step: int
    t: int
    poly: int
    oob: int | None = None


_GPMI_STRENGTHS = {most_gpmi_errors(page, spare, 512) for page, spares in SPARES.items() for spare in spares}
_WORDS = [
    *(_Word(layout, 512, t, 0x201B) for layout in ("linux", "qualcomm") for t in (4, 8)),
    *(_Word("omap", 512, t, 0x201B) for t in (8, 16)),
    *(_Word("broadcom", 512, t, poly) for t in (4, 8) for poly in (0x201B, 0x5803)),
    _Word("marvell", 2048, 16, 0x8003),
    *(_Word("gpmi", 512, t, 0x201B) for t in sorted({4, *_GPMI_STRENGTHS}) if t <= 40),
    *(_Word("atmel", 512, t, 0x201B) for t in (4, 8, 2, 12, 24)),
    *(_Word("atmel", 1024, t, 0x4443) for t in (4, 8, 2, 12, 24)),
    *(_Word("broadcom", 512, t, poly, 27) for t in (8, 12) for poly in (0x201B, 0x5803)),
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
            self._written[start] = pages[np.flatnonzero(are_written(pages))[:_WORDS_TRIED]]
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
    settings: Settings
    start: int
    order: int
    words: Array  # a few of the first family, as the code has them


def _placings(word: _Word, by_geometry: dict[tuple[int, int], _Pages]) -> Iterator[tuple[int, _Placing]]:
    """Each with the length of its words."""
    controller = CONTROLLERS[word.layout]
    wanted = _WORDS_TRIED if word.t < 8 else _WORDS_TRIED // 4  # a weak code's word proves little
    tables = {order: bit_order_table(order) for order in controller.usual_orders}
    for (page, spare), pages in by_geometry.items():
        settings = Settings(page, spare, word.t, word.step, word.layout, word.poly, oob=word.oob or 16)
        try:
            runs = controller.place(settings).families[0]
        except ValueError:  # the parity does not fit
            continue
        offsets = runs.positions(8) // 8
        for start in pages.starts(offsets[:, -settings.parity_bytes]):
            if len(written := pages.written(start)):
                numbers = np.arange(min(wanted, len(written) * len(offsets)))
                words = written[numbers[:, None] % len(written), offsets[numbers // len(written)]]
                words = ~words if controller.inverted else words
                for order, table in tables.items():
                    yield runs.length, _Placing(settings, start, order, words if table is None else table.take(words))


def _guess(options: dict[str, Any], start: int, length: int) -> Guess:
    size = options["page"] + options["spare"]
    return Guess(options, Frames.at(8 * np.arange(start, length - size + 1, size)))


def _strengths(settings: Settings) -> range:
    """Broadcom's words have one length for every t, so those of a stronger code pass for a weaker one's."""
    most = 8 * settings.oob // nand_words.degree_of(settings.poly) if settings.layout == "broadcom" else settings.t
    return range(settings.t, most + 1)


def _guesses(word: _Word, by_geometry: dict[tuple[int, int], _Pages], length: int, test: WordTest) -> Iterator[Guess]:
    if not (found := list(_placings(word, by_geometry))):
        return
    code, placings = nand_words.bch_code(found[0][0], word.t, word.poly), [placing for _, placing in found]
    usual = CONTROLLERS[word.layout].default_polynomial(word.step, word.t)
    for settings, start, order, _ in itertools.compress(placings, test(code, [one.words for one in placings])):
        options = word._asdict() | {"page": settings.page, "spare": settings.spare, "lsb_first": order == 7}
        for t in _strengths(settings):
            yield _guess(options | {"t": t, "poly": None if word.poly == usual else word.poly}, start, length)


def _hamming_guesses(by_geometry: dict[tuple[int, int], _Pages], length: int) -> Iterator[Guess]:
    for (page, spare), layout, step in itertools.product(_HAMMING_PAGES, ("hamming", "smartmedia"), (256, 512)):
        for start in by_geometry[page, spare].starts(np.zeros(1, int)) if (page, spare) in by_geometry else ():
            yield _guess({"page": page, "spare": spare, "step": step, "layout": layout}, start, length)


def trial_rounds(window: Window, usual_starts: list[int], test: WordTest) -> list[Iterator[Guess]]:
    """A round for each code, the commonest first."""
    by_geometry = {
        (page, spare): _Pages(window.data[: window.length], page + spare, usual_starts)
        for page, spares in SPARES.items()
        for spare in spares
        if page + spare <= window.length
    }
    rounds = [_guesses(word, by_geometry, window.length, test) for word in _WORDS]
    rounds.insert(_BEFORE_HAMMING, _hamming_guesses(by_geometry, window.length))
    return rounds
