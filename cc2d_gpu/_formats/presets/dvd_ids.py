"""The number and its check, with which each sector of a DVD opens."""

import functools

import numpy as np

from ..._backends.registry import host_backend
from ..._codes.code import Code
from ..._fields.field import Field
from ..._fields.integers import Array

SECTORS, ID_SIZE = 16, 6  # in a block, and in bytes


@functools.cache
def id_code() -> Code:
    """The first six bytes of a sector are a word of it."""
    return Code.reed_solomon(Field(256, 0x11D), 6, 4, first_root=0)


def are_ids(heads: Array) -> Array:
    """Whether each six bytes are a sector's number with its check. Zeros are a codeword too, but no number."""
    return id_code().is_codeword(heads[:, None], backend=host_backend().name) & heads.any(axis=1)


def find_ids(data: Array) -> Array:
    """The offsets of all that could be. Their bytes sum to zero, as do those of filler, which is passed over."""
    if len(data) < ID_SIZE:
        return np.zeros(0, np.int64)
    pairs = data[:-1] ^ data[1:]
    offsets = np.flatnonzero((pairs[:-4] ^ pairs[2:-2] == pairs[4:]) & (pairs[:-4] | pairs[1:-3] | pairs[4:] != 0))
    return offsets[are_ids(np.lib.stride_tricks.sliding_window_view(data, ID_SIZE)[offsets])]


def sector_numbers(heads: Array) -> Array:
    """The physical ones, from the first four bytes of each sector."""
    high, middle, low = (heads[..., byte].astype(np.int64) for byte in (1, 2, 3))
    return high << 16 | middle << 8 | low
