"""The two halves of a move in population annealing."""

import numpy as np

from ..._fields.integers import Array
from ..._fields.tower import Tower
from ..._plans.constants import LOGISTIC_STEP_BITS, NAT_BITS
from ..._plans.cooling import ChainBuffers, ChainPlan, Ledger
from ..._plans.noise import Harm
from .draws import below, draws
from .soft import bits_of

_ROTATION_DRAW, _KEEPING_DRAW, _FIRST_LABEL_DRAW = range(3)


def _interpolated(table: Array, x: Array) -> Array:
    within_bits = NAT_BITS - LOGISTIC_STEP_BITS
    piece, within = np.divmod(abs(x), 1 << within_bits)
    start, end = (table[np.minimum(piece + step, len(table) - 1)] for step in (0, 1))
    return np.where(piece + 1 < len(table), start - ((start - end) * within >> within_bits), 0)


def _softplus(plan: ChainPlan, x: Array) -> Array:
    return np.maximum(x, 0) + _interpolated(plan.softplus, x)


def _happens(plan: ChainPlan, log_odds: Array, draw: Array) -> Array:
    return ((draw >> np.uint64(32)).astype(np.int64) < _interpolated(plan.sigmoid, log_odds)) == (log_odds < 0)


def _log_ratio(plan: ChainPlan, level: int, load: Array, cells: Array | int) -> Array:
    return plan.slopes[level] * load - plan.costs[level] * cells


def _draws(batch: ChainBuffers, chains: Array, numbers: Array | int) -> Array:
    return draws(batch.streams[chains], batch.ledger[chains, Ledger.MOVES_MADE], numbers)


def _loads(plan: ChainPlan, noise: Array) -> Array:
    """Of each symbol, as (chains, rows, columns)."""
    of_cells = plan.loads[np.minimum(noise.astype(np.int64), len(plan.loads) - 1)]
    return of_cells.reshape(len(noise), plan.medium.rows, plan.medium.columns, plan.slots).sum(axis=3)


def _labels(plan: ChainPlan, batch: ChainBuffers) -> list[Array]:
    return np.split(batch.labels, [plan.medium.rows], axis=1)


def _line_log_odds(plan: ChainPlan, batch: ChainBuffers, axis: int, level: int) -> Array:
    """That each row is hot, or for axis 1 each column, given the noise and the labels of the crossing lines."""
    crossing, loads = _labels(plan, batch)[1 - axis].astype(np.int64), _loads(plan, batch.noise)
    in_crossing = ((loads.swapaxes(1, 2) if axis else loads) * crossing[:, None]).sum(axis=2)
    return plan.priors[axis] + _log_ratio(plan, level, in_crossing, crossing.sum(axis=1, keepdims=True) * plan.slots)


def received(plan: ChainPlan, sent: Array, noise: Array) -> Array:
    """The symbols that the decoder gets, or the bits of its LLRs."""
    noise = noise.astype(np.int64)
    if plan.harm == Harm.FLIP:
        return sent ^ noise.astype(sent.dtype)
    if plan.harm < Harm.FLIP:
        return np.where(noise > 0, noise - 1 + ((plan.harm == Harm.CORRUPT) & (noise > sent)), sent).astype(sent.dtype)
    values = plan.values[2 * noise + bits_of(sent, plan.slots)]
    if plan.gives_llrs:
        return values
    return (values.reshape(*sent.shape, -1) @ (1 << np.arange(plan.slots)[::-1])).astype(sent.dtype)


def _receive(plan: ChainPlan, batch: ChainBuffers, noise: Array) -> None:
    batch.received[:] = received(plan, batch.sent, noise)
    if plan.harm == Harm.ERASE:
        batch.erasures[:] = noise != 0


def _relabel(plan: ChainPlan, batch: ChainBuffers, sweep: int, axis: int) -> None:
    labels, chains = _labels(plan, batch)[axis], np.arange(len(batch.labels))[:, None]
    numbers = _FIRST_LABEL_DRAW + sweep * batch.labels.shape[1] + axis * plan.medium.rows + np.arange(labels.shape[1])
    labels[:] = _happens(plan, _line_log_odds(plan, batch, axis, 0), _draws(batch, chains, numbers))


