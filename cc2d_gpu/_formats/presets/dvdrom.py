"""DVD ECC blocks (ECMA-267): 16 scrambled sectors with a checksum each, under one product code."""

import functools
from collections.abc import Iterator
from typing import Any

import numpy as np

from ..._backends.protocol import Device
from ..._backends.registry import host_backend
from ..._batches import devices
from ..._batches.devices import to_host
from ..._codes.code import Code
from ..._decoding.strategy import Options
from ..._fields.integers import Array
from ..._plans.blocks import Place
from ..._plans.decoding import BEYOND_RADIUS, CLEAN, CORRECTED, FAILED
from ..family import Family
from ..layout import checked_layout
from ..result import RepairResult
from ..scheme import Given, Scheme
from ..steps import Checksum, Conversion
from ..streams.window import Frames, Window
from ..terms import Terms
from ..words import Words
from .dvd_ids import ID_SIZE, SECTORS, find_ids, id_code, sector_numbers
from .dvd_synchroniser import BySectorNumbers
from .preset import Guess, Preset
from .sequences import register_bits

FRAMES = (2366, 2384)  # MediaTek drives add 18 bytes
_ROW, _ROW_DATA, _SECTOR_ROWS = 182, 172, 12
_USER_BYTES, _FIRST_PSN = 2048, 0x030000
_EDC_POLYNOMIAL = 0x80000011
_KEY_STATES = (
    0x0001,
    0x5500,
    0x0002,
    0x2A00,
    0x0004,
    0x5400,
    0x0008,
    0x2800,
    0x0010,
    0x5000,
    0x0020,
    0x2001,
    0x0040,
    0x4002,
    0x0080,
    0x0005,
)

# Where the 2,064 bytes of a sector lie in its recording frame.
_SECTOR = (_ROW * np.arange(_SECTOR_ROWS)[:, None] + np.arange(_ROW_DATA)).ravel()
_USER_DATA = _SECTOR[12:-4]
_EDC = slice(int(_SECTOR[-4]), int(_SECTOR[-1]) + 1)


def _are_in_sequence(numbers: Array, good: Array) -> Array:
    """Which sectors have the number that their place calls for, in the block that most of the good ones are of."""
    firsts = numbers - np.arange(SECTORS)
    voters = good & (firsts % SECTORS == 0)
    if (firsts == firsts[:, :1]).all():
        return voters
    agree = firsts[:, :, None] == firsts[:, None, :]
    votes = (agree & voters[:, None, :]).sum(axis=2) * voters
    winners = voters & (votes == votes.max(axis=1, keepdims=True))
    return winners & (winners.sum(axis=1, keepdims=True) == votes)  # a tie leaves the block's number unknown


@functools.cache
def _keys() -> Array:
    """The 16 sequences that scramble user data. A register's low byte comes first."""
    states = ([state >> bit & 1 for bit in range(14, -1, -1)] for state in _KEY_STATES)
    return np.array([np.packbits(register_bits(state, (11, 15), 7 + 8 * _USER_BYTES)[7:]) for state in states])


def _key_numbers(heads: Array) -> Array:
    return heads[..., 3] >> 4


