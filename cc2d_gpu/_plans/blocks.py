"""The kernels of stored formats. An array of their batch is a block of bytes.

Symbols of `width` 0 are bytes, and their positions are offsets. Any other has that many bits, and its position is that
of its first and highest: 8 * offset + j, with j = 0 the highest. Outside a block, each symbol takes `unit` bytes.
The erasure `flags` have the shape of the blocks, with a one in each bit that is erased. `parts` hold a status for
each part of a block.
"""

from dataclasses import dataclass
from typing import NamedTuple

from .bits import BinaryLine, Division
from .decoding import Guarantee
from .kernel import Fields, Grouping, Kernel, ReadsBytes, WritesBytes, WritesCounts, WritesIntegers, declared
from .members import Bytes, Integers, Longs


def _kernel(name: str, plan: type, buffers: type, twin: str, grouping: Grouping = Grouping.MANY_ON_A_GPU) -> Kernel:
    """Its C++ file and its twin's module have the same name."""
    source = f"blocks/{twin.partition('.')[0]}.h"
    return declared(Kernel(name, plan, buffers, source=source, twin=twin, grouping=grouping, fields=Fields.NO_FIELD))


@dataclass(frozen=True, eq=False)
class ConvertPlan:
    """target = table[source ^ before] ^ after. An empty table or mask changes nothing.

    It is for the `length` bytes from `start` on, and the others are left alone.

    `before` may hold several masks of `length` bytes. If the table is linear but for a constant, `nibbles`
    are its values on the low nibbles and then, without the constant, on the high ones.
    """

    size: int
    start: int
    length: int
    before: Bytes
    table: Bytes
    nibbles: Bytes
    after: Bytes


class ConvertBuffers(NamedTuple):
    source: ReadsBytes
    target: WritesBytes  # it may be the source
    mask_numbers: ReadsBytes = None  # which of the masks `before` each block takes


CONVERT = _kernel("convert", ConvertPlan, ConvertBuffers, "conversion.convert")


@dataclass(frozen=True, eq=False)
class MovePlan:
    """Writes `blank` into the target from `blank_start` on, and then copies runs of symbols into it.

    A run is five numbers: its first source, their stride, its first target, their stride, and its length.
    On a side of width 0, positions count units, and a symbol that is too large for a byte becomes FF.
    """

    source_size: int
    target_size: int
    source_width: int
    target_width: int
    unit: int
    blank_start: int
    blank: Bytes
    runs: Integers


class MoveBuffers(NamedTuple):
    source: ReadsBytes
    target: WritesBytes


MOVE = _kernel("move", MovePlan, MoveBuffers, "moves.move")


@dataclass(frozen=True, eq=False)
class ChecksumPlan:
    """A 32-bit CRC from zero, of each of the `spans` of a block, which lie `span_stride` bytes apart.

    `pieces` are the (offset, length) pairs that make up the first span. `slices[k][v]` is the CRC of the
    byte v with k zeros after it. A CRC is held with the byte that is stored first as its lowest.

    A processor that multiplies without carries first shortens a span to 16 bytes with the same CRC. With zeros
    put in front to make whole pairs of limbs, that is the sum of each limb times its entry of `weights`.
    """

    size: int
    spans: int
    span_stride: int
    pieces: Integers
    slices: Integers
    shifts_right: int
    weights: Longs


class ChecksumBuffers(NamedTuple):
    blocks: ReadsBytes
    sums: WritesIntegers


CHECKSUM = _kernel("checksum", ChecksumPlan, ChecksumBuffers, "checksums.checksum")


@dataclass(frozen=True)
class CrowdingPlan:
    """An array of this batch is a word. One with more than `most_flags` loses them all, and is flagged."""

    length: int
    most_flags: int


class CrowdingBuffers(NamedTuple):
    erasures: WritesBytes
    crowded: WritesBytes


CROWDING = _kernel("crowding", CrowdingPlan, CrowdingBuffers, "acceptance.find_crowded")


