"""The candidates that a sample's markers suggest: sync patterns, sector numbers and sync bytes."""

import itertools
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from ..._fields.integers import Array
from ..._support.public import public
from ..presets import cadu, cdrom, dvdrom, spelled_out, transport
from ..streams import markers
from ..streams.markers import MarkerSearch
from ..streams.window import Frames, Window
from .evidence import Candidate

_MOST_TRIED = 3
_LONGEST_PERIOD = 1 << 17  # bits
_PRESET_MARKERS = {"cdrom": cdrom.MARKER, "cadu": cadu.MARKER, "ts204": transport.MARKER}


@public
@dataclass(frozen=True)
class Markers:
    """So many markers of a `preset` were found, most of them `period` bits apart, from the bit `first` on.

    The period is 0 if they have none. `inverted` of them have every bit inverted.
    """

    preset: str
    count: int
    period: int
    first: int
    inverted: int


def _commonest(values: Array, most: int = _MOST_TRIED, at_least: int = 1) -> list[int]:
    found, counts = np.unique(values, return_counts=True)
    order = np.argsort(-counts, kind="stable")[:most]
    return found[order][counts[order] >= at_least].tolist()


def _with_partners(frames: Frames, period: int, steps: tuple[int, ...]) -> Array:
    keys = markers.keys_of(frames)
    return np.logical_or.reduce([markers.are_among(frames, step * period, keys) for step in steps])


def _long_markers(window: Window, name: str) -> tuple[Frames, int]:
    """Those that are exact or have a partner, and their period or 0."""
    marker = _PRESET_MARKERS[name]
    hits = MarkerSearch(marker).everywhere(window)
    distances = np.diff(hits.frames.firsts[hits.wrong <= marker.tolerance // 2])
    period = next(iter(_commonest(distances[distances < _LONGEST_PERIOD])), 0)
    is_paired = _with_partners(hits.frames, period, (-1, 1)) & (period > 0)
    return hits.frames.only(is_paired | (hits.wrong == 0)), period


def _sync_bytes(window: Window) -> tuple[Frames, int]:
    """They must come at a distance that stands out, since noise is full of them."""
    frames, bits = MarkerSearch(transport.MARKER).everywhere(window).frames, 8 * transport.SIZE
    counts = markers.count_distances(frames, bits, 2 * bits)
    if window.length < 3 * transport.SIZE:  # too few to show a period
        return frames.only((frames.firsts % 8 == 0) & ~frames.inverted), bits
    if not markers.stands_out(counts, commonest := int(counts.argmax())):
        return frames.only(slice(0)), 0
    period = bits + commonest
    is_filler = _with_partners(frames, 8, (-1,)) & _with_partners(frames, 8, (1,))
    is_in_a_row = _with_partners(frames, period, (-1, 1)) & _with_partners(frames, period, (-2, 2))
    return frames.only(is_in_a_row & ~is_filler), period


def _found(window: Window, name: str) -> tuple[Frames, int]:
    return _sync_bytes(window) if name == "ts204" else _long_markers(window, name)


def _worth_reporting(window: Window, name: str) -> tuple[Frames, int]:
    """Any byte that recurs in other data looks like a sync byte, so those must open most packets, at their own size."""
    frames, period = _found(window, name)
    if name == "ts204" and frames.size:
        frames = frames.only(frames.firsts % period == _commonest(frames.firsts % period)[0])
        if period != 8 * transport.SIZE or 2 * frames.size * period < window.bits:
            return frames, 0
    return frames, period


def of_presets(window: Window) -> list[Markers]:
    """Those of which there are more than two, at a period."""
    found = {name: _worth_reporting(window, name) for name in _PRESET_MARKERS}
    return [
        Markers(name, frames.size, period, 8 * window.offset + int(frames.firsts[0]), int(frames.inverted.sum()))
        for name, (frames, period) in found.items()
        if frames.size > 2 and period
    ]


def _cd_sectors(window: Window) -> Iterator[Candidate]:
    frames, _ = _found(window, "cdrom")
    for scrambled in (False, True) if frames.size else ():
        yield Candidate(spelled_out("cdrom", scrambled=scrambled), frames)


def _dvd_blocks(window: Window) -> Iterator[Candidate]:
    """A sector's number gives its place in its block."""
    if window.length < dvdrom.SECTORS * min(dvdrom.FRAMES):
        return
    places = dvdrom.find_ids(window.data[: window.length])
    slots = dvdrom.sector_numbers(window.rows(8 * places, dvdrom.ID_SIZE)) % dvdrom.SECTORS
    for frame in dvdrom.FRAMES:
        starts, counts = np.unique(places - slots * frame, return_counts=True)
        if (counts >= 4).any():
            yield Candidate(spelled_out("dvdrom", frame=frame), Frames.at(8 * starts[counts >= 4]))


def _frame_shapes(frames: Frames, period: int, window: Window) -> list[tuple[int, int]]:
    """Depths and lengths: those that fill the distances between markers, and whole words with a trailer."""
    distances = np.diff(frames.firsts) if frames.size > 1 else window.bits - frames.firsts
    sizes = dict.fromkeys(bits // 8 for bits in [period, *_commonest(distances), int(distances.min())] if bits)
    depths = range(1, cadu.MOST_DEPTH + 1)
    filling = [
        (depth, (size - cadu.OPENING) // depth)
        for size, depth in itertools.product(sizes, depths)
        if (size - cadu.OPENING) % depth == 0 and cadu.PARITIES < (size - cadu.OPENING) // depth <= 255
    ]
    trailed = [
        (depth, 255)
        for size, depth in itertools.product(sizes, depths[::-1])
        if size // 2 < cadu.OPENING + 255 * depth < size
    ]
    return list(dict.fromkeys([*filling, *trailed]))


def _frames(window: Window) -> Iterator[Candidate]:
    frames, period = _found(window, "cadu")
    if not frames.size:
        return
    inverted = 2 * int(frames.inverted.sum()) > frames.size
    as_stored = Frames(frames.starts, frames.inverted ^ inverted)
    flags = (True, False)
    for (depth, n), dual, randomized in itertools.product(_frame_shapes(frames, period, window), flags, flags):
        text = spelled_out("cadu", depth=depth, dual=dual, randomized=randomized, n=n, inverted=inverted)
        yield Candidate(text, as_stored)


def _packets(window: Window) -> Iterator[Candidate]:
    """A byte of the payload that seldom changes may mimic the sync byte, so each place in the period is a candidate."""
    frames, period = _found(window, "ts204")
    phases = frames.firsts % max(period, 1)
    for phase in _commonest(phases, most=4 * _MOST_TRIED):
        for k in (188, 196):
            yield Candidate(spelled_out("ts204", k=k), frames.only(phases == phase))


def candidates(window: Window) -> list[Candidate]:
    return [candidate for search in (_cd_sectors, _dvd_blocks, _frames, _packets) for candidate in search(window)]
