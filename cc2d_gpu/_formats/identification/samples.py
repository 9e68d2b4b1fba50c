"""Reads samples from all over a dump."""

from typing import BinaryIO, NamedTuple

import numpy as np

from ..._fields.integers import Array
from ..._storage.dumps import length_of
from ..streams.window import SLACK, Window

SAMPLE_BYTES, _MOST_SAMPLES = 1 << 20, 16


def window_of(data: Array, offset: int) -> Window:
    """As if these bytes, from this offset of a dump, were all of it."""
    return Window(np.pad(data, (0, SLACK)), len(data), offset, is_first=True, is_last=True)


def part_of(window: Window, start: int, stop: int) -> Window:
    return window_of(window.data[: window.length][start:stop], window.offset + start)


class Samples(NamedTuple):
    """One window of a whole dump or of the start of a pipe, or else several that are spread over the dump.

    The `length` is None for a pipe that goes on.
    """

    windows: list[Window]
    length: int | None

    @classmethod
    def of(cls, file: BinaryIO) -> "Samples":
        length, most = length_of(file), _MOST_SAMPLES * SAMPLE_BYTES
        if length is None or length <= most:
            data = np.frombuffer(file.read(most), np.uint8)
            return cls([window_of(data, 0)], length if len(data) == most else len(data))
        windows, start = [], file.tell()
        for number in range(_MOST_SAMPLES):
            file.seek(start + (offset := number * (length - SAMPLE_BYTES) // (_MOST_SAMPLES - 1)))
            windows.append(window_of(np.frombuffer(file.read(SAMPLE_BYTES), np.uint8), offset))
        return cls(windows, length)

    def pieces(self) -> list[Window]:
        """Parts of the samples, of a size to try many candidates on. One that is all one byte is passed over."""
        found = []
        for window in self.windows:
            count, spare = -(-window.length // SAMPLE_BYTES), max(window.length - SAMPLE_BYTES, 0)
            starts = (number * spare // max(count - 1, 1) for number in range(count))
            found += [part_of(window, start, start + SAMPLE_BYTES) for start in starts]
        return [piece for piece in found if np.ptp(piece.data[: piece.length])]
