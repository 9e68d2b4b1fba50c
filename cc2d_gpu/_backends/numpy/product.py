"""Product iteration on lines of symbols."""

import functools

import numpy as np

from ..._fields.integers import Array
from ..._fields.tower import Tower
from ..._plans.decoding import Extension, ProductBuffers, ProductPlan, Run
from .iteration import iterate, mark_unconfirmed
from .linear import passes_check
from .lines import Decoded, base_of, decode_lines, syndromes_at
from .status import erased_positions, report_codewords


def _decode_lines(tower: Tower, run: Run, extension: tuple[Extension, ...], lines: Array, erased: Array) -> Decoded:
    syndromes = syndromes_at(tower.ops, base_of(lines, extension), run)
    return decode_lines(tower, run, extension, lines, syndromes, erased, over_symbols=True)


def decode(tower: Tower, plan: ProductPlan, batch: ProductBuffers) -> None:
    arrays = tower.embed(batch.received).reshape(-1, plan.layout.rows, plan.layout.columns)
    sides = (plan.along_rows, plan.row_extension), (plan.along_columns, plan.column_extension)
    decoders = [functools.partial(_decode_lines, tower, *side) for side in sides]
    iterated = iterate(plan.limits, decoders, arrays, erased_positions(batch).reshape(arrays.shape))
    solved = np.flatnonzero(iterated.is_solved)
    solved = solved[passes_check(tower, plan.check, iterated.arrays[solved])]
    batch.guess[:] = tower.restrict(iterated.arrays.reshape(len(arrays), -1))
    batch.failed_lines[:] = iterated.failed_lines
    report_codewords(batch, plan.guarantee, solved, batch.guess[solved])
    mark_unconfirmed(plan.limits, iterated, batch.status)
