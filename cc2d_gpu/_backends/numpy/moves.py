"""Runs of evenly spaced symbols, from one block to another."""

import numpy as np

from ..._fields.tower import Tower
from ..._plans.blocks import MoveBuffers, MovePlan
from .symbols import blocks_of, symbols_of


def move(_: Tower, plan: MovePlan, batch: MoveBuffers) -> None:
    lengths = plan.runs[:, 4]
    source, source_stride, target, target_stride, _ = np.repeat(plan.runs, lengths, axis=0).T
    steps = np.arange(lengths.sum()) - np.repeat(lengths.cumsum() - lengths, lengths)
    batch.target[:, plan.blank_start : plan.blank_start + plan.blank.size] = plan.blank
    sources, targets = symbols_of(batch.source, plan.source_in_bits), symbols_of(batch.target, plan.target_in_bits)
    targets[:, target + steps * target_stride] = sources[:, source + steps * source_stride]
    batch.target[:] = blocks_of(targets, plan.target_in_bits)
