"""The checks of all the families of a block, solved together for its flagged symbols."""

import numpy as np

from ..._fields.integers import Array
from ..._fields.tower import Tower
from ..._plans.blocks import FamilyChecks, FillBuffers, FillPlan
from ..._plans.decoding import AMBIGUOUS, BEYOND_RADIUS, FAILED
from .elimination import eliminate
from .symbols import end_to_end, indices_of, read, write

_ENTRIES_AT_ONCE = 1 << 22


def _equations(tower: Tower, family: FamilyChecks, symbols: Array, unknown_at: Array, unknowns: int) -> Array:
    """(blocks, checks, unknowns + 1): each check's weights, and then its value on the block."""
    positions = indices_of(family.positions)
    equations = np.zeros((len(symbols), family.words, unknowns + 1, family.checks), np.uint8)
    unknown_in_word = unknown_at[:, positions]
    blocks, words, places = np.nonzero(unknown_in_word >= 0)
    equations[blocks, words, unknown_in_word[blocks, words, places]] = family.matrix.T[places]
    equations[:, :, -1] = tower.ops.matmul(symbols[:, positions], family.matrix.T)
    return equations.swapaxes(2, 3).reshape(len(symbols), -1, unknowns + 1)


def _fill_some(tower: Tower, plan: FillPlan, symbols: Array, flagged: Array) -> Array:
    counts = flagged.sum(axis=1)
    unknown_at, unknowns = np.where(flagged, flagged.cumsum(axis=1) - 1, -1), int(counts.max())
    system = np.concatenate([_equations(tower, family, symbols, unknown_at, unknowns) for family in plan.families], 1)
    errors, rank, consistent = eliminate(tower.ops, system[..., :-1], system[..., -1])
    blocks, positions = np.nonzero(flagged & (consistent & (rank == counts))[:, None])
    symbols[blocks, positions] ^= errors[blocks, unknown_at[blocks, positions]]
    return np.where(consistent, np.where(rank == counts, BEYOND_RADIUS, AMBIGUOUS), FAILED)


def fill(tower: Tower, plan: FillPlan, batch: FillBuffers) -> None:
    positions = np.append(end_to_end(plan.size, plan.width), -1)  # the last stands for those that are not stored
    symbols, flagged = read(batch.blocks, positions, plan.width), read(batch.flags, positions, plan.width) != 0
    taken = np.flatnonzero(flagged.sum(axis=1) <= plan.most_unknowns)
    checks = sum(family.words * family.checks for family in plan.families)
    step = max(1, _ENTRIES_AT_ONCE // (checks * (plan.most_unknowns + 1)))
    batch.status[:] = FAILED
    for first in range(0, len(taken), step):
        some = taken[first : first + step]
        filled = symbols[some]
        batch.status[some, 0] = _fill_some(tower, plan, filled, flagged[some])
        symbols[some] = filled
    write(batch.blocks, positions, plan.width, symbols)
