"""Pages of NAND flash with their spare areas, under binary BCH codes."""

from dataclasses import replace
from typing import Any

import numpy as np

from ..._backends.protocol import Device
from ..._backends.registry import host_backend
from ..._batches.devices import to_host
from ..._codes.code import Code
from ..._decoding.strategy import Options
from ..._fields.integers import Array
from ..._plans.blocks import Place
from ..._support import checks
from ..layout import Family, checked_layout
from ..scheme import Scheme
from ..terms import Terms
from ..words import Words
from .nand_search import blind_search
from .nand_words import QUALCOMM_STEP, REVERSED_BITS, bch_code, linux_words, qualcomm_words, usual_polynomial
from .preset import Preset

LAYOUTS = ("linux", "qualcomm")
_LARGEST_PAGE = 1 << 16


def _inversion(code: Code) -> Array:
    """Linux inverts every bit, so that an erased page is valid. That comes to this mask on the parity."""
    codeword = code.encode(np.ones(code.k, np.uint8), backend=host_backend().name)
    return np.packbits(1 - codeword[0, code.k :])


class Nand(Scheme):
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


PRESET = Preset("nand", Nand, blind_search=blind_search, terms=Terms("page", "page"), hexadecimal_options=("poly",))
