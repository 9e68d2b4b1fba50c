"""Designs for the kernels of soft decoding."""

import itertools
from collections.abc import Iterator

import numpy as np

from ...._fields.field import Field
from ...._fields.integers import Array
from ...._fields.tower import tower
from ...._packing.layout import pack
from ...._packing.representation import Representation
from ...._plans.constants import WARP
from ...._plans.fusions import SeriesPlan
from ...._plans.soft import SoftLines, TurboPlan
from ...protocol import Operation, Use
from .design import BLOCK_THREADS, Design, parts, round_up, staggered
from .lines import field_tables, status_constants, word_lines

_MOST_FLIPS, _MOST_NOTED = 5, 32  # a key for each test word stays in a register, and a bit for each noted place
_MOST_ARRAY_BYTES = 1 << 15  # a larger array would leave room for too few warps
_MOST_LINES, _SMALLEST_TEAM = 128, 4
# For the search for rectangles: the bytes of a thread, those of a word that is kept, and room for their alignment.
_SEARCHER_BYTES, _WORD_BYTES, _SEARCH_SLACK = 40, 12, 512


def series(operation: Operation, use: Use) -> Iterator[Design]:
    plan: SeriesPlan = operation.plan
    trials = plan.trials
    if not (lines := word_lines(operation.tower, plan.decoder, bool(trials.erases))):
        return
    constants = {
        **status_constants(plan.decoder.columns, plan.decoder.guarantee),
        "Rows": lines.constants(),
        "ERASES": bool(trials.erases),
        "RANKED": trials.least_reliable,
        "FIRST_NUMBER": plan.first,
        "END_NUMBER": trials.end,
        "IS_DOUBTFUL": plan.is_doubtful,
        "DISTANCE": plan.distance,
    }
    syndrome_bytes = round_up(lines.run.length, 4) * lines.ops.dtype.itemsize
    member_bytes = 4 * (trials.least_reliable + parts(plan.decoder.columns, 32)) + syndrome_bytes
    small_tables, maps = field_tables(operation.tower), [lines.evaluator()]
    for stages_maps, threads in itertools.product((True, False), BLOCK_THREADS):
        yield Design(
            file="series",
            tower=operation.tower,
            use=use,
            constants=constants,
            tables=small_tables,
            maps=maps,
            stages_maps=stages_maps,
            threads=threads,
            members=threads // WARP,
            work_bytes=threads // WARP * member_bytes + threads * lines.memory_bytes(),
        )


def _noted(lines: SoftLines) -> int:
    return lines.flips + lines.is_even + lines.slots


def _line_constants(lines: SoftLines) -> dict[str, int]:
    names = "count", "length", "flips", "is_even", "radius", "least_beta", "slots"
    return {name.upper(): getattr(lines, name) for name in names}


def _whole_syndromes(lines: SoftLines) -> Array:
    return (lines.syndromes.astype(np.uint32) << 16 * np.arange(lines.parts)).sum(axis=1).astype(np.uint32)


def turbo(operation: Operation, use: Use) -> Iterator[Design]:
    plan: TurboPlan = operation.plan
    sides = plan.columns, plan.rows
    array_bytes = plan.rows.count * (staggered(2 * plan.rows.length) + staggered(plan.rows.length))
    most_lines, most_noted = max(lines.count for lines in sides), max(map(_noted, sides))
    if not all(lines.patterns.size and lines.flips <= _MOST_FLIPS for lines in sides):
        return
    if array_bytes > _MOST_ARRAY_BYTES or most_lines > _MOST_LINES or most_noted > _MOST_NOTED:
        return
    team = max(_SMALLEST_TEAM, 1 << (most_lines - 1).bit_length())
    threads, scratch_bytes = max(team, WARP), 0
    if all(lines.subsets.size for lines in sides):
        kept = max(lines.count * lines.subsets.size for lines in sides)
        scratch_bytes = round_up(threads * _SEARCHER_BYTES + kept * _WORD_BYTES + _SEARCH_SLACK, 128)
    place_bytes, symbols = 1 + (max(lines.length for lines in sides) > 256), Field(1 << plan.shape.bits)
    yield Design(
        file="turbo",
        tower=tower(symbols, symbols),
        use=use,
        constants={
            "Columns": _line_constants(plan.columns),
            "Rows": _line_constants(plan.rows),
            "PASSES": plan.passes,
            "HAS_EXTRINSIC": use.has_extrinsic,
            "SCRATCH_BYTES": scratch_bytes,
        },
        tables=[_whole_syndromes(lines) for lines in sides],
        packed_plan=pack(plan, Representation(operation.tower.extension)),
        threads=threads,
        members=threads // team,
        work_bytes=threads // team * array_bytes + threads * most_noted * place_bytes,
        scratch_bytes=scratch_bytes,
    )
