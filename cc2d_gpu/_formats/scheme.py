"""How the blocks of a layout are encoded and repaired, a chunk at a time. Presets add their own rules to it.

A block has three forms: as stored; unmasked, which is where its data are read; and as symbols, after the table.
"""

import functools
from collections.abc import Sequence
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from .._backends.protocol import Device, GpuDevice, Operation, Use, as_gpu
from .._backends.registry import host_backend
from .._backends.subsets import Subset
from .._batches.inputs import Source
from .._decoding.strategy import Options
from .._fields.integers import Array
from .._plans import blocks as plans
from .._plans.decoding import FAILED, Guarantee
from .._plans.fusions import Storage, StoredBuffers
from . import checks, user_data
from .crossing import Crossing
from .erased import ErasedWords
from .family import Family
from .layout import Layout
from .result import RepairResult
from .steps import NO_BYTES, Conversion, Move, gathering, operation
from .words import Words

_WHOLE_BYTES = np.where(np.arange(256), 0xFF, 0).astype(np.uint8)  # from an erasure to its flag
_SHORTEST_FILLER = 16  # bytes; a shorter block may be all one byte by chance


class Given(NamedTuple):
    """What is known of a chunk's blocks: how they were stored, any erasure flags, and the scheme's own notes.

    On a GPU, only the blocks `among` some may count.
    """

    received: Any
    flags: Any
    notes: Any
    among: Subset


class FixedData(NamedTuple):
    """The byte of the data at this offset cannot be just any. `stored` is the nearest that it can be, for each."""

    offset: int
    stored: Array
    why: str


