"""Kernels that a GPU runs in place of several others, with the same results.

They are always compiled for one plan, so they have no general form and no twin, and their plans are never packed.
Where a GPU has no design for a plan, the other kernels run.
"""

import enum
from dataclasses import dataclass
from typing import Any, NamedTuple

from .blocks import PackedRepairPlan, Place
from .decoding import LOCATED, CascadePlan
from .kernel import Kernel, ReadsBytes, WritesBytes
from .soft import ProveBuffers, TrialsPlan


def _fusion(name: str, plan: type, buffers: type) -> Kernel:
    return Kernel(name, plan, buffers, source=f"specialised/{name}.cu", twin="")


@dataclass(frozen=True, eq=False)
class Storage:
    """A stored byte is the symbol table[byte ^ mask]. Either may be None."""

    mask: Any
    table: Any


@dataclass(frozen=True, eq=False)
class ByteWords:
    """The words at these `positions`, which are all stored, and the cascade that is their whole decoder."""

    decoder: CascadePlan
    positions: Any
    is_parity: Any


@dataclass(frozen=True, eq=False)
class StoredWordsPlan:
    """Repairs a family in blocks that stay as they are stored, and gives each word its status."""

    place: Place
    storage: Storage
    words: ByteWords


@dataclass(frozen=True, eq=False)
class StoredBitsPlan:
    """The same for binary words. With `most_zeros`, it also takes words for erased, as an ErasedPlan does."""

    storage: Storage
    repair: PackedRepairPlan
    most_zeros: int | None


class StoredBuffers(NamedTuple):
    received: ReadsBytes
    erasures: ReadsBytes  # not zero for a byte that is erased
    blocks: WritesBytes
    parts: WritesBytes


STORED_WORDS = _fusion("stored_words", StoredWordsPlan, StoredBuffers)
STORED_BITS = _fusion("stored_bits", StoredBitsPlan, StoredBuffers)


@dataclass(frozen=True, eq=False)
class Criteria:
    """A block is right if the CRC of its bytes from `start` up to `end` is stored there, and it has any `required`
    (offset, byte). `crc_of_byte` is the first of a ChecksumPlan's slices.

    A block that was corrected gets zeros at these offsets, and new parity. One is noise if its first sweep has at least
    so many failures in each family, unless its flags say something.
    """

    start: int
    end: int
    crc_of_byte: Any
    required: tuple[int, int] | None
    zeros: range
    failures_of_noise: tuple[int, ...]


SWEEPS = 12  # over all the families; miscorrected words can undo each other for ever
GIVEN_UP = LOCATED  # the status of noise, until the last step is over


@dataclass(frozen=True, eq=False)
class CrossingPlan:
    """Takes one step on a trial's blocks, which are FAILED so far. Flags say nothing if there are `nearly_all`."""

    size: int
    families: tuple[ByteWords, ...]
    criteria: Criteria | None
    nearly_all: int


class Action(enum.IntFlag):
    """What a step does. Unless it JUDGES, it ends with sweeps, and keeps what it gets to for the trial's next step."""

    RESUMES = 1  # from the trial's blocks and flags, and not from those that were given
    HAS_FLAGS = 2
    SCREENS = 4  # for blocks that are right as they are, and then for noise
    FLAGS_SUSPECTS = 8
    PASSES_FAILURES_ON = 16
    SECOND_LEADS = 32  # so that its failures are passed on, and not those of the first family
    DOUBTS = 64
    JUDGES = 128  # what elimination has found
    MAY_BE_AMBIGUOUS = 256


class CrossingBuffers(NamedTuple):
    blocks: WritesBytes
    status: WritesBytes
    given_flags: ReadsBytes
    trial_blocks: WritesBytes
    trial_flags: WritesBytes
    found: ReadsBytes = None  # the statuses of elimination


CROSSING = _fusion("crossing", CrossingPlan, CrossingBuffers)


@dataclass(frozen=True, eq=False)
class SeriesPlan:
    """Makes, decodes and weighs all the trials from the `first` number on, and proves the best by the `distance`."""

    trials: TrialsPlan
    first: int
    is_doubtful: bool
    decoder: CascadePlan
    distance: int


SERIES = _fusion("series", SeriesPlan, ProveBuffers)
