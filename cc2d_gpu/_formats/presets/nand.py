"""Pages of NAND flash with their spare areas, under binary BCH codes or the Hamming code."""

from dataclasses import replace
from typing import Any

import numpy as np

from ..._codes.code import Code
from ..._support import checks
from ..hamming import NandHamming
from ..layout import Layout, checked_layout
from ..scheme import Scheme
from ..steps import bit_order_table
from ..terms import Terms
from . import nand_words
from .nand_layouts import CONTROLLERS, Controller, Settings, usual_settings
from .nand_search import trial_rounds
from .preset import Preset

_LARGEST_PAGE = 1 << 16
TERMS = Terms("page", "page")


def _completed(options: dict[str, Any]) -> dict[str, Any]:
    """With its layout's defaults, so that a preset's text never depends on them."""
    layout = checks.choice("layout", options.get("layout", "linux"), CONTROLLERS)
    controller = CONTROLLERS[layout]
    usual = {"lsb_first": controller.bit_order == 7, "inverted": controller.inverted}
    settings = usual_settings(layout, *map(options.get, ("page", "spare", "t", "step")))
    return {key: value for key, value in options.items() if usual.get(key) is not value} | settings


def _settings(layout: str, usual: dict[str, int], others: dict[str, int | None]) -> Settings:
    controller = CONTROLLERS[layout]
    page, spare = (checks.integer(key, usual[key], 1, _LARGEST_PAGE) for key in ("page", "spare"))
    t, step = checks.integer("t", usual["t"], 1, 200), checks.integer("step", usual["step"], 1, page)
    given = {key: checks.integer(key, value, 2 * (key == "poly")) for key, value in others.items() if value is not None}
    for key in given:
        if key not in controller.options:
            takers = ", ".join(name for name, other in CONTROLLERS.items() if key in other.options)
            raise ValueError(f"{key}= is for the layouts {takers}, and not for {layout}")
    if controller.is_hamming:
        return Settings(page, spare, t, step, layout, 0, **given)
    poly = given.pop("poly", None) or controller.default_polynomial(step, t)
    nand_words.check_polynomial(poly, step, t)
    return Settings(page, spare, t, step, layout, poly, **given)


def _code(settings: Settings, length: int) -> Code | NandHamming:
    if CONTROLLERS[settings.layout].is_hamming:
        return NandHamming(settings.step)
    if length >= 2 ** nand_words.degree_of(settings.poly):
        raise ValueError(f"a word has {length} bits, which are too many for poly={settings.poly:#x}; take a longer one")
    return nand_words.bch_code(length, settings.t, settings.poly)


def _layout(settings: Settings, controller: Controller, order: int, inverted: bool) -> Layout:
    placement, size = controller.place(settings), settings.page + settings.spare
    words = [(_code(settings, runs.length), runs.positions()) for runs in placement.families]
    masked = [
        positions[:, code.k :][:, nand_words.inversion(code) != 0].ravel() for code, positions in words if inverted
    ]
    mask = nand_words.stored_mask(size, np.concatenate([np.zeros(0, int), *masked]), order)
    layout = checked_layout(size, words, range(settings.page), mask, bit_order_table(order), erased_pages=not inverted)
    blank = np.full(size, 0xFF, np.uint8)
    if controller.pads_with_zeros and not inverted:
        blank[words[0][1][:, -1] // 8] = 0
    if placement.data:
        bits = placement.data()
        is_in_bytes = not (bits[::8] % 8).any()
        layout = replace(layout, data=bits[::8] // 8) if is_in_bytes else layout.with_data_bits(bits)
    return replace(layout, blank=blank)


class Nand(Scheme):
    def __init__(
        self,
        page: int | None = None,
        spare: int | None = None,
        t: int | None = None,
        step: int | None = None,
        layout: str = "linux",
        *,
        poly: int | None = None,
        lsb_first: bool | None = None,
        inverted: bool | None = None,
        ecc_offset: int | None = None,
        oob: int | None = None,
    ) -> None:
        controller, others = CONTROLLERS[layout], {"poly": poly, "ecc_offset": ecc_offset, "oob": oob}
        settings = _settings(layout, usual_settings(layout, page, spare, t, step), others)
        order = controller.bit_order
        if lsb_first is not None and lsb_first != (order == 7):
            order ^= 7
        super().__init__(_layout(settings, controller, order, controller.inverted if inverted is None else inverted))
        self.is_flash = True


PRESET = Preset(
    "nand", Nand, trial_rounds=trial_rounds, terms=TERMS, hexadecimal_options=("poly",), completed=_completed
)