class DvdRom(Scheme):
    """The parts are the recording frames. A good one's sector is right; in a lost block, its parity is a guess."""

    revision = 1
    has_checksum = True
    address_step, last_address = SECTORS, (1 << 24) - 1 - _FIRST_PSN

    def __init__(self, frame: int = FRAMES[0]) -> None:
        if frame not in FRAMES:
            raise ValueError(f"frame must be {FRAMES[0]} or {FRAMES[1]}, not {frame}")
        starts = frame * np.arange(SECTORS)[:, None]
        rows = np.concatenate([(starts + _ROW * np.arange(_SECTOR_ROWS)).ravel(), starts[:, 0] + _ROW * _SECTOR_ROWS])
        words = [(Code.parse("dvd"), (rows[:, None] + np.arange(_ROW))[None])]
        super().__init__(checked_layout(SECTORS * frame, words, data=starts + _USER_DATA))
        self.parts, self.part_size = SECTORS, frame
        pieces = [(_ROW * row, _ROW_DATA) for row in range(_SECTOR_ROWS - 1)] + [
            (_ROW * (_SECTOR_ROWS - 1), _ROW_DATA - 4)
        ]
        self._checksum = Checksum(self.size, pieces, _EDC_POLYNOMIAL, shifts_right=False, spans=SECTORS)

    def _words(self, family: Family, place: Place) -> Words:
        return Words(family, place, Options(partial=True, eliminates=False))

    def _frames(self, blocks: Any) -> Any:
        return blocks.reshape(len(blocks), SECTORS, self.part_size)

    def _heads(self, blocks: Any) -> Array:
        return to_host(self._frames(blocks)[:, :, :4])

    @functools.cached_property
    def _scrambler(self) -> Conversion:
        return Conversion(_USER_BYTES, before=_keys())

    @functools.cached_property
    def _key_checksums(self) -> Array:
        """The EDC is of the sector before scrambling. It is linear, so each key changes it by a constant."""
        block = np.zeros((1, self.size), np.uint8)
        self._frames(block)[0][:, _USER_DATA] = _keys()
        return self._checksum.of(host_backend(), block)[0]

    def _edcs(self, device: Device, blocks: Any) -> Array:
        return self._checksum.of(device, blocks) ^ self._key_checksums[_key_numbers(self._heads(blocks))]

    def _have_right_edcs(self, device: Device, blocks: Any) -> Array:
        return np.asarray((self._edcs(device, blocks) == to_host(self._frames(blocks)[:, :, _EDC])).all(axis=2))

    def _lack_parity(self, blocks: Any) -> Array:
        """Some tools read sectors from a drive that gives no parity, and write zeros in its place."""
        lack = ~to_host(blocks[:, _ROW_DATA:_ROW]).any(axis=1)
        if (suspects := np.flatnonzero(lack)).size:
            frames = self._frames(blocks if lack.all() else blocks[devices.array_module(blocks).asarray(suspects)])
            rows = frames[:, :, : FRAMES[0]].reshape(len(suspects), SECTORS, -1, _ROW)
            lack[suspects] = ~to_host(rows[..., _ROW_DATA:].any(axis=(1, 2, 3)) | rows[:, :, -1].any(axis=(1, 2)))
        return np.asarray(lack)

    def findings(self, received: Array, result: RepairResult) -> dict[str, Array]:
        sentence = (
            "with zeros for parity, so only the sectors' EDCs are checked, and `cc2d reencode` can write the rest"
        )
        return {sentence: self._lack_parity(received) & result.good.any(axis=1)}

    def decode(self, device: Device, blocks: Any, given: Given) -> Any:
        lack_parity, xp = self._lack_parity(given.received), device.xp
        if not lack_parity.any():
            return xp.asarray(self._decode_with_parity(device, blocks, given))
        blocks[...] = given.received
        good = self._have_right_edcs(device, blocks)
        parts = np.where(_are_in_sequence(sector_numbers(self._heads(blocks)), good), CLEAN, FAILED).astype(np.uint8)
        if (others := np.flatnonzero(~lack_parity)).size:
            indices = xp.asarray(others)
            some, flags = blocks[indices], None if given.flags is None else given.flags[indices]
            parts[others] = self._decode_with_parity(device, some, Given(given.received[indices], flags, None))
            blocks[indices] = some
        return xp.asarray(parts)

    def _decode_with_parity(self, device: Device, blocks: Any, given: Given) -> Array:
        parts, is_foreign = self._decode_once(device, blocks, given)
        # The rows of another block's sector are valid, so only flags let the columns fill them. There is room for one.
        if (retried := np.flatnonzero(is_foreign.sum(axis=1) == 1)).size:
            xp, indices = device.xp, device.xp.asarray(retried)
            flags = xp.asarray(np.repeat(is_foreign[retried] * np.uint8(0xFF), self.part_size, axis=1))
            if given.flags is not None:
                flags |= given.flags[indices]
            again = xp.empty_like(flags)
            their_parts, _ = self._decode_once(device, again, Given(given.received[indices], flags, None))
            restored = np.flatnonzero((their_parts != FAILED).all(axis=1))
            blocks[xp.asarray(retried[restored])], parts[retried[restored]] = again[xp.asarray(restored)], CORRECTED
        return parts

    def _decode_once(self, device: Device, blocks: Any, given: Given) -> tuple[Array, Array]:
        """The status of each sector, and which are whole but belong elsewhere."""
        xp = device.xp
        status = to_host(super().decode(device, blocks, given))
        good = self._have_right_edcs(device, blocks)
        if not good.all():  # a guess may have spoilt a sector that was whole
            whole = self._have_right_edcs(device, given.received) & ~good
            frames = xp.asarray(np.flatnonzero(whole))
            blocks.reshape(-1, self.part_size)[frames] = given.received.reshape(-1, self.part_size)[frames]
            status[whole.any(axis=1)] = FAILED
            good |= whole
        is_foreign = good & ~_are_in_sequence(sector_numbers(self._heads(blocks)), good)
        good &= ~is_foreign
        if (without_parity := np.flatnonzero(good.all(axis=1) & (status[:, 0] > BEYOND_RADIUS))).size:
            rebuilt = blocks[xp.asarray(without_parity)]
            super().protect(device, rebuilt)
            blocks[xp.asarray(without_parity)] = rebuilt
        return np.where(good, np.where(status == CLEAN, CLEAN, CORRECTED), FAILED).astype(np.uint8), is_foreign

    def read_data(self, device: Device, blocks: Any, good: Any, data: Any) -> None:
        """A lost sector's own number may be wrong, so it takes the key of a good one."""
        keys, is_good = _key_numbers(self._heads(blocks)), to_host(good) != 0
        trusted = np.take_along_axis(keys, is_good.argmax(axis=1)[:, None], axis=1)
        keys = np.where(is_good | ~is_good.any(axis=1, keepdims=True), keys, trusted)
        super().read_data(device, blocks, good, data)
        sectors = data.reshape(-1, _USER_BYTES)
        self._scrambler.write(device, sectors, sectors, device.xp.asarray(keys.ravel()))

    def addresses(self, blocks: Array) -> tuple[Array, Array]:
        lbas = sector_numbers(self._heads(blocks)) - _FIRST_PSN
        return lbas, np.ones(lbas.shape, bool)

    def lay_out(self, device: Device, data: Any, addresses: Any, blocks: Any) -> None:
        numbers = _FIRST_PSN + to_host(addresses).astype(np.int64) + np.arange(SECTORS)
        heads = numbers.astype(">u4")[..., None].view(np.uint8)
        scrambled, keys = device.xp.empty_like(data), device.xp.asarray(_key_numbers(heads).ravel())
        self._scrambler.write(device, data.reshape(-1, _USER_BYTES), scrambled.reshape(-1, _USER_BYTES), keys)
        super().lay_out(device, scrambled, addresses, blocks)
        self._frames(blocks)[:, :, :4] = device.xp.asarray(heads)

    def protect(self, device: Device, blocks: Any) -> None:
        ids = id_code().encode(self._heads(blocks), backend=host_backend().name, threads=1)
        self._frames(blocks)[:, :, :6] = device.xp.asarray(ids[:, :, 0])
        self._frames(blocks)[:, :, _EDC] = device.xp.asarray(self._edcs(device, blocks))
        super().protect(device, blocks)

    def _keep_what_was_clean(self, device: Device, stored: Any, blocks: Any) -> None:
        """A sector's EDC may be right though the two bytes that check its number are not."""
        differs = to_host((self._frames(blocks)[:, :, 4:6] != self._frames(stored)[:, :, 4:6]).any(axis=(1, 2)))
        if (suspects := np.flatnonzero(differs)).size:
            some = stored[device.xp.asarray(suspects)]
            whole = np.flatnonzero(self._have_right_edcs(device, some).all(axis=1))
            super().protect(device, some)
            blocks[device.xp.asarray(suspects[whole])] = some[device.xp.asarray(whole)]


def _guesses(window: Window) -> Iterator[Guess]:
    """A sector's number gives its place in its block."""
    if window.length < SECTORS * min(FRAMES):
        return
    places = find_ids(window.data[: window.length])
    slots = sector_numbers(window.rows(8 * places, ID_SIZE)) % SECTORS
    for frame in FRAMES:
        starts, counts = np.unique(places - slots * frame, return_counts=True)
        if (counts >= 4).any():
            yield Guess({"frame": frame}, Frames.at(8 * starts[counts >= 4]))


PRESET = Preset("dvdrom", DvdRom, _guesses, terms=Terms(address="LBA", part="sector"), synchroniser=BySectorNumbers)
