"""The picture of failing patterns. Each shows only the rows and columns that it touches."""

import math
from typing import Any, NamedTuple

import numpy as np

from .._fields.integers import Array
from .._support import pictures
from .failures import Failed

_ERROR, _ERASURE, _ADDED = 1, 2, 3
_KINDS = {
    _ERROR: ("received wrong", "#e63c14"),
    _ERASURE: ("erased", "#2878e6"),
    _ADDED: ("received right, and miscorrected", "#f0c050"),
}
_MOST_NUMBERED, _MOST_ACROSS = 16, 4


class Scene(NamedTuple):
    """`errors` has an entry for each symbol, or for each bit's LLR."""

    failed: Failed
    errors: Array
    codewords: Array
    ok: Array


def _kinds(scene: Scene) -> Array:
    """What happened to each symbol."""
    sent, _, erasures = scene.failed
    kinds = np.where((scene.codewords != sent) & scene.ok[:, None, None], _ADDED, 0)
    kinds[scene.errors.reshape(*sent.shape, -1).any(axis=3)] = _ERROR
    return kinds if erasures is None else np.where(erasures, _ERASURE, kinds)


def _draw_pattern(axes: Any, kinds: Array, errors: int, is_ok: bool) -> None:
    from matplotlib.colors import ListedColormap

    rows, columns = (np.flatnonzero(kinds.any(axis=axis)) for axis in (1, 0))
    colours = ListedColormap(["#f4f4f4", *(colour for _, colour in _KINDS.values())])
    lines = 1 if max(len(rows), len(columns)) <= 2 * _MOST_NUMBERED else 0
    if len(rows):
        touched = kinds[np.ix_(rows, columns)]
        axes.pcolormesh(touched, cmap=colours, vmin=-0.5, vmax=len(_KINDS) + 0.5, edgecolors="white", linewidth=lines)
    axes.invert_yaxis()
    for axis, numbers in ((axes.yaxis, rows), (axes.xaxis, columns)):
        step = max(1, math.ceil(len(numbers) / _MOST_NUMBERED))
        axis.set_ticks(np.arange(len(numbers))[::step] + 0.5, numbers[::step])
    axes.tick_params(length=0, labelsize=7)
    axes.tick_params("x", labelrotation=90 if len(columns) > _MOST_NUMBERED / 2 else 0)
    axes.set_title(f"{errors:,} errors, {'miscorrected' if is_ok else 'detected'}", fontsize=9)


def figure(scene: Scene, title: str) -> Any:
    from matplotlib.figure import Figure
    from matplotlib.patches import Patch

    kinds = _kinds(scene)
    across = min(len(kinds), _MOST_ACROSS)
    down = -(-len(kinds) // across)
    drawn = Figure(figsize=(max(2.6 * across, 7), max(2.4 * down, 4) + 1), layout="constrained")
    drawn.suptitle(pictures.label(title, 85), parse_math=False, fontsize=10)
    for place, (of_pattern, errors, is_ok) in enumerate(zip(kinds, scene.errors, scene.ok, strict=True), 1):
        _draw_pattern(drawn.add_subplot(down, across, place), of_pattern, int(errors.sum()), is_ok)
    keys = [Patch(color=colour, label=label) for kind, (label, colour) in _KINDS.items() if (kinds == kind).any()]
    drawn.legend(handles=keys, loc="outside lower center", ncols=len(_KINDS), frameon=False, fontsize=9)
    return drawn
