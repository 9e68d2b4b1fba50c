"""The plan of the sieve, which spares the hard decoder most trials of a long word that would fail."""

from typing import NamedTuple

import numpy as np

from .._backends.protocol import Operation
from .._compiler.binary import log_tables
from .._compiler.compiled_code import CompiledCode
from .._decoding import lines
from .._plans.decoding import Run
from .._plans.soft import SieveTables

NO_TABLES = SieveTables(Run(0, 0, 0), 1, 1, np.zeros(0, np.uint32), np.zeros(0, np.uint16))


class Sieve(NamedTuple):
    tables: SieveTables
    syndromes: Operation


def of(compiled: CompiledCode) -> Sieve | None:
    """For a word over a subfield whose elements take 16 bits. With fewer, a vector decodes the trials as quickly."""
    code, fields = compiled.arrangement.as_stored(), compiled.structure.grid.tower
    if code.base.grid.shape[0] > 1 or code.is_extended or fields.degree == 1 or not code.k:
        return None
    run = lines.FullLines(code).along_rows
    if not 1 << 8 < fields.extension.order <= 1 << 16 or run.length + 1 != compiled.distance_bound:
        return None
    group = fields.ops.group
    tables = SieveTables(run, group, group // (code.field.order - 1), *log_tables(fields.ops))
    return Sieve(tables, lines.row_syndromes(code, run, is_transposed=False))
