"""DVB's energy dispersal. Packets come in groups of eight, of which the first has its sync byte inverted.

A packet's phase is its place in its group, and only its neighbours show that.
"""

import functools

import numpy as np

from ..._fields.integers import Array
from .sequences import register_bits

SYNC, FIRST_SYNC, GROUP = 0x47, 0xB8, 8
_FIRST_STATE = "100101010000000"


@functools.cache
def masks(packet: int) -> Array:
    """One for each phase. The register runs on, unused, through the sync bytes of all but the first packet."""
    bits = register_bits(list(map(int, _FIRST_STATE[::-1])), (14, 15), len(_FIRST_STATE) + 8 * (GROUP * packet - 1))
    found = np.pad(np.packbits(bits[len(_FIRST_STATE) :]), (1, 0)).reshape(GROUP, packet)
    found[:, 0], found[0, 0] = 0, SYNC ^ FIRST_SYNC
    return found


def _firsts(sync_bytes: Array, good: Array) -> Array:
    return np.flatnonzero(good & (sync_bytes == FIRST_SYNC))


def phases(sync_bytes: Array, good: Array) -> tuple[Array, Array]:
    """The likeliest phase of each packet, and which of the good ones have theirs in doubt.

    A phase is sure between two first packets that are whole groups apart, with no good packet where a first should be.
    Before the first of those and after the last, it is counted on for as long as no good packet is such.
    """
    firsts, numbers = _firsts(sync_bytes, good), np.arange(len(good))
    if not len(firsts):
        return (numbers % GROUP).astype(np.uint8), good
    stretches = np.searchsorted(firsts, numbers, "right")
    found = (numbers - firsts[np.maximum(stretches - 1, 0)]) % GROUP
    is_broken = np.pad(np.diff(firsts) % GROUP != 0, 1)
    is_broken[stretches[good & (found == 0) & (sync_bytes != FIRST_SYNC)]] = True
    return found.astype(np.uint8), good & is_broken[stretches] & (sync_bytes != FIRST_SYNC)


def last_closed_group(sync_bytes: Array, good: Array) -> int:
    """The number of the last first packet that follows a whole group, if it lies in the later half, or else 0."""
    firsts = _firsts(sync_bytes, good)
    closing = firsts[1:][(np.diff(firsts) == GROUP) & (2 * firsts[1:] > len(good))]
    return int(closing[-1]) if len(closing) else 0


def invert_every_eighth(numbers: Array, is_inverted: Array) -> bool:
    """Whether the packets of these numbers have an inverted sync byte in about one of eight, mostly a group apart."""
    steps = np.diff(numbers[is_inverted])
    are_few = len(numbers) < 2 * GROUP * is_inverted.sum() < 2 * GROUP + 4 * len(numbers)
    return bool(are_few and 2 * np.count_nonzero(steps % GROUP == 0) >= len(steps))


def seem_dispersed(sync_bytes: Array, good: Array) -> bool:
    return invert_every_eighth(np.flatnonzero(good), sync_bytes[good] == FIRST_SYNC)
