"""Pages of NAND flash with their spare areas, under binary BCH codes."""

import functools
from dataclasses import replace
from typing import Any

import numpy as np

from ..._backends.protocol import Device
from ..._backends.registry import host_backend
from ..._batches.devices import to_host
from ..._codes.code import Code
from ..._decoding.strategy import Options
from ..._fields.field import Field
from ..._fields.integers import Array
from ..._plans.blocks import Place
from ..._support import checks
from ..layout import Family, checked_layout
from ..scheme import Scheme
from ..steps import linear_table
from ..words import Words
from .preset import Preset

LAYOUTS = ("linux", "qualcomm")
QUALCOMM_STEP = 516
REVERSED_BITS = linear_table([0x80 >> bit for bit in range(8)])
_QUALCOMM_CHUNKS = {4: 528, 8: 532}  # by t
_POLYNOMIALS = (0x211, 0x409, 0x805, 0x1053, 0x201B, 0x402B, 0x8003)  # those of Linux and bchlib, from m = 9
_LARGEST_PAGE = 1 << 16


def usual_polynomial(step: int, t: int) -> int:
    """Of the smallest field that holds a word."""
    for poly in _POLYNOMIALS:
        m = poly.bit_length() - 1
        if 8 * step + m * t < 2**m:
            return poly
    raise ValueError(f"a word of {step} bytes with t = {t} needs a field past GF(2^15); take a smaller step or t")


def parity_bytes(poly: int, t: int) -> int:
    return -(-(poly.bit_length() - 1) * t // 8)


def linux_words(page: int, spare: int, t: int, step: int, poly: int) -> Array:
    """The offsets of each word's data and parity. The parities lie in order at the end of the spare area."""
    if page % step:
        raise ValueError(f"step must divide the page of {page} bytes, and {step} does not")
    count, parities = page // step, parity_bytes(poly, t)
    if count * parities > spare:
        raise ValueError(
            f"{count} words with t = {t} need {count * parities} bytes of parity, and spare is {spare}; "
            "take a smaller t or a larger spare"
        )
    parity = np.arange(page + spare - count * parities, page + spare)
    return np.hstack([np.arange(page).reshape(count, step), parity.reshape(count, parities)])


def qualcomm_words(page: int, spare: int, t: int, step: int, poly: int) -> Array:
    """Chunks run across the page and the spare area. Each skips the byte that, in the last, marks a bad block."""
    if t not in _QUALCOMM_CHUNKS or step != 512 or page % 512 or poly.bit_length() != 14:
        raise ValueError(
            "layout=qualcomm has t = 4 or 8, step=512, a page that 512 divides and a polynomial of degree 13"
        )
    count, chunk = page // 512, _QUALCOMM_CHUNKS[t]
    if count * chunk > page + spare:
        raise ValueError(f"layout=qualcomm with t = {t} needs spare={count * chunk - page} or more, not {spare}")
    inside = np.delete(np.arange(chunk), page % chunk)[: QUALCOMM_STEP + parity_bytes(poly, t)]
    return chunk * np.arange(count)[:, None] + inside


@functools.lru_cache(maxsize=64)
def bch_code(step: int, t: int, poly: int) -> Code:
    m = poly.bit_length() - 1
    if not 8 * step + m * t < 2**m <= 2**16:
        raise ValueError(
            f"poly={poly:#x} has degree {m}, and words of {step} bytes with t = {t} "
            f"need one from {usual_polynomial(step, t).bit_length() - 1} to 16"
        )
    if (field := Field(2**m, poly)).primitive_element != 2:
        raise ValueError(f"poly={poly:#x} is not primitive; the usual one here is {usual_polynomial(step, t):#x}")
    parent = Code.bch(2**m - 1, 2 * t + 1, extension=field)
    return parent.shortened((1, 8 * step + parent.n - parent.k))


def _inversion(code: Code) -> Array:
    """Linux inverts every bit, so that an erased page is valid. That comes to this mask on the parity."""
    codeword = code.encode(np.ones(code.k, np.uint8), backend=host_backend().name)
    return np.packbits(1 - codeword[0, code.k :])


class Nand(Scheme):
    block_name = address_name = "page"
    is_flash = True

    def __init__(
        self,
        page: int = 2048,
        spare: int = 64,
        t: int = 4,
        step: int = 512,
        layout: str = "linux",
        *,
        poly: int | None = None,
        lsb_first: bool = False,
    ) -> None:
        page, spare = checks.integer("page", page, 1, _LARGEST_PAGE), checks.integer("spare", spare, 1, _LARGEST_PAGE)
        t, step = checks.integer("t", t, 1, 200), checks.integer("step", step, 1, page)
        is_linux = checks.choice("layout", layout, LAYOUTS) == "linux"
        poly = usual_polynomial(step, t) if poly is None else checks.integer("poly", poly, 2)
        offsets = (linux_words if is_linux else qualcomm_words)(page, spare, t, step, poly)
        message_bytes = step if is_linux else QUALCOMM_STEP
        code = bch_code(message_bytes, t, poly)
        positions = (8 * offsets[..., None] + np.arange(8)).reshape(len(offsets), -1)[:, : code.n]

        table = REVERSED_BITS if lsb_first else None
        mask, blank = np.zeros(page + spare, np.uint8), np.full(page + spare, 0xFF, np.uint8)
        if is_linux:
            inversion = _inversion(code)
            mask[offsets[:, step : step + len(inversion)]] = inversion if table is None else table[inversion]
        else:
            blank[offsets[:, -1]] = 0  # the bits left over after the parity
        data = offsets[:, :message_bytes].ravel()[:page]
        described = checked_layout(page + spare, [(code, positions)], data, mask, table)
        super().__init__(replace(described, blank=blank))
        self._erased_below, self._offsets = 0 if is_linux else t + 1, offsets

    def _words(self, family: Family, place: Place) -> Words:
        return Words(family, place, Options(), self._erased_below)

    def _keep_what_was_clean(self, device: Device, stored: Any, blocks: Any) -> None:
        """An erased word is no codeword, and stays erased."""
        xp = device.xp
        for offsets in self._offsets if self._erased_below else []:
            if not (pages := np.flatnonzero(to_host(stored[:, int(offsets[-2])]) == 0xFF)).size:
                continue
            places = xp.asarray(pages)[:, None], xp.asarray(offsets)
            words = self._to_symbols.of(device, stored[places[0][:, 0]])[:, places[1]]
            is_erased = ((words | xp.asarray(~self.layout.covered[offsets])) == 0xFF).all(axis=1)
            blocks[places] = xp.where(is_erased[:, None], words, blocks[places])


# Pages have no marker to guess by. When no other preset fits, `identification/flash.py` searches for their code.
PRESET = Preset("nand", Nand, hexadecimal_options=("poly",))
