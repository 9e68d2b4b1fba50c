"""Takes a dump through a synchroniser, a window at a time."""

from collections.abc import Iterator

import numpy as np

from ..._fields.integers import Array
from ..._storage.dumps import Dump, Entries
from .batch import Repairer, Step, Synchroniser
from .by_markers import ByMarkers
from .fixed_grid import FixedGrid
from .vetting import Vetter
from .window import SLACK, Window

WINDOW_BYTES = 1 << 24
_LEAST_BLOCKS = 32  # of a window, so that most of it is settled even if each block has a trailer


def synchroniser(repairer: Repairer, vetter: Vetter, sync: bool) -> Synchroniser:
    if not (sync and repairer.can_synchronise):
        return FixedGrid(repairer, vetter)
    return repairer.own_synchroniser(repairer) if repairer.own_synchroniser else ByMarkers(repairer, vetter)


def header_of(dump: Dump) -> Iterator[Array]:
    """The bytes before the offset, in pieces."""
    buffer = np.empty(min(dump.offset, WINDOW_BYTES), np.uint8)
    while (left := dump.offset - dump.bytes_read) > 0:
        yield buffer[: dump.read_into(buffer[:left])]


def steps(dump: Dump, flags_of: Entries | None, finder: Synchroniser) -> Iterator[tuple[Window, Step]]:
    """The windows and their frames, for all that follows the offset.

    A window's data may be changed, and are valid until the next is taken.
    """
    capacity = max(WINDOW_BYTES, _LEAST_BLOCKS * dump.size)
    buffer, kept, offset = np.zeros(capacity + SLACK, np.uint8), 0, dump.offset
    while True:
        length = kept + dump.read_into(buffer[kept:capacity])
        flags = flags_of(offset, offset + length + SLACK) if flags_of else None
        window = Window(
            buffer[: length + SLACK],
            length,
            offset,
            is_first=offset == dump.offset,
            is_last=length < capacity,
            flags=flags if flags is not None and flags.any() else None,
        )
        step = finder.step(window)
        yield window, step
        if window.is_last:
            return
        done = step.where_next // 8
        kept, offset = length - done, offset + done
        buffer[:kept] = buffer[done:length]
