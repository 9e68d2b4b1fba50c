"""`cc2d decode --bytes`: gives back the file that `cc2d encode --bytes` stored, or what is left of it."""

import zlib
from collections.abc import Callable
from typing import BinaryIO, NamedTuple

import numpy as np

from .._decoding.result import DecodeResult, Status
from .._storage.payload import LABEL_SIZE, Label, Payload
from .._support import files
from .ranges import Ranges

Decode = Callable[[int, int], DecodeResult]  # gives the result for the stored arrays from `start` to `stop`


class Ends(NamedTuple):
    """What the first and last stored arrays say. They `are_foreign` if they are undamaged, and hold no label."""

    label: Label | None
    are_foreign: bool


def read_ends(payload: Payload, count: int, decode: Decode) -> Ends:
    are_foreign = True
    for offset in (0, max(payload.capacity(count) - LABEL_SIZE, 0)):
        first = payload.stretch_before(offset)
        result = decode(first, min(count, payload.arrays_for(offset + LABEL_SIZE)))
        stored = payload.bytes_of(result.messages)[offset - payload.capacity(first) :][:LABEL_SIZE]
        if label := Label.unpacked(stored):
            return Ends(label, False)
        # A stretch that was lost and filled with zeros is clean too.
        are_foreign &= bool((result.status == Status.CLEAN).all()) and any(stored)
    return Ends(None, are_foreign)


class Recovery:
    def __init__(self, payload: Payload, count: int, label: Label | None) -> None:
        self._payload, self._capacity, self.label = payload, payload.capacity(count), label
        self.written, self._checksum = 0, 0
        self.doubtful = Ranges()  # bytes of the file

    def write(self, file: BinaryIO, path: str, first: int, result: DecodeResult) -> None:
        """Takes the stretches of arrays in order."""
        length = self._capacity - 2 * LABEL_SIZE if self.label is None else self.label.length
        skipped = max(LABEL_SIZE - self._payload.capacity(first), 0)
        data = self._payload.bytes_of(result.messages)[skipped:][: max(length - self.written, 0)]
        with files.naming(path):
            file.write(data)
        self.written, self._checksum = self.written + len(data), zlib.crc32(data, self._checksum)
        failed = first + np.flatnonzero(~result.ok)
        starts, ends = (
            np.clip(side - LABEL_SIZE, 0, min(length, self._capacity))
            for side in self._payload.span(failed, failed + 1)
        )
        self.doubtful.add(starts[starts < ends], ends[starts < ends] - 1)

    @property
    def is_intact(self) -> bool:
        return self.label == (self.written, self._checksum)

    def verdict(self) -> str:
        if self.is_intact:
            return f"{self.written:,} bytes, intact: the checksum is right"
        if self.label is None:
            found = (
                f"its length and checksum are lost, so all {self.written:,} bytes that could be the file's are written"
            )
        elif self.written < self.label.length:
            found = f"the stored file is cut short, and holds {self.written:,} of the {self.label.length:,} bytes"
        else:
            found = f"the checksum of the {self.written:,} bytes is wrong"
        where = f"Bytes {self.doubtful} are guesses" if self.doubtful.kept else "No array that holds them failed"
        return f"DAMAGED: {found}. {where}"
