"""Looks for a marker in a window, and for the period at which it comes."""

import functools
from typing import Any, NamedTuple

import numpy as np

from ..._backends import maps, registry
from ..._backends.protocol import Operation, Work
from ..._batches.inputs import Source
from ..._fields.integers import Array
from ..._plans.blocks import FIND_MARKERS, FindMarkersPlan
from ..._support.filler import constant_rows
from ..marker import Marker
from ..steps import operation
from .window import Frames, Window

SPAN = 256  # bytes that are searched as one array of a batch
_ONES = np.unpackbits(np.arange(256, dtype=np.uint8)[:, None], axis=1).sum(axis=1, dtype=np.uint8)
_SAMPLED_HITS, _MOST_HITS_A_FRAME = 1 << 14, 64


class Hits(NamedTuple):
    """Frames that a marker opens, and the bits of it that are `wrong`."""

    frames: Frames
    wrong: Array

    def only(self, kept: Array) -> "Hits":
        return Hits(self.frames.only(kept), self.wrong[kept])


@functools.lru_cache(maxsize=16)
def _finder(marker: Marker) -> Operation:
    shifts, length = (8, len(marker.pattern) + 1) if marker.is_in_bit_stream else (1, len(marker.pattern))

    def at_each_shift(bits: Array) -> Array:
        return np.array([np.packbits(np.pad(bits, (shift, 8 - shift)))[:length] for shift in range(shifts)])

    wanted, counted = at_each_shift(np.unpackbits(marker.pattern)), at_each_shift(np.ones(marker.bits, np.uint8))
    nibbles = np.array([np.arange(16), np.arange(16) << 4], np.uint8)
    masks = counted[..., None, None] & np.array([[0x0F], [0xF0]], np.uint8)
    distances = _ONES[(nibbles ^ wanted[..., None, None]) & masks]
    plan = FindMarkersPlan(SPAN, length, marker.bits, shifts, marker.tolerance, marker.is_in_bit_stream, distances)
    return operation(FIND_MARKERS, plan, 4 * SPAN)


class MarkerSearch:
    def __init__(self, marker: Marker, backend: str = "auto", threads: int | None = None) -> None:
        self.marker, self._backend, self._threads = marker, backend, threads

    def wrong_bits(self, rows: Array) -> Array:
        """The number of wrong bits of the marker that should open each row."""
        wrong = np.zeros(len(rows), np.uint8)
        for offset, byte in enumerate(self.marker.pattern):
            differences = rows[:, offset] ^ byte
            if len(some := np.flatnonzero(differences != 0)):
                wrong[some] += _ONES[differences[some]]
        return wrong

    def have_markers(self, window: Window, frames: Frames, *, either_way: bool = False) -> Array:
        """Whether each frame opens with the marker, in its own polarity or `either_way`."""
        inside = window.holds(frames.firsts, self.marker.bits)
        rows = window.rows(np.where(inside, frames.firsts, 0), len(self.marker.pattern))
        return inside & self.open_with_marker(rows, frames.inverted, either_way=either_way)

    def open_with_marker(self, rows: Array, inverted: Array | bool, *, either_way: bool) -> Array:
        wrong, bits = self.wrong_bits(rows), self.marker.bits
        wrong = np.minimum(wrong, bits - wrong) if either_way else np.where(inverted, bits - wrong, wrong)
        return np.asarray(wrong <= self.marker.tolerance)

    def between(self, window: Window, lows: Array, highs: Array) -> Hits:
        """All that start from any of `lows` up to its entry of `highs`, and some near those."""
        count = -(-window.length // SPAN)
        firsts, ends = np.clip(lows // (8 * SPAN), 0, count), np.clip(-(-highs // (8 * SPAN)), 0, count)
        depths = np.cumsum(np.bincount(firsts, minlength=count + 1) - np.bincount(ends, minlength=count + 1))
        starts = self._starts_in(window, np.flatnonzero(depths) * SPAN)
        starts = starts[window.holds(starts, self.marker.bits)]
        wrong = self.wrong_bits(window.rows(starts, len(self.marker.pattern)))
        inverted = wrong > self.marker.tolerance
        return Hits(Frames.at(starts, inverted), np.where(inverted, self.marker.bits - wrong, wrong))

    def everywhere(self, window: Window) -> Hits:
        return self.between(window, np.array([0]), np.array([window.bits]))

    def hits_in(self, stretches: Any) -> Any:
        """For each of the first SPAN bytes of each stretch, a one in every bit at which a marker starts."""
        finder, source = _finder(self.marker), Source("stretches", stretches, 1, 256)
        work = Work(
            lambda device, chunks, outputs: maps.launch_map(device, finder, chunks[0], outputs[0]),
            [(SPAN, np.dtype(np.uint8))],
            3 * SPAN,
            subject=finder,
        )
        (hits,) = maps.run_work(work, [source], registry.for_source(self._backend, source), self._threads)
        return source.like(hits, (SPAN,))

    def _starts_in(self, window: Window, offsets: Array) -> Array:
        stretches = window.rows(8 * offsets, SPAN + _finder(self.marker).plan.length)
        if (is_filler := constant_rows(stretches)).any():  # in which a short marker may match at every byte
            stretches, offsets = stretches[~is_filler], offsets[~is_filler]
        hits = self.hits_in(stretches).ravel()
        places = np.flatnonzero(hits != 0)
        bits = np.flatnonzero(np.unpackbits(hits[places]).view(bool))
        places = places[bits >> 3]
        return 8 * (offsets[places // SPAN] + places % SPAN) + (bits & 7)


def keys_of(frames: Frames) -> Array:
    """Numbers in the order of the frames, which are equal for the same place and polarity."""
    return 2 * frames.firsts + frames.inverted


def places_among(frames: Frames, shift: int, keys: Array) -> Array:
    """Where these sorted keys hold a frame of the same polarity so many bits after each, or -1."""
    wanted = keys_of(frames) + 2 * shift
    places = np.searchsorted(keys, wanted)
    return np.where(keys.take(places, mode="clip") == wanted, places, -1) if len(keys) else np.full(len(wanted), -1)


def are_among(frames: Frames, shift: int, keys: Array) -> Array:
    return places_among(frames, shift, keys) >= 0


def count_distances(frames: Frames, least: int, end: int) -> Array:
    """How often two markers of one polarity lie each distance apart, from `least` bits up to `end`, in a sample."""
    pieces = min(8, -(-frames.size // _SAMPLED_HITS))
    firsts = np.arange(pieces) * (frames.size // max(pieces, 1))
    distances = [np.zeros(0, np.int64)]
    for starts, inverted in (frames.only(slice(first, first + _SAMPLED_HITS // pieces)) for first in firsts):
        for step in range(1, min(len(starts), _MOST_HITS_A_FRAME)):
            apart = starts[step:, 0] - starts[:-step, 0]
            if apart.min() >= end:
                break
            distances.append(apart[(apart >= least) & (apart < end) & (inverted[step:] == inverted[:-step])])
    return np.bincount(np.concatenate(distances) - least, minlength=end - least)


def stands_out(counts: Array, place: int) -> bool:
    """Whether more pairs of markers have this distance than chance would give it."""
    usual = float(counts.mean())
    return bool(counts[place] >= 2 and counts[place] > usual + 8 * usual**0.5)
