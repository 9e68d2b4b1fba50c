"""The two kernels of a move in population annealing. docs/rare-errors.md has the method.

Each row of a batch is a Markov chain, whose state is noise that the decoder fails on. `propose_move` draws some of that
noise anew, the decoder runs, and `weigh_move` keeps the change if it still fails. Logarithms are integers, in units of
2^-NAT_BITS nats, so that every back end makes the same moves.
"""

import enum
from dataclasses import dataclass
from typing import NamedTuple

from .kernel import (
    Fields,
    Kernel,
    ReadsBytes,
    ReadsIntegers,
    ReadsSymbols,
    WritesBytes,
    WritesIntegers,
    WritesLongs,
    WritesSymbols,
    declared,
)
from .members import Divider, Integers, Longs
from .noise import Medium


class Ledger(enum.IntEnum):
    """The numbers that are kept for each chain."""

    PICKS = 0  # the symbols that a move draws anew, one from each of so many stretches of the array
    STRETCH = 1  # the length of a stretch, times 2^32 and rounded up
    MOVES_MADE = 2
    MOVES_ACCEPTED = 3
    SYMBOLS_CHANGED = 4  # by the move in hand
    TOTAL_LOAD = 5
    LOG_WEIGHT = 6  # of the sum of the weights of its states
    LEDGER_SIZE = 7


@dataclass(frozen=True, eq=False)
class Ranks:
    """A draw that reaches r of the `thresholds` gives the outcome r places before the last.

    The `guide` only shortens the search. It has r for the least draw that starts with each value of the top bits.
    """

    thresholds: Longs
    guide: Integers


@dataclass(frozen=True, eq=False, kw_only=True)
class ChainPlan:
    """A symbol has `slots` cells of noise, each of `noise_width` bytes.

    With the `harm` FLIP_SOME, a cell is a bit and its noise is an outcome. The bit that is read, or its LLR if the plan
    `gives_llrs`, is entry 2 * outcome + the bit that was sent of `values`. Otherwise a cell is a symbol. With FLIP, its
    noise is an outcome, whose bits say which to flip. With any other harm there are two outcomes. The noise is 0 for
    the first, and for the second it is one more than the number of the symbol that arrives.

    Each outcome has one of the `loads`. A cell is drawn `hot`, unless the plan `has_patch` and the cell's row or column
    is not labelled hot. Then it is drawn `cold`.

    Over its probability when cold, noise has the probability exp(slope * load - cost * cells). `slopes` and `costs`
    are for this level and for the next. `priors` are the log odds that a row is hot, and that a column is.

    If the plan `is_fresh`, every move is accepted, and a state has the weight 1 if it fails and none otherwise.

    At x nats, `softplus` has ln(1 + exp(-x)), and `sigmoid` has 1 / (1 + exp(x)). Both are scaled by 2^32.
    """

    medium: Medium
    row_length: Divider
    harm: int
    gives_llrs: int
    slots: int
    noise_width: int
    loads: Integers
    values: Integers
    hot: Ranks
    cold: Ranks
    has_patch: int
    sweeps: int  # how often a move draws the labels anew; at least 1
    is_fresh: int
    slopes: Longs
    costs: Longs
    priors: Longs
    softplus: Integers
    sigmoid: Integers


class ChainBuffers(NamedTuple):
    streams: ReadsIntegers
    ledger: WritesLongs
    sent: ReadsSymbols
    noise: WritesSymbols
    labels: WritesBytes  # 1 for each hot row, and then for each hot column
    tried: WritesSymbols  # the proposed noise, at the places that have `changed`
    changed: WritesIntegers
    received: WritesSymbols  # symbols or LLRs, for the decoder
    kept_noise: WritesSymbols  # one of the chain's states, chosen in proportion to its weight
    kept_labels: WritesBytes
    erasures: WritesBytes = None
    decoded: ReadsSymbols = None  # these two are for `weigh_move`
    ok: ReadsBytes = None


def _declared(name: str) -> Kernel:
    source, twin = f"cooling/{name}.h", f"cooling.{name}"
    return declared(Kernel(name, ChainPlan, ChainBuffers, source=source, twin=twin, fields=Fields.NO_FIELD))


PROPOSE_MOVE, WEIGH_MOVE = _declared("propose_move"), _declared("weigh_move")
