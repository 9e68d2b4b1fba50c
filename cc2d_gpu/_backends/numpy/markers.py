"""Finds a frame's marker at any bit of a stream."""

import numpy as np

from ..._fields.tower import Tower
from ..._plans.blocks import FindMarkersBuffers, FindMarkersPlan


def find(_: Tower, plan: FindMarkersPlan, batch: FindMarkersBuffers) -> None:
    low, high = batch.stretches & 15, batch.stretches >> 4
    batch.hits[:] = 0
    for shift, tables in enumerate(plan.distances.reshape(plan.shifts, plan.length, 2, 16)):
        wrong = sum(
            by_low[low[:, index : index + plan.span]] + by_high[high[:, index : index + plan.span]]
            for index, (by_low, by_high) in enumerate(tables)
        )
        is_hit = wrong <= plan.tolerance
        if plan.may_be_inverted:
            is_hit |= wrong >= plan.bits - plan.tolerance
        batch.hits[:] |= is_hit * np.uint8(0x80 >> shift)
