"""Which of a block's bytes or bits are the user's, where a layout does not list them."""

import functools

import numpy as np

from .._fields.integers import Array
from .family import Family

RULES = WHOLE_BYTES, MESSAGE_BITS = "whole_bytes", "message_bits"


def parity_bits(size: int, families: tuple[Family, ...]) -> Array:
    """A byte for each of the block's, with a one in every bit that is some word's parity."""
    return functools.reduce(np.bitwise_or, (family.covered(size, family.is_parity) for family in families))


def whole_bytes(size: int, families: tuple[Family, ...], first: int) -> Array:
    """The offsets, from `first` on, of the bytes that hold message symbols and no parity."""
    messages = sum(family.covered(size, ~family.is_parity) != 0 for family in families)
    offsets = np.flatnonzero(np.logical_and(messages, parity_bits(size, families) == 0))
    return offsets[offsets >= first]


def message_bits(size: int, families: tuple[Family, ...], first: int) -> Array:
    """The positions of the message bits, word by word, but for parity and for those before the byte `first`."""
    bits = np.concatenate([family.bits(~family.is_parity).ravel() for family in families])
    bits = bits[(bits >= 8 * first) & (np.unpackbits(parity_bits(size, families))[bits] == 0)]
    return bits[np.sort(np.unique(bits, return_index=True)[1])]


def _starts_within_a_byte(family: Family) -> bool:
    """Whether some word's message is bits in a row, from the middle of a byte on."""
    messages = family.positions[:, ~family.is_parity]
    in_a_row = (np.abs(np.diff(messages)) == 1).all(axis=1)
    return bool(family.in_bits and messages.size and (messages[in_a_row].min(axis=1) % 8).any())


def default_rule(size: int, families: tuple[Family, ...], first: int, *, keeps_bytes: bool = False) -> str:
    """Whole bytes, unless they are not the messages at all. Stored blocks depend on this choice.

    With `keeps_bytes`, as for a description from before there was a choice, any whole bytes of binary words do.
    """
    if not any(family.in_bits for family in families):
        return WHOLE_BYTES
    offsets, bits = whole_bytes(size, families, first), message_bits(size, families, first)
    if np.array_equal(np.sort(bits), (8 * offsets[:, None] + np.arange(8)).ravel()):
        return WHOLE_BYTES
    if not len(offsets) or any(family.width > 1 for family in families):
        return MESSAGE_BITS
    are_shifted_bytes = len(bits) % 8 == 0 and any(map(_starts_within_a_byte, families))
    return MESSAGE_BITS if are_shifted_bytes and not keeps_bytes else WHOLE_BYTES
