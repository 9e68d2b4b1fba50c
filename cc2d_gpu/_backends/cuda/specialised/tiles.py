"""The sizes of blocks that keep whole arrays in shared memory, with a thread for each line."""

from collections.abc import Iterator

from ...._plans.constants import WARP
from .design import parts, round_up, staggered

_THREADS, _MOST_THREADS = 128, 256


def tile_bytes(height: int, width: int, symbol_bytes: int) -> int:
    return (height | 1) * staggered(width * symbol_bytes)


def tile_blocks(lines: int) -> Iterator[tuple[int, int]]:
    """(threads, arrays) of a block, the best first. Lines that outnumber the threads are taken in equal rounds."""
    for most in (_MOST_THREADS if lines > _THREADS else _THREADS, _THREADS, _THREADS // 2, WARP):
        members = max(1, most // lines)
        rounds = parts(members * lines, most)
        yield round_up(parts(members * lines, rounds), WARP), members