@dataclass(frozen=True)
class Place:
    """Where a family's words have their statuses, among the `parts` of a block of `size` bytes."""

    size: int
    parts: int
    first_part: int
    words: int


@dataclass(frozen=True, eq=False)
class AcceptPlan:
    """Writes decoded words back into their blocks, for the parts that are FAILED so far.

    A word is refused if it changes a symbol that is not stored, or if it is crowded and changes symbols
    but no flagged one. A word that is taken loses its flags, unless it is crowded and changes nothing.
    With `takes_guesses`, a word that did not decode is written too.
    """

    place: Place
    length: int
    width: int
    unit: int
    all_stored: int
    takes_guesses: int
    positions: Integers


class AcceptBuffers(NamedTuple):
    gathered: ReadsBytes
    decoded: ReadsBytes
    word_status: ReadsBytes
    blocks: WritesBytes
    parts: WritesBytes
    crowded: ReadsBytes = None
    flags: WritesBytes = None
    progress: WritesBytes = None  # set to one if a symbol or a flag changes


ACCEPT = _kernel("accept", AcceptPlan, AcceptBuffers, "acceptance.accept")


@dataclass(frozen=True, eq=False)
class BitRuns:
    """Word w is the `runs` from `starts[w]` up to `starts[w + 1]`.

    A run is three numbers: its first bit in the block, the power of its last bit, and its length. It is all
    message or all parity.
    """

    starts: Integers
    runs: Integers


@dataclass(frozen=True, eq=False)
class PackedEncodePlan:
    """Writes the parity of binary words."""

    size: int
    words: int
    division: Division
    stored: BitRuns


class PackedEncodeBuffers(NamedTuple):
    blocks: WritesBytes


PACKED_ENCODE = _kernel("packed_encode", PackedEncodePlan, PackedEncodeBuffers, "packed.encode")


@dataclass(frozen=True, eq=False)
class PackedRepairPlan:
    """Corrects in place the binary BCH words that are FAILED so far, and have no flag. `positions` go by power."""

    place: Place
    line: BinaryLine
    stored: BitRuns
    positions: Integers


class PackedRepairBuffers(NamedTuple):
    blocks: WritesBytes
    parts: WritesBytes
    flags: ReadsBytes = None


PACKED_REPAIR = _kernel("packed_repair", PackedRepairPlan, PackedRepairBuffers, "packed.repair")


@dataclass(frozen=True, eq=False)
class HammingPlan:
    """Word w is the 2^`address_bits` bits from the byte `starts[w]` on, and the parities at `parities[w]`.

    Without `parts`, it writes the parities. With them, it corrects the words that are FAILED so far, and have no flag.
    """

    place: Place
    address_bits: int
    starts: Integers
    parities: Integers


class HammingBuffers(NamedTuple):
    blocks: WritesBytes
    parts: WritesBytes = None
    flags: ReadsBytes = None


HAMMING = _kernel("hamming", HammingPlan, HammingBuffers, "hamming.encode_or_repair")


@dataclass(frozen=True, eq=False)
class ErasedPlan:
    """Finds the words of the source that differ from the `erased` block in at most `most_zeros` bits.

    It writes them as erased, and gives them a status. A word that equals the `written` block is passed over, as that
    has the codewords which lie so near. Word w is the `runs` from `starts[w]` up to `starts[w + 1]`, and a run is two
    numbers: its first bit, and the one after its last.
    """

    place: Place
    most_zeros: int
    erased: Bytes
    written: Bytes
    starts: Integers
    runs: Integers


class ErasedBuffers(NamedTuple):
    source: ReadsBytes
    blocks: WritesBytes  # it may be the source
    parts: WritesBytes


ERASED = _kernel("erased", ErasedPlan, ErasedBuffers, "erased.restore")


@dataclass(frozen=True, eq=False)
class FamilyChecks:
    """`matrix` is (checks, length), and every word at `positions` passes it."""

    words: int
    length: int
    checks: int
    positions: Integers
    matrix: Bytes


