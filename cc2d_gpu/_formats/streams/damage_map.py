"""The map of a dump's damage, and its picture."""

import math
from typing import Any

import numpy as np

from ..._fields.integers import Array
from ..._support import pictures

OUTCOMES = ("clean", "repaired", "unchecked", "lost")
CLEAN, REPAIRED, UNCHECKED, LOST = range(4)
_COLOURS = ("#dddddd", "#009e73", "#e69f00", "#b2182b")
_MOST_CELLS = 8192


class Map:
    """The worst outcome in each cell of `width` blocks, and whether it has an event. Cells merge as the dump grows."""

    def __init__(self) -> None:
        self.width, self.blocks, self._cells = 1, 0, np.zeros((2, _MOST_CELLS), np.uint8)

    def add(self, outcomes: Array, blocks_with_events: Array) -> None:
        first, self.blocks = self.blocks, self.blocks + len(outcomes)
        while self.blocks > self.width * _MOST_CELLS:
            merged = np.maximum(self._cells[:, ::2], self._cells[:, 1::2])
            self.width, self._cells = 2 * self.width, np.pad(merged, ((0, 0), (0, _MOST_CELLS // 2)))
        starts = np.arange(-(first % self.width), len(outcomes), self.width)
        cells = self._cells[0, first // self.width :][: len(starts)]
        np.maximum(cells, np.maximum.reduceat(outcomes, np.maximum(starts, 0)), out=cells)
        self._cells[1, blocks_with_events // self.width] = 1

    @property
    def cells(self) -> Array:
        return self._cells[0, : -(-self.blocks // self.width)]

    @property
    def cells_with_events(self) -> Array:
        return np.flatnonzero(self._cells[1])


def figure(damage: Map, counts: dict[str, int], title: str, block_name: str) -> Any:
    """`counts` are those of the outcomes."""
    from matplotlib.colors import ListedColormap
    from matplotlib.figure import Figure
    from matplotlib.patches import Patch

    cells, width = damage.cells, damage.width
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
    keys: list[Any] = [
        Patch(color=colour, label=f"{counts[name]:,} {name}")
        for name, colour in zip(OUTCOMES, _COLOURS, strict=True)
        if counts[name] or name != "unchecked"
    ]
    if len(marked := damage.cells_with_events):
        down, along = np.divmod(marked, across)
        x, y = width * (along + 0.5), width * across * (down + 0.5)
        keys += axes.plot(x, y, "kx", markersize=min(8, 300 / across), label="after a slip, a gap or a break")
    axes.invert_yaxis()
    axes.ticklabel_format(style="plain")
    axes.locator_params(integer=True)
    note = f"; a cell shows the worst of {width:,}" if width > 1 else ""
    axes.set(ylabel=f"{block_name}s before the row", xlabel=f"{block_name}s along the row{note}")
    drawn.legend(handles=keys, loc="outside lower center", ncols=len(keys), frameon=False)
    return drawn
