"""The sizes of blocks that take whole arrays, with a thread for each line."""

from collections.abc import Iterator

from ...._plans.constants import PIECE_BYTES, WARP
from .design import BLOCK_THREADS, parts, round_up, staggered

_FEW_LINES = 128


def tile_bytes(height: int, row_bytes: int, is_shared: bool) -> int:
    return (height | 1) * (staggered(row_bytes) if is_shared else round_up(row_bytes, PIECE_BYTES))


def tile_blocks(lines: int) -> Iterator[tuple[int, int]]:
    """(threads, arrays) of a block, the best first. Lines that outnumber the threads are taken in equal rounds."""
    for most in dict.fromkeys([_FEW_LINES * (2 if lines > _FEW_LINES else 1), *BLOCK_THREADS]):
        members = max(1, most // lines)
        rounds = parts(members * lines, most)
        yield round_up(parts(members * lines, rounds), WARP), members