def _outcomes(plan: ChainPlan, batch: ChainBuffers, chains: Array, places: Array, drawn: Array) -> Array:
    ranks = np.searchsorted(plan.hot.thresholds, drawn, side="right")
    if plan.has_patch:
        (rows, columns), (row, column) = _labels(plan, batch), np.divmod(places, plan.row_length)
        is_hot = rows[chains, row] & columns[chains, column]
        ranks = np.where(is_hot[:, None], ranks, np.searchsorted(plan.cold.thresholds, drawn, side="right"))
    return len(plan.loads) - 1 - ranks


def _redraw(plan: ChainPlan, batch: ChainBuffers) -> None:
    """The high bits of a draw give an outcome. Its low bits give the place in the stretch, and then the symbol."""
    count, size = batch.sent.shape
    ledger = batch.ledger.view(np.int64)
    chains, picks = np.nonzero(np.arange(size) < ledger[:, [Ledger.PICKS]])
    firsts, ends = ((picks + step) * ledger[chains, Ledger.STRETCH] >> 32 for step in (0, 1))
    first_draw = _FIRST_LABEL_DRAW + plan.sweeps * batch.labels.shape[1]
    numbers = first_draw + picks[:, None] * plan.slots + np.arange(plan.slots)
    drawn = _draws(batch, chains[:, None], numbers)
    low_first, rotations = drawn[:, 0].byteswap(), below(_draws(batch, np.arange(count), _ROTATION_DRAW), size)
    places = (rotations[chains] + firsts + below(low_first, ends - firsts)) % size
    noise = _outcomes(plan, batch, chains, places, drawn)
    if plan.harm < Harm.FLIP:
        choices = plan.medium.order - (plan.harm == Harm.CORRUPT)
        noise *= 1 + below(low_first * (ends - firsts).astype(np.uint64), choices)[:, None]
    batch.tried[:] = batch.noise
    batch.tried.reshape(count, size, -1)[chains, places] = noise


def propose_move(_: Tower, plan: ChainPlan, batch: ChainBuffers) -> None:
    """All of `tried` is filled in, so no list of changes is needed."""
    for sweep, axis in np.ndindex(plan.sweeps * plan.has_patch, 2):
        _relabel(plan, batch, sweep, axis)
    _redraw(plan, batch)
    _receive(plan, batch, batch.tried)


def _log_weights(plan: ChainPlan, batch: ChainBuffers) -> Array:
    """With a patch, the probabilities are summed over all labels of the rows."""
    if plan.has_patch:
        now, then = (_softplus(plan, _line_log_odds(plan, batch, 0, level)).sum(axis=1) for level in (0, 1))
    else:
        load = _loads(plan, batch.noise).sum(axis=(1, 2))
        now, then = (_log_ratio(plan, level, load, batch.noise.shape[1]) for level in (0, 1))
    return then - now


def weigh_move(_: Tower, plan: ChainPlan, batch: ChainBuffers) -> None:
    ledger, fails = batch.ledger.view(np.int64), (batch.ok[:, 0] == 0) | (batch.decoded != batch.sent).any(axis=1)
    accepted, weighed = fails | bool(plan.is_fresh), fails | (not plan.is_fresh)
    batch.noise[accepted] = batch.tried[accepted]
    log_odds = (0 if plan.is_fresh else _log_weights(plan, batch)) - ledger[:, Ledger.LOG_WEIGHT]
    kept = weighed & _happens(plan, log_odds, _draws(batch, np.arange(len(fails)), _KEEPING_DRAW))
    batch.kept_noise[kept], batch.kept_labels[kept] = batch.noise[kept], batch.labels[kept]
    ledger[:, Ledger.LOG_WEIGHT] += weighed * _softplus(plan, log_odds)
    ledger[:, Ledger.MOVES_MADE] += 1
    ledger[:, Ledger.MOVES_ACCEPTED] += fails
