"""The kernel of a read-back channel: how much each bit adds to the samples round it."""

import os
import re
from typing import Any

import numpy as np

from .._batches import inputs
from .._support import checks, tables

Taps = tuple[tuple[float, ...], ...]
_LONGEST_SIDE, _LEAST_TAP, _GREATEST_TAP = 5, 1e-12, 1e12
# Bit-patterned media, with rows along the tracks.
PRESETS: dict[str, Taps] = {
    "bpmr": ((0.082365, 0.3876, 0.082365), (0.2125, 1.0, 0.2125), (0.082365, 0.3876, 0.082365)),
}


def _with_odd_height(taps: Any) -> Any:
    """Of two middle rows, the stronger becomes the centre."""
    if len(taps) % 2:
        return taps
    upper, lower = abs(taps[len(taps) // 2 - 1 :][:2]).max(axis=1)
    return np.pad(taps, ((1, 0) if upper >= lower else (0, 1), (0, 0)))


def _checked_taps(name: str, given: Any) -> Taps:
    taps = np.atleast_2d(inputs.finite_reals(name, given))
    if taps.ndim > 2 or not taps.size or max(taps.shape) > _LONGEST_SIDE:
        raise ValueError(
            f"{name} must have 1 to {_LONGEST_SIDE} rows and columns, not the shape {taps.shape}; "
            f"keep the taps round its centre, and count the others as noise"
        )
    taps = _with_odd_height(_with_odd_height(taps).T).T
    row, column = (side // 2 for side in taps.shape)
    if not _LEAST_TAP <= abs(taps[row, column]) <= _GREATEST_TAP or abs(taps).max() > 16 * abs(taps[row, column]):
        raise ValueError(
            f"the centre tap of {name} is {taps[row, column]:g}, and its greatest has the size {abs(taps).max():g}. "
            f"The centre must be from {_LEAST_TAP} to {_GREATEST_TAP:g} in size, and at least 1/16 of any other"
        )
    return tuple(map(tuple, (taps + 0.0).tolist()))


def checked_kernel(name: str, given: Any) -> str | Taps:
    """The name of a preset, or taps with odd sides. Text may also be a file's name, or rows with / between them."""
    if not isinstance(given, str | os.PathLike):
        return _checked_taps(name, given)
    text = os.fspath(given)
    if text.strip().lower() in PRESETS:
        return text.strip().lower()
    if os.path.exists(text):
        return _checked_taps(f"the {name} in {text}", tables.read(text)[0])
    if re.fullmatch(r"[-+0-9.eE /]*[0-9][-+0-9.eE /]*", text):
        return _checked_taps(name, [[float(word) for word in row.split()] for row in text.split("/")])
    raise ValueError(
        f"{name} must be {', '.join(PRESETS)}, an array or a CSV file, and there is no file {checks.shown(text)}."
        + checks.suggestion(text, PRESETS)
    )


def kernel_text(kernel: str | Taps) -> str:
    if isinstance(kernel, str):
        return kernel
    return "/".join(" ".join(repr(tap).removesuffix(".0") for tap in row) for row in kernel)


def square(kernel: str | Taps) -> Any:
    """Its taps, with zeros round them to make 3 x 3 or 5 x 5."""
    taps = np.array(PRESETS[kernel] if isinstance(kernel, str) else kernel)
    side = max(3, *taps.shape)
    return np.pad(taps, [((side - length) // 2,) * 2 for length in taps.shape])
