"""The symbols of stored blocks: their bytes, or their bits."""

import numpy as np

from ..._fields.integers import Array
from ..._plans.constants import NONE


def symbols_of(blocks: Array, in_bits: int) -> Array:
    """A copy, with one more zero at the end, where `indices_of` sends the symbols that are not stored."""
    return np.pad(np.unpackbits(blocks, axis=1) if in_bits else blocks, ((0, 0), (0, 1)))


def blocks_of(symbols: Array, in_bits: int) -> Array:
    return np.packbits(symbols[:, :-1], axis=1) if in_bits else symbols[:, :-1]


def indices_of(positions: Array) -> Array:
    return np.where(positions == NONE, -1, positions.astype(np.int64))
