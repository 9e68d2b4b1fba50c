"""The NAND candidates of a sample. Pages have no marker, so a few words are tried for each usual geometry."""

import functools
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from ..._backends.registry import host_backend
from ..._fields.integers import Array
from ..format import Format
from ..presets import nand
from ..streams.window import Frames
from . import evidence
from .evidence import Candidate

_SPARES = {
    512: (16,),
    2048: (64, 112, 128),
    4096: (128, 218, 224, 232, 256),
    8192: (256, 436, 448, 512, 576, 640, 744, 1024),
    16384: (1216, 1280, 1664, 2048),
}
_WORDS_TRIED = 32
_PROMISING = 16  # bits of evidence, after which whole pages are tried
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
CODE_COUNT = len(_WORDS)


@functools.lru_cache(maxsize=CODE_COUNT)
def _one_word_a_block(word: _Word) -> Format:
    step = word.step if word.layout == "linux" else nand.QUALCOMM_STEP
    code = nand.bch_code(step, word.t, word.poly)
    return Format(step + nand.parity_bytes(word.poly, word.t), [(code, np.arange(code.n))])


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


class _Guess(NamedTuple):
    page: int
    spare: int
    start: int
    lsb_first: bool
    words: Array  # a few, as the code has them


def _guesses(word: _Word, by_geometry: dict[tuple[int, int], _Pages]) -> Iterator[_Guess]:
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
                yield _Guess(page, spare, start, False, words)
                yield _Guess(page, spare, start, True, nand.REVERSED_BITS.take(words))


def _candidates_of(word: _Word, by_geometry: dict[tuple[int, int], _Pages], length: int) -> Iterator[Candidate]:
    if not (guesses := list(_guesses(word, by_geometry))):
        return
    form, words = _one_word_a_block(word), np.concatenate([guess.words for guess in guesses])
    result = form.repair(words, backend=host_backend().name)
    ends = np.cumsum([len(guess.words) for guess in guesses])
    poly = None if word.poly == nand.usual_polynomial(word.step, word.t) else word.poly
    for guess, end in zip(guesses, ends, strict=True):
        rows = slice(end - len(guess.words), end)
        if (
            result.ok[rows].any()
            and evidence.of_words(form, words[rows], result.blocks[rows], result.good[rows]) >= _PROMISING
        ):
            text = nand.PRESET.spelled_out(
                page=guess.page,
                spare=guess.spare,
                t=word.t,
                step=word.step,
                layout=word.layout,
                poly=poly,
                lsb_first=guess.lsb_first,
            )
            size = guess.page + guess.spare
            yield Candidate(text, Frames.at(8 * np.arange(guess.start, length - size + 1, size)))


def candidates(sample: Array, usual_starts: list[int]) -> Iterator[list[Candidate]]:
    """A list for each code, the commonest first. Pages are likeliest to start at one of `usual_starts`."""
    by_geometry = {
        (page, spare): _Pages(sample, page + spare, usual_starts)
        for page, spares in _SPARES.items()
        for spare in spares
        if page + spare <= len(sample)
    }
    return (list(_candidates_of(word, by_geometry, len(sample))) for word in _WORDS)
