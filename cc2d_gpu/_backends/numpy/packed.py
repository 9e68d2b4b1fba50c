"""Binary words that lie in a block as runs of bits."""

import numpy as np

from ..._fields.integers import Array
from ..._fields.tower import Tower
from ..._plans.blocks import (
    BitRuns,
    PackedEncodeBuffers,
    PackedEncodePlan,
    PackedRepairBuffers,
    PackedRepairPlan,
    Place,
)
from ..._plans.decoding import CLEAN, CORRECTED, FAILED
from . import limbs, symbols


def _positions(stored: BitRuns, length: int) -> Array:
    """The place of each bit, by word and by power, with -1 for a term that is not stored."""
    lengths = stored.runs[:, 2]
    words = np.repeat(np.repeat(np.arange(len(stored.starts) - 1), np.diff(stored.starts)), lengths)
    first_bit, lowest_power, run_length = np.repeat(stored.runs, lengths, axis=0).T
    steps = np.arange(lengths.sum()) - np.repeat(lengths.cumsum() - lengths, lengths)
    positions = np.full((len(stored.starts) - 1, length), -1)
    positions[words, lowest_power + run_length - 1 - steps] = first_bit + steps
    return positions


def encode(_: Tower, plan: PackedEncodePlan, batch: PackedEncodeBuffers) -> None:
    division = plan.division
    parity, message = np.split(_positions(plan.stored, division.length), [division.parities], axis=1)
    parities = limbs.parities(division, symbols.read(batch.blocks, message, 1).reshape(-1, message.shape[1]))
    symbols.write(batch.blocks, parity, 1, parities.reshape(len(batch.blocks), *parity.shape))


def correct(place: Place, batch: PackedRepairBuffers, positions: Array, wrong: Array, decodes: Array) -> None:
    """Flips the `wrong` bits of the words that decode, if they are FAILED so far and have no flag."""
    parts = batch.parts[:, place.first_part : place.first_part + place.words]
    taken = decodes & (parts == FAILED) & ~(wrong & (positions < 0)).any(axis=2)
    if batch.flags is not None:
        taken &= ~symbols.read(batch.flags, positions, 1).any(axis=2)
    symbols.write(batch.blocks, positions, 1, symbols.read(batch.blocks, positions, 1) ^ (wrong & taken[..., None]))
    parts[taken] = np.where(wrong.any(axis=2), CORRECTED, CLEAN)[taken]


def repair(_: Tower, plan: PackedRepairPlan, batch: PackedRepairBuffers) -> None:
    positions = symbols.indices_of(plan.positions)
    words = symbols.read(batch.blocks, positions, 1)
    wrong, decodes = limbs.errors(plan.line, words.reshape(-1, words.shape[2]))
    correct(plan.place, batch, positions, wrong.reshape(words.shape), decodes.reshape(words.shape[:2]))
