"""MPEG transport packets of 204 bytes, each of which is one Reed-Solomon word."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from ..._codes.code import Code
from ..._fields.field import Field
from ..._support import checks
from ..layout import checked_layout
from ..marker import Marker
from ..scheme import Scheme
from ..streams import markers
from ..streams.window import Frames, Window
from ..terms import Terms
from .detection import MOST_TRIED, commonest, have_partners
from .preset import Guess, Preset

SIZE, PACKET = 204, 188
MARKER = Marker(np.array([0x47], np.uint8))  # DVB's energy dispersal inverts every eighth


class TransportStream(Scheme):
    def __init__(self, k: int = PACKET) -> None:
        code = Code.reed_solomon(Field(256, 0x11D), SIZE, checks.integer("k", k, PACKET, SIZE - 2), first_root=0)
        layout = checked_layout(SIZE, [(code, np.arange(SIZE))], data=np.arange(PACKET))
        super().__init__(replace(layout, blank=np.full(SIZE, 0xFF, np.uint8), marker=MARKER))


def _sync_bytes(window: Window) -> tuple[Frames, int]:
    """They must come at a distance that stands out, since noise is full of them."""
    frames, bits = markers.MarkerSearch(MARKER).everywhere(window).frames, 8 * SIZE
    counts = markers.count_distances(frames, bits, 2 * bits)
    if window.length < 3 * SIZE:  # too few to show a period
        return frames.only((frames.firsts % 8 == 0) & ~frames.inverted), bits
    if not markers.stands_out(counts, trailer := int(counts.argmax())):
        return frames.only(slice(0)), 0
    period = bits + trailer
    is_filler = have_partners(frames, 8, (-1,)) & have_partners(frames, 8, (1,))
    is_in_a_row = have_partners(frames, period, (-1, 1)) & have_partners(frames, period, (-2, 2))
    return frames.only(is_in_a_row & ~is_filler), period


def _find_markers(window: Window) -> tuple[Frames, int]:
    """Any byte that recurs in other data looks like a sync byte, so those must open most packets, at their own size."""
    frames, period = _sync_bytes(window)
    if not frames.size:
        return frames, 0
    frames = frames.only(frames.firsts % period == commonest(frames.firsts % period)[0])
    return frames, period if period == 8 * SIZE and 2 * frames.size * period >= window.bits else 0


def _guesses(window: Window) -> Iterator[Guess]:
    """A byte of the payload that seldom changes may mimic the sync byte, so each place in the period is tried."""
    frames, period = _sync_bytes(window)
    phases = frames.firsts % max(period, 1)
    for phase in commonest(phases, most=4 * MOST_TRIED):
        for k in (PACKET, 196):
            yield Guess({"k": k}, frames.only(phases == phase))


PRESET = Preset("ts204", TransportStream, _guesses, _find_markers, terms=Terms("packet", "packet"))
