"""What is kept of each window of a dump: counts, the lost addresses, the events, and the map."""

from collections import Counter
from collections.abc import Callable
from typing import Any

import numpy as np

from ..._decoding.result import Status
from ..._fields.integers import Array
from ..._support.ranges import Ranges
from ..evidence import Evidence
from ..scheme import Scheme
from . import rows
from .batch import Batch, Step
from .blanks import BlankFinder
from .damage_map import CLEAN, LOST, OUTCOMES, REPAIRED, UNCHECKED, Map
from .events import Addresses, Events, Kind, SlipFinder
from .strain import Strain
from .window import Window

MOST_EVENTS = 10_000  # that are kept; all are counted


class Ledger:
    """`write_rows` takes the report's text, if there is a report. `warned` counts the blocks that got each warning."""

    def __init__(
        self, scheme: Scheme, evidence: Evidence, offset: int, write_rows: Callable[[bytes], None] | None
    ) -> None:
        self._scheme, self._evidence, self._write_rows = scheme, evidence, write_rows
        self._slips, self._addresses, self._blanks = SlipFinder(scheme, offset), Addresses(scheme), BlankFinder(scheme)
        ambiguous = UNCHECKED if scheme.leaves_unchecked else LOST
        self._outcomes = np.array([CLEAN, REPAIRED, REPAIRED, ambiguous, LOST], np.uint8)  # by status
        self.statuses, self.corrected, self.good_parts_of_lost = Counter[Status](), 0, 0
        self.lost, self.map, self.advice = Ranges(), Map(), dict[str, None]()
        self.events: list[dict[str, Any]] = []
        self.event_counts, self.warned, self.first_warned = Counter[Kind](), Counter[str](), dict[str, int]()
        self.trailer_bits, self.inverted_blocks, self.findings = 0, 0, dict[str, None]()
        self.strain = Strain(scheme, evidence)
        if write_rows:
            write_rows(rows.HEADER)

    def count(self, outcome: str) -> int:
        return sum(count for status, count in self.statuses.items() if OUTCOMES[self._outcomes[status]] == outcome)

    @property
    def end(self) -> int:
        """The offset of the first byte after the last block and its trailer."""
        return -(-self._slips.end // 8)

    def add(self, window: Window, step: Step) -> None:
        batch, result, first = step.batch, step.batch.result, self.statuses.total()
        if not batch.frames.size:
            return
        offsets = window.offset + batch.frames.beginnings // 8
        outcomes, (addresses, breaks) = self._outcomes.take(result.status), self._addresses.of(first, result, offsets)
        events = Events.joined(self._slips.of(window, step, first), breaks)
        warnings = self._warnings(batch)

        self.statuses.update({status: int(np.count_nonzero(result.status == status.value)) for status in Status})
        self.corrected += int(result.corrected.sum(dtype=np.int64))
        self.trailer_bits = (step.period - 8 * self._scheme.size) // batch.frames.starts.shape[1] or self.trailer_bits
        self.inverted_blocks += int(np.count_nonzero(batch.frames.inverted))
        self._add_lost(outcomes == LOST, result.good, addresses)
        self._add_events(events, addresses[events.blocks - first, 0])
        findings = self._scheme.findings(batch.received, result)
        self.findings |= dict.fromkeys(findings)
        for name, flags in (warnings | findings).items():
            if flags.any():
                self.warned[name] += int(np.count_nonzero(flags))
                self.first_warned.setdefault(name, int(addresses[flags.argmax(), 0]))
        self.strain.add(batch)
        self.map.add(outcomes, events.blocks[events.kinds != Kind.HEADER])
        self.advice |= dict.fromkeys(self._scheme.advice(result.blocks, result.status))
        if self._write_rows:
            self._write_rows(
                rows.text(rows.Blocks(first, addresses[:, 0], offsets), outcomes, result, events, warnings)
            )

    def _add_lost(self, is_lost: Array, good: Array, addresses: Array) -> None:
        numbers = np.flatnonzero(is_lost)
        good, addresses = good.take(numbers, axis=0), addresses.take(numbers, axis=0)
        self.good_parts_of_lost += int(np.count_nonzero(good))
        lost = addresses[~good] if self._scheme.address_step else addresses[:, 0]
        self.lost.add(lost, lost)

    def _add_events(self, events: Events, addresses: Array) -> None:
        self.event_counts.update(dict(zip(Kind, np.bincount(events.kinds, minlength=len(Kind)).tolist(), strict=True)))
        kept = np.column_stack([*events, addresses])[: MOST_EVENTS - len(self.events)].tolist()
        self.events += [
            {"kind": Kind(kind).name.lower(), "block": block, "address": address, "offset": offset, "amount": amount}
            for kind, block, offset, amount, address in kept
        ]

    def _warnings(self, batch: Batch) -> dict[str, Array]:
        blanks, ok = self._blanks.of(batch.received, batch.result.blocks), batch.ok
        is_filler = blanks.blank if self._scheme.is_flash else blanks.blank | blanks.erased
        return {
            "erased": blanks.erased,
            "blank": blanks.blank,
            "lost_blank": ~ok & is_filler,
            "good_blank": ok & is_filler,
            "partly_blank": ok & blanks.partly_blank,
            "made_blank": blanks.made_blank,
            "unconfirmed": self._are_unconfirmed(batch),
            "may_be_inverted": ok & batch.may_be_inverted,
            "rotated": batch.is_rotated,
        }

    def _are_unconfirmed(self, batch: Batch) -> Array:
        if self._scheme.has_checksum:
            return np.zeros(batch.frames.size, bool)
        return self._evidence.are_weak(batch.received, batch.result, batch.erasures)
