"""The kernels of fast noise. docs/simulation.md has the rules.

Each row of a batch has a stream, which is a key of four words for the Threefry generator. Its draws are numbered, so
it does not matter who makes them. A probability is a threshold for a 64-bit draw, and a float comes as its bits.
"""

import enum
from dataclasses import dataclass
from typing import Any, NamedTuple

from .kernel import (
    Fields,
    Grouping,
    Kernel,
    ReadsBytes,
    ReadsIntegers,
    ReadsSymbols,
    WritesBytes,
    WritesIntegers,
    WritesSymbols,
    declared,
)
from .members import Divider, Integers, Longs, Signed


def _declared(name: str, plan: type, buffers: type, file: str, **options: Any) -> Kernel:
    source, twin = f"noise/{file}.h", f"noise_{file}.{name}"
    return declared(Kernel(name, plan, buffers, source=source, twin=twin, fields=Fields.NO_FIELD, **options))


class Harm(enum.IntEnum):
    """What happens to a symbol that is hit."""

    CORRUPT = 0  # it becomes any of the others
    RANDOMISE = 1
    ERASE = 2  # it becomes random, and is flagged
    FLIP = 3  # the cell that is hit is one of its bits
    FLIP_SOME = 4  # the same, with a probability that depends on the bit


@dataclass(frozen=True)
class Medium:
    """A row of the batch has `rows` by `columns` symbols below `order`. Each has `bits`, in `width` bytes."""

    rows: int
    columns: int
    order: int
    bits: int
    width: int


class DamageBuffers(NamedTuple):
    streams: ReadsIntegers
    symbols: WritesSymbols
    erasures: WritesBytes
    taken: WritesBytes = None  # for `choose`: a zero for each place


@dataclass(frozen=True, eq=False)
class Gaps:
    """A draw below `thresholds[k]` passes over at most k cells before the next hit. Past the last entry, it passes over
    as many cells as there are entries.

    The `guide` only shortens the search. It has about 2^16 times the gap, for the top bits of a draw shifted left.
    """

    thresholds: Longs
    shift: int
    guide: Integers


@dataclass(frozen=True, eq=False, kw_only=True)
class ScatterPlan:
    """Hits each cell by itself. The symbols are cut into `segments` of `span`, each with its own draws.

    FLIP_SOME flips a bit b with the probability `flips[b]`.
    """

    medium: Medium
    harm: int
    cells_in_symbol: Divider
    span: int
    segments: int
    gaps: Gaps
    flips: Longs


SCATTER = _declared("scatter", ScatterPlan, DamageBuffers, "scattered", grouping=Grouping.MANY_ON_A_GPU)


@dataclass(frozen=True, kw_only=True)
class ChoosePlan:
    """Chooses exactly `count` of the `places`. It corrupts `errors` of them, and does the `harm` to the others.

    A place is `cells` symbols, which lie `cell_stride` apart. Places start `place_stride` apart.
    """

    medium: Medium
    harm: int
    places: int
    count: int
    errors: int
    cells: int
    cell_stride: int
    place_stride: int


CHOOSE = _declared("choose", ChoosePlan, DamageBuffers, "scattered", grouping=Grouping.MANY_ON_A_GPU)


@dataclass(frozen=True, eq=False, kw_only=True)
class PatchesPlan:
    """Harms patches, of which there are at most k if a draw is below `counts[k]`. A patch is `height` by `width`.

    With `sines` and `cosines`, that is only the window round a scratch at one of those angles. Its `halves` are half
    its length and half its width, in the fixed point of a place times a sine.
    """

    medium: Medium
    harm: int
    height: int
    width: int
    counts: Longs
    reach: int
    halves: Longs
    sines: Integers
    cosines: Integers


PATCHES = _declared("patches", PatchesPlan, DamageBuffers, "bursts", grouping=Grouping.MANY_ON_A_GPU)


