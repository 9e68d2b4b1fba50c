"""The symbols of stored blocks: their bytes, or groups of their bits. cc2d_gpu/_plans/blocks.py explains `width`."""

import numpy as np

from ..._fields.integers import Array, symbol_type
from ..._plans.constants import NONE


def bit_positions(positions: Array, width: int) -> Array:
    """Those of each symbol's bits, along a new last axis. A symbol at -1 has all its bits there."""
    firsts = (positions if width else 8 * positions)[..., None]
    return np.where(firsts < 0, -1, firsts + np.arange(width or 8))


def _with_a_zero(rows: Array) -> Array:
    """At the end, where the position -1 leads."""
    return np.pad(rows, ((0, 0), (0, 1)))


def read(blocks: Array, positions: Array, width: int) -> Array:
    """The symbols at these positions of each block. One at -1 is zero."""
    if width <= 1:
        return _with_a_zero(np.unpackbits(blocks, axis=1) if width else blocks).take(positions, axis=1)
    weights = (1 << np.arange(width)[::-1]).astype(symbol_type(1 << width))
    return np.asarray(read(blocks, bit_positions(positions, width), 1) @ weights)


def write(blocks: Array, positions: Array, width: int, symbols: Array) -> None:
    if width > 1:
        bits = symbols[..., None] >> np.arange(width, dtype=np.uint8)[::-1] & 1
        return write(blocks, bit_positions(positions, width), 1, bits)
    entries = _with_a_zero(np.unpackbits(blocks, axis=1) if width else blocks)
    entries[:, positions] = symbols
    blocks[:] = np.packbits(entries[:, :-1], axis=1) if width else entries[:, :-1]


def end_to_end(size: int, width: int) -> Array:
    """The positions of as many symbols as a block has room for."""
    return np.arange(0, 8 * size - width + 1, width) if width else np.arange(size)


def indices_of(positions: Array) -> Array:
    return np.where(positions == NONE, -1, positions.astype(np.int64))
