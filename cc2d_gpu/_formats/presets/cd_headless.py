"""Mode 2 sectors of 2,336 bytes, as tools store them without their sync and header. No check covers those."""

from dataclasses import replace
from typing import Any

import numpy as np

from ..._backends.protocol import Device
from ..._fields.integers import Array
from ..family import Family
from ..scheme import Given, Scheme
from ..streams.window import Frames, Window
from . import cd_addresses, cd_sectors
from .cd_sectors import CdRom
from .detection import commonest

_HEAD = np.concatenate([cd_sectors.SYNC, cd_addresses.encoded(np.array(0)), [2]]).astype(np.uint8)
SIZE = cd_sectors.SIZE - len(_HEAD)
_DATA_SUBHEADERS = np.array([0, 0, 8, 0] * 2, np.uint8)  # Form 1, and neither sound nor video
_SUBMODE = 2
_TRIED_SECTORS = 16


class Headless(Scheme):
    """Each sector is lent a head, and is then treated as a whole one."""

    has_checksum = True
    leaves_unchecked = True
    header_size = len(_DATA_SUBHEADERS)

    def __init__(self, scrambled: bool) -> None:
        self._whole = CdRom()
        whole = self._whole.layout
        layout = replace(
            whole,
            size=SIZE,
            families=tuple(Family(one.code, np.maximum(one.positions - len(_HEAD), -1)) for one in whole.families),
            data=len(_DATA_SUBHEADERS) + np.arange(cd_sectors.USER_BYTES),
            mask=cd_sectors.scrambler(cd_sectors.SIZE)[len(_HEAD) :] if scrambled else None,
            blank=np.pad(_DATA_SUBHEADERS, (0, SIZE - len(_DATA_SUBHEADERS))),
            marker=None,
        )
        super().__init__(layout)

    def _with_heads(self, device: Device, blocks: Any, head: Array = _HEAD) -> Any:
        sectors = device.xp.empty((len(blocks), cd_sectors.SIZE), np.uint8)
        sectors[:, : len(head)], sectors[:, len(head) :] = device.xp.asarray(head), blocks
        return sectors

    def repairing_bytes(self, has_flags: bool) -> int:
        return self._whole.repairing_bytes(has_flags) + (1 + has_flags) * SIZE

    def decode(self, device: Device, blocks: Any, given: Given) -> Any:
        sectors = self._with_heads(device, self._to_symbols.of(device, given.received))
        flags = None if given.flags is None else self._with_heads(device, given.flags, np.zeros_like(_HEAD))
        known_addresses = device.xp.broadcast_to(
            device.xp.asarray(np.append(_HEAD[-4:-1], np.uint8(1))), (len(blocks), 4)
        )
        status = self._whole.decode_sectors(device, sectors, flags, known_addresses, given.among, only_mode_2=True)
        blocks[...] = sectors[:, len(_HEAD) :]
        return status[:, None]

    def advice(self, blocks: Array, status: Array) -> list[str]:
        subheaders = blocks[:, : self.header_size]
        if self.layout.mask is not None:
            subheaders = subheaders ^ self.layout.mask[: self.header_size]
        return cd_sectors.advice_on_form_2(np.hstack([np.tile(_HEAD, (len(blocks), 1)), subheaders]), status)

    def protect(self, device: Device, blocks: Any) -> None:
        sectors = self._with_heads(device, blocks)
        reencoded = device.xp.empty_like(sectors)
        self._whole.reencode(device, sectors, reencoded)
        blocks[...] = reencoded[:, len(_HEAD) :]


def likely_sectors(window: Window) -> list[Frames]:
    """A sector opens with its subheader twice over, so such places should recur at its size."""
    data, half = window.data[: window.length], len(_DATA_SUBHEADERS) // 2
    if window.length < SIZE:
        return []
    same, count = data[:-half] == data[half:], window.length - SIZE + 1
    doubled = np.logical_and.reduce([same[at : at + count] for at in range(half)])
    places = np.flatnonzero(doubled & (data[_SUBMODE : _SUBMODE + count] != data[:count]))
    on_grids = (places[places % SIZE == phase] for phase in commonest(places % SIZE))
    least = max(4 * len(places) / SIZE, window.length // SIZE / 8)
    return [Frames.at(8 * starts[:_TRIED_SECTORS]) for starts in on_grids if len(starts) > least]
