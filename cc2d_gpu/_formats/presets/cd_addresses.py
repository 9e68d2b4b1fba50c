"""The addresses of CD sectors: a minute, a second and a frame, each in binary-coded decimal."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from ..._fields.integers import Array

LEAD_IN = 150  # frames before LBA 0
LAST_LBA = 100 * 60 * 75 - 1 - LEAD_IN
_FRAMES_IN = np.array([60 * 75, 75, 1])
_LIMITS = np.array([100, 60, 75])
_REACH = 8  # neighbours on each side
_UNKNOWN = 1 << 40
_SECTORS_AT_ONCE = 1 << 12
_TENS, _UNITS = np.divmod(np.arange(256), 16)
_NUMBERS = 10 * _TENS + _UNITS
_FRAMES_BY_BYTE = np.where((_UNITS < 10) & (_LIMITS[:, None] > _NUMBERS), _FRAMES_IN[:, None] * _NUMBERS, _UNKNOWN)


def encoded(lbas: Array) -> Array:
    """(..., 3) bytes."""
    numbers = (lbas[..., None] + LEAD_IN) // _FRAMES_IN % _LIMITS
    return (numbers // 10 * 16 + numbers % 10).astype(np.uint8)


def decoded(addresses: Array) -> tuple[Array, Array]:
    """The LBA in each three bytes, and whether they are an address at all."""
    frames = sum(_FRAMES_BY_BYTE[place].take(addresses[..., place]) for place in range(3))
    return np.asarray(frames - LEAD_IN), np.asarray(frames < _UNKNOWN)


class _Vote(NamedTuple):
    """The shift that a sector's neighbours favour; whether they settle it; and if not, whether its own strays."""

    shift: Array
    settles: Array
    is_stray: Array


def _vote(own: Array, around: Array) -> _Vote:
    """Takes a vote from the shift of each doubtful sector, and those of the 16 round it."""
    valid = around != _UNKNOWN
    same = (around[:, :, None] == around[:, None, :]) & valid[:, None, :]
    votes = same.sum(axis=2)
    flanks = same[:, :, :_REACH].any(axis=2) & same[:, :, _REACH:].any(axis=2)
    prevails = 4 * votes >= 3 * valid.sum(axis=1, keepdims=True)
    supplies = (own == _UNKNOWN)[:, None] & (votes >= 3) & (flanks | prevails)
    settles = supplies | (votes > _REACH)
    favoured = np.take_along_axis(around, (votes + 2 * _REACH * settles).argmax(axis=1)[:, None], axis=1)[:, 0]
    is_stray = (votes.max(axis=1) >= _REACH - 1) & ~(around == own[:, None]).any(axis=1)
    return _Vote(favoured, settles.any(axis=1), is_stray)


class _Holders:
    """Finds the sectors of a batch by the LBAs that they hold."""

    def __init__(self, lbas: Array) -> None:
        self._order = np.argsort(lbas, kind="stable")
        self._sorted = lbas[self._order]

    def other_than(self, places: Array, lbas: Array) -> Array:
        """For each LBA, a sector that holds it and is not at that place, or -1."""
        first = np.searchsorted(self._sorted, lbas)
        first += self._order.take(first, mode="clip") == places
        is_held = (first < len(self._order)) & (self._sorted.take(first, mode="clip") == lbas)
        return np.where(is_held, self._order.take(first, mode="clip"), -1)


def _of_valid_addresses(places: Array, vote: _Vote, lbas: Array, holders: _Holders, endings: Array) -> Array:
    """The shifts of sectors whose valid addresses are out of sequence. Such a sector may be whole, and out of place."""
    own, expected = lbas[places], places + vote.shift
    namesakes = holders.other_than(places, own)
    is_a_copy = (namesakes >= 0) & (2 * (endings[places] == endings[namesakes]).sum(axis=1) >= endings.shape[1])
    has_moved = (namesakes < 0) & (holders.other_than(places, expected) >= 0)
    # Another sector's address on other contents is damage. Without that proof, only one wrong byte is believed.
    is_damaged = (namesakes >= 0) | ((encoded(own) != encoded(expected)).sum(axis=1) <= 1)
    return np.where(is_a_copy | has_moved, own - places, np.where(vote.settles & is_damaged, vote.shift, _UNKNOWN))


def likeliest(addresses: Array, flagged: Array, wanted: Array, endings: Callable[[], Array]) -> tuple[Array, Array]:
    """The right address of each wanted sector of a dump, and whether it is known. `endings` tell sectors apart.

    In Mode 2 no check covers the address, but sectors that run in sequence share a shift: their LBA less their
    place. A few such neighbours supply an address that is invalid, and most of them overrule one that is damaged.
    """
    lbas, valid = decoded(addresses)
    places = np.arange(len(lbas))
    shifts = np.where(valid & ~flagged, lbas - places, _UNKNOWN)
    padded, offsets = np.pad(shifts, _REACH, constant_values=_UNKNOWN), np.delete(np.arange(2 * _REACH + 1), _REACH)
    before, after = (padded[_REACH + step :][: len(lbas)] for step in (-1, 1))
    doubtful = np.flatnonzero(wanted & ((shifts == _UNKNOWN) | ((shifts != before) & (shifts != after))))
    if not len(doubtful):
        return addresses, shifts != _UNKNOWN
    pieces = np.split(doubtful, range(_SECTORS_AT_ONCE, len(doubtful), _SECTORS_AT_ONCE))
    votes = (_vote(shifts[some], padded[some[:, None] + offsets]) for some in pieces)
    vote, own = _Vote(*map(np.concatenate, zip(*votes, strict=True))), shifts[doubtful]
    supplied = (own == _UNKNOWN) & vote.settles
    disputed = (own != _UNKNOWN) & (own != vote.shift) & (vote.settles | vote.is_stray)
    holders = _Holders(np.where(shifts == _UNKNOWN, _UNKNOWN, lbas))
    shifts[doubtful[supplied]] = vote.shift[supplied]
    if disputed.any():
        its_vote = _Vote(*(member[disputed] for member in vote))
        shifts[doubtful[disputed]] = _of_valid_addresses(doubtful[disputed], its_vote, lbas, holders, endings())
    overruled = doubtful[shifts[doubtful] != _UNKNOWN]
    found = addresses.copy()
    found[overruled] = encoded(shifts[overruled] + overruled)
    return found, shifts != _UNKNOWN
