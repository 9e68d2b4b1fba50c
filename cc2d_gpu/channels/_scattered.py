"""Channels whose damage has no shape."""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np

from .._plans.noise import Harm
from .._support.public import public_channel
from . import _capacity as capacity
from . import _operations, _outcomes
from ._channel import Channel, Reader
from ._fast_noise import FastNoise
from ._kinds import COUNT, PROBABILITY, between
from ._llrs import LEAST_RELIABILITY, LEAST_VARIANCE, gaussian_reliabilities
from ._noise import Noise
from ._outcomes import Outcomes
from ._page import Carried, Page


@public_channel
@dataclass(frozen=True)
class Symmetric(Channel):
    """The q-ary symmetric channel: a wrong symbol is any of the other q - 1.

    Args:
        p: The probability that a symbol is wrong.
    """

    p: float = PROBABILITY.field()

    def _damage(self, noise: Noise, page: Page) -> None:
        noise.corrupt(page.symbols.reshape(-1), page.code.field.order, noise.hits(page.symbols.size, self.p))

    def _damage_fast(self, noise: FastNoise, page: Page) -> None:
        _operations.scatter(noise, page, Harm.CORRUPT, self.p)

    def _raw_error_rate(self, code: Carried | None) -> float:
        field = self._needed(code).field
        return self.p * (field.order / 2 / (field.order - 1) if field.characteristic == 2 else 1)

    def _outcomes(self, code: Carried, is_soft: bool) -> Outcomes:
        return _outcomes.of_errors(Harm.CORRUPT, self.p)


def _flip_bits(noise: Noise, page: Page, p: float) -> None:
    flat = page.symbols.reshape(-1)
    for bit in range(page.code.field.degree):
        flat[noise.hits(len(flat), p)] ^= 1 << bit


@public_channel
@dataclass(frozen=True)
class BSC(Reader):
    """The binary symmetric channel, on each bit of each symbol.

    Args:
        p: The probability that a bit is flipped.
    """

    p: float = PROBABILITY.field()

    def _damage(self, noise: Noise, page: Page) -> None:
        _flip_bits(noise, page, self.p)

    def _damage_fast(self, noise: FastNoise, page: Page) -> None:
        _operations.scatter(noise, page, Harm.FLIP, self.p)

    def _read(self, noise: Noise, own_noise: Noise, page: Page, reliabilities: Any) -> None:
        self._damage(noise, page)
        reliabilities.fill(self._full_reliability(page.code))

    def _read_fast(self, noise: FastNoise, page: Page, llrs: Any) -> None:
        self._damage_fast(noise, page)
        _operations.overwrite(noise, page, llrs, self._full_reliability(page.code))

    def _raw_error_rate(self, code: Carried | None) -> float:
        return self.p

    def _information(self, code: Carried | None) -> float:
        return capacity.of_symmetric(self.p)

    def _outcomes(self, code: Carried, is_soft: bool) -> Outcomes:
        if is_soft:
            return _outcomes.of_errors(Harm.FLIP_SOME, self.p, max(self._full_reliability(code), LEAST_RELIABILITY))
        return _outcomes.of_bit_errors(self.p, code.field.degree)

    def _full_reliability(self, code: Carried) -> float:
        rarer = max(min(self.p, 1 - self.p), LEAST_VARIANCE)
        return math.log((1 - rarer) / rarer)


