"""CCSDS frames: a marker, and interleaved Reed-Solomon words in the dual basis under a randomiser."""

import functools
import itertools
from collections.abc import Iterator

import numpy as np

from ..._codes.code import Code
from ..._fields.integers import Array
from ..._plans.decoding import BEYOND_RADIUS
from ..._support import checks
from .. import plainness
from ..layout import checked_layout
from ..marker import Marker
from ..scheme import Scheme
from ..steps import linear_table
from ..streams.window import Frames, Window
from ..terms import Terms
from .detection import commonest, long_markers
from .preset import Guess, Preset
from .sequences import register_bits

MARKER = Marker(np.array([0x1A, 0xCF, 0xFC, 0x1D], np.uint8))
OPENING, PARITIES, MOST_DEPTH = len(MARKER.pattern), 32, 16
_FROM_DUAL_BASIS = (0xCC, 0xAC, 0x79, 0xF0, 0xFD, 0x2E, 0x42, 0xC5)
_SAMPLED_FRAMES = 16  # of each batch, to judge the randomiser by


@functools.cache
def _randomiser() -> Array:
    return np.packbits(register_bits([1] * 8, (1, 3, 5, 8), 8 * 255))


class Cadu(Scheme):
    def __init__(
        self, depth: int = 4, dual: bool = True, randomized: bool = True, n: int = 255, *, inverted: bool = False
    ) -> None:
        depth, n = checks.integer("depth", depth, 1, MOST_DEPTH), checks.integer("n", n, PARITIES + 1, 255)
        size = OPENING + n * depth
        mask = np.full(size, 0xFF * inverted, np.uint8)
        if randomized:
            mask[OPENING:] ^= np.resize(_randomiser(), n * depth)
        positions = OPENING + np.arange(depth)[:, None] + depth * np.arange(n)
        words = [(Code.parse("ccsds").shortened((1, n)), positions)]
        table = linear_table(_FROM_DUAL_BASIS) if dual else None
        super().__init__(checked_layout(size, words, mask=mask, table=table, marker=MARKER.pattern ^ mask[:OPENING]))
        self._inverted, self._randomized = inverted, randomized
        self._randomiser_is_a_codeword = n == 255 and depth & (depth - 1) == 0

    @functools.cached_property
    def scrambler(self) -> Array:
        """Whatever `randomized` says, since the randomiser may be a codeword."""
        return np.pad(np.resize(_randomiser(), self.size - OPENING), (OPENING, 0))

    def advice(self, blocks: Array, status: Array) -> list[str]:
        assert self.layout.marker
        notes = []
        if (blocks[status > BEYOND_RADIUS, :OPENING] == ~self.layout.marker.pattern).all(axis=1).any():
            other = str(not self._inverted).lower()
            notes.append(f"some frames have an inverted marker; they can be read with inverted={other}")
        if self._randomiser_is_a_codeword and self._is_plainer_the_other_way(blocks, status):
            other = str(not self._randomized).lower()
            notes.append(
                f"the data may be scrambled: randomized={other} gives much plainer data, and parity cannot tell "
                f"which is right"
            )
        return notes

    def _is_plainer_the_other_way(self, blocks: Array, status: Array) -> bool:
        assert self.layout.mask is not None
        good = np.flatnonzero(status <= BEYOND_RADIUS)
        data = (blocks[good[:: -(-len(good) // _SAMPLED_FRAMES) or 1]] ^ self.layout.mask)[:, self.layout.data]
        return plainness.is_plainer(data ^ self.scrambler[self.layout.data], data)


def _frame_shapes(frames: Frames, period: int, window: Window) -> list[tuple[int, int]]:
    """Depths and lengths: those that fill the distances between markers, and whole words with a trailer."""
    distances = np.diff(frames.firsts) if frames.size > 1 else window.bits - frames.firsts
    sizes = dict.fromkeys(bits // 8 for bits in [period, *commonest(distances), int(distances.min())] if bits)
    depths = range(1, MOST_DEPTH + 1)
    filling = [
        (depth, (size - OPENING) // depth)
        for size, depth in itertools.product(sizes, depths)
        if (size - OPENING) % depth == 0 and PARITIES < (size - OPENING) // depth <= 255
    ]
    trailed = [
        (depth, 255)
        for size, depth in itertools.product(sizes, depths[::-1])
        if size // 2 < OPENING + 255 * depth < size
    ]
    return list(dict.fromkeys([*filling, *trailed]))


def _guesses(window: Window) -> Iterator[Guess]:
    frames, period = long_markers(MARKER, window)
    if not frames.size:
        return
    inverted = 2 * int(frames.inverted.sum()) > frames.size
    as_stored = Frames(frames.starts, frames.inverted ^ inverted)
    flags = (True, False)
    for (depth, n), dual, randomized in itertools.product(_frame_shapes(frames, period, window), flags, flags):
        yield Guess({"depth": depth, "dual": dual, "randomized": randomized, "n": n, "inverted": inverted}, as_stored)


PRESET = Preset("cadu", Cadu, _guesses, functools.partial(long_markers, MARKER), terms=Terms("frame", "frame"))
