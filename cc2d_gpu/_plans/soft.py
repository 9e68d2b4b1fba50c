"""The kernels of soft decoding, over GF(2^m). docs/soft.md has the rules.

An LLR comes as the bits of a float32, and all work on it is in integers, so that every back end agrees.
"""

from dataclasses import dataclass
from typing import NamedTuple

from .decoding import Guarantee, Run
from .kernel import (
    Fields,
    Grouping,
    Kernel,
    ReadsBytes,
    ReadsIntegers,
    ReadsSymbols,
    WritesBytes,
    WritesCounts,
    WritesIntegers,
    WritesLongs,
    WritesSymbols,
    declared,
)
from .members import Divider, Integers, Shorts


@dataclass(frozen=True)
class SoftShape:
    """An array has so many `symbols`, of so many `bits` each."""

    symbols: int
    bits: int


class HardenBuffers(NamedTuple):
    llrs: ReadsIntegers
    hard: WritesSymbols
    summaries: WritesIntegers  # the mean exponent of the array, as a float32 biases it, and its erased bits


HARDEN = declared(
    Kernel(
        "harden",
        SoftShape,
        HardenBuffers,
        source="soft/harden.h",
        twin="soft.harden",
        grouping=Grouping.MANY_ON_A_GPU,
        fields=Fields.NO_FIELD,
    )
)


@dataclass(frozen=True)
class WeighPlan:
    """Takes the candidate of least metric, of an array's `trials`, if it beats the best so far.

    With more erased bits than `parity_bits`, no codeword is nearer than all others.
    """

    shape: SoftShape
    trials: int
    parity_bits: int


class WeighBuffers(NamedTuple):
    llrs: ReadsIntegers
    hard: ReadsSymbols
    summaries: ReadsIntegers
    codewords: WritesSymbols
    status: WritesBytes
    corrected: WritesCounts
    metrics: WritesLongs
    candidates: ReadsSymbols
    candidate_statuses: ReadsBytes


WEIGH = declared(
    Kernel(
        "weigh",
        WeighPlan,
        WeighBuffers,
        source="soft/weigh.h",
        twin="soft.weigh",
        grouping=Grouping.MANY_ON_A_GPU,
        fields=Fields.NO_FIELD,
    )
)


@dataclass(frozen=True)
class ProvePlan:
    """Makes a BEYOND_RADIUS array CLEAN or CORRECTED, if the `distance` shows that no other codeword is as near."""

    shape: SoftShape
    distance: int


class ProveBuffers(NamedTuple):
    llrs: ReadsIntegers
    hard: ReadsSymbols
    summaries: ReadsIntegers
    codewords: WritesSymbols
    status: WritesBytes
    corrected: WritesCounts
    metrics: WritesLongs


PROVE = declared(
    Kernel(
        "prove",
        ProvePlan,
        ProveBuffers,
        source="soft/prove.h",
        twin="soft.prove",
        grouping=Grouping.MANY_ON_A_GPU,
        fields=Fields.NO_FIELD,
    )
)


@dataclass(frozen=True, eq=False)
class EvidencePlan:
    """Makes an array FAILED, with its hard decisions, unless its codeword passes one of three tests.

    1. It changes at most `radius` symbols.
    2. With f symbols erased, it changes fewer than `errors_below[f]` of the others.
    3. The sign patterns whose metric is no greater than its own are at most 2^`bits_below`. For each of the
       `slopes`, the slope times the metric plus each bit's entry of `logarithms` bounds their logarithm. Both
       tables are in parts of EVIDENCE_UNIT, and the second has COARSE_LEVELS entries for each slope.
    """

    shape: SoftShape
    radius: int
    errors_below: Integers
    bits_below: int
    slopes: Integers
    logarithms: Integers


class EvidenceBuffers(NamedTuple):
    llrs: ReadsIntegers
    hard: ReadsSymbols
    summaries: ReadsIntegers
    codewords: WritesSymbols
    status: WritesBytes
    corrected: WritesCounts


EVIDENCE = declared(
    Kernel(
        "evidence",
        EvidencePlan,
        EvidenceBuffers,
        source="soft/evidence.h",
        twin="soft.refuse_noise",
        fields=Fields.NO_FIELD,
    )
)


