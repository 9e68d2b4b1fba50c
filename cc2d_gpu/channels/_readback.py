"""A page of bits that interfere in two dimensions, and the detector that reads it."""

import functools
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from .._backends.protocol import Operation
from .._batches.llrs import llr_shape
from .._detection import plans, response
from .._fields.field import Field
from .._fields.integers import Array
from .._fields.tower import binary_tower
from .._plans.soft import HARDEN, SoftShape
from .._support.public import public_channel
from . import _operations
from ._channel import FastOnly, Reader
from ._fast_noise import FastNoise, launch
from ._kinds import Kind, between, one_of
from ._page import Carried, Page, Sheet

_MOST_TRELLIS_NATS = 17.0
_KERNEL = Kind(response.checked_kernel, str, response.kernel_text)
_TYPICAL_PAGE = Sheet(Field(2), (256, 256), 1.0)


class Sampled(NamedTuple):
    """A page of samples. Symbol s of an array is symbol `cells[s]` of the page, or without `cells` symbol s."""

    readback: "Readback"
    shape: tuple[int, int]
    cells: Array | None = None

    def lies_as(self, other: "Sampled") -> bool:
        orders = [
            None if cells is None or (np.diff(cells) > 0).all() else cells.tolist()
            for cells in (self.cells, other.cells)
        ]
        return self.shape == other.shape and orders[0] == orders[1]


@functools.lru_cache(maxsize=64)
def _hardening(symbols: int, bits: int) -> Operation:
    return Operation(HARDEN, binary_tower(), SoftShape(symbols, bits), symbols * bits)


def harden(noise: FastNoise, llrs: Any, page: Page) -> None:
    """Puts the signs of the LLRs on the page."""
    operation, summaries = _hardening(page.code.n, page.code.field.degree), noise.xp.empty((len(llrs), 2), np.uint32)
    launch(noise.device, noise.threads, operation, llrs, page.symbols, summaries)


@public_channel
@dataclass(frozen=True)
class Readback(FastOnly, Reader):
    """Writes bits as +1 and -1, samples them through a kernel and Gaussian noise, and detects them.

    Args:
        kernel: "bpmr" for the published kernel of bit-patterned media, or up to 5 x 5 taps as `detect` takes them.
        snr: The kernel's centre tap over the standard deviation of the noise, in dB.
        detector: "trellis" for that of `detect`, "mmse" for a linear equaliser of 7 x 7 taps, or "sign" for none.
    """

    kernel: Any = _KERNEL.field("bpmr")  # noqa: RUF009
    snr: float = between(-40, 120).field(10.0)
    detector: str = one_of("trellis", *plans.FILTER_REACHES).field("trellis")
    _has_neighbours = True

    @property
    def taps(self) -> Array:
        """The kernel as an array."""
        return np.array(response.PRESETS.get(self.kernel, self.kernel))

    @property
    def sigma(self) -> float:
        """The standard deviation of the noise, in the unit of the samples."""
        return self._centre() * 10 ** (-self.snr / 20)

    def _centre(self) -> float:
        return float(abs(self.taps.flat[self.taps.size // 2]))

    def _check(self, code: Carried) -> None:
        super()._check(code)
        plans.check_page(llr_shape(code.field, code.shape))

    def _needed(self, code: Carried | None) -> Carried:
        return _TYPICAL_PAGE if code is None else code

    def _sampled(self, code: Carried) -> Sampled:
        if self._overrides("__call__") or self._overrides("llrs"):
            raise ValueError(f"{type(self).__name__} has its own methods, so its samples would be of other noise")
        return Sampled(self, llr_shape(code.field, code.shape))

    def _sample(self, noise: FastNoise, page: Page, samples: Any) -> None:
        centre = self._centre()
        taps = tuple(map(tuple, (response.square(self.kernel) / centre).tolist()))
        cells = _operations.Cells(1, taps, self.sigma / centre, None, gain=-2, bias=1, sample_scale=centre)
        noise.launch(_operations.read_cells(_operations.medium_of(page.code), cells), page.symbols, None, samples)

    def _detection(self, shape: tuple[int, int]) -> Operation:
        if self.detector == "trellis":
            return plans.trellis(self.kernel, self.sigma, shape)
        return plans.linear(self.kernel, self.sigma, shape, plans.FILTER_REACHES[self.detector])

    def _read_fast(self, noise: FastNoise, page: Page, llrs: Any) -> None:
        self._sample(noise, page, samples := noise.xp.empty_like(llrs))
        launch(noise.device, noise.threads, self._detection(llr_shape(page.code.field, page.code.shape)), samples, llrs)
        harden(noise, llrs, page)

    def _damage_fast(self, noise: FastNoise, page: Page) -> None:
        self._read_fast(
            noise, page, noise.xp.empty((len(page.symbols), page.code.n * page.code.field.degree), np.float32)
        )

    def _full_reliability(self, code: Carried) -> float:
        energy = float((self.taps**2).sum())
        if self.detector == "trellis":
            return min(2 * energy / self.sigma**2, _MOST_TRELLIS_NATS)
        return 2 * self._centre() ** 2 / (self.sigma**2 + energy - self._centre() ** 2)
