"""What the search found, as a format and in a user's words."""

import functools
import itertools
from collections.abc import Iterator
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from ...._backends.registry import host_backend
from ...._codes.code import Code
from ...._fields.integers import Array
from ... import user_data
from ...format import Format
from ...hamming import NandHamming
from ...presets import nand_words
from ...steps import bit_order_table
from .geometry import Geometry
from .shapes import length_of
from .words import Word

_ORDERS = {
    0: "highest first",
    7: "lowest first",
    4: "highest first, with the nibbles of each byte swapped",
    3: "lowest first, with the nibbles of each byte swapped",
    8: "highest first, with the bytes swapped in words of 16 bits",
    24: "highest first, with the bytes swapped in words of 32 bits",
}
_MOST_LISTED = 4


class FoundWord(NamedTuple):
    """`places` are those of its bits in the code's order of the page. Its parity is stored XOR the `mask`."""

    code: Code | NandHamming
    places: Array
    mask: Array

    @classmethod
    def of(cls, word: Word, poly: int) -> "FoundWord":
        code = nand_words.bch_code(length_of(word.shape), word.t, poly)
        codeword = code.encode(word.bits[: code.k], backend=host_backend().name)[0]
        return cls(code, np.concatenate([np.arange(*run) for run in word.shape]), (codeword ^ word.bits)[code.k :])

    @property
    def constant(self) -> str:
        if not self.mask.any():
            return "plain"
        return "inverted" if np.array_equal(self.mask, nand_words.inversion(self.code)) else "masked"

    def described(self) -> str:
        if isinstance(self.code, NandHamming):
            parity = np.unique(self.places[self.code.k :] // 8)
            return f"{_stretches(self.places[: self.code.k])}, with parity in {', '.join(map(str, parity))}"
        return f"{_stretches(self.places[: self.code.k])}, with parity in {_stretches(self.places[self.code.k :])}"


def _stretches(places: Array) -> str:
    """In bytes, each from its start up to its end."""
    runs = np.split(places, np.flatnonzero(np.diff(places) != 1) + 1)
    return " and ".join(f"[{run[0] / 8:.8g}, {(run[-1] + 1) / 8:.8g})" for run in runs)


def _continues(family: list[FoundWord], word: FoundWord) -> bool:
    """Whether the word is the next of a grid."""
    if word.code != family[0].code:
        return False
    steps = word.places - family[-1].places
    return len(family) == 1 or np.array_equal(steps, family[1].places - family[0].places)


@dataclass(frozen=True)
class Finding:
    """The Hamming code has the `poly` 0."""

    geometry: Geometry
    poly: int
    order: int
    words: list[FoundWord]

    def positions(self, word: FoundWord) -> Array:
        """As a format has them. Its table takes care of the order within a byte."""
        return word.places ^ (self.order & ~7)

    @functools.cached_property
    def _has_data_in_place(self) -> bool:
        """Whether no parity lies before the spare area."""
        return all(word.places[word.code.k :].min() >= 8 * self.geometry.page for word in self.words)

    @functools.cached_property
    def format(self) -> Format:
        families: list[list[FoundWord]] = []
        for word in self.words:
            if not (families and _continues(families[-1], word)):
                families.append([])
            families[-1].append(word)
        masked = np.concatenate([self.positions(word)[word.code.k :][word.mask != 0] for word in self.words])
        return Format(
            self.geometry.size,
            [(family[0].code, list(map(self.positions, family))) for family in families],
            data=range(self.geometry.page) if self._has_data_in_place else user_data.MESSAGE_BITS,
            mask=nand_words.stored_mask(self.geometry.size, masked, self.order) if len(masked) else None,
            table=bit_order_table(self.order),
            erased_pages=True,
        )

    def coverage(self, pages: Array) -> float:
        """The share of these pages' bits that lie in words which decode."""
        good = self.format.repair(pages, backend=host_backend().name).good
        return float((good @ [word.code.n for word in self.words]).mean()) / (8 * self.geometry.size)

    def description(self) -> Iterator[tuple[str, str]]:
        size, page, first = self.geometry.size, self.geometry.page, self.words[0].code
        yield "pages", f"{size:,} bytes: {page:,} and a spare area of {size - page:,}"
        if isinstance(first, NandHamming):
            yield (
                "code",
                f"the Hamming code, which corrects 1 bit in {first.step} bytes with {first.n - first.k} of parity",
            )
        else:
            strengths = " or ".join(map(str, sorted({word.code.distance_bound // 2 for word in self.words})))
            yield "code", f"BCH, which corrects t = {strengths} bits a word; polynomial {self.poly:#x}"
            yield "bits", _ORDERS[self.order]
        constants = {
            "plain": "plain",
            "inverted": "inverted, so that an erased page is valid",
            "masked": "under a mask",
        }
        yield "parity", " or ".join(dict.fromkeys(constants[word.constant] for word in self.words))
        numbered = list(enumerate(self.words, 1))
        shown = numbered if len(numbered) <= _MOST_LISTED else [*numbered[: _MOST_LISTED - 1], numbered[-1]]
        yield from ((f"word {number}", f"bytes {word.described()}") for number, word in shown)

    def caveats(self) -> Iterator[str]:
        """What parity cannot show."""
        size, page = self.geometry.size, self.geometry.page
        uncovered = int(np.count_nonzero(self.format._scheme.layout.covered == 0))
        if uncovered > size - page:
            yield f"{uncovered:,} bytes of each page lie in no word that was found, so repair cannot check them"
        written = f"the first {page:,} bytes of each page" if self._has_data_in_place else "all the words' messages"
        yield (
            f"parity cannot show the order of your bytes, which of them are metadata, a bad-block mark that was moved, "
            f"or a scrambler before the code; --data writes {written}"
        )
        if any(word.constant == "masked" for word in self.words) and self.poly:
            yield "a mask on the parity may be a scrambler over the whole page, which then stays on the data"
        if page == 512 and self.poly:
            yield f"pages of several chunks of {size} bytes look just the same, and are repaired just as well"

    def has_words(self, families: list[nand_words.Runs]) -> bool:
        theirs = itertools.chain.from_iterable(runs.positions() for runs in families)
        return all(itertools.starmap(np.array_equal, itertools.zip_longest(map(self.positions, self.words), theirs)))