@dataclass(frozen=True, eq=False)
class SieveTables:
    """For a word that is decoded by its syndromes on the `run`, which is empty if there is no sieve.

    The logs are as in BchTables, and those of the symbols are the multiples of `symbol_step`.
    """

    run: Run
    group: Divider
    symbol_step: Divider
    logs: Integers
    antilogs: Shorts


@dataclass(frozen=True, eq=False)
class TrialsPlan:
    """Makes `count` words of each array for a hard decoder, from so many of its `least_reliable` bits or symbols.

    The trial of a number flips the bits that it has set. If the plan `erases`, it flags so many symbols instead, and
    the numbers go up by two. Trials that would find the best codeword again are passed over, as may those that would
    fail. The words that lie past the `end` of the numbers are AMBIGUOUS, and the others FAILED.
    """

    shape: SoftShape
    guarantee: Guarantee
    least_reliable: int
    end: int
    count: int
    erases: int
    sieve: SieveTables


class TrialsBuffers(NamedTuple):
    llrs: ReadsIntegers
    hard: ReadsSymbols
    codewords: ReadsSymbols
    status: ReadsBytes
    corrected: ReadsIntegers
    numbers: WritesIntegers  # of each array's next trial
    words: WritesSymbols
    word_statuses: WritesBytes
    erasures: WritesBytes = None  # all zero at first
    syndromes: ReadsSymbols = None  # of the hard decisions, for the sieve


TRIALS = declared(
    Kernel(
        "trials",
        TrialsPlan,
        TrialsBuffers,
        source="soft/trials.h",
        twin="soft.make_trials",
        grouping=Grouping.MANY_ON_A_GPU,
        fields=Fields.NO_FIELD,
    )
)


@dataclass(frozen=True, eq=False, kw_only=True)
class Algebra:
    """The tables of algebraic decoding, for lines with too many syndromes to list. The first parts of a syndrome are
    then its values on the `run`.

    The base code has `base_length` symbols from `base_start` on. An extended line has one more at `border`, and the
    next part is its sum; otherwise `border` is NONE. `logs` and `powers` are those of the field of this `order` and
    `polynomial`, and `symbols` takes an element to its symbol, or to zero.
    """

    run: Run
    base_start: int
    base_length: int
    border: int
    order: int
    polynomial: int
    logs: Shorts
    powers: Shorts
    symbols: Shorts


@dataclass(frozen=True, eq=False, kw_only=True)
class SoftLines:
    """The rows of an array, or its columns: `count` lines of `length` bits, which are decoded to a `radius`.

    `syndromes` holds that of each bit, in `parts` of 16 bits. `patterns` lists for each syndrome the bits in error,
    in `slots` entries that end with `length`; they start with length + 1 if it does not decode. Without `patterns`,
    there is `algebra`.
    A bit without a competing codeword gets the extrinsic value beta, which is at least `least_beta`.

    Words of the least `weight` are sought from the SEARCHED_RANKS least values of a line. Each of the `subsets` is a
    mask of those that are set in a word, which is then decoded. Without subsets, no rectangle is flipped.
    """

    count: int
    length: int
    flips: int
    is_even: int
    radius: int
    least_beta: int
    parts: int
    slots: int
    syndromes: Shorts
    patterns: Shorts
    algebra: Algebra
    weight: int
    subsets: Integers


@dataclass(frozen=True, eq=False, kw_only=True)
class TurboPlan:
    """`alphas` weighs the extrinsic values of each pass, in fixed point. Its last entry serves all later passes."""

    shape: SoftShape
    passes: int
    alphas: Integers
    columns: SoftLines
    rows: SoftLines


class TurboBuffers(NamedTuple):
    llrs: ReadsIntegers
    summaries: ReadsIntegers
    decisions: WritesSymbols
    status: WritesBytes  # BEYOND_RADIUS where they are a codeword, and FAILED elsewhere
    extrinsic: WritesIntegers = None


TURBO = declared(
    Kernel(
        "turbo",
        TurboPlan,
        TurboBuffers,
        source="soft/turbo.h",
        twin="turbo.decode",
        fields=Fields.NO_FIELD,
        resident_blocks=2,
    )
)