class Scheme:
    has_checksum = False
    leaves_unchecked = False  # whether AMBIGUOUS is for a block that cannot be checked, and not for one that is lost
    address_step = 0  # for a format whose blocks hold their own addresses: how many each has
    last_address = 0
    header_size = 0  # bytes at the start of a block, beyond a marker, that differ even where its contents are blank
    revision = 0  # of the preset's own rules; Format._revision says when to raise it

    def __init__(self, layout: Layout) -> None:
        self.layout, self.size = layout, layout.size
        self.parts = 1 if layout.crosses else layout.word_count
        self.part_size = 0  # if the parts are stretches of the block that may have been changed in vain
        self.is_flash = layout.erased_pages  # so that a block of FF is erased, and no sign of damage

        mask, table = layout.mask, layout.table
        self._to_symbols = Conversion(self.size, before=mask, table=table)
        self._inverse_table = None if table is None else np.argsort(table).astype(np.uint8)
        self._to_stored = Conversion(self.size, table=self._inverse_table, after=mask)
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

    @functools.cached_property
    def _erased_words(self) -> ErasedWords | None:
        if not self.layout.erased_pages:
            return None
        return ErasedWords(
            self.families, self._to_symbols.of(host_backend(), np.full((1, self.size), 0xFF, np.uint8))[0]
        )

    # Repairing

    def repairing_bytes(self, has_flags: bool) -> int:
        """How much working memory the repair of one block takes."""
        return (2 + 2 * has_flags) * self.size + max(words.decoding_bytes(has_flags) for words in self.families)

    def notes(self, received: Source, masks: Sequence[Source]) -> Source | None:
        """What `decode` should know of each block's neighbours, which may lie in another chunk."""
        return None

    def repair(self, device: Device, received: Any, erasures: Any, notes: Any, outputs: Sequence[Any]) -> None:
        """The outputs are the blocks, their statuses, their counts of changed bytes, and which parts are good."""
        blocks, gpu = outputs[0], as_gpu(device)
        if gpu and self._is_fused(gpu, erasures is not None):
            parts, settler = self._repair_as_stored(gpu, received, erasures, blocks), self._settler_of_stored
        else:
            flags = None if erasures is None else self._to_flags.of(device, erasures)
            parts, settler = self.decode(device, blocks, Given(received, flags, notes, Subset(device))), self._settler
        device.launch(settler, plans.SettleBuffers(received, erasures, parts, *outputs))

    def decode(self, device: Device, blocks: Any, given: Given) -> Any:
        """Writes the repaired blocks as symbols, and returns the status of each part. A CLEAN one has not changed."""
        among, chosen = given.among, given.among.chosen
        if len(self.families) == 1 and self.families[0].is_the_block_rearranged and not self._erased_words:
            source = self._to_symbols.of(device, given.received, chosen)
            return self.families[0].repair_by_copying(device, source, given.flags, blocks, among)
        self._to_symbols.write(device, given.received, blocks, chosen=chosen)
        if self.layout.crosses:
            return self.crossing.repair(device, blocks, given.flags, among)[:, None]
        parts = among.failures((len(blocks), self.layout.word_count))
        if self._erased_words:
            self._erased_words.restore(device, blocks, parts, chosen)
        for words in self.families:
            words.repair(device, blocks, given.flags, parts, chosen)
        return parts

    @functools.cached_property
    def _fusions(self) -> list[Operation]:
        """One for each family, or none. A preset with a checksum has rules of its own."""
        if self.has_checksum or self.layout.crosses:
            return []
        storage = Storage(self.layout.mask, self.layout.table)
        found = [words.fusion(storage, self.layout.erased_pages) for words in self.families]
        return [fusion for fusion in found if fusion] if all(found) else []

    def _is_fused(self, gpu: GpuDevice, has_erasures: bool) -> bool:
        uses = (Use(has_erasures, is_first=not number) for number in range(len(self._fusions)))
        return bool(self._fusions) and all(map(gpu.fuses, self._fusions, uses))

    def _repair_as_stored(self, gpu: GpuDevice, received: Any, erasures: Any, blocks: Any) -> Any:
        """Writes the repaired blocks as they are stored, and returns the status of each part.

        A block that the later stages of its decoders may still repair starts again, and goes through them all.
        """
        parts = gpu.xp.empty((len(blocks), self.parts), np.uint8)
        for number, fusion in enumerate(self._fusions):
            gpu.launch_fusion(fusion, StoredBuffers(received, erasures, blocks, parts), is_first=not number)
        if any(words.may_repair_more(erasures is not None) for words in self.families):
            left = Subset(gpu, (parts == FAILED).any(axis=1))
            flags = None if erasures is None else self._to_flags.of(gpu, erasures, left.chosen)
            left.put(parts, self.decode(gpu, blocks, Given(received, flags, None, left)))
            self._to_stored.write(gpu, blocks, blocks, chosen=left.chosen)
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
        mask, data = self.layout.mask, self.layout.data
        if self.layout.data_bits is not None:  # a mask on the parity is none
            data = data[user_data.parity_bits(self.size, self.layout.families)[data] == 0]
        return mask if mask is not None and len(np.unique(mask[data])) > 1 else None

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
            trailer=layout.trailer,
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
            width=self.layout.counted_width,
            refuses_filler=self.size >= _SHORTEST_FILLER,
            guarantee=Guarantee(distance, radius=max(distance - 1, 0) // 2, bounded=False),
            to_stored=self._to_stored.plan,
            marker=(self._marker_plan(),) if self.layout.marker and not self.has_checksum else (),
        )
        return operation(plans.SETTLE, plan, self.size)

    @functools.cached_property
    def _settler_of_stored(self) -> Operation:
        return operation(plans.SETTLE, replace(self._settler.plan, to_stored=Conversion(self.size).plan), self.size)

    # Reading

    @functools.cached_property
    def _data_gatherer(self) -> Move:
        if (bits := self.layout.data_bits) is None:
            return gathering(self.size, self.layout.data)
        size = self.layout.data_size
        blank = np.zeros(size, np.uint8) if len(bits) % 8 else NO_BYTES
        return Move((self.size, size), bits, np.arange(len(bits)), widths=(1, 1), blank=blank)

    @functools.cached_property
    def _data_unmasker(self) -> Conversion:
        mask, data = self.layout.mask, self.layout.data
        return Conversion(len(data), before=None if mask is None else mask[data])

    @functools.cached_property
    def _data_tables(self) -> tuple[Conversion, Conversion]:
        """From the user's bytes to their bits as symbols, and back."""
        size = self.layout.data_size
        return Conversion(size, table=self.layout.table), Conversion(size, table=self._inverse_table)

    def reading_notes(self, blocks: Source, good: Any) -> Source:
        """What `read_data` should know of each block, from the whole batch. It is which parts are good, by default."""
        return Source("good", good, 1, None)

    def read_data(self, device: Device, blocks: Any, good: Any, data: Any) -> None:
        if self.layout.data_bits is None:
            self._data_gatherer.write(device, blocks, data)
            self._data_unmasker.write(device, data, data)
            return
        self._data_gatherer.write(device, self._to_symbols.of(device, blocks), data)
        self._data_tables[1].write(device, data, data)

    def addresses(self, blocks: Array) -> tuple[Array, Array]:
        """The (blocks, address_step) addresses that stored blocks hold, if the format has them, and which are valid."""
        raise NotImplementedError

    def doubts(self, received: Array, erasures: Array | None, blocks: Array, corrected: Array) -> Array:
        """The numbers of the blocks whose repair should not be trusted if they are only a piece of a dump."""
        return np.zeros(0, int)

    def advice(self, blocks: Array, status: Array) -> list[str]:
        """What a user should know of these repaired blocks, beside their statuses."""
        if self.is_flash and (unchecked := np.count_nonzero(self.layout.covered[self.layout.data] == 0)):
            return [f"{unchecked:,} bytes of each page's data lie in no word, and are not checked"]
        return []

    def findings(self, received: Array, result: RepairResult) -> dict[str, Array]:
        """Some of these blocks that a user should hear of, as flags, by the words that follow their count."""
        return {}

    def out_of_sequence(self, blocks: Any, good: Any) -> Array:
        """The numbers of the good blocks whose data cannot be read, as that takes their neighbours in the batch."""
        return np.zeros(0, int)

    def cut_before(self, result: RepairResult, number: int) -> int:
        """The number of a block, at most this one, that a new batch may start with."""
        return number

    # Encoding

    @property
    def fixed_data(self) -> FixedData | None:
        spare_bits = 0 if self.layout.data_bits is None else -len(self.layout.data_bits) % 8
        if not spare_bits:
            return None
        table = np.arange(256, dtype=np.uint8) if self.layout.table is None else self.layout.table
        stored = np.argsort(table).astype(np.uint8)[table >> spare_bits << spare_bits]
        return FixedData(-1, stored, f"a block has no room for the last {spare_bits} of its bits, which must be zero")

    def numbers(self, first: int, count: int) -> Source | None:
        """What `lay_out` takes as the addresses of so many blocks."""
        step, last = self.address_step, self.last_address
        if not step:
            if first:
                raise ValueError("first= is for cdrom, dvdrom and dispersed packets; these blocks hold no address")
            return None
        if first % step:
            raise ValueError(f"a block starts at an LBA that {step} divides, and first is {first}")
        if first + count * step - 1 > last:
            raise ValueError(f"{count * step:,} sectors from first={first} pass the last LBA, {last:,}")
        return Source("addresses", np.arange(first, first + count * step, step, dtype=np.uint32)[:, None], 1, 1 << 32)

    def encoding_bytes(self) -> int:
        return 2 * self.size + max(words.encoding_bytes() for words in self.families)

    @functools.cached_property
    def _data_placer(self) -> Move:
        layout, sizes = self.layout, (self.layout.data_size, self.size)
        if (bits := layout.data_bits) is None:
            return Move(sizes, np.arange(len(layout.data)), layout.data, blank=layout.blank)
        blank = layout.blank if layout.table is None else layout.table[layout.blank]
        return Move(sizes, np.arange(len(bits)), bits, widths=(1, 1), blank=blank)

    def lay_out(self, device: Device, data: Any, addresses: Any, blocks: Any) -> None:
        """Writes blocks of symbols, but for their checksums and parity. `addresses` has the first of each."""
        if self.layout.data_bits is None:
            self._data_placer.write(device, data, blocks)
            self._apply_table.write(device, blocks, blocks)
        else:
            self._data_placer.write(device, self._data_tables[0].of(device, data), blocks)

    def protect(self, device: Device, blocks: Any) -> None:
        """Gives blocks of symbols their checksums and parity."""
        for words in self.families:
            words.encode(device, blocks)

    def encode(self, device: Device, data: Any, addresses: Any, blocks: Any) -> None:
        self.lay_out(device, data, addresses, blocks)
        self.protect(device, blocks)
        self._to_stored.write(device, blocks, blocks)

    def _keep_what_was_clean(self, device: Device, stored: Any, blocks: Any) -> None:
        """Undoes `protect` for a format in which a CLEAN block need not be as the encoder would write it."""
        if self._erased_words:
            self._erased_words.keep(device, self._to_symbols.of(device, stored), blocks)

    def reencode(self, device: Device, stored: Any, blocks: Any) -> None:
        self._to_symbols.write(device, stored, blocks)
        self.protect(device, blocks)
        self._keep_what_was_clean(device, stored, blocks)
        self._to_stored.write(device, blocks, blocks)
