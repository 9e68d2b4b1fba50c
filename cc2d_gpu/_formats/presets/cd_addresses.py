"""The addresses of CD sectors: a minute, a second and a frame, each in binary-coded decimal."""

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


def _by_neighbours(own: Array, around: Array) -> Array:
    """The shift that each doubtful sector should have, from its own and the 16 round it."""
    valid = around != _UNKNOWN
    same = (around[:, :, None] == around[:, None, :]) & valid[:, None, :]
    votes = same.sum(axis=2)
    flanks = same[:, :, :_REACH].any(axis=2) & same[:, :, _REACH:].any(axis=2)
    prevails = 4 * votes >= 3 * valid.sum(axis=1, keepdims=True)
    supplies = (own == _UNKNOWN)[:, None] & (votes >= 3) & (flanks | prevails)
    settles = supplies | (votes > _REACH)
    settled = np.take_along_axis(around, (votes * settles).argmax(axis=1)[:, None], axis=1)[:, 0]
    is_stray = (votes.max(axis=1) >= _REACH - 1) & ~(around == own[:, None]).any(axis=1)
    return np.where(settles.any(axis=1), settled, np.where(is_stray, _UNKNOWN, own))


def likeliest(addresses: Array, marked: Array, wanted: Array) -> tuple[Array, Array]:
    """The right address of each wanted sector of a dump, and whether it is known.

    In Mode 2 no check covers the address, but sectors that run in sequence share a shift: their LBA less their
    place. A few such neighbours supply an address that is invalid, and most of them overrule one that is not.
    """
    lbas, valid = decoded(addresses)
    places = np.arange(len(lbas))
    shifts = np.where(valid & ~marked, lbas - places, _UNKNOWN)
    padded, offsets = np.pad(shifts, _REACH, constant_values=_UNKNOWN), np.delete(np.arange(2 * _REACH + 1), _REACH)
    before, after = (padded[_REACH + step :][: len(lbas)] for step in (-1, 1))
    doubtful = np.flatnonzero(wanted & ((shifts == _UNKNOWN) | ((shifts != before) & (shifts != after))))
    for first in range(0, len(doubtful), _SECTORS_AT_ONCE):
        some = doubtful[first : first + _SECTORS_AT_ONCE]
        shifts[some] = _by_neighbours(shifts[some], padded[some[:, None] + offsets])
    overruled = doubtful[shifts[doubtful] != _UNKNOWN]
    found = addresses.copy()
    found[overruled] = encoded(shifts[overruled] + overruled)
    return found, shifts != _UNKNOWN
