"""Binary words and their products, by division."""

import functools

import numpy as np

from ..._fields.integers import Array
from ..._fields.tower import Tower
from ..._plans.bits import (
    BinaryEncodeBuffers,
    BinaryEncodePlan,
    BinaryLine,
    BinaryProductPlan,
    BinaryWordPlan,
    Division,
)
from ..._plans.decoding import CLEAN, CORRECTED, DecodingBuffers, ProductBuffers
from . import limbs
from .iteration import Iterated, iterate, mark_unconfirmed
from .lines import Decoded
from .status import report_codewords
from .veto import Vetoes


def _reversed_if(arrays: Array, descending: int) -> Array:
    """Takes arrays from the stored order to the lowest power first, or back."""
    return arrays[:, ::-1] if descending else arrays


def _encoded(division: Division, messages: Array) -> Array:
    """Encodes the messages along the last axis."""
    if not division.parities:
        return messages
    parities = limbs.parities(division, messages.reshape(-1, messages.shape[-1]))
    return np.concatenate([parities.reshape(*messages.shape[:-1], -1), messages], axis=-1)


def encode(_: Tower, plan: BinaryEncodePlan, batch: BinaryEncodeBuffers) -> None:
    count, width = len(batch.messages), plan.along_rows.length - plan.along_rows.parities
    rows = _reversed_if(batch.messages, plan.descending).reshape(count, -1, width)
    rows = _encoded(plan.along_columns, rows.swapaxes(1, 2)).swapaxes(1, 2)
    batch.codewords[:] = _reversed_if(_encoded(plan.along_rows, rows).reshape(count, -1), plan.descending)


def decode_words(_: Tower, plan: BinaryWordPlan, batch: DecodingBuffers) -> None:
    words = _reversed_if(batch.received, plan.descending)
    wrong, decodes = limbs.errors(plan.line, words[:, int(plan.is_extended) :])
    if plan.is_extended:
        wrong = np.column_stack([(words.sum(axis=1) + wrong.sum(axis=1)) % 2 == 1, wrong])
        decodes &= wrong.sum(axis=1) <= plan.line.bch.radius
        wrong &= decodes[:, None]
    batch.codewords[:] ^= _reversed_if(wrong, plan.descending)
    batch.status[decodes] = np.where(wrong.any(axis=1), CORRECTED, CLEAN)[decodes]
    batch.corrected[decodes] = wrong.sum(axis=1)[decodes]


def _decode_lines(code: BinaryLine, run_length: int, lines: Array, erased: Array) -> Decoded:
    """Only a retry has erasures, and its lines have failed as they are. So it flips them all."""
    wrong, decodes = limbs.errors(code, (lines ^ erased).reshape(-1, lines.shape[-1]))
    wrong = wrong.reshape(lines.shape)
    costs = 2 * (wrong & ~erased).sum(axis=-1) + erased.sum(axis=-1)
    failed = ~decodes.reshape(costs.shape) | (costs > run_length)
    return Decoded(lines ^ ((wrong ^ erased) & ~failed[..., None]), np.where(failed, run_length + 1, costs), failed)


def _leave_lines(lines: Array, _: Array) -> Decoded:
    return Decoded(lines, np.zeros(lines.shape[:-1], int), np.zeros(lines.shape[:-1], bool))


def _iterate(
    tower: Tower, plan: BinaryProductPlan, batch: DecodingBuffers | ProductBuffers, has_vetoes: bool
) -> Iterated:
    count, height = len(batch.received), plan.along_columns.division.length
    arrays = _reversed_if(batch.received, plan.descending).reshape(count, height, -1)
    of_rows = functools.partial(_decode_lines, plan.along_rows, plan.row_run_length)
    of_columns = functools.partial(_decode_lines, plan.along_columns, plan.column_run_length)
    decoders = _leave_lines if plan.skips_rows else of_rows, of_columns
    vetoes = Vetoes(tower.ops, arrays) if has_vetoes else None
    iterated = iterate(plan.limits, decoders, arrays, np.zeros(arrays.shape, bool), vetoes)
    codewords = _reversed_if(iterated.arrays.reshape(count, -1), plan.descending)[iterated.is_solved]
    report_codewords(batch, plan.guarantee, np.flatnonzero(iterated.is_solved), codewords)
    mark_unconfirmed(plan.limits, iterated, batch.status)
    return iterated


def decode_products(tower: Tower, plan: BinaryProductPlan, batch: ProductBuffers) -> None:
    iterated = _iterate(tower, plan, batch, has_vetoes=False)
    batch.guess[:] = _reversed_if(iterated.arrays.reshape(batch.guess.shape), plan.descending)
    sides = np.hsplit(iterated.failed_lines, [plan.along_columns.division.length])
    batch.failed_lines[:] = np.hstack([_reversed_if(flags, plan.descending) for flags in sides])


def decode_products_with_vetoes(tower: Tower, plan: BinaryProductPlan, batch: DecodingBuffers) -> None:
    _iterate(tower, plan, batch, has_vetoes=True)
