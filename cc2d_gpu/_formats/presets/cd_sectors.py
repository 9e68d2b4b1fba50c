"""Raw CD-ROM sectors (ECMA-130) of any mode: crossing P and Q words, and the EDC, which decides.

The byte that gives the mode can itself be damaged, so a sector that fails as one kind is tried as the others.
"""

import functools
from collections.abc import Sequence
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from ..._backends.protocol import Device
from ..._backends.subsets import Subset, selection
from ..._batches import devices
from ..._batches.devices import to_host
from ..._batches.inputs import Source
from ..._codes.code import Code
from ..._fields.field import Field
from ..._fields.integers import Array
from ..._plans.decoding import AMBIGUOUS, CLEAN, CORRECTED, FAILED
from ..crossing import Seal
from ..layout import Layout, checked_layout
from ..marker import Marker
from ..result import RepairResult
from ..scheme import Given, Scheme
from ..steps import Conversion, StoredCrc, ZeroTest, gathering
from . import cd_addresses
from .sequences import register_bits

SIZE = 2352
SYNC = np.array([0, *[0xFF] * 10, 0], np.uint8)
MARKER = Marker(SYNC, is_in_bit_stream=False)  # a shift of one bit would change only two of its bits
_ADDRESS, _MODE, _HEADER = slice(12, 15), 15, slice(12, 16)
_SUBHEADER, _SECOND_SUBHEADER, _SUBHEADERS = slice(16, 20), slice(20, 24), slice(16, 24)
_SUBMODE, _SECOND_SUBMODE, _FORM_2 = 18, 22, 0x20
_MODE_1_ZEROS = slice(2068, 2076)
USER_BYTES = 2048
# Noise fails in 77 of the 86 P words and 43 of the 52 Q words. Repairable damage spares one of the two.
_FAILURES_OF_NOISE = 69, 35
_EDC_POLYNOMIAL = 0xD8018001
_ENDING = 16  # bytes of parity or EDC, by which a copy of a sector is known


@functools.cache
def scrambler(size: int) -> Array:
    bits = register_bits([1] + [0] * 14, (14, 15), 8 * (SIZE - len(SYNC)))
    return np.pad(np.packbits(bits, bitorder="little"), (len(SYNC), size - SIZE))


