"""MPEG transport packets of 204 bytes, each of which is one Reed-Solomon word."""

from collections.abc import Iterator
from dataclasses import replace
from typing import Any

import numpy as np

from ..._backends.protocol import Device
from ..._batches import devices
from ..._batches.inputs import Source
from ..._codes.code import Code
from ..._fields.field import Field
from ..._fields.integers import Array
from ..._plans.decoding import AMBIGUOUS, BEYOND_RADIUS
from ..._support import checks
from ..layout import checked_layout
from ..marker import Marker
from ..result import RepairResult
from ..scheme import FixedData, Scheme
from ..steps import Conversion
from ..streams import markers
from ..streams.window import Frames, Window
from ..terms import Terms
from . import dispersal
from .detection import MOST_TRIED, commonest, have_partners
from .preset import Guess, Preset

SIZE, PACKET = 204, 188
MARKER = Marker(np.array([dispersal.SYNC], np.uint8))  # DVB's energy dispersal inverts every eighth


class TransportStream(Scheme):
    def __init__(self, k: int) -> None:
        code = Code.reed_solomon(Field(256, 0x11D), SIZE, checks.integer("k", k, PACKET, SIZE - 2), first_root=0)
        layout = checked_layout(SIZE, [(code, np.arange(SIZE))], data=np.arange(PACKET))
        super().__init__(replace(layout, blank=np.full(SIZE, 0xFF, np.uint8), marker=MARKER))

    def advice(self, blocks: Array, status: Array) -> list[str]:
        if dispersal.seem_dispersed(blocks[:, 0], status <= BEYOND_RADIUS):
            return [
                "every eighth packet opens with B8, so the data are scrambled; ts204:dispersed=true descrambles them"
            ]
        return []


class DispersedStream(TransportStream):
    """DVB as it is transmitted. Dispersal comes before encoding, so it changes only how the data are read."""

    def __init__(self, k: int) -> None:
        super().__init__(k)
        self._dispersal = Conversion(PACKET, before=dispersal.masks(PACKET))

    def _phases(self, blocks: Any, good: Any) -> tuple[Array, Array]:
        with devices.where_it_is(blocks):
            return dispersal.phases(devices.to_host(blocks[..., 0]).ravel(), devices.to_host(good).ravel() != 0)

    def out_of_sequence(self, blocks: Any, good: Any) -> Array:
        return np.flatnonzero(self._phases(blocks, good)[1])

    def cut_before(self, result: RepairResult, number: int) -> int:
        return dispersal.last_closed_group(result.blocks[: number + 1, 0], result.ok[: number + 1]) or number

    def reading_notes(self, blocks: Source, good: Any) -> Source:
        return Source("phases", self._phases(blocks.array, good)[0][:, None], 1, 256)

    def read_data(self, device: Device, blocks: Any, good: Any, data: Any) -> None:
        super().read_data(device, blocks, good, data)
        self._dispersal.write(device, data, data, good)

    def advice(self, blocks: Array, status: Array) -> list[str]:
        if not (status == AMBIGUOUS).any():
            return []
        if not (blocks[:, 0] == dispersal.FIRST_SYNC).any():
            return ["no packet opens with B8, so they are not dispersed; leave out dispersed=true"]
        return ["where packets are missing from a group of eight, the rest of it cannot be descrambled, and is lost"]

    @property
    def fixed_data(self) -> FixedData:
        return FixedData(0, np.full(256, dispersal.SYNC, np.uint8), "a packet must open with its sync byte, 71 (0x47)")

    def numbers(self, first: int, count: int) -> Source:
        return Source("phases", ((first % dispersal.GROUP + np.arange(count)) % dispersal.GROUP)[:, None], 1, 256)

    def lay_out(self, device: Device, data: Any, addresses: Any, blocks: Any) -> None:
        dispersed = device.xp.empty_like(data)
        self._dispersal.write(device, data, dispersed, addresses)
        super().lay_out(device, dispersed, addresses, blocks)


def _scheme(k: int = PACKET, *, dispersed: bool = False) -> Scheme:
    return DispersedStream(k) if dispersed else TransportStream(k)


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
    either_way = Frames.at(frames.firsts)
    is_in_a_row = have_partners(either_way, period, (-1, 1)) & have_partners(either_way, period, (-2, 2))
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
        packets = frames.only(phases == phase)
        is_dispersed = dispersal.invert_every_eighth(packets.firsts // period, packets.inverted)
        for k in (PACKET, 196):
            yield Guess({"k": k, "dispersed": is_dispersed}, Frames.at(packets.firsts) if is_dispersed else packets)


PRESET = Preset("ts204", _scheme, _guesses, _find_markers, terms=Terms("packet", "packet"))
