"""Pages of numbers, and float32 numbers that travel as their bits."""

import numpy as np

from ..._fields.integers import Array


def real_of(bits: int) -> np.float32:
    return np.uint32(bits).view(np.float32)


def bits_of_real(real: float) -> int:
    return int(np.float32(real).view(np.uint32))


def scaled(integers: Array, scale: int) -> Array:
    """The bits of each one times the real whose bits are `scale`."""
    return (integers.astype(np.float32) * real_of(scale)).view(np.uint32)


def rounded(reals: Array, scale: np.float32, most: int) -> Array:
    """The nearest integers from -most to most, for reals that come as bits."""
    with np.errstate(over="ignore"):
        return np.rint(np.clip(reals.view(np.float32) * scale, -most, most)).astype(np.int64)


def shifted(pages: Array, down: int, across: int) -> Array:
    """Each cell's neighbour so far down and across, or zero past the edge."""
    reach, (_, rows, columns) = max(abs(down), abs(across)), pages.shape
    padded = np.pad(pages, ((0, 0), (reach, reach), (reach, reach)))
    return padded[:, reach + down :, reach + across :][:, :rows, :columns]
