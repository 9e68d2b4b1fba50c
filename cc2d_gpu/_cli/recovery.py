"""`cc2d decode --bytes`: gives back the file that `cc2d encode --bytes` stored, or what is left of it."""

import zlib
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from .._decoding.result import DecodeResult, Status
from .._fields.integers import Array
from .._storage.payload import LABEL_SIZE, Label, Payload
from .._support.filler import constant_rows
from .._support.ranges import Ranges, text_of
from . import common

Decode = Callable[[int, int], DecodeResult]  # gives the result for the stored arrays from `start` to `stop`


class End(NamedTuple):
    """What the first or the last stored arrays say. They `hold_data` if they are sound, and yet are no label."""

    label: Label | None
    hold_data: bool


def _are_doubtful(result: DecodeResult) -> Array:
    """A stretch that was lost and filled with one value is often a codeword, or near one."""
    return (result.status > Status.CORRECTED) | constant_rows(result.codewords.reshape(len(result.status), -1))


def read_ends(payload: Payload, count: int, decode: Decode) -> tuple[End, End]:
    def end(result: DecodeResult, find_label: Callable[[Array], Label | None]) -> End:
        label = find_label(result.messages)
        return End(label, label is None and not _are_doubtful(result).any())

    span = min(count, payload.arrays_at_an_end)
    return end(decode(0, span), payload.first_label), end(decode(count - span, count), payload.last_label)


class Recovery:
    """Takes the `count` arrays that are left of a stored file in order, and hands the file's bytes to `write`."""

    def __init__(self, payload: Payload, count: int, ends: tuple[End, End], write: Callable[[bytes], None]) -> None:
        first, last = self._ends = ends
        self._payload, self._write, self.label = payload, write, first.label or last.label
        self._missing = payload.arrays_of(self.label) - count if self.label else 0
        self._missing_at_start = max(self._missing, 0) if first.label is None else 0
        self._start = 0 if self.label is None and first.hold_data else LABEL_SIZE  # of the file, in the payload
        unlabelled_length = payload.capacity(count) - self._start - (0 if last.hold_data else LABEL_SIZE)
        self._length = self.label.length if self.label else max(unlabelled_length, 0)
        self._taken, self._pending = 0, np.zeros((0, payload.k), np.uint8)
        self.written, self._checksum = 0, 0
        self.doubtful = Ranges()  # bytes of the file

    def add(self, result: DecodeResult) -> None:
        if not self._taken:  # zeros stand in for what is missing, so that the rest keeps its place
            for start, stop in common.pieces("filling", self._missing_at_start, self._payload.k):
                self._add(np.zeros((stop - start, self._payload.k), np.uint8), np.ones(stop - start, bool))
        self._add(result.messages, _are_doubtful(result))

    def _add(self, messages: Array, are_doubtful: Array) -> None:
        doubted = self._taken + np.flatnonzero(are_doubtful)
        starts, ends = (
            np.clip(side - self._start, 0, self._length) for side in self._payload.span(doubted, doubted + 1)
        )
        self.doubtful.add(starts[starts < ends], ends[starts < ends] - 1)
        self._taken += len(messages)
        self._pending = np.concatenate([self._pending, messages]) if len(self._pending) else messages
        self._flush(len(self._pending) - len(self._pending) % self._payload.alignment)

    def finish(self) -> None:
        self._flush(len(self._pending))

    def _flush(self, count: int) -> None:
        skipped = max(self._start - self._payload.capacity(self._taken - len(self._pending)), 0)
        data = self._payload.bytes_of(self._pending[:count])[skipped:][: self._length - self.written]
        self._write(data)
        self._pending = self._pending[count:]
        self.written, self._checksum = self.written + len(data), zlib.crc32(data, self._checksum)

    @property
    def is_intact(self) -> bool:
        return self.label == (self.written, self._checksum)

    def _damage(self) -> str:
        first, last = self._ends
        if self.label is None:
            lost = (
                f"its length and checksum are lost, so all {self.written:,} bytes that could be the file's are written"
            )
            if first.hold_data and last.hold_data:
                lost += ". If it was not stored by `cc2d encode --bytes` with this code, decode it without --bytes"
            return lost
        if self._missing_at_start:
            return (
                f"the stored file lacks {self._missing:,} arrays, which are taken to be its first, and written as zeros"
            )
        if self._missing and last.label:
            change = f"lost {self._missing:,}" if self._missing > 0 else f"gained {-self._missing:,}"
            return f"the stored file has {change} arrays, and the bytes after that place are shifted"
        if self.written < self.label.length:
            return f"the stored file is cut short, and holds {self.written:,} of the {self.label.length:,} bytes"
        return f"the checksum of the {self.written:,} bytes is wrong"

    def verdict(self) -> str:
        if self.is_intact:
            return f"{self.written:,} bytes, intact: the checksum is right"
        if not self.doubtful.kept:
            return f"DAMAGED: {self._damage()}. No array failed or is blank, so any of the bytes may be wrong"
        return (
            f"DAMAGED: {self._damage()}. Bytes {text_of(self.doubtful.kept)} are guesses or blank. "
            f"These ranges may not cover every wrong byte, since an array that was replaced or shifted can still decode"
        )