@dataclass(frozen=True, eq=False)
class FillPlan:
    """Solves all the checks of a block for its flagged symbols, if it has at most `most_unknowns`.

    The status is BEYOND_RADIUS for one solution, which is written, AMBIGUOUS for several, and FAILED for none.
    Symbols lie end to end, and the families' `positions` count them.
    """

    size: int
    width: int
    most_unknowns: int
    families: tuple[FamilyChecks, ...]


class FillBuffers(NamedTuple):
    blocks: WritesBytes
    flags: ReadsBytes
    status: WritesBytes


FILL = declared(
    Kernel("fill", FillPlan, FillBuffers, source="blocks/filling.h", twin="filling.fill", fields=Fields.BYTE_FIELDS)
)


@dataclass(frozen=True, eq=False)
class MarkerPlan:
    """Judges what parity cannot, by how many bits of the `pattern` that opens a block were received wrong.

    - From `filler_from` on, a block whose other bytes before the `trailer` are all the same is filler, and has FAILED.
    - From `inverted_from` on, the block may be inverted, and is AMBIGUOUS.
    - From `missing_from` on, a block is shifted, and AMBIGUOUS, if the pattern or its inverse lies within `reach`
      bytes of its start with fewer than `stray_below` wrong bits. The block counts as a ring, since the next
      block's pattern shows in one that starts late. A block that opens with two or more of the pattern's last
      bytes is shifted too.
    - If words cover some bits of the pattern, which `coded` then has, that last rule gives way to another: a block
      is shifted if its repair leaves these bits wrong. Where the pattern `is_optional`, that holds only if the
      repair has turned its first byte to zero, and the pattern follows the zeros.

    Any other good block gets the pattern back, unless it is optional.
    """

    filler_from: int
    inverted_from: int
    missing_from: int
    reach: int
    stray_below: int
    is_optional: int
    trailer: int
    pattern: Bytes
    coded: Bytes


@dataclass(frozen=True, eq=False)
class SettlePlan:
    """Turns each block from symbols into stored bytes, gives it its status, and counts the bytes that changed.

    There is one `marker`, or none. If `part_size` is not zero, part p is the bytes from p * part_size on, and is
    put back as received unless it is good. A BEYOND_RADIUS block within the `guarantee` is CORRECTED, with
    errors counted in symbols of this `width` that lie end to end. With `refuses_filler`, a block that was received
    as one repeated byte has FAILED if its repair would change it.
    """

    size: int
    parts: int
    part_size: int
    width: int
    refuses_filler: int
    guarantee: Guarantee
    to_stored: ConvertPlan
    marker: tuple[MarkerPlan, ...]


class SettleBuffers(NamedTuple):
    received: ReadsBytes
    erasures: ReadsBytes
    parts: WritesBytes
    blocks: WritesBytes
    status: WritesBytes
    corrected: WritesCounts
    good: WritesBytes


SETTLE = _kernel("settle", SettlePlan, SettleBuffers, "settling.settle")


@dataclass(frozen=True, eq=False)
class FindMarkersPlan:
    """Looks for a marker of so many `bits` in the first `span` bytes of stretches that are `length` bytes longer.

    It may start at the first so many `shifts` of a byte's bits, and has at most `tolerance` wrong bits, or if it
    `may_be_inverted` at most so many right ones. For each shift and each of the `length` bytes from the first on,
    `distances` has the wrong bits by the byte's low nibble, and then by its high one. A vector's width divides `span`.
    """

    span: int
    length: int
    bits: int
    shifts: int
    tolerance: int
    may_be_inverted: int
    distances: Bytes


class FindMarkersBuffers(NamedTuple):
    stretches: ReadsBytes
    hits: WritesBytes  # for each byte, a one in every bit at which a marker starts


FIND_MARKERS = _kernel("find_markers", FindMarkersPlan, FindMarkersBuffers, "markers.find")