@public_channel
@dataclass(frozen=True)
class AWGN(Reader):
    """Sends bits as +1 and -1 through Gaussian noise.

    A hard decision is wrong with probability erfc(sqrt(rate * Eb / N0)) / 2.

    Args:
        ebn0: The energy of a message bit over the noise density, Eb/N0, in dB.
    """

    ebn0: float = between(-300, 300).field()

    def _flip_probability(self, code: Carried) -> float:
        return math.erfc(math.sqrt(code.rate * 10 ** (self.ebn0 / 10))) / 2

    def _damage(self, noise: Noise, page: Page) -> None:
        _flip_bits(noise, page, self._flip_probability(page.code))

    def _damage_fast(self, noise: FastNoise, page: Page) -> None:
        _operations.scatter(noise, page, Harm.FLIP, self._flip_probability(page.code))

    def _margin(self, code: Carried) -> float:
        """One over the deviation of the noise."""
        return math.sqrt(min(2 * code.rate * 10 ** (self.ebn0 / 10), 1 / LEAST_VARIANCE))

    def _read(self, noise: Noise, own_noise: Noise, page: Page, reliabilities: Any) -> None:
        written = page.symbols.copy()
        self._damage(noise, page)
        gaussian_reliabilities(own_noise, page, written, self._margin(page.code), reliabilities)

    def _read_fast(self, noise: FastNoise, page: Page, llrs: Any) -> None:
        written, margin = page.symbols.copy(), self._margin(page.code)
        self._damage_fast(noise, page)
        noise.aside("reliabilities").launch_in_bundles(
            lambda bundle: _operations.gaussian_llrs(_operations.medium_of(page.code, bundle), margin),
            written,
            page.symbols,
            llrs,
        )

    def _raw_error_rate(self, code: Carried | None) -> float:
        return self._flip_probability(self._needed(code))

    def _information(self, code: Carried | None) -> float:
        return capacity.of_gaussian(self._margin(self._needed(code)))

    def _outcomes(self, code: Carried, is_soft: bool) -> Outcomes:
        if is_soft:
            return _outcomes.of_gaussian_noise(self._margin(code))
        return _outcomes.of_bit_errors(self._flip_probability(code), code.field.degree)

    def _full_reliability(self, code: Carried) -> float:
        return 2 * self._margin(code) ** 2


@public_channel
@dataclass(frozen=True)
class Erasure(Channel):
    """The erasure channel. An erased symbol arrives as a random one, with its flag set.

    Args:
        p: The probability that a symbol is erased.
    """

    p: float = PROBABILITY.field()

    def _damage(self, noise: Noise, page: Page) -> None:
        page.randomise(noise, noise.hits(page.symbols.size, self.p), True)

    def _damage_fast(self, noise: FastNoise, page: Page) -> None:
        _operations.scatter(noise, page, Harm.ERASE, self.p)

    def _information(self, code: Carried | None) -> float:
        return 1 - self.p

    def _outcomes(self, code: Carried, is_soft: bool) -> Outcomes:
        return _outcomes.of_errors(Harm.ERASE, self.p)

    def _may_erase(self) -> bool:
        return self.p > 0


@public_channel
@dataclass(frozen=True)
class Weight(Channel):
    """Damage of a fixed weight, at distinct random positions.

    Args:
        errors, erasures: The exact numbers of each in an array.
    """

    errors: int = COUNT.field(0)
    erasures: int = COUNT.field(0)

    def _check(self, code: Carried) -> None:
        if self.errors + self.erasures > code.n:
            raise ValueError(f"{self} needs {self.errors + self.erasures} positions, and an array has {code.n}")

    def _damage(self, noise: Noise, page: Page) -> None:
        arrays, count = len(page.symbols), self.errors + self.erasures
        places = noise.distinct(arrays, page.code.n, count) + np.arange(arrays)[:, None] * page.code.n
        if self.errors and self.erasures:
            places = np.take_along_axis(places, noise.rng.random((arrays, count)).argsort(axis=1), 1)
        noise.corrupt(page.symbols.reshape(-1), page.code.field.order, places[:, : self.errors].reshape(-1))
        page.randomise(noise, places[:, self.errors :].reshape(-1), True)

    def _damage_fast(self, noise: FastNoise, page: Page) -> None:
        _operations.choose(noise, page, Harm.ERASE, self.errors + self.erasures, self.errors, None)

    def _may_erase(self) -> bool:
        return self.erasures > 0
