"""Product iteration on lines of symbols."""

import functools

import numpy as np

from ..._fields.integers import Array
from ..._fields.tower import Tower
from ..._plans.decoding import DecodingBuffers, Extension, ProductBuffers, ProductPlan, Run
from .iteration import Iterated, iterate, mark_unconfirmed
from .linear import passes_check
from .lines import Decoded, base_of, decode_lines, syndromes_at
from .status import erased_positions, report_codewords
from .veto import Vetoes


def _decode_lines(tower: Tower, run: Run, extension: tuple[Extension, ...], lines: Array, erased: Array) -> Decoded:
    syndromes = syndromes_at(tower.ops, base_of(lines, extension), run)
    return decode_lines(tower, run, extension, lines, syndromes, erased, over_symbols=True)


def _decode(tower: Tower, plan: ProductPlan, batch: ProductBuffers | DecodingBuffers, has_vetoes: bool) -> Iterated:
    arrays = tower.embed(batch.received).reshape(-1, plan.layout.rows, plan.layout.columns)
    sides = (plan.along_rows, plan.row_extension), (plan.along_columns, plan.column_extension)
    decoders = [functools.partial(_decode_lines, tower, *side) for side in sides]
    vetoes = Vetoes(tower.ops, arrays) if has_vetoes else None
    iterated = iterate(plan.limits, decoders, arrays, erased_positions(batch).reshape(arrays.shape), vetoes)
    solved = np.flatnonzero(iterated.is_solved)
    solved = solved[passes_check(tower, plan.check, iterated.arrays[solved])]
    report_codewords(batch, plan.guarantee, solved, tower.restrict(iterated.arrays.reshape(len(arrays), -1)[solved]))
    mark_unconfirmed(plan.limits, iterated, batch.status)
    return iterated


def decode(tower: Tower, plan: ProductPlan, batch: ProductBuffers) -> None:
    iterated = _decode(tower, plan, batch, has_vetoes=False)
    batch.guess[:] = tower.restrict(iterated.arrays.reshape(batch.guess.shape))
    batch.failed_lines[:] = iterated.failed_lines


def decode_with_vetoes(tower: Tower, plan: ProductPlan, batch: DecodingBuffers) -> None:
    _decode(tower, plan, batch, has_vetoes=True)
