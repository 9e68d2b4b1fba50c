"""The sequences of shift registers, with which formats scramble their bytes."""

from collections.abc import Sequence

import numpy as np

from ..._fields.integers import Array


def register_bits(first: Sequence[int], delays: Sequence[int], count: int) -> Array:
    """After the `first` bits, each is the XOR of those that lie these distances before it."""
    bits = list(first)
    while len(bits) < count:
        bits.append(sum(bits[-delay] for delay in delays) % 2)
    return np.array(bits[:count], np.uint8)
