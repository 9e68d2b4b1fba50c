"""Damage without a shape."""

import numpy as np

from ..._fields.tower import Tower
from ..._plans.noise import ChoosePlan, DamageBuffers, Harm, ScatterPlan
from .draws import below, draws, harm, hits


def scatter(_: Tower, plan: ScatterPlan, batch: DamageBuffers) -> None:
    rows, segments = np.divmod(np.arange(len(batch.streams) * plan.segments), plan.segments)
    streams, firsts = batch.streams[rows], segments * plan.span
    cells = np.minimum(plan.span, batch.symbols.shape[1] - firsts) * plan.cells_in_symbol
    for hitting, hit, draw in hits(streams, segments, 0, plan.gaps, cells):
        place, bit = np.divmod(hit, plan.cells_in_symbol)
        where = rows[hitting], firsts[hitting] + place
        if plan.harm < Harm.FLIP:
            harm(plan.medium, batch, plan.harm, *where, draw)
            continue
        flips = 1 if plan.harm == Harm.FLIP else draw < plan.flips[batch.symbols[where] >> bit & 1]
        batch.symbols[where] = batch.symbols[where] ^ flips << bit


def choose(_: Tower, plan: ChoosePlan, batch: DamageBuffers) -> None:
    """Floyd's sampling. Each place is an error with the share of those that are left to make."""
    streams, rows, cells = batch.streams, np.arange(len(batch.streams)), np.arange(plan.cells)
    errors, number, is_mixed = np.full(len(rows), plan.errors), 0, 0 < plan.errors < plan.count
    for left in range(plan.count, 0, -1):
        last = plan.places - left
        drawn = below(draws(streams, 0, number), last + 1)
        place = np.where(batch.taken[rows, drawn], last, drawn)
        is_error = below(draws(streams, 0, number + 1), left) < errors if is_mixed else errors > 0
        batch.taken[rows, place] = 1
        errors, number = errors - is_error, number + 1 + is_mixed
        places = place[:, None] * plan.place_stride + cells * plan.cell_stride
        values = draws(streams[:, None], 0, number + cells)
        for kind, chosen in ((Harm.CORRUPT, is_error), (plan.harm, ~is_error)):
            harm(plan.medium, batch, kind, rows[chosen, None], places[chosen], values[chosen])
        number += plan.cells
