"""Numbered random draws, from Threefry-4x32 with 20 rounds (Salmon, Moraes, Dror and Shaw, 2011)."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from ..._fields.integers import Array
from ..._plans import constants
from ..._plans.noise import DamageBuffers, Gaps, Harm, Medium

_ROTATIONS = ((10, 26), (11, 21), (13, 27), (23, 5), (6, 20), (17, 11), (25, 10), (18, 20))
_HALF, _LOW_HALF = np.uint64(32), np.uint64(0xFFFFFFFF)


def threefry(streams: Array, *counter: Any) -> Array:
    """The four words of each block, along a new first axis. A key lies along the last axis of `streams`."""
    key = list(np.moveaxis(streams, -1, 0))
    key.append(key[0] ^ key[1] ^ key[2] ^ key[3] ^ np.uint32(constants.THREEFRY_PARITY))
    x = np.stack(np.broadcast_arrays(*(np.asarray(counter[word]).astype(np.uint32) + key[word] for word in range(4))))
    for number in range(20):
        pairs = ((0, 3), (2, 1)) if number % 2 else ((0, 1), (2, 3))
        for (a, b), rotation in zip(pairs, _ROTATIONS[number % 8], strict=True):
            x[a] += x[b]
            x[b] = (x[b] << np.uint32(rotation) | x[b] >> np.uint32(32 - rotation)) ^ x[a]
        if number % 4 == 3:
            step = number // 4 + 1
            for word in range(4):
                x[word] += key[(step + word) % 5]
            x[3] += np.uint32(step)
    return x


def draws(streams: Array, purpose: Any, number: Any) -> Array:
    """The 64-bit draws with these numbers."""
    block = np.asarray(number, np.int64) // 2
    words = threefry(streams, block & 0xFFFFFFFF, purpose, block >> 32, 0).astype(np.uint64)
    return np.where(number % 2, words[3] << _HALF | words[2], words[1] << _HALF | words[0])


def below(draw: Array, bound: Any) -> Array:
    """The top 64 bits of the product."""
    bound = np.asarray(bound, np.uint64)
    return (((draw >> _HALF) * bound + ((draw & _LOW_HALF) * bound >> _HALF)) >> _HALF).astype(np.int64)


def hits(streams: Array, purposes: Array, first: int, gaps: Gaps, cells: Array) -> Iterator[tuple[Array, Array, Array]]:
    """Each stream has so many `cells`. A step gives the streams that hit one, and those cells.

    It also gives their draws with the bytes reversed, since a gap all but never depends on the low bits.
    """
    going, reached, number = np.arange(len(streams)), np.zeros(len(streams), np.int64), first
    while len(going := going[reached[going] < cells[going]]):
        drawn = draws(streams[going], purposes[going], number)
        gap = np.searchsorted(gaps.thresholds, drawn, side="right")
        reached[going] += gap
        has_hit = (gap < len(gaps.thresholds)) & (reached[going] < cells[going])
        yield going[has_hit], reached[going[has_hit]], drawn[has_hit].byteswap()
        reached[going] += has_hit
        number += 1


def harm(medium: Medium, batch: DamageBuffers, kind: int, rows: Array, places: Array, draw: Array) -> None:
    if kind == Harm.CORRUPT:
        other = below(draw, medium.order - 1)
        batch.symbols[rows, places] = other + (other >= batch.symbols[rows, places])
        return
    batch.symbols[rows, places] = below(draw, medium.order)
    if kind == Harm.ERASE:
        batch.erasures[rows, places] = 1


def cell_words(streams: Array, lines: int, columns: int) -> Array:
    """A word for each cell, as (streams, lines, columns)."""
    blocks = threefry(streams[:, None, None], np.arange(columns), np.arange(-(-lines // 4))[:, None], 0, 0)
    return np.moveaxis(blocks, 0, 2).reshape(len(streams), -1, columns)[:, :lines]


def quantiles(table: Array, start: Any, streams: Array, words: Array) -> Array:
    """The inverse of the distribution whose table is at `start`, for the words of `cell_words`."""
    in_tail = (words & np.uint32(constants.SIGN_BIT - 1)).astype(np.int64)
    places = in_tail.astype(np.float32)
    rows, lines, columns = is_coarse = np.nonzero(in_tail < constants.REFINED_BELOW)
    finer = in_tail[is_coarse] << 32 | threefry(streams[rows], columns, lines, 1, 0)[0] | 1
    places[is_coarse] = finer.astype(np.float32) * np.float32(2.0**-32)
    bits, below_segment = places.view(np.int32), constants.MANTISSA_BITS - constants.SEGMENT_BITS
    segments = (bits >> below_segment) - ((constants.EXPONENT_BIAS - 32) << constants.SEGMENT_BITS)
    entries = table[start + (words >= constants.SIGN_BIT) * constants.TAIL_SEGMENTS + segments]
    starts, slopes = np.divmod(entries, 1 << constants.SLOPE_BITS)
    steps = (bits >> (below_segment - constants.STEP_BITS)) % (1 << constants.STEP_BITS)
    return (starts << constants.STEP_BITS) + (slopes - (1 << constants.SLOPE_BITS - 1)) * steps
