"""Stored bytes to symbols and back."""

from ..._fields.tower import Tower
from ..._plans.blocks import ConvertBuffers, ConvertPlan


def convert(_: Tower, plan: ConvertPlan, batch: ConvertBuffers) -> None:
    span = slice(plan.start, plan.start + plan.length)
    values = batch.source[:, span]
    if plan.before.size:
        masks = plan.before.reshape(-1, plan.length)
        values = values ^ (masks[0] if batch.mask_numbers is None else masks[batch.mask_numbers.ravel()])
    if plan.table.size:
        values = plan.table[values]
    batch.target[:, span] = values ^ plan.after if plan.after.size else values