@dataclass(frozen=True, eq=False, kw_only=True)
class TilesPlan:
    """The `chances` are those of a cut, of a bad tile, and of an error in a good and in a bad tile."""

    medium: Medium
    chances: Longs


TILES = _declared("tiles", TilesPlan, DamageBuffers, "bursts")


@dataclass(frozen=True, eq=False, kw_only=True)
class GrainsPlan:
    """The tiles of `height` by `width` bits are hit in row-major order."""

    medium: Medium
    height: int
    width: int
    bits: Divider
    gaps: Gaps


GRAINS = _declared("grains", GrainsPlan, DamageBuffers, "bursts", grouping=Grouping.MANY_ON_A_GPU)


@dataclass(frozen=True)
class WordsPlan:
    count: int


class WordsBuffers(NamedTuple):
    streams: ReadsIntegers
    words: WritesIntegers


RANDOM_WORDS = _declared("random_words", WordsPlan, WordsBuffers, "readings")


@dataclass(frozen=True, eq=False, kw_only=True)
class LlrsPlan:
    """Draws the LLR of each bit, given its case: twice the bit that was written, plus the bit that was read.

    Without `bin_bits`, a reliability is `scale` times a value of the `quantiles`, which has two tables: for a bit that
    was read right, and for one that was not. With them, it uses Walker's aliases. The top `bin_bits` of a word pick
    one of the case's `thresholds`, and its other bits pick from that entry's pair of `values`.
    """

    medium: Medium
    scale: int
    quantiles: Integers
    bin_bits: int
    thresholds: Integers
    values: Integers


class LlrsBuffers(NamedTuple):
    streams: ReadsIntegers
    written: ReadsSymbols
    read: ReadsSymbols
    llrs: WritesIntegers


DRAW_LLRS = _declared("draw_llrs", LlrsPlan, LlrsBuffers, "readings")


@dataclass(frozen=True)
class OverwritePlan:
    """A symbol that is not what was `read` gets the `full` reliability, and an erased one gets none."""

    medium: Medium
    full: int


class OverwriteBuffers(NamedTuple):
    symbols: ReadsSymbols
    llrs: WritesIntegers
    erasures: ReadsBytes
    read: ReadsSymbols = None  # without it, every symbol counts as overwritten


OVERWRITE_LLRS = _declared("overwrite_llrs", OverwritePlan, OverwriteBuffers, "readings")


@dataclass(frozen=True, eq=False, kw_only=True)
class CellsPlan:
    """Reads cells that disturb their neighbours, through noise. A symbol has `slots` cells, each a Gray label.

    A cell's signal is its level times `gain`, plus `bias`. Its voltage is `offset`, plus the `weights` times the
    signals at the taps, plus a value of the `quantiles` shifted right by `noise_shift`. A voltage has `fraction_bits`
    below the unit of one level. `scale` turns it into a sample, or its difference of squares into a reliability.

    The taps lie `down` and `across` from the cell, up to `reach`. The compiled kernel holds the signals of a `strip`
    of rows, in a line of `pitch` entries for each row and slot, and has the taps' `offsets` for each slot. A hard
    read skips cells whose words lie at a place in their tail that is `harmless_above`, whatever their neighbours. That
    is NONE if neighbours alone can make a cell slip.
    """

    medium: Medium
    slots: int
    cell_bits: int
    gain: Signed
    bias: Signed
    offset: Signed
    fraction_bits: int
    noise_shift: int
    scale: int
    quantiles: Integers
    weights: Integers
    down: Integers
    across: Integers
    reach: int
    strip: int
    pitch: int
    harmless_above: int
    offsets: Integers


class CellsBuffers(NamedTuple):
    streams: ReadsIntegers
    written: ReadsSymbols
    read: WritesSymbols = None  # the labels of the nearest levels
    reals: WritesIntegers = None  # their LLRs, or without `read` the samples


READ_CELLS = _declared("read_cells", CellsPlan, CellsBuffers, "readings")
