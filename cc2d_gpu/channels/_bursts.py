"""Channels that damage regions. A symbol is one cell, so they carry any field."""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np

from .._plans.noise import Harm
from .._support.public import public_channel
from . import _operations
from ._channel import Channel
from ._fast_noise import FastNoise
from ._kinds import COUNT, FLAG, PROBABILITY, SIZE, between
from ._noise import Noise
from ._page import Carried, Page

_CELLS_AT_ONCE = 1 << 20
_RATE = between(0, 10_000)
_LENGTH = between(0, 2**24)


def _harm(erase: bool) -> Harm:
    return Harm.ERASE if erase else Harm.RANDOMISE


def _events(noise: Noise, page: Page, rate: float, cells_each: int) -> Iterator[Any]:
    """The array of each event, as (events, 1, 1). A Poisson total, spread evenly, gives each a Poisson number."""
    total, step = int(noise.rng.poisson(rate * len(page.symbols))), max(1, _CELLS_AT_ONCE // cells_each)
    for start in range(0, total, step):
        yield noise.below(len(page.symbols), (min(step, total - start), 1, 1))


@public_channel
@dataclass(frozen=True)
class Clusters(Channel):
    """Patches of random symbols, each wholly inside its array.

    Args:
        rate: The mean of their Poisson number in an array.
        size: The rows and columns of a patch.
        erase: Whether the symbols that it hits are flagged as erasures.
    """

    rate: float = _RATE.field(1.0)
    size: tuple[int, int] = SIZE.field((3, 3))
    erase: bool = FLAG.field(False)

    def _check(self, code: Carried) -> None:
        if self.size[0] > code.shape[0] or self.size[1] > code.shape[1]:
            raise ValueError(f"the patches of {self} must fit in an array of shape {code.shape}")

    def _damage(self, noise: Noise, page: Page) -> None:
        (rows, columns), (height, width) = page.code.shape, self.size
        hit = np.zeros(page.symbols.size, np.bool_)
        for arrays in _events(noise, page, self.rate, height * width):
            down = noise.below(rows - height + 1, arrays.shape) + np.arange(height)[:, None]
            across = noise.below(columns - width + 1, arrays.shape) + np.arange(width)
            hit[((arrays * rows + down) * columns + across).reshape(-1)] = True
        page.randomise(noise, np.flatnonzero(hit), self.erase)

    def _damage_fast(self, noise: FastNoise, page: Page) -> None:
        if self.rate:
            operation = _operations.clusters(_operations.medium_of(page.code), _harm(self.erase), self.rate, self.size)
            noise.launch(operation, page.symbols, page.erased)

    def _may_erase(self) -> bool:
        return self.erase


@public_channel
@dataclass(frozen=True)
class Lines(Channel):
    """Fills whole rows and columns with random symbols.

    Args:
        rows, columns: The exact numbers of each in an array.
        erase: Whether the symbols that it hits are flagged as erasures.
    """

    rows: int = COUNT.field(0)
    columns: int = COUNT.field(0)
    erase: bool = FLAG.field(False)

    def _check(self, code: Carried) -> None:
        if self.rows > code.shape[0] or self.columns > code.shape[1]:
            raise ValueError(f"{self} needs more lines than an array of shape {code.shape} has")

    def _damage(self, noise: Noise, page: Page) -> None:
        arrays, sides = len(page.symbols), []
        for length, count in zip(page.code.shape, (self.rows, self.columns), strict=True):
            sides.append(np.zeros((arrays, length), np.bool_))
            sides[-1][np.arange(arrays)[:, None], noise.distinct(arrays, length, count)] = True
        page.randomise(noise, np.flatnonzero(sides[0][:, :, None] | sides[1][:, None, :]), self.erase)

    def _damage_fast(self, noise: FastNoise, page: Page) -> None:
        _operations.choose(noise, page, _harm(self.erase), self.rows, 0, axis=0)
        _operations.choose(noise.aside("columns"), page, _harm(self.erase), self.columns, 0, axis=1)

    def _may_erase(self) -> bool:
        return self.erase


@public_channel
@dataclass(frozen=True)
class Scratches(Channel):
    """Straight scratches. Each is a rectangle at any angle, with its middle anywhere in the array.

    The symbols whose centres it covers become random.

    Args:
        rate: The mean of their Poisson number on an array.
        length, width: The size of a scratch, in symbols.
        erase: Whether the symbols that it hits are flagged as erasures.
    """

    rate: float = _RATE.field(1.0)
    length: float = _LENGTH.field(20.0)
    width: float = _LENGTH.field(1.5)
    erase: bool = FLAG.field(False)
    _has_neighbours = True

    def _damage(self, noise: Noise, page: Page) -> None:
        shape, reach = page.code.shape, math.ceil(math.hypot(self.length, self.width) / 2) + 1
        spans, hit = [min(side, 2 * reach + 1) for side in shape], np.zeros(page.symbols.size, np.bool_)
        for arrays in _events(noise, page, self.rate, spans[0] * spans[1]):
            cells, offsets = [], []
            for side, span, along in zip(shape, spans, ((-1, 1), (1, -1)), strict=True):
                middle = noise.rng.random(arrays.shape) * side
                cells.append(np.clip(middle.astype(np.int64) - reach, 0, side - span) + np.arange(span).reshape(along))
                offsets.append(cells[-1] + 0.5 - middle)
            angle = noise.rng.random(arrays.shape) * math.pi
            sine, cosine = np.sin(angle), np.cos(angle)
            covered = abs(offsets[0] * sine + offsets[1] * cosine) < self.length / 2
            covered &= abs(offsets[0] * cosine - offsets[1] * sine) < self.width / 2
            hit[((arrays * shape[0] + cells[0]) * shape[1] + cells[1])[covered]] = True
        page.randomise(noise, np.flatnonzero(hit), self.erase)

    def _damage_fast(self, noise: FastNoise, page: Page) -> None:
        if self.rate:
            medium = _operations.medium_of(page.code)
            operation = _operations.scratches(medium, _harm(self.erase), self.rate, self.length, self.width)
            noise.launch(operation, page.symbols, page.erased)

    def _may_erase(self) -> bool:
        return self.erase


@public_channel
@dataclass(frozen=True)
class Markov(Channel):
    """Good and bad regions, such that every row and every column is a two-state Markov chain.

    Each boundary between two rows or two columns is a cut with probability 1 - exp(-1 / length), and each tile between
    cuts is good or bad as a whole.

    Args:
        bad: The probability that a tile is bad.
        length: The correlation length. States (i, j) apart have the correlation exp(-(|i| + |j|) / length).
        p_bad, p_good: The probability that a symbol is wrong, in each kind of tile.
    """

    bad: float = PROBABILITY.field(0.02)
    length: float = _LENGTH.field(3.0)
    p_bad: float = PROBABILITY.field(0.5)
    p_good: float = PROBABILITY.field(0.0)
    _has_neighbours = True

    def _no_cut_probability(self) -> float:
        return math.exp(-1 / self.length) if self.length else 0.0

    def _damage(self, noise: Noise, page: Page) -> None:
        arrays, rows, columns = page.symbols.shape
        stays = self._no_cut_probability()
        down, across = (
            ((noise.rng.random((arrays, side)) >= stays) & (np.arange(side) > 0)).cumsum(axis=1)
            for side in (rows, columns)
        )
        tiles = (np.arange(arrays)[:, None, None] * rows + down[:, :, None]) * columns + across[:, None, :]
        bad_tiles = np.zeros(page.symbols.size, np.bool_)
        bad_tiles[noise.hits(page.symbols.size, self.bad)] = True
        bad = bad_tiles[tiles]
        for state, p in ((bad, self.p_bad), (~bad, self.p_good)):
            if p:
                places = np.flatnonzero(state)
                noise.corrupt(page.symbols.reshape(-1), page.code.field.order, places[noise.hits(len(places), p)])

    def _damage_fast(self, noise: FastNoise, page: Page) -> None:
        chances = 1 - self._no_cut_probability(), self.bad, self.p_good, self.p_bad
        noise.launch(_operations.tiles(_operations.medium_of(page.code), *chances), page.symbols, page.erased)