def _layout(scrambled: bool, size: int) -> Layout:
    p = 12 + np.arange(86)[:, None] + 86 * np.arange(26)
    words = np.arange(52)[:, None]
    diagonals = 12 + words % 2 + (86 * (words // 2) + 88 * np.arange(43)) % 2236
    q = np.hstack([diagonals, 2248 + words, 2300 + words])
    families = [(Code.reed_solomon(Field(256, 0x11D), n, n - 2, first_root=0), at) for n, at in ((26, p), (45, q))]
    layout = checked_layout(size, families, 16 + np.arange(USER_BYTES), scrambler(size) if scrambled else None)
    blank = np.pad(SYNC, (0, size - len(SYNC)))
    blank[_MODE] = 1
    return replace(layout, blank=blank, marker=MARKER, trailer=size - SIZE)


def _says_form_2(heads: Array) -> Array:
    """One copy of the subheader is enough: to take such a sector for Form 1 would put parity over its data."""
    return (heads[:, _SUBMODE] | heads[:, _SECOND_SUBMODE]) & _FORM_2 != 0


def _is_form_2(heads: Array) -> Array:
    return (heads[:, _MODE] == 2) & _says_form_2(heads)


def advice_on_form_2(heads: Array, status: Array) -> list[str]:
    if (_is_form_2(heads) & (status != FAILED)).any():
        return ["some sectors are in Form 2 and hold 2,324 bytes, of which --data writes the first 2,048"]
    return []


def _has_its_sync(heads: Array) -> Array:
    return (heads[:, : len(SYNC)] == devices.array_module(heads).asarray(SYNC)).all(axis=1)


def _seem_scrambled(heads: Array) -> Array:
    """By the mode, or if that is damaged by the second of the address, whose highest bit the scrambler sets."""
    has_no_mode = (heads[:, _MODE] > 2) & (heads[:, _ADDRESS.start + 1] >= 0x80)
    mode = heads[:, _MODE] ^ scrambler(SIZE)[_MODE]
    return (mode == 1) | (mode == 2) | (has_no_mode & _has_its_sync(heads))


class _Attempt(NamedTuple):
    """Copies of some sectors and their flags, to try as one kind, with their heads as received and their notes."""

    among: Subset
    sectors: Any
    flags: Any
    heads: Any
    notes: Any


class CdRom(Scheme):
    """`size` may leave room for subchannel data after each sector."""

    revision = 1
    has_checksum = True
    leaves_unchecked = True
    address_step, last_address = 1, cd_addresses.LAST_LBA
    header_size = _HEADER.stop

    def __init__(self, scrambled: bool = False, size: int = SIZE) -> None:
        super().__init__(_layout(scrambled, size))
        self._mode_1_edc, self._form_1_edc, self._form_2_edc = (
            StoredCrc(size, start, end, _EDC_POLYNOMIAL) for start, end in ((0, 2064), (16, 2072), (16, 2348))
        )
        noise = _FAILURES_OF_NOISE
        self._mode_1_seal = Seal(self._mode_1_edc, required=(_MODE, 1), zeros=_MODE_1_ZEROS, failures_of_noise=noise)
        self._form_1_seal = Seal(self._form_1_edc, required=None, zeros=_HEADER, failures_of_noise=noise)
        self._blank_test, self._unflagged_test = ZeroTest(size, np.arange(16, SIZE)), ZeroTest(size, np.arange(SIZE))
        self._descrambler = Conversion(size, before=scrambler(size))
        self._mode_2_gatherer = gathering(size, 24 + np.arange(USER_BYTES))
        self._head_mask = np.zeros(24, np.uint8) if self.layout.mask is None else self.layout.mask[:24]

    def _heads(self, stored: Any) -> Array:
        """The sync, the header and the subheaders of stored sectors, descrambled."""
        with devices.where_it_is(stored), np.errstate(invalid="ignore"):  # what is no byte is refused later
            return to_host(stored[..., :24]).astype(np.uint8).reshape(-1, 24) ^ self._head_mask

    # Repairing

    def repairing_bytes(self, has_flags: bool) -> int:
        """Most sectors are clean, and never get as far as their words."""
        return (3 + 3 * has_flags) * self.size

    def notes(self, received: Source, masks: Sequence[Source]) -> Source:
        """For each sector, the address that it should have in Mode 2, and whether that is known."""
        heads, flagged = self._heads(received.array), np.zeros(received.count, bool)
        heads[_seem_scrambled(heads)] ^= scrambler(SIZE)[:24]
        for mask in masks:
            with devices.where_it_is(mask.array):
                flagged |= to_host(mask.array[..., _ADDRESS]).reshape(-1, 3).any(axis=1)

        def endings() -> Array:
            with devices.where_it_is(received.array):
                return to_host(received.array[..., SIZE - _ENDING : SIZE]).reshape(-1, _ENDING)

        addresses, known = cd_addresses.likeliest(heads[:, _ADDRESS], flagged, heads[:, _MODE] != 1, endings)
        return Source("addresses", np.column_stack([addresses, known]), 1, 256)

    def decode(self, device: Device, blocks: Any, given: Given) -> Any:
        self._to_symbols.write(device, given.received, blocks)
        is_descrambled = self._descramble_strays(device, blocks, given.flags, given.notes)
        status = self.decode_sectors(device, blocks, given.flags, given.notes, given.among)
        device.xp.copyto(status, np.uint8(CORRECTED), where=is_descrambled)
        return status[:, None]

    def _descramble_strays(self, device: Device, blocks: Any, flags: Any, notes: Any) -> Any:
        """A drive may leave a sector scrambled, unlike the rest. Returns which of those then decode."""
        are_good = device.xp.zeros(len(blocks), bool)
        if strays := Subset(device, _seem_scrambled(blocks[:, :24])):
            sectors = self._descrambler.of(device, strays.of(blocks), strays.chosen)
            is_good = self.decode_sectors(device, sectors, strays.of(flags), strays.of(notes), strays) <= CORRECTED
            strays.put(blocks, sectors, is_good)
            strays.put(are_good, is_good)
        return are_good

    def decode_sectors(
        self, device: Device, blocks: Any, flags: Any, notes: Any, among: Subset, only_mode_2: bool = False
    ) -> Any:
        """Repairs descrambled sectors in place, and returns their statuses."""
        xp, heads = device.xp, blocks[:, :24].copy()
        says_mode_2, says_form_2 = heads[:, _MODE] == 2, _says_form_2(heads)
        is_unchecked = self._have_no_check(device, blocks, flags, heads, among)
        status = xp.where(is_unchecked, np.uint8(AMBIGUOUS), np.uint8(FAILED))
        attempts = [(self._as_mode_1, ~says_mode_2), (self._as_form_2, says_form_2), (self._as_form_1, True)]
        for attempt, wanted in attempts if only_mode_2 else [*attempts, (self._as_mode_1, says_mode_2)]:
            if not (some := among.where(wanted & (status == FAILED))):
                continue
            sectors, their_heads = some.copy_of(blocks), some.of(heads)
            sectors[:, : len(SYNC)] = xp.asarray(SYNC)
            found = attempt(device, _Attempt(some, sectors, some.copy_of(flags), their_heads, some.of(notes)))
            xp.copyto(found, np.uint8(CORRECTED), where=(found == CLEAN) & (sectors[:, :24] != their_heads).any(axis=1))
            some.put(blocks, sectors, found == CORRECTED)
            some.put(status, found)
        return status

    def _have_no_check(self, device: Device, sectors: Any, flags: Any, heads: Any, among: Subset) -> Any:
        """Form 2 may leave its EDC zero. Mode 0 is all zeros, like any sector whose end was lost."""
        subheaders_agree = (heads[:, _SUBHEADER] == heads[:, _SECOND_SUBHEADER]).all(axis=1)
        unchecked = _is_form_2(heads) & subheaders_agree & ~self._form_2_edc.stored(sectors).any(axis=1)
        if mode_0 := among.where(heads[:, _MODE] == 0):
            mode_0.put(unchecked, self._blank_test.of(device, mode_0.of(sectors), mode_0.chosen))
        if flags is not None and (some := among.where(unchecked)):
            some.put(unchecked, self._unflagged_test.of(device, some.of(flags), some.chosen))
        return unchecked & _has_its_sync(heads) & heads[:, _ADDRESS].any(axis=1)

    def _as_mode_1(self, device: Device, attempt: _Attempt) -> Any:
        return self.crossing.repair(device, attempt.sectors, attempt.flags, attempt.among, self._mode_1_seal)

    def _as_form_1(self, device: Device, attempt: _Attempt) -> Any:
        """P and Q take the header as zero."""
        among, sectors, flags, heads, _ = attempt
        sectors[:, _HEADER] = 0
        if flags is not None:
            flags[:, _HEADER] = 0
        status = self.crossing.repair(device, sectors, flags, among, self._form_1_seal)
        # Zeros pass every check, and a blank sector of any kind lies near them. So they count only as received.
        zeros = ~sectors[:, _SUBHEADERS].any(axis=1) & ~self._form_1_edc.stored(sectors).any(axis=1)
        is_as_received = (status == CLEAN) & (heads[:, _MODE] == 2) & _has_its_sync(heads)
        device.xp.copyto(status, np.uint8(FAILED), where=zeros & ~is_as_received)
        return self._with_mode_2_headers(device, attempt, status)

    def _as_form_2(self, device: Device, attempt: _Attempt) -> Any:
        """It has no parity, but either copy of the subheader can restore the other."""
        xp, among, sectors = device.xp, attempt.among, attempt.sectors
        status = xp.where(self._form_2_edc.is_right(device, sectors, among.chosen), np.uint8(CLEAN), np.uint8(FAILED))
        for copy in (_SUBHEADER, _SECOND_SUBHEADER):
            if left := among.where(status == FAILED):
                theirs, subheader = left.copy_of(sectors), left.of(attempt.heads)[:, copy]
                theirs[:, _SUBHEADER] = theirs[:, _SECOND_SUBHEADER] = subheader
                is_right = self._form_2_edc.is_right(device, theirs, left.chosen) & (subheader[:, 2] & _FORM_2 != 0)
                left.put(sectors, theirs, is_right)
                left.put(status, xp.where(is_right, np.uint8(CORRECTED), np.uint8(FAILED)))
        return self._with_mode_2_headers(device, attempt, status)

    def _with_mode_2_headers(self, device: Device, attempt: _Attempt, status: Any) -> Any:
        attempt.sectors[:, _ADDRESS], attempt.sectors[:, _MODE] = attempt.notes[:, :3], 2
        device.xp.copyto(status, np.uint8(AMBIGUOUS), where=(status != FAILED) & (attempt.notes[:, 3] == 0))
        return status

    # Reading

    def read_data(self, device: Device, blocks: Any, good: Any, data: Any) -> None:
        sectors = self._unmask.of(device, blocks)
        in_mode_2 = (sectors[:, _MODE] == 2).view(np.uint8)
        for gatherer, wanted in ((self._data_gatherer, False), (self._mode_2_gatherer, True)):
            gatherer.write(device, sectors, data, selection(device, in_mode_2, wanted))

    def addresses(self, blocks: Array) -> tuple[Array, Array]:
        lbas, valid = cd_addresses.decoded(blocks[:, _ADDRESS] ^ self._head_mask[_ADDRESS])
        return lbas[:, None], valid[:, None]

    def doubts(self, received: Array, erasures: Array | None, blocks: Array, corrected: Array) -> Array:
        """A Mode 2 sector that is flawless but for a valid address may be a stale copy from outside the batch."""
        rows = np.flatnonzero(corrected == 1)
        (before, was_valid), (after, _) = (self.addresses(some[rows]) for some in (received, blocks))
        is_doubted = was_valid[:, 0] & (before != after)[:, 0] & (self._heads(blocks[rows])[:, _MODE] == 2)
        if erasures is not None:
            is_doubted &= ~erasures[rows, _ADDRESS].any(axis=1)
        if is_doubted.any():
            is_doubted &= ~np.isin(before[:, 0], self.addresses(blocks)[0])
        return rows[is_doubted]

    def advice(self, blocks: Array, status: Array) -> list[str]:
        return advice_on_form_2(self._heads(blocks), status)

    def findings(self, received: Array, result: RepairResult) -> dict[str, Array]:
        was, now = ("scrambled", "descrambled") if self.layout.mask is None else ("not scrambled", "scrambled")
        return {f"{was}, unlike what the format says, and now {now}": result.corrected > SIZE // 2}

    # Encoding

    def lay_out(self, device: Device, data: Any, addresses: Any, blocks: Any) -> None:
        super().lay_out(device, data, addresses, blocks)
        blocks[:, _ADDRESS] = device.xp.asarray(cd_addresses.encoded(to_host(addresses)[:, 0].astype(np.int64)))

    def protect(self, device: Device, blocks: Any) -> None:
        """Each sector as its own header says. One of another mode is left alone."""
        heads = to_host(blocks[:, :24]).copy()
        for protect, wanted in (
            (self._protect_mode_1, heads[:, _MODE] == 1),
            (self._protect_form_1, (heads[:, _MODE] == 2) & ~_is_form_2(heads)),
            (self._form_2_edc.write, _is_form_2(heads)),
        ):
            if wanted.any():
                indices = device.xp.asarray(np.flatnonzero(wanted))
                sectors = blocks[indices]
                sectors[:, : len(SYNC)] = device.xp.asarray(SYNC)
                protect(device, sectors)
                blocks[indices] = sectors

    def _keep_what_was_clean(self, device: Device, stored: Any, blocks: Any) -> None:
        """Its reserved bytes need not be zero, and its subheader may name another form than its checks fit."""
        before = self._to_symbols.of(device, stored)
        if not (changed := np.flatnonzero(to_host((blocks != before).any(axis=1)))).size:
            return
        indices = device.xp.asarray(changed)
        clean = indices[device.xp.asarray(np.flatnonzero(self._are_clean(device, before[indices])))]
        blocks[clean] = before[clean]

    def _are_clean(self, device: Device, sectors: Any) -> Array:
        heads = to_host(sectors[:, :24]).copy()
        in_mode_1 = (heads[:, _MODE] == 1) & to_host(self._mode_1_edc.is_right(device, sectors))
        in_mode_1 &= self.crossing.are_valid(device, sectors)
        sectors[:, _HEADER] = 0
        in_form_1 = (heads[:, _MODE] == 2) & to_host(self._form_1_edc.is_right(device, sectors))
        in_form_1 &= self.crossing.are_valid(device, sectors)
        in_form_2 = _is_form_2(heads) & to_host(self._form_2_edc.is_right(device, sectors))
        return _has_its_sync(heads) & (in_mode_1 | in_form_1 | in_form_2)

    def _protect_mode_1(self, device: Device, sectors: Any) -> None:
        self._mode_1_edc.write(device, sectors)
        sectors[:, _MODE_1_ZEROS] = 0
        super().protect(device, sectors)

    def _protect_form_1(self, device: Device, sectors: Any) -> None:
        headers = sectors[:, _HEADER].copy()
        self._form_1_edc.write(device, sectors)
        sectors[:, _HEADER] = 0
        super().protect(device, sectors)
        sectors[:, _HEADER] = headers
