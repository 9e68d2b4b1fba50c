"""What presets share in recognising their frames in a sample of a dump."""

import numpy as np

from ..._fields.integers import Array
from ..marker import Marker
from ..streams import markers
from ..streams.window import Frames, Window

MOST_TRIED = 3
_LONGEST_PERIOD = 1 << 17  # bits


def commonest(values: Array, most: int = MOST_TRIED) -> list[int]:
    found, counts = np.unique(values, return_counts=True)
    return found[np.argsort(-counts, kind="stable")[:most]].tolist()


def have_partners(frames: Frames, period: int, steps: tuple[int, ...]) -> Array:
    """Whether another frame lies one of these numbers of periods away from each."""
    keys = markers.keys_of(frames)
    return np.logical_or.reduce([markers.are_among(frames, step * period, keys) for step in steps])


def long_markers(marker: Marker, window: Window) -> tuple[Frames, int]:
    """The hits of a marker that is rare in noise, if they are exact or have a partner, and their period or 0."""
    hits = markers.MarkerSearch(marker).everywhere(window)
    distances = np.diff(hits.frames.firsts[hits.wrong <= marker.tolerance // 2])
    period = next(iter(commonest(distances[distances < _LONGEST_PERIOD])), 0)
    is_paired = have_partners(hits.frames, period, (-1, 1)) & (period > 0)
    return hits.frames.only(is_paired | (hits.wrong == 0)), period
