"""The copies that extract messages and shift arrays."""

import itertools
from dataclasses import replace

import numpy as np

from .._backends.protocol import Operation
from .._fields.arithmetic import arithmetic
from .._fields.tower import tower
from .._plans.linear import COPY, CopyPlan, Rectangle
from .._zeros.structure import Structure
from .builder import backwards


def _copier(code: Structure, size: int, rectangles: list[Rectangle], scales: list[int]) -> Operation:
    if code.descending:  # the output's cells run backwards too
        turned = [backwards(rectangle, code.n) for rectangle in rectangles]
        rectangles = [
            replace(
                rectangle,
                cell=size - 1 - rectangle.cell,
                cell_row_stride=-rectangle.cell_row_stride,
                cell_column_stride=1,
            )
            for rectangle in turned
        ]
    plan = CopyPlan(code.n, size, tuple(rectangles), np.array(scales, np.uint32))
    return Operation(COPY, tower(code.field, code.field), plan, code.n, code.shape[0])


def extractor(code: Structure) -> Operation:
    width = code.shape[1]
    rectangles = [
        Rectangle(
            band.top * width + band.parities, width, band.height, width - band.parities, start, width - band.parities, 1
        )
        for band, start in code.message_bands()
    ]
    return _copier(code, code.k, rectangles, [0] * len(rectangles))


def shifter(code: Structure, rows: int, columns: int) -> Operation:
    ops, width = arithmetic(code.field), code.shape[1]

    def pieces(length: int, by: int, twist: int) -> list[tuple[int, int, int, int]]:
        """Where each starts and ends up, its length, and the logarithm of the factor that it gains."""
        (laps, by), gain = divmod(by, length), int(ops.log(twist))
        both = [(0, by, length - by, laps * gain), (length - by, 0, by, (laps + 1) * gain)]
        return [piece for piece in both if piece[2]]

    pairs = list(itertools.product(*map(pieces, code.shape, (rows, columns), code.twist)))
    rectangles = [Rectangle(a[0] * width + b[0], width, a[2], b[2], a[1] * width + b[1], width, 1) for a, b in pairs]
    return _copier(code, code.n, rectangles, [(a[3] + b[3]) % ops.group for a, b in pairs])
