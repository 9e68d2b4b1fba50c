"""On a GPU a chunk is over in about a millisecond, so chunks run in lots that are worth a task and a wait."""

from collections.abc import Iterator
from typing import NamedTuple

from .tally import Tally
from .trials import Chunk, Task, run_chunks

_SECONDS_A_LOT = 1.0


class Lot(NamedTuple):
    chunks: list[Chunk]

    @property
    def number(self) -> int:
        return self.chunks[0].number


def run_lot(task: Task, lot: Lot) -> list[Tally]:
    return run_chunks(task, lot.chunks)


class Pace:
    """Sizes each lot by the latest that is done. Chunks are counted one by one, so no count depends on that.

    A lot is no larger than all that is done, so that a run with many errors wastes little.
    """

    def __init__(self) -> None:
        self._arrays_done, self._arrays_a_lot = 0, 0.0

    def note(self, tallies: list[Tally]) -> None:
        total = sum(tallies, Tally())
        self._arrays_done += total.arrays
        self._arrays_a_lot = min(self._arrays_done, total.arrays * _SECONDS_A_LOT / max(total.seconds, 1e-9))

    def lots(self, chunks: Iterator[Chunk]) -> Iterator[Lot]:
        for first in chunks:
            lot, arrays = [first], first.arrays
            while arrays < self._arrays_a_lot and (chunk := next(chunks, None)):
                lot.append(chunk)
                arrays += chunk.arrays
            yield Lot(lot)
