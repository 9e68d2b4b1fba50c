"""The picture of `cc2d emulate`, and the sample that it was made for."""

import math
from typing import Any, NamedTuple

import numpy as np

from .._codes.code import Code
from .._decoding.result import DecodeResult, Status
from .._fields.integers import Array
from .._support import pictures

_SIDE = (420, 730)  # the symbols that a panel shows, unless one array has more
_WRONG, _ERASED = (230, 60, 20), (40, 120, 230)
_OUTCOMES = {
    **dict(
        zip((status.name for status in Status), ("#dddddd", "#009e73", "#56b4e9", "#e69f00", "#d55e00"), strict=True)
    ),
    "ok, but miscorrected": "#000000",
}


class Scene(NamedTuple):
    sent: Array
    received: Array
    erased: Array
    decoded: Array
    status: Array


def sample() -> bytes:
    """Ripples, cut into the messages of 2 x 4 DVD blocks, so that the picture shows them whole."""
    y, x = np.indices((2 * 192, 4 * 172))
    waves = sum(np.cos(np.hypot(y - down, x - across) / 9) for down, across in ((130, 230), (260, 470)))
    return (160 + 45 * np.asarray(waves)).astype(np.uint8).reshape(2, 192, 4, 172).swapaxes(1, 2).tobytes()


def _grid(count: int, shape: tuple[int, ...]) -> tuple[int, int]:
    across = max(
        1, min(_SIDE[1] // shape[1], math.ceil(math.sqrt(count * shape[0] / shape[1] * _SIDE[1] / _SIDE[0])), count)
    )
    return max(1, min(_SIDE[0] // shape[0], count // across)), across


def first_arrays(sent: Array, received: Array, erased: Array, result: DecodeResult) -> Scene:
    count = math.prod(_grid(len(sent), sent.shape[1:]))
    return Scene(*(part[:count].copy() for part in (sent, received, erased, result.codewords, result.status)))


def figure(scene: Scene, code: Code, channel: str) -> Any:
    from matplotlib.colors import ListedColormap
    from matplotlib.figure import Figure
    from matplotlib.patches import Patch

    down, across = _grid(len(scene.sent), code.shape)

    def tiled(arrays: Array, erased: Any = False) -> Array:
        pixels = np.repeat((arrays * (255 / (code.field.order - 1))).astype(np.uint8)[..., None], 3, axis=-1)
        pixels[arrays != scene.sent] = _WRONG
        pixels[np.broadcast_to(erased, arrays.shape)] = _ERASED
        return (
            pixels[: down * across]
            .reshape(down, across, *code.shape, 3)
            .swapaxes(1, 2)
            .reshape(down * code.shape[0], -1, 3)
        )

    drawn = Figure(figsize=(11, 7.4), layout="constrained")
    drawn.suptitle(pictures.label(f"{code}\n{channel}", 130), parse_math=False, fontsize=10)
    panels, wrong = drawn.subplots(2, 2).ravel(), scene.decoded != scene.sent
    images = {
        f"sent: the first {down * across:,} arrays": tiled(scene.sent),
        "damaged: errors red, erasures blue": tiled(scene.received, scene.erased),
        f"recovered: {int(wrong[: down * across].sum()):,} symbols wrong": tiled(scene.decoded),
    }
    for panel, (title, pixels) in zip(panels, images.items(), strict=False):
        panel.imshow(pixels, aspect="auto", extent=(0, across, down, 0))
        panel.set(title=title, xticks=[], yticks=[])
    outcomes = np.where(wrong.any(axis=(1, 2)) & (scene.status <= Status.BEYOND_RADIUS), len(Status), scene.status)
    colours, lines = ListedColormap(list(_OUTCOMES.values())), 1 if max(down, across) <= 40 else 0
    grid = outcomes[: down * across].reshape(down, across)
    panels[3].pcolormesh(
        grid[::-1], cmap=colours, vmin=-0.5, vmax=len(Status) + 0.5, edgecolors="white", linewidth=lines
    )
    panels[3].set(title="the status of each array", xticks=[], yticks=[])
    keys = [Patch(color=colour, label=name) for name, colour in _OUTCOMES.items()]
    drawn.legend(handles=keys, loc="outside lower center", ncols=len(keys), frameon=False, fontsize=9)
    return drawn
