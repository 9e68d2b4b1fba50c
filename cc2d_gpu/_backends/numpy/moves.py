"""Runs of evenly spaced symbols, from one block to another."""

import numpy as np

from ..._fields.tower import Tower
from ..._plans.blocks import MoveBuffers, MovePlan
from . import symbols


def move(_: Tower, plan: MovePlan, batch: MoveBuffers) -> None:
    lengths = plan.runs[:, 4]
    source, source_stride, target, target_stride, _ = np.repeat(plan.runs, lengths, axis=0).T
    steps = np.arange(lengths.sum()) - np.repeat(lengths.cumsum() - lengths, lengths)
    batch.target[:, plan.blank_start : plan.blank_start + plan.blank.size] = plan.blank
    sources, targets, in_units = source + steps * source_stride, target + steps * target_stride, f"<u{plan.unit}"
    if plan.source_width:
        moved = symbols.read(batch.source, sources, plan.source_width)
    else:
        moved = batch.source.view(in_units)[:, sources]
    if plan.target_width:
        symbols.write(batch.target, targets, plan.target_width, moved)
    else:
        batch.target.view(in_units)[:, targets] = np.minimum(moved, 0xFF) if plan.unit == 1 else moved
