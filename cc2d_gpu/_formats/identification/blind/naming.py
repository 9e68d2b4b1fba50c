"""Says which preset has the words that were found, if one does with the right options."""

import contextlib
import itertools
from collections.abc import Iterator
from typing import Any

from ...presets import nand
from ...presets.nand_layouts import CONTROLLERS, Settings
from .finding import Finding


def _options(found: Finding, layout: str) -> Iterator[dict[str, Any]]:
    """Those with which the layout could have these words, the plainest first."""
    controller, first, page = CONTROLLERS[layout], found.words[0], found.geometry.page
    t, step = (first.code.distance_bound - 1) // 2, page // len(found.words)
    options = {"page": page, "spare": found.geometry.size - page, "t": t, "step": step, "layout": layout}
    yield options
    if "ecc_offset" in controller.options:
        yield options | {"ecc_offset": max(int(first.places[first.code.k :].min()) // 8 - page, 0)}
    if "oob" in controller.options:
        yield options | {"oob": first.code.n // 8 - step}


def _differences(found: Finding, layout: str, step: int, t: int) -> dict[str, Any]:
    """The options that do not move words, where they are not the layout's own."""
    controller = CONTROLLERS[layout]
    options: dict[str, Any] = {"inverted": found.words[0].constant == "inverted"}
    if found.order != controller.bit_order:
        options["lsb_first"] = controller.bit_order != 7
    if found.poly and found.poly != controller.default_polynomial(step, t):
        options["poly"] = found.poly
    return options


def preset_of(found: Finding) -> str | None:
    """Of several, the one that needs the fewest options."""
    kinds = {(word.constant, word.code.distance_bound) for word in found.words}
    if len(kinds) > 1 or found.words[0].constant == "masked":
        return None
    layouts = [
        layout
        for layout, controller in CONTROLLERS.items()
        if controller.is_hamming != bool(found.poly) and found.order in controller.usual_orders
    ]
    texts = []
    for options in itertools.chain.from_iterable(_options(found, layout) for layout in layouts):
        with contextlib.suppress(ValueError):  # the layout does not take these options
            if found.has_words(CONTROLLERS[options["layout"]].place(Settings(**options, poly=found.poly)).families):
                differences = _differences(found, options["layout"], options["step"], options["t"])
                texts.append(nand.PRESET.spelled_out(**options, **differences))
    return min(texts, key=lambda text: text.count("="), default=None)
