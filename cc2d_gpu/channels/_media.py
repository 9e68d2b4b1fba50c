"""Simple models of storage media. A symbol's cells lie side by side in its row, highest bits first."""

import abc
import functools
from dataclasses import dataclass
from typing import Any

import numpy as np

from .._support import checks, specs
from .._support.public import public_channel
from . import _operations
from ._channel import BinaryChannel, Reader
from ._fast_noise import FastNoise
from ._kinds import PROBABILITY, SIZE, Kind, between
from ._llrs import LEAST_VARIANCE
from ._noise import Noise
from ._page import Carried, Page

_CELLS_AT_ONCE = 1 << 20
_SPREAD = between(0, 1000)


def _beside(values: Any, axis: int) -> Any:
    """The sum of each cell's two neighbours along an axis. There is nothing past the edge."""
    sums, values = np.zeros_like(values), values.swapaxes(axis, 0)
    view = sums.swapaxes(axis, 0)
    view[1:] += values[:-1]
    view[:-1] += values[1:]
    return sums


@dataclass(frozen=True)
class Medium(BinaryChannel):
    _has_neighbours = True

    def _bits_in_cell(self, code: Carried) -> int:
        return 1

    @abc.abstractmethod
    def _read_back(self, noise: Noise, cells: Any, bits: int, reliabilities: Any) -> Any:
        """If there are `reliabilities`, it fills them in, with those of each cell along their last axis."""

    def _damage(self, noise: Noise, page: Page, reliabilities: Any = None) -> None:
        bits, degree = self._bits_in_cell(page.code), page.code.field.degree
        shifts = np.arange(degree - bits, -1, -bits).astype(page.symbols.dtype)
        step = max(1, _CELLS_AT_ONCE // (page.code.n * len(shifts)))
        for start in range(0, len(page.symbols), step):
            symbols = page.symbols[start : start + step]
            cells = ((symbols[..., None] >> shifts) & (2**bits - 1)).astype(np.uint8).reshape(*symbols.shape[:2], -1)
            their_reliabilities = (
                None if reliabilities is None else reliabilities[start : start + step].reshape(*cells.shape, bits)
            )
            read = (
                self._read_back(noise, cells, bits, their_reliabilities)
                .astype(symbols.dtype)
                .reshape(*symbols.shape, -1)
            )
            symbols[...] = functools.reduce(
                lambda high, low: high << bits | low, (read[..., at] for at in range(len(shifts)))
            )


@dataclass(frozen=True)
class SoftMedium(Medium, Reader):
    @abc.abstractmethod
    def _cells(self, code: Carried) -> _operations.Cells: ...

    @abc.abstractmethod
    def _variance(self) -> float:
        """The variance of all that moves a reading from its level."""

    def _scale(self) -> float:
        return 1 / max(self._variance(), LEAST_VARIANCE)

    def _damage_fast(self, noise: FastNoise, page: Page) -> None:
        self._read_fast(noise, page, None)

    def _read(self, noise: Noise, own_noise: Noise, page: Page, reliabilities: Any) -> None:
        self._damage(noise, page, reliabilities)

    def _read_fast(self, noise: FastNoise, page: Page, llrs: Any) -> None:
        operation = _operations.read_cells(_operations.medium_of(page.code), self._cells(page.code))
        noise.launch(operation, page.symbols.copy(), page.symbols, llrs)


@public_channel
@dataclass(frozen=True)
class ISI(SoftMedium):
    """Intersymbol interference on a page of bits, as in holographic and two-dimensional magnetic recording.

    Bits are +1 and -1. The reader sees them convolved with the 3 x 3 kernel [c, 1, c]' [c, 1, c], plus Gaussian noise,
    and decides by the sign. Its LLRs take the neighbours for more Gaussian noise.

    Args:
        coupling: The weight c of a neighbour.
        sigma: The standard deviation of the noise.
    """

    coupling: float = between(0, 1).field(0.12)
    sigma: float = _SPREAD.field(0.25)

    def _read_back(self, noise: Noise, cells: Any, bits: int, reliabilities: Any) -> Any:
        signal = cells.astype(np.float32) * 2 - 1
        for axis in (1, 2):
            signal += self.coupling * _beside(signal, axis)
        signal += self.sigma * noise.rng.standard_normal(cells.shape, dtype=np.float32)
        if reliabilities is not None:
            reliabilities[..., 0] = 2 * self._scale() * abs(signal)
        return signal > 0

    def _cells(self, code: Carried) -> _operations.Cells:
        """Halved and moved up, so that its levels are 0 and 1."""
        line = (self.coupling, 1, self.coupling)
        taps = tuple(tuple(down * across / 2 for across in line) for down in line)
        return _operations.Cells(1, taps, self.sigma / 2, 1 / self._scale() / 4, gain=2, bias=-1, offset=0.5)

    def _variance(self) -> float:
        return self.sigma**2 + 4 * self.coupling**2 + 4 * self.coupling**4

    def _full_reliability(self, code: Carried) -> float:
        return 2 * self._scale()


@public_channel
@dataclass(frozen=True)
class Grains(Medium):
    """Magnetic grains that span neighbouring bits.

    The page is cut into tiles at a random offset. In a tile that is one grain, all the bits take the value of the last
    one written, in row-major order.

    Args:
        p: The probability that a tile is one grain.
        size: The rows and columns of a tile, in bits.
    """

    p: float = PROBABILITY.field(0.005)
    size: tuple[int, int] = SIZE.field((2, 2))

    def _read_back(self, noise: Noise, cells: Any, bits: int, reliabilities: Any) -> Any:
        arrays, lasts = len(cells), []
        for side, length in zip(cells.shape[1:], self.size, strict=True):
            places = np.arange(side)
            lasts.append(np.minimum(places + (noise.below(length, (arrays, 1)) - places) % length, side - 1))
        last_rows = np.arange(arrays)[:, None, None] * cells.shape[1] + lasts[0][:, :, None]
        last = last_rows * cells.shape[2] + lasts[1][:, None, :]
        whole = np.zeros(cells.size, np.bool_)
        whole[noise.hits(cells.size, self.p)] = True
        return np.where(whole[last], cells.reshape(-1)[last], cells)

    def _damage_fast(self, noise: FastNoise, page: Page) -> None:
        if self.p:
            noise.launch(
                _operations.grains(_operations.medium_of(page.code), self.p, self.size), page.symbols, page.erased
            )


@public_channel
@dataclass(frozen=True)
class Flash(SoftMedium):
    """Multi-level cells with Gray labels. A cell's voltage is rounded to the nearest level.

    A bit's LLR compares that level with the nearest one that has the other bit.

    Args:
        bits: The bits in a cell. 0 takes the largest of 3, 2 and 1 that divides a symbol.
        sigma: The standard deviation of the Gaussian noise, in levels.
        coupling: The share of each of its four neighbours' levels that is added to a cell's voltage.
        drift: The share of its own level that a cell loses.
    """

    bits: int = Kind(functools.partial(checks.integer, low=0, high=8), specs.parse_integer).field(0)
    sigma: float = _SPREAD.field(0.15)
    coupling: float = between(0, 1).field(0.01)
    drift: float = between(0, 1).field(0.03)

    def _check(self, code: Carried) -> None:
        super()._check(code)
        if code.field.degree % self._bits_in_cell(code):
            raise ValueError(
                f"cells of {self.bits} bits cannot carry the symbols of GF({code.field.order}); "
                f"bits must divide {code.field.degree}"
            )

    def _bits_in_cell(self, code: Carried) -> int:
        return self.bits or next(bits for bits in (3, 2, 1) if code.field.degree % bits == 0)

    def _read_back(self, noise: Noise, cells: Any, bits: int, reliabilities: Any) -> Any:
        levels = functools.reduce(lambda a, b: a ^ b, (cells >> shift for shift in range(bits))).astype(np.float32)
        voltages = levels * (1 - self.drift) + self.coupling * (_beside(levels, 1) + _beside(levels, 2))
        voltages += self.sigma * noise.rng.standard_normal(cells.shape, dtype=np.float32)
        read = np.clip(np.rint(voltages), 0, 2**bits - 1).astype(np.uint8)
        for bit in range(0 if reliabilities is None else bits):
            span = 2 << bit  # this bit of a Gray label changes in the middle of each span of levels
            boundary = np.clip((voltages + 0.5) // span, 0, 2**bits // span - 1) * span + (span - 1) / 2
            squares = (abs(voltages - boundary) + 0.5) ** 2 - (voltages - read) ** 2
            reliabilities[..., bits - 1 - bit] = squares * (self._scale() / 2)
        return read ^ (read >> 1)

    def _cells(self, code: Carried) -> _operations.Cells:
        taps = (0, self.coupling, 0), (self.coupling, 1 - self.drift, self.coupling), (0, self.coupling, 0)
        return _operations.Cells(self._bits_in_cell(code), taps, self.sigma, 1 / self._scale())

    def _variance(self) -> float:
        return self.sigma**2

    def _full_reliability(self, code: Carried) -> float:
        return self._scale() / 2
