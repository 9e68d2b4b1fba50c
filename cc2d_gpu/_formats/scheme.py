"""How the blocks of a layout are encoded and repaired, a chunk at a time. Presets add their own rules to it.

A block has three forms: as stored; unmasked, which is where its data are read; and as symbols, after the table.
"""

import functools
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from .._backends.protocol import Device, Operation
from .._batches.inputs import Source
from .._decoding.strategy import Options
from .._fields.integers import Array
from .._plans import blocks as plans
from .._plans.decoding import FAILED, Guarantee
from . import checks
from .crossing import Crossing
from .layout import Family, Layout
from .steps import NO_BYTES, Conversion, Move, gathering, operation
from .words import Words

_WHOLE_BYTES = np.where(np.arange(256), 0xFF, 0).astype(np.uint8)  # from an erasure to its flag
_SHORTEST_FILLER = 16  # bytes; a shorter block may be all one byte by chance


class Given(NamedTuple):
    """What is known of a chunk's blocks: how they were stored, any erasure flags, and the scheme's own notes."""

    received: Any
    flags: Any
    notes: Any


class Scheme:
    has_checksum = False
    leaves_unchecked = False  # whether AMBIGUOUS is for a block that cannot be checked, and not for one that is lost
    address_step = 0  # for a format whose blocks hold their own addresses: how many each has
    last_address = 0
    header_size = 0  # bytes at the start of a block, beyond a marker, that differ even where its contents are blank
    is_flash = False  # so that a block of FF is erased, and no sign of damage

    def __init__(self, layout: Layout) -> None:
        self.layout, self.size = layout, layout.size
        self.parts = 1 if layout.crosses else layout.word_count
        self.part_size = 0  # if the parts are stretches of the block that may have been changed in vain

        mask, table = layout.mask, layout.table
        self._to_symbols = Conversion(self.size, before=mask, table=table)
        self._to_stored = Conversion(
            self.size, table=None if table is None else np.argsort(table).astype(np.uint8), after=mask
        )
        self._unmask = Conversion(self.size, before=mask)
        self._apply_table = Conversion(self.size, table=table)
        self._to_flags = Conversion(self.size, table=_WHOLE_BYTES)

    def _words(self, family: Family, place: plans.Place) -> Words:
        # Past its guarantee, a line that crosses others would plant errors in them.
        return Words(family, place, Options(bounded=self.layout.crosses and min(family.code.shape) == 1))

    @functools.cached_property
    def families(self) -> list[Words]:
        found, first = [], 0
        for family in self.layout.families:
            found.append(
                self._words(family, plans.Place(self.size, self.layout.word_count, first, len(family.positions)))
            )
            first += len(family.positions)
        return found

    @functools.cached_property
    def crossing(self) -> Crossing:
        return Crossing(self.layout, self.families)

    # Repairing

    def repairing_bytes(self, has_flags: bool) -> int:
        """How much working memory the repair of one block takes."""
        return (2 + 2 * has_flags) * self.size + max(words.decoding_bytes(has_flags) for words in self.families)

    def notes(self, received: Source, masks: Sequence[Source]) -> Source | None:
        """What `decode` should know of each block's neighbours, which may lie in another chunk."""
        return None

    def repair(self, device: Device, received: Any, erasures: Any, notes: Any, outputs: Sequence[Any]) -> None:
        """The outputs are the blocks, their statuses, their counts of changed bytes, and which parts are good."""
        blocks = outputs[0]
        flags = None if erasures is None else self._to_flags.of(device, erasures)
        parts = self.decode(device, blocks, Given(received, flags, notes))
        device.launch(self._settler, plans.SettleBuffers(received, erasures, parts, *outputs))

    def decode(self, device: Device, blocks: Any, given: Given) -> Any:
        """Writes the repaired blocks as symbols, and returns the status of each part. A CLEAN one has not changed."""
        if len(self.families) == 1 and self.families[0].is_the_block_rearranged:
            source = self._to_symbols.of(device, given.received)
            return self.families[0].repair_by_copying(device, source, given.flags, blocks)
        self._to_symbols.write(device, given.received, blocks)
        if self.layout.crosses:
            return device.xp.asarray(self.crossing.repair(device, blocks, given.flags)[:, None])
        parts = device.xp.full((len(blocks), self.layout.word_count), FAILED, np.uint8)
        for words in self.families:
            words.repair(device, blocks, given.flags, parts)
        return parts

    @functools.cached_property
    def survives_inversion(self) -> bool:
        """Whether a block with every bit inverted has valid words too, so that only its marker shows the polarity."""
        table = np.arange(256, dtype=np.uint8) if self.layout.table is None else self.layout.table
        inverse_of_zero = table[table.argmin() ^ 0xFF]
        return checks.is_valid(self.layout, np.full(self.size, inverse_of_zero))

    @functools.cached_property
    def scrambler(self) -> Array | None:
        """A mask that may lie over the data, if it is more than an inversion. Blank data then do not look blank."""
        mask = self.layout.mask
        return mask if mask is not None and len(np.unique(mask[self.layout.data])) > 1 else None

    def _marker_plan(self) -> plans.MarkerPlan:
        layout, marker = self.layout, self.layout.marker
        assert marker
        length, never = len(marker.pattern), marker.bits + 1
        # Without a scrambler, a block of one repeated byte may be data, if its marker is there.
        is_scrambled = layout.mask is not None and bool(np.ptp(layout.mask[length:]))
        return plans.MarkerPlan(
            filler_from=0 if is_scrambled or layout.has_optional_marker else 2 * marker.tolerance + 1,
            inverted_from=marker.bits - 2 * marker.tolerance if self.survives_inversion else never,
            missing_from=marker.tolerance + 1,
            reach=layout.reach,
            stray_below=marker.stray_tolerance(layout.reach) + 1,
            is_optional=layout.has_optional_marker,
            pattern=marker.pattern,
            coded=layout.covered[:length] if layout.has_coded_marker else NO_BYTES,
        )

    @functools.cached_property
    def _settler(self) -> Operation:
        distance = checks.distance(self.layout) if self.layout.crosses and not self.has_checksum else 0
        plan = plans.SettlePlan(
            self.size,
            self.parts,
            self.part_size,
            in_bits=any(family.in_bits for family in self.layout.families),
            refuses_filler=self.size >= _SHORTEST_FILLER,
            guarantee=Guarantee(distance, radius=max(distance - 1, 0) // 2, bounded=False),
            to_stored=self._to_stored.plan,
            marker=(self._marker_plan(),) if self.layout.marker and not self.has_checksum else (),
        )
        return operation(plans.SETTLE, plan, self.size)

    # Reading

    @functools.cached_property
    def _data_gatherer(self) -> Move:
        return gathering(self.size, self.layout.data)

    def read_data(self, device: Device, blocks: Any, good: Any, data: Any) -> None:
        self._data_gatherer.write(device, self._unmask.of(device, blocks), data)

    def addresses(self, blocks: Array) -> tuple[Array, Array]:
        """The (blocks, address_step) addresses that stored blocks hold, if the format has them, and which are valid."""
        raise NotImplementedError

    def doubts(self, received: Array, erasures: Array | None, blocks: Array, corrected: Array) -> Array:
        """The numbers of the blocks whose repair should not be trusted if they are only a piece of a dump."""
        return np.zeros(0, int)

    def advice(self, blocks: Array, status: Array) -> list[str]:
        """What a user should know of these repaired blocks, beside their statuses."""
        return []

    # Encoding

    def encoding_bytes(self) -> int:
        return 2 * self.size + max(words.encoding_bytes() for words in self.families)

    @functools.cached_property
    def _data_placer(self) -> Move:
        offsets = self.layout.data
        return Move((len(offsets), self.size), np.arange(len(offsets)), offsets, blank=self.layout.blank)

    def lay_out(self, device: Device, data: Any, addresses: Any, blocks: Any) -> None:
        """Writes unmasked blocks, but for their checksums and parity. `addresses` has the first of each."""
        self._data_placer.write(device, data, blocks)

    def protect(self, device: Device, blocks: Any) -> None:
        """Gives blocks of symbols their checksums and parity."""
        for words in self.families:
            words.encode(device, blocks)

    def encode(self, device: Device, data: Any, addresses: Any, blocks: Any) -> None:
        self.lay_out(device, data, addresses, blocks)
        self._apply_table.write(device, blocks, blocks)
        self.protect(device, blocks)
        self._to_stored.write(device, blocks, blocks)

    def _keep_what_was_clean(self, device: Device, stored: Any, blocks: Any) -> None:
        """Undoes `protect` for a format in which a CLEAN block need not be as the encoder would write it."""

    def reencode(self, device: Device, stored: Any, blocks: Any) -> None:
        self._to_symbols.write(device, stored, blocks)
        self.protect(device, blocks)
        self._keep_what_was_clean(device, stored, blocks)
        self._to_stored.write(device, blocks, blocks)
