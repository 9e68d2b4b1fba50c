"""Binary words that lie in a block as runs of bits."""

import numpy as np

from ..._fields.integers import Array
from ..._fields.tower import Tower
from ..._plans.blocks import BitRuns, PackedEncodeBuffers, PackedEncodePlan, PackedRepairBuffers, PackedRepairPlan
from ..._plans.decoding import CLEAN, CORRECTED
from . import limbs
from .symbols import blocks_of, indices_of, symbols_of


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
    division, bits = plan.division, symbols_of(batch.blocks, True)
    parity, message = np.split(_positions(plan.stored, division.length), [division.parities], axis=1)
    parities = limbs.parities(division, bits[:, message].reshape(-1, message.shape[1]))
    bits[:, parity] = parities.reshape(len(bits), *parity.shape)
    batch.blocks[:] = blocks_of(bits, True)


def repair(_: Tower, plan: PackedRepairPlan, batch: PackedRepairBuffers) -> None:
    place, positions, bits = plan.place, indices_of(plan.positions), symbols_of(batch.blocks, True)
    words = bits[:, positions]
    wrong, decodes = limbs.errors(plan.line, words.reshape(-1, words.shape[2]))
    wrong, decodes = wrong.reshape(words.shape), decodes.reshape(words.shape[:2])
    is_codeword = decodes & ~wrong.any(axis=2)
    decodes &= ~(wrong & (positions < 0)).any(axis=2)
    if batch.flags is not None:
        decodes &= ~symbols_of(batch.flags, True)[:, positions].any(axis=2)

    erased = ~is_codeword & ((words == 0).sum(axis=2) < plan.erased_below)
    wrong = np.where(erased[..., None], words == 0, wrong & decodes[..., None])
    bits[:, positions] = words ^ wrong
    batch.blocks[:] = blocks_of(bits, True)
    parts = batch.parts[:, place.first_part : place.first_part + place.words]
    parts[decodes | erased] = np.where(wrong.any(axis=2), CORRECTED, CLEAN)[decodes | erased]
