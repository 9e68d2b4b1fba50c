"""The picture of `cc2d repair`: where in a dump the damage lies."""

import math
from typing import Any

import numpy as np

from .._support import pictures
from .ledger import OUTCOMES, Ledger

_COLOURS = ("#dddddd", "#009e73", "#e69f00", "#b2182b")


def figure(ledger: Ledger, title: str, block_name: str) -> Any:
    from matplotlib.colors import ListedColormap
    from matplotlib.figure import Figure
    from matplotlib.patches import Patch

    cells, width = ledger.map.cells, ledger.map.width
    across = 1 << math.ceil(math.log2(2 * len(cells)) / 2)
    grid = np.ma.masked_equal(np.pad(cells, (0, -len(cells) % across), constant_values=255), 255).reshape(-1, across)
    drawn = Figure(figsize=(9, 5.4), layout="constrained")
    axes = drawn.add_subplot()
    axes.set_title(pictures.label(title, 100), parse_math=False, fontsize=10)
    axes.pcolormesh(
        width * np.arange(across + 1),
        width * across * np.arange(len(grid) + 1),
        grid,
        cmap=ListedColormap(_COLOURS),
        vmin=-0.5,
        vmax=len(OUTCOMES) - 0.5,
        edgecolors="white",
        linewidth=0.5 if across <= 64 else 0,
    )
    axes.invert_yaxis()
    axes.ticklabel_format(style="plain")
    axes.locator_params(integer=True)
    note = f"; a cell shows the worst of {width:,}" if width > 1 else ""
    axes.set(ylabel=f"{block_name}s before the row", xlabel=f"{block_name}s along the row{note}")
    keys = [
        Patch(color=colour, label=f"{ledger.count(name):,} {name}")
        for name, colour in zip(OUTCOMES, _COLOURS, strict=True)
        if ledger.count(name) or name != "unchecked"
    ]
    drawn.legend(handles=keys, loc="outside lower center", ncols=len(keys), frameon=False)
    return drawn
