"""DVD ECC blocks (ECMA-267): 16 scrambled sectors with a checksum each, under one product code."""

import functools
from collections.abc import Iterator
from typing import Any

import numpy as np

from ..._backends.protocol import Device
from ..._backends.registry import host_backend
from ..._backends.subsets import Subset, selection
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
from ..steps import Checksum, Conversion, ZeroTest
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
    firsts = numbers - devices.array_module(numbers).arange(SECTORS)
    voters = good & (firsts % SECTORS == 0)
    if isinstance(firsts, np.ndarray) and (firsts == firsts[:, :1]).all():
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
        self._flagger = Conversion(frame, table=np.full(256, 0xFF, np.uint8))
        family = self.layout.families[0]
        self._parity_test = ZeroTest(self.size, np.sort(family.positions[:, family.is_parity], axis=None))

    def _words(self, family: Family, place: Place) -> Words:
        return Words(family, place, Options(partial=True, eliminates=False))

    def _frames(self, blocks: Any) -> Any:
        return blocks.reshape(len(blocks), SECTORS, self.part_size)

    def _heads(self, blocks: Any) -> Any:
        return self._frames(blocks)[:, :, :4]

    @functools.cached_property
    def _scrambler(self) -> Conversion:
        return Conversion(_USER_BYTES, before=_keys())

    @functools.cached_property
    def _key_checksums(self) -> Array:
        """The EDC is of the sector before scrambling. It is linear, so each key changes it by a constant."""
        block = np.zeros((1, self.size), np.uint8)
        self._frames(block)[0][:, _USER_DATA] = _keys()
        return self._checksum.of(host_backend(), block)[0]

    def _edcs(self, device: Device, blocks: Any, chosen: Any = None) -> Any:
        of_keys = device.xp.asarray(self._key_checksums)[_key_numbers(self._heads(blocks))]
        return self._checksum.of(device, blocks, chosen) ^ of_keys

    def _have_right_edcs(self, device: Device, blocks: Any, chosen: Any = None) -> Any:
        return (self._edcs(device, blocks, chosen) == self._frames(blocks)[:, :, _EDC]).all(axis=2)

    def _lack_parity(self, device: Device, blocks: Any) -> Any:
        """Some tools read sectors from a drive that gives no parity, and write zeros in its place."""
        lack = ~blocks[:, _ROW_DATA:_ROW].any(axis=1)
        if suspects := Subset(device, lack):
            suspects.put(lack, self._parity_test.of(device, suspects.of(blocks), suspects.chosen))
        return lack

    def findings(self, received: Array, result: RepairResult) -> dict[str, Array]:
        sentence = (
            "with zeros for parity, so only the sectors' EDCs are checked, and `cc2d reencode` can write the rest"
        )
        return {sentence: self._lack_parity(host_backend(), received) & result.good.any(axis=1)}

    def decode(self, device: Device, blocks: Any, given: Given) -> Any:
        xp, lack_parity = device.xp, self._lack_parity(device, given.received)
        if not (bare := Subset(device, lack_parity)):
            return self._decode_with_parity(device, blocks, given)
        parts, theirs = xp.empty((len(blocks), SECTORS), np.uint8), bare.of(given.received)
        good = _are_in_sequence(sector_numbers(self._heads(theirs)), self._have_right_edcs(device, theirs, bare.chosen))
        bare.put(blocks, theirs)
        bare.put(parts, xp.where(good, np.uint8(CLEAN), np.uint8(FAILED)))
        if others := Subset(device, ~lack_parity):
            some, their_given = (
                others.of(blocks),
                Given(others.of(given.received), others.of(given.flags), None, others),
            )
            others.put(parts, self._decode_with_parity(device, some, their_given))
            others.put(blocks, some)
        return parts

    def _decode_with_parity(self, device: Device, blocks: Any, given: Given) -> Any:
        parts, is_foreign = self._decode_once(device, blocks, given)
        # The rows of another block's sector are valid, so only flags let the columns fill them. There is room for one.
        if retried := given.among.where(is_foreign.sum(axis=1) == 1):
            received = retried.of(given.received)
            flags = device.xp.zeros_like(received) if given.flags is None else retried.copy_of(given.flags)
            self._flag_sectors(device, flags, retried.of(is_foreign))
            again = device.xp.empty_like(received)
            their_parts, _ = self._decode_once(device, again, Given(received, flags, None, retried))
            is_restored = (their_parts != FAILED).all(axis=1)
            retried.put(blocks, again, is_restored)
            retried.put(parts, device.xp.full_like(their_parts, CORRECTED), is_restored)
        return parts

    def _flag_sectors(self, device: Device, flags: Any, wanted: Any) -> None:
        frames = flags.reshape(-1, self.part_size)
        self._flagger.write(device, frames, frames, chosen=selection(device, wanted.ravel().view(np.uint8), True))

    def _decode_once(self, device: Device, blocks: Any, given: Given) -> tuple[Any, Any]:
        """The status of each sector, and which are whole but belong elsewhere."""
        xp, among, status = device.xp, given.among, super().decode(device, blocks, given)
        good = self._have_right_edcs(device, blocks, among.chosen)
        if spoilt := among.where(~good.all(axis=1)):  # a guess may have spoilt a sector that was whole
            whole = xp.zeros_like(good)
            spoilt.put(whole, self._have_right_edcs(device, spoilt.of(given.received), spoilt.chosen))
            whole &= ~good
            frames, received = blocks.reshape(-1, self.part_size), given.received.reshape(-1, self.part_size)
            Subset(device).put(frames, received, whole.ravel())
            xp.copyto(status, np.uint8(FAILED), where=whole.any(axis=1, keepdims=True))
            good |= whole
        is_foreign = good & ~_are_in_sequence(sector_numbers(self._heads(blocks)), good)
        good &= ~is_foreign
        if without_parity := among.where(good.all(axis=1) & (status[:, 0] > BEYOND_RADIUS)):
            rebuilt = without_parity.of(blocks)
            self.families[0].encode(device, rebuilt, without_parity.chosen)
            without_parity.put(blocks, rebuilt)
        if_good = xp.where(status == CLEAN, np.uint8(CLEAN), np.uint8(CORRECTED))
        return xp.where(good, if_good, np.uint8(FAILED)), is_foreign

    def read_data(self, device: Device, blocks: Any, good: Any, data: Any) -> None:
        """A lost sector's own number may be wrong, so it takes the key of a good one."""
        xp, keys, is_good = device.xp, _key_numbers(self._heads(blocks)), good != 0
        trusted = keys[xp.arange(len(keys)), is_good.argmax(axis=1)][:, None]
        keys = xp.where(is_good | ~is_good.any(axis=1, keepdims=True), keys, trusted)
        super().read_data(device, blocks, good, data)
        sectors = data.reshape(-1, _USER_BYTES)
        self._scrambler.write(device, sectors, sectors, keys.ravel())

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
        ids = id_code().encode(to_host(self._heads(blocks)), backend=host_backend().name, threads=1)
        self._frames(blocks)[:, :, :6] = device.xp.asarray(ids[:, :, 0])
        self._frames(blocks)[:, :, _EDC] = self._edcs(device, blocks)
        super().protect(device, blocks)

    def _keep_what_was_clean(self, device: Device, stored: Any, blocks: Any) -> None:
        """A sector's EDC may be right though the two bytes that check its number are not."""
        differs = to_host((self._frames(blocks)[:, :, 4:6] != self._frames(stored)[:, :, 4:6]).any(axis=(1, 2)))
        if (suspects := np.flatnonzero(differs)).size:
            some = stored[device.xp.asarray(suspects)]
            whole = np.flatnonzero(to_host(self._have_right_edcs(device, some).all(axis=1)))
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
