"""Simple models of storage media. A symbol's cells lie side by side in its row, highest bits first."""

import abc
import functools
from dataclasses import dataclass
from typing import Any

import numpy as np

from .._codes.code import Code
from .._support import checks, specs
from .._support.public import public_channel
from ._channel import PROBABILITY, SIZE, BinaryChannel, Kind, Reader, between
from ._device_noise import DeviceNoise
from ._llrs import LEAST_VARIANCE
from ._noise import Noise
from ._page import Page

_CELLS_AT_ONCE = 1 << 20
_SPREAD = between(0, 1000)


def _beside(values: Any, axis: int) -> Any:
    """The sum of each cell's two neighbours along an axis. There is nothing past the edge."""
    sums, values = np.zeros_like(values), values.swapaxes(axis, 0)
    view = sums.swapaxes(axis, 0)
    view[1:] += values[:-1]
    view[:-1] += values[1:]
    return sums


def _read_back_on_device(kernel: str, noise: DeviceNoise, page: Page, *arguments: Any) -> None:
    noise.launch(f"media.{kernel}", page, page.symbols.size, page.symbols.copy(), *arguments)


@dataclass(frozen=True)
class Medium(BinaryChannel):
    def _bits_in_cell(self, code: Code) -> int:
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
    """Its kernel takes the reliabilities, and what they are scaled by, which is 0 if none are wanted."""

    @abc.abstractmethod
    def _launch(self, noise: DeviceNoise, page: Page, reliabilities: Any, scale: float) -> None: ...

    @abc.abstractmethod
    def _variance(self) -> float:
        """The variance of all that moves a reading from its level."""

    def _scale(self) -> float:
        return 1 / max(self._variance(), LEAST_VARIANCE)

    def _damage_on_device(self, noise: DeviceNoise, page: Page) -> None:
        self._launch(noise, page, noise.cupy.empty(1, np.float32), 0)

    def _read(self, noise: Any, own_noise: Any, page: Page, reliabilities: Any) -> None:
        if isinstance(noise, Noise):
            self._damage(noise, page, reliabilities)
        else:
            self._launch(noise, page, reliabilities, self._scale())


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

    def _launch(self, noise: DeviceNoise, page: Page, reliabilities: Any, scale: float) -> None:
        _read_back_on_device("isi", noise, page, reliabilities, *map(np.float32, (scale, self.coupling, self.sigma)))

    def _variance(self) -> float:
        return self.sigma**2 + 4 * self.coupling**2 + 4 * self.coupling**4

    def _full_reliability(self, code: Code) -> float:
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

    def _damage_on_device(self, noise: DeviceNoise, page: Page) -> None:
        _read_back_on_device("grains", noise, page, self.p, *self.size)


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

    def _check(self, code: Code) -> None:
        super()._check(code)
        if code.field.degree % self._bits_in_cell(code):
            raise ValueError(
                f"cells of {self.bits} bits cannot carry the symbols of GF({code.field.order}); "
                f"bits must divide {code.field.degree}"
            )

    def _bits_in_cell(self, code: Code) -> int:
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

    def _launch(self, noise: DeviceNoise, page: Page, reliabilities: Any, scale: float) -> None:
        spreads = map(np.float32, (scale, self.sigma, self.coupling, self.drift))
        _read_back_on_device("flash", noise, page, reliabilities, *spreads, self._bits_in_cell(page.code))

    def _variance(self) -> float:
        return self.sigma**2

    def _full_reliability(self, code: Code) -> float:
        return self._scale() / 2
