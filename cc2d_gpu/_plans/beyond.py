"""The kernels that start again with an array that the cascade or iteration has left. docs/beyond.md has the rules."""

from dataclasses import dataclass
from typing import NamedTuple

from .decoding import Guarantee, MethodBuffers, MethodPlan, Run
from .kernel import Kernel, ReadsBytes, ReadsSymbols, WritesBytes, WritesCounts, WritesSymbols, declared
from .members import Elements, Integers


@dataclass(frozen=True, eq=False)
class PairPlan:
    """`checks` numbers the zeros in A, and `sums` has a row with the number of each a + b for every shift b.

    `powers` has a row for each check: its point across, to the powers below POSITION_SPAN.
    """

    checks: Integers
    shifts: int
    sums: Integers
    powers: Elements


@dataclass(frozen=True, eq=False, kw_only=True)
class RankPlan(MethodPlan):
    """Finds E by error-locating pairs, and the values by Method II. Its codeword replaces only a farther one.

    With f positions known, an array tries the `pairs` whose numbers are in row f of `choices`, which has `most_choices`
    entries and is padded with NONE. With f erasures, it accepts up to `most_errors[f]` errors.
    """

    pairs: tuple[PairPlan, ...]
    most_choices: int
    choices: Integers
    most_errors: Integers


RANK = declared(Kernel("rank", RankPlan, MethodBuffers, source="decoding/rank.h", twin="rank.decode"))


@dataclass(frozen=True, eq=False, kw_only=True)
class InterleavedPlan:
    """Finds the positions at which an array's `words` are all wrong. The words are its rows or its columns.

    A word has the `length` symbols of its base code from `start` on, and so many `checks`, counted in symbols. A
    locator of length L needs `least_spare[L]` checks left over in the damaged words. `powers` has a row for each
    degree: the inverse points of the first POSITION_SPAN positions, to that power.
    """

    rows: int
    columns: int
    words_are_rows: int
    words: int
    start: int
    length: int
    checks: int
    run: Run
    least_spare: Integers
    powers: Elements


class InterleavedBuffers(NamedTuple):
    """`failed_lines` is given if the crossing lines have been decoded. An array that has a locator becomes LOCATED."""

    syndromes: ReadsSymbols  # a row for each point of the run
    erasures: ReadsBytes
    failed_lines: ReadsBytes  # a flag for each row, then for each column
    status: WritesBytes
    located: WritesBytes  # flags of the positions to fill in


INTERLEAVED = declared(
    Kernel(
        "interleaved",
        InterleavedPlan,
        InterleavedBuffers,
        source="decoding/interleaved.h",
        twin="interleaved.locate",
    )
)


class ConfirmWordsBuffers(NamedTuple):
    """The trial fails unless the words that cannot decode alone have the checks to confirm their own corrections."""

    received: ReadsSymbols
    erasures: ReadsBytes
    located: ReadsBytes
    candidates: ReadsSymbols
    trial_status: WritesBytes


CONFIRM_WORDS = declared(
    Kernel(
        "confirm_words",
        InterleavedPlan,
        ConfirmWordsBuffers,
        source="decoding/confirm_words.h",
        twin="interleaved.confirm",
    )
)


@dataclass(frozen=True)
class StartTrialPlan:
    """Readies arrays of this `size` for kernels that decode them apart from their result so far."""

    size: int


class StartTrialBuffers(NamedTuple):
    received: ReadsSymbols
    candidates: WritesSymbols
    trial_status: WritesBytes


START_TRIAL = declared(
    Kernel("start_trial", StartTrialPlan, StartTrialBuffers, source="decoding/trial.h", twin="trial.start")
)


@dataclass(frozen=True, eq=False, kw_only=True)
class Plausibility:
    """Which corrections noise would seldom pass for, with f symbols erased.

    Scattered errors are at most `most_errors[f]`. Errors that lie in a rows and b columns cost `row_costs[a]`,
    `column_costs[b]`, and 1 for each crossing and each erasure. That is at most the `budget`, in symbols.
    """

    most_errors: Integers
    row_costs: Integers
    column_costs: Integers
    budget: int


@dataclass(frozen=True, eq=False, kw_only=True)
class AdoptPlan:
    """Takes a trial's codeword in place of a failure, or of a codeword that has more errors.

    With a test of `plausibility`, it must pass that. One beyond the radius gets the status `beyond_radius`.
    """

    guarantee: Guarantee
    rows: int
    columns: int
    plausibility: tuple[Plausibility, ...]
    beyond_radius: int


class AdoptBuffers(NamedTuple):
    received: ReadsSymbols
    erasures: ReadsBytes
    codewords: WritesSymbols
    status: WritesBytes
    corrected: WritesCounts
    candidates: ReadsSymbols
    trial_status: ReadsBytes


ADOPT = declared(Kernel("adopt", AdoptPlan, AdoptBuffers, source="decoding/trial.h", twin="trial.adopt"))
