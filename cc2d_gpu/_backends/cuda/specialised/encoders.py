"""Designs for encoding by division."""

import itertools
from collections.abc import Iterator

import numpy as np

from ...._fields.tower import tower
from ...protocol import Operation, Use
from . import tables
from .design import Design, round_up, staggered
from .tiles import tile_blocks

_MOST_REMAINDER_BYTES = 128  # which stay in registers
_SLAB_BYTES = 128


def by_division(operation: Operation, use: Use) -> Iterator[Design]:
    if not (generators := operation.generators):
        return
    symbols = tower(operation.tower.field, operation.tower.field)
    (height, width), polynomials = generators.shape, (generators.of_rows, generators.of_columns)
    row_parities, column_parities = (len(polynomial) - 1 for polynomial in polynomials)
    if max(row_parities, column_parities) * symbols.ops.dtype.itemsize > _MOST_REMAINDER_BYTES:
        return
    symbol_bytes = symbols.ops.dtype.itemsize
    widest = max(width - row_parities, row_parities) if row_parities else 1
    slab_bytes = min(_SLAB_BYTES, round_up(widest * symbol_bytes, tables.LIMB_BYTES))
    constants = {
        "SLAB": slab_bytes // symbol_bytes,
        "HEIGHT": height,
        "WIDTH": width,
        "ROW_PARITIES": row_parities,
        "COLUMN_PARITIES": column_parities,
        "IS_DESCENDING": generators.descending,
    }
    unused = np.ones(2, symbols.ops.dtype)
    divisors = [
        tables.divisor(symbols.ops, polynomial if len(polynomial) > 1 else unused) for polynomial in polynomials
    ]
    lines = max(height - column_parities if row_parities else 1, width if column_parities else 1)
    for stages_maps, (threads, members) in itertools.product((True, False), tile_blocks(lines)):
        yield Design(
            file="encoder",
            tower=symbols,
            use=use,
            constants=constants,
            maps=divisors,
            stages_maps=stages_maps,
            threads=threads,
            members=members,
            work_bytes=threads * staggered(slab_bytes),
        )
