"""Damage to regions."""

import numpy as np

from ..._fields.integers import Array
from ..._fields.tower import Tower
from ..._plans.constants import PLACE_FRACTION_BITS
from ..._plans.noise import DamageBuffers, GrainsPlan, Harm, PatchesPlan, TilesPlan
from .draws import below, draws, harm, hits
from .soft import bits_of

_CELL = 1 << PLACE_FRACTION_BITS


def _cluster(plan: PatchesPlan, drawn: Array) -> tuple[Array, Array, Array]:
    """The rows and the columns of each patch's window, and which of its cells are covered."""
    rows = below(drawn[0], plan.medium.rows - plan.height + 1) + np.arange(plan.height)[:, None]
    columns = below(drawn[1], plan.medium.columns - plan.width + 1) + np.arange(plan.width)
    return rows, columns, np.ones((len(rows), plan.height, plan.width), bool)


def _scratch_along(draw: Array, side: int, span: Array, reach: int) -> tuple[Array, Array]:
    """The cells of the window along one axis, and how far their centres are from the scratch's middle."""
    cell = below(draw, side)
    cells = np.clip(cell - reach, 0, side - span.size) + span
    return cells, (cells - cell) * _CELL + _CELL // 2 - (draw % np.uint64(_CELL)).astype(np.int64)


def _scratch(plan: PatchesPlan, drawn: Array) -> tuple[Array, Array, Array]:
    rows, down = _scratch_along(drawn[0], plan.medium.rows, np.arange(plan.height)[:, None], plan.reach)
    columns, across = _scratch_along(drawn[1], plan.medium.columns, np.arange(plan.width), plan.reach)
    angle = below(drawn[2], len(plan.sines))
    sine, cosine, (half_length, half_width) = plan.sines[angle], plan.cosines[angle], plan.halves
    covered = (abs(down * sine + across * cosine) < half_length) & (abs(down * cosine - across * sine) < half_width)
    return rows, columns, covered


def patches(_: Tower, plan: PatchesPlan, batch: DamageBuffers) -> None:
    counts = np.searchsorted(plan.counts, draws(batch.streams, 0, 0), side="right")
    for patch in range(counts.max()):
        arrays, first = np.flatnonzero(counts > patch), 1 + patch * (3 + plan.height * plan.width)
        streams = batch.streams[arrays]
        drawn = draws(streams, 0, first + np.arange(3)[:, None])[..., None, None]
        rows, columns, covered = (_scratch if plan.sines.size else _cluster)(plan, drawn)
        owner, down, across = np.nonzero(covered)
        values = draws(streams[owner], 0, first + 3 + down * plan.width + across)
        harm(plan.medium, batch, plan.harm, arrays[owner], (rows * plan.medium.columns + columns)[covered], values)


def tiles(_: Tower, plan: TilesPlan, batch: DamageBuffers) -> None:
    rows, columns, streams = plan.medium.rows, plan.medium.columns, batch.streams[:, None]
    cut, bad, in_good, in_bad = plan.chances
    is_cut = draws(streams, 0, np.arange(rows + columns)) < cut
    is_cut[:, [0, rows]] = False
    down, across = is_cut[:, :rows].cumsum(axis=1), is_cut[:, rows:].cumsum(axis=1)
    tile = (down * (across[:, -1:] + 1))[:, :, None] + across[:, None, :]
    tile = tile.reshape(len(tile), -1)
    chances = np.where(draws(streams, 0, rows + columns + tile) < bad, in_bad, in_good)
    numbers = tile.argsort(axis=1, kind="stable").argsort(axis=1)  # the cells' draws go tile by tile
    arrays, places = wrong = np.nonzero(draws(streams, 1, numbers) < chances)
    harm(plan.medium, batch, Harm.CORRUPT, arrays, places, draws(batch.streams[arrays], 2, numbers[wrong]))


def _grain_axis(draw: Array, cells: int, size: int) -> tuple[Array, Array]:
    """The tile of each cell along one axis, and the last cell of that tile."""
    skipped = below(draw, size)[:, None]
    tile = (np.arange(cells) + skipped) // size
    return tile, np.minimum((tile + 1) * size - skipped, cells) - 1


def grains(_: Tower, plan: GrainsPlan, batch: DamageBuffers) -> None:
    streams, count, medium = batch.streams, len(batch.streams), plan.medium
    bits = bits_of(batch.symbols, medium.bits).reshape(count, medium.rows, -1)
    down, last_row = _grain_axis(draws(streams, 0, 0), bits.shape[1], plan.height)
    across, last_column = _grain_axis(draws(streams, 0, 1), bits.shape[2], plan.width)
    tiles_across, arrays = across[:, -1] + 1, np.arange(count)[:, None, None]
    is_grain = np.zeros((count, bits[0].size), bool)
    for hitting, hit, _draws in hits(streams, np.zeros(count, int), 2, plan.gaps, (down[:, -1] + 1) * tiles_across):
        is_grain[hitting, hit] = True
    in_grain = is_grain[arrays, (down * tiles_across[:, None])[:, :, None] + across[:, None, :]]
    read = np.where(in_grain, bits[arrays, last_row[:, :, None], last_column[:, None, :]], bits)
    batch.symbols[:] = read.reshape(count, -1, medium.bits) @ (1 << np.arange(medium.bits)[::-1])
