"""CCSDS frames: a marker, and interleaved Reed-Solomon words in the dual basis under a randomiser."""

import functools
import itertools
from collections.abc import Iterator
from dataclasses import replace
from typing import Any

import numpy as np

from ..._codes.code import Code
from ..._fields.field import Field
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
OPENING, MOST_DEPTH = len(MARKER.pattern), 16
_MOST_TRAILER = 4096
_STRENGTHS = (16, 8)  # errors that a word corrects
_FROM_DUAL_BASIS = (0xCC, 0xAC, 0x79, 0xF0, 0xFD, 0x2E, 0x42, 0xC5)
_SAMPLED_FRAMES = 16  # of each batch, to judge the randomiser by


@functools.cache
def _randomiser(degree: int) -> Array:
    """The short one repeats after these bytes, and no frame is longer than the long one's."""
    if degree == 8:
        return np.packbits(register_bits([1] * 8, (1, 3, 5, 8), 8 * 255))
    return np.packbits(register_bits(list(map(int, "00011100011100011")), (3, 17), 8 * 255 * MOST_DEPTH))


@functools.cache
def _code(e: int, n: int) -> Code:
    whole = Code.reed_solomon(Field(256, 0x187), 255, 255 - 2 * e, first_root=128 - e, root_step=11)
    return whole.shortened((1, n))


class Cadu(Scheme):
    def __init__(
        self,
        depth: int = 4,
        dual: bool = True,
        randomized: bool = True,
        n: int = 255,
        *,
        inverted: bool = False,
        e: int = 16,
        randomizer: int = 8,
        trailer: int = 0,
    ) -> None:
        if e not in _STRENGTHS:
            raise ValueError(f"e must be 16 or 8, not {e}")
        if randomizer not in (8, 17):
            raise ValueError(f"randomizer is the length of a register, and must be 8 or 17, not {randomizer}")
        depth, n = checks.integer("depth", depth, 1, MOST_DEPTH), checks.integer("n", n, 2 * e + 1, 255)
        size = OPENING + n * depth + checks.integer("trailer", trailer, 0, _MOST_TRAILER)
        self._randomiser = np.pad(np.resize(_randomiser(randomizer), n * depth), (OPENING, trailer))
        mask = np.full(size, 0xFF * inverted, np.uint8) ^ self._randomiser * np.uint8(randomized)
        positions = OPENING + np.arange(depth)[:, None] + depth * np.arange(n)
        table = linear_table(_FROM_DUAL_BASIS) if dual else None
        layout = checked_layout(size, [(_code(e, n), positions)], None, mask, table, MARKER.pattern ^ mask[:OPENING])
        super().__init__(replace(layout, trailer=trailer))
        self._inverted, self._randomized = inverted, randomized
        self._randomiser_is_a_codeword = randomizer == 8 and n == 255 and depth & (depth - 1) == 0

    @functools.cached_property
    def scrambler(self) -> Array:
        """Whatever `randomized` says, since the randomiser may be a codeword."""
        return self._randomiser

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


def _frame_shapes(frames: Frames, period: int, window: Window) -> list[dict[str, int]]:
    """Depths and lengths: those that fill the distances between markers, and whole words with a trailer."""
    distances = np.diff(frames.firsts) if frames.size > 1 else window.bits - frames.firsts
    sizes = dict.fromkeys(bits // 8 for bits in [period, *commonest(distances), int(distances.min())] if bits)
    depths = range(1, MOST_DEPTH + 1)
    filling = [
        (depth, (size - OPENING) // depth)
        for size, depth in itertools.product(sizes, depths)
        if (size - OPENING) % depth == 0 and (size - OPENING) // depth <= 255
    ]
    trailed = [
        (depth, 255)
        for size, depth in itertools.product(sizes, depths[::-1])
        if size // 2 < OPENING + 255 * depth < size
    ]
    shapes = itertools.product(dict.fromkeys([*filling, *trailed]), _STRENGTHS)
    return [{"depth": depth, "n": n, "e": e} for (depth, n), e in shapes if n > 2 * e]


def _guesses(window: Window) -> Iterator[Guess]:
    frames, period = long_markers(MARKER, window)
    if not frames.size:
        return
    inverted = 2 * int(frames.inverted.sum()) > frames.size
    as_stored = Frames(frames.starts, frames.inverted ^ inverted)
    masks: list[dict[str, Any]] = [{"randomized": True}, {"randomized": False}, {"randomizer": 17}]
    for shape, dual, mask in itertools.product(_frame_shapes(frames, period, window), (True, False), masks):
        yield Guess({**shape, "dual": dual, **mask, "inverted": inverted}, as_stored)


def _with_trailer(options: dict[str, Any], length: int) -> dict[str, Any] | None:
    return options | {"trailer": length} if length <= _MOST_TRAILER else None


PRESET = Preset(
    "cadu",
    Cadu,
    _guesses,
    functools.partial(long_markers, MARKER),
    terms=Terms("frame", "frame"),
    with_trailer=_with_trailer,
)
