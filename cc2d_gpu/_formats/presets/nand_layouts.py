"""Where each controller puts its words in a page. docs/nand.md has the same as a table."""

from collections.abc import Callable, Mapping
from typing import NamedTuple

import numpy as np

from ..._fields.integers import Array
from .nand_words import Runs, degree_of, parity_bits, usual_polynomial

_QUALCOMM_MESSAGE, _QUALCOMM_CHUNKS = 516, {4: 528, 8: 532}  # the chunks by t
_OMAP_STRIDES, _OMAP_OFFSET = {8: 14, 16: 26}, 2
_GPMI_METADATA = 10
_MARVELL_FREE = 32
_HAMMING_BYTES = 3
_HAMMING_OFFSETS = {64: 40, 128: 80}  # by the size of the spare area


class Settings(NamedTuple):
    """The options of the preset, with its layout's defaults filled in. The Hamming code has no `poly`."""

    page: int
    spare: int
    t: int
    step: int
    layout: str
    poly: int
    ecc_offset: int | None = None
    oob: int = 16

    @property
    def sectors(self) -> Array:
        """The numbers of a page's sectors."""
        if self.page % self.step:
            raise ValueError(f"step must divide the page of {self.page} bytes, and {self.step} does not")
        return np.arange(self.page // self.step)

    @property
    def parity_bits(self) -> int:
        return parity_bits(self.t, self.poly)

    @property
    def parity_bytes(self) -> int:
        return -(-degree_of(self.poly) * self.t // 8)


class Placement(NamedTuple):
    """A page's families of words. The first starts each of its runs on a byte boundary.

    `data` gives the positions of the user's bits, if they are not the first `page` bytes.
    """

    families: list[Runs]
    data: Callable[[], Array] | None = None


def _need(settings: Settings, spare: int) -> None:
    if spare > settings.spare:
        raise ValueError(
            f"layout={settings.layout} with t = {settings.t} needs spare={spare} or more, not {settings.spare}"
        )


def _gathered(settings: Settings, offsets: Array, bits: int) -> Placement:
    """Each sector goes on with so many bits, from its entry of these offsets in the spare area."""
    sector = 8 * settings.step
    return Placement([Runs.of((sector * settings.sectors, sector), (8 * (settings.page + offsets), bits))])


def _in_a_row(settings: Settings, stride: int, usual_offset: int | None = None) -> Array:
    """The offsets of parities that follow one another from `ecc_offset` on. By default they end the spare area."""
    count, offset = len(settings.sectors), usual_offset if settings.ecc_offset is None else settings.ecc_offset
    if count * stride > settings.spare:
        raise ValueError(
            f"{count} words with t = {settings.t} need {count * stride} bytes of parity, and spare is "
            f"{settings.spare}; take a {'smaller t' if settings.t > 1 else 'larger step'} or a larger spare"
        )
    last = settings.spare - count * stride
    if settings.ecc_offset is not None and settings.ecc_offset > last:
        raise ValueError(f"the parity has {count * stride} bytes, so ecc_offset is at most {last}, not {offset}")
    return (last if offset is None else min(offset, last)) + stride * settings.sectors


def _linux(settings: Settings) -> Placement:
    return _gathered(settings, _in_a_row(settings, settings.parity_bytes), settings.parity_bits)


def _omap(settings: Settings) -> Placement:
    if settings.t not in _OMAP_STRIDES or settings.step != 512 or degree_of(settings.poly) != 13:
        raise ValueError("layout=omap has t = 8 or 16, step=512 and a polynomial of degree 13")
    stride = _OMAP_STRIDES[settings.t]
    _need(settings, _OMAP_OFFSET + stride * len(settings.sectors))
    return _gathered(settings, _in_a_row(settings, stride, _OMAP_OFFSET), settings.parity_bits)


def _broadcom(settings: Settings) -> Placement:
    """A sector's whole share of the spare area is in its word."""
    if settings.parity_bits > 8 * settings.oob:
        raise ValueError(f"t = {settings.t} needs oob={settings.parity_bytes} or more, not {settings.oob}")
    _need(settings, settings.oob * len(settings.sectors))
    return _gathered(settings, settings.oob * settings.sectors, 8 * settings.oob)


def _messages(words: Runs, bits: int) -> Array:
    return words.positions()[:, :bits].ravel()


def _qualcomm(settings: Settings) -> Placement:
    """Chunks run across the page and the spare area. Each skips the byte that, in the last, marks a bad block."""
    if (
        settings.t not in _QUALCOMM_CHUNKS
        or settings.step != 512
        or settings.page % 512
        or degree_of(settings.poly) != 13
    ):
        raise ValueError(
            "layout=qualcomm has t = 4 or 8, step=512, a page that 512 divides and a polynomial of degree 13"
        )
    chunk, length = _QUALCOMM_CHUNKS[settings.t], 8 * _QUALCOMM_MESSAGE + settings.parity_bits
    _need(settings, chunk * len(settings.sectors) - settings.page)
    starts, before = 8 * chunk * settings.sectors, min(8 * (settings.page % chunk), length)
    words = Runs.of((starts, before), (starts + before + 8, length - before))
    return Placement([words], lambda: _messages(words, 8 * _QUALCOMM_MESSAGE)[: 8 * settings.page])


def _gpmi(settings: Settings) -> Placement:
    """Words follow one another to the bit. The byte that would mark a bad block has changed places with the first."""
    sector, metadata = 8 * settings.step, 8 * _GPMI_METADATA
    length = sector + settings.parity_bits
    starts = metadata + length * settings.sectors
    _need(settings, -(-int(starts[-1] + length) // 8) - settings.page)

    def data() -> Array:
        bits = _messages(Runs.of((starts, length)), sector)
        return np.where(bits // 8 == settings.page, bits % 8, bits)

    families = Runs.of((starts[:1] - metadata, metadata + length)), Runs.of((starts[1:], length))
    return Placement([words for words in families if len(words.starts)], data)


def most_gpmi_errors(page: int, spare: int, step: int) -> int:
    """The controller takes the greatest even t that fits."""
    return max(8 * (spare - _GPMI_METADATA) // ((8 * step).bit_length() * max(page // step, 1)) // 2 * 2, 2)


def _marvell(settings: Settings) -> Placement:
    chunk = settings.step + _MARVELL_FREE + settings.parity_bytes
    _need(settings, chunk * len(settings.sectors) - settings.page)
    words = Runs.of((8 * chunk * settings.sectors, 8 * (settings.step + _MARVELL_FREE) + settings.parity_bits))
    return Placement([words], lambda: _messages(words, 8 * settings.step))


def _hamming(settings: Settings, small_page_offsets: tuple[int, ...], byte_order: list[int]) -> Placement:
    """In SmartMedia's order the three bytes are a little-endian number, whose top six bits are for k < 3."""
    if settings.t != 1 or settings.step not in (256, 512):
        raise ValueError(f"layout={settings.layout} has t=1, and step=256 or 512")
    offsets = _in_a_row(settings, _HAMMING_BYTES, _HAMMING_OFFSETS.get(settings.spare))[:, None] + np.arange(3)
    if settings.ecc_offset is None and settings.spare in (8, 16) and offsets.size <= 3 * settings.spare // 8:
        offsets = np.array(small_page_offsets if settings.spare == 16 else range(3)).reshape(-1, 3)[: len(offsets)]
    places = np.append(np.arange(18, 24), np.arange(2 * settings.step.bit_length() - 2))
    bits = 8 * (settings.page + offsets[:, byte_order][:, places // 8]) + 7 - places % 8
    sector = 8 * settings.step
    return Placement([Runs.of((sector * settings.sectors, sector), *((column, 1) for column in bits.T))])


class Controller(NamedTuple):
    """The defaults of a layout, and the `options` that it takes beside the usual ones.

    `polynomials` go by the step, and without one Linux's serves. With `pads_with_zeros`, the bits that are left over
    after a word's parity are zeros, and not ones.
    """

    place: Callable[[Settings], Placement]
    t: int = 4
    step: int = 512
    polynomials: Mapping[int, int] = {}
    bit_order: int = 0
    inverted: bool = False
    pads_with_zeros: bool = False
    is_hamming: bool = False
    page: int = 2048
    spare: int = 64
    options: tuple[str, ...] = ("poly",)
    is_met_mirrored: bool = False  # with the other order of bits

    def default_polynomial(self, step: int, t: int) -> int:
        return self.polynomials.get(step) or usual_polynomial(step, t)

    @property
    def usual_orders(self) -> tuple[int, ...]:
        return (self.bit_order, self.bit_order ^ 7) if self.is_met_mirrored else (self.bit_order,)


_LINUX_HAMMING = Controller(
    lambda settings: _hamming(settings, (0, 1, 2, 3, 6, 7), [1, 0, 2]),
    t=1,
    step=256,
    inverted=True,
    is_hamming=True,
    options=("ecc_offset",),
)
CONTROLLERS = {
    "linux": Controller(_linux, inverted=True, options=("poly", "ecc_offset"), is_met_mirrored=True),
    "qualcomm": Controller(_qualcomm, pads_with_zeros=True, is_met_mirrored=True),
    "omap": Controller(_omap, t=8, options=("poly", "ecc_offset")),
    "gpmi": Controller(_gpmi, bit_order=7),
    "broadcom": Controller(_broadcom, options=("poly", "oob")),
    "atmel": Controller(
        _linux, polynomials={1024: 0x4443}, bit_order=7, pads_with_zeros=True, options=("poly", "ecc_offset")
    ),
    "marvell": Controller(_marvell, t=16, step=2048, bit_order=4),
    "hamming": _LINUX_HAMMING,
    "smartmedia": _LINUX_HAMMING._replace(
        place=lambda settings: _hamming(settings, (13, 14, 15, 8, 9, 10), [0, 1, 2]), page=512, spare=16
    ),
}


def usual_settings(layout: str, page: int | None, spare: int | None, t: int | None, step: int | None) -> dict[str, int]:
    """Those of the four that are None take the layout's defaults."""
    controller = CONTROLLERS[layout]
    step = controller.step if step is None else step
    if spare is None:  # a layout for small pages keeps their share
        spare = controller.spare if page is None or controller.page != 512 else page // 32
    page = controller.page if page is None else page
    if t is None:
        t = most_gpmi_errors(page, spare, max(step, 1)) if layout == "gpmi" else controller.t
    return {"page": page, "spare": spare, "t": t, "step": step}
