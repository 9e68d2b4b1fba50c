"""What `cc2d repair` keeps of each piece of a dump: counts, the lost addresses, the report and the map."""

from collections import Counter
from typing import BinaryIO

import numpy as np

from .._decoding.result import Status
from .._fields.integers import Array
from .._formats.result import RepairResult
from .._formats.scheme import Scheme
from .ranges import Ranges

OUTCOMES = ("clean", "repaired", "unchecked", "lost")
_CLEAN, _REPAIRED, _UNCHECKED, _LOST = range(4)
REPORT_VERSION = 1
_MOST_CELLS = 8192


class _Addresses:
    """A lost block's own address may be wrong, so it is counted on from the last good one."""

    def __init__(self, scheme: Scheme) -> None:
        self._scheme = scheme
        self._shift: int | None = None  # of the last good address from its place in the dump

    def of(self, first: int, result: RepairResult) -> Array:
        """(blocks, addresses a block)."""
        step = self._scheme.address_step
        places = first * max(step, 1) + np.arange(len(result.blocks) * max(step, 1))
        if not step:
            return places[:, None]
        shifts, good = self._scheme.addresses(result.blocks).ravel() - places, result.good.ravel()
        if self._shift is None and good.any():
            self._shift = int(shifts[good.argmax()])
        last_good = np.maximum.accumulate(np.where(good, np.arange(len(good)), -1))
        shifts = np.where(last_good < 0, self._shift or 0, shifts[last_good])
        if good.any():
            self._shift = int(shifts[-1])
        return (places + shifts).reshape(-1, step)


class Map:
    """The worst outcome in each cell of `width` blocks. Cells merge in pairs as the dump grows."""

    def __init__(self) -> None:
        self.width, self.blocks, self._cells = 1, 0, np.zeros(_MOST_CELLS, np.uint8)

    def add(self, outcomes: Array) -> None:
        first, self.blocks = self.blocks, self.blocks + len(outcomes)
        while self.blocks > self.width * _MOST_CELLS:
            self.width, self._cells = (
                2 * self.width,
                np.pad(self._cells.reshape(-1, 2).max(axis=1), (0, _MOST_CELLS // 2)),
            )
        for outcome in range(1, len(OUTCOMES)):
            cells = (first + np.flatnonzero(outcomes == outcome)) // self.width
            self._cells[cells] = np.maximum(self._cells[cells], outcome)

    @property
    def cells(self) -> Array:
        return self._cells[: -(-self.blocks // self.width)]


class Ledger:
    def __init__(self, scheme: Scheme, offset: int, report: BinaryIO | None) -> None:
        self._scheme, self._offset, self._report, self._addresses = scheme, offset, report, _Addresses(scheme)
        ambiguous = _UNCHECKED if scheme.unchecked_means else _LOST
        self._outcomes = np.array([_CLEAN, _REPAIRED, _REPAIRED, ambiguous, _LOST], np.uint8)  # by status
        self.statuses, self.corrected, self.good_parts_of_lost = Counter[Status](), 0, 0
        self.lost, self.map, self.advice = Ranges(), Map(), dict[str, None]()
        if report:
            report.write(b"block,address,offset,outcome,status,corrected,lost_parts,version\n")

    def count(self, outcome: str) -> int:
        return sum(count for status, count in self.statuses.items() if OUTCOMES[self._outcomes[status]] == outcome)

    def add(self, first: int, result: RepairResult) -> None:
        outcomes, addresses = self._outcomes[result.status], self._addresses.of(first, result)
        self.statuses.update(result.counts())
        self.corrected += int(result.corrected.sum(dtype=np.int64))
        self.good_parts_of_lost += int(result.good[outcomes == _LOST].sum())
        is_lost = (outcomes == _LOST)[:, None] & (~result.good if self._scheme.address_step else True)
        self.lost.add(addresses[is_lost], addresses[is_lost])
        self.map.add(outcomes)
        self.advice |= dict.fromkeys(self._scheme.advice(result.blocks, result.status))
        if self._report and (rows := np.flatnonzero(outcomes != _CLEAN)).size:
            self._report.write(self._rows(first, rows, addresses[rows, 0], result).encode())

    def _rows(self, first: int, rows: Array, addresses: Array, result: RepairResult) -> str:
        patterns, kinds = np.unique(result.good[rows], axis=0, return_inverse=True)
        lost_parts = np.array([" ".join(map(str, np.flatnonzero(~pattern))) for pattern in patterns])
        columns = [
            first + rows,
            addresses,
            self._offset + (first + rows) * self._scheme.size,
            np.array(OUTCOMES)[self._outcomes[result.status[rows]]],
            np.array([status.name for status in Status])[result.status[rows]],
            result.corrected[rows],
            lost_parts[kinds.ravel()],
        ]
        cells = np.column_stack([column.astype(object) for column in columns])
        return f"%d,%d,%d,%s,%s,%d,%s,{REPORT_VERSION}\n" * len(rows) % tuple(cells.ravel())
