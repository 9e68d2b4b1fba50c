"""The copies that extract messages and shift arrays."""

import itertools
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from .._backends.protocol import Operation
from .._fields.arithmetic import arithmetic
from .._fields.tower import tower
from .._plans.linear import COPY, CopyPlan, Rectangle
from .._zeros.structure import Arrangement, Structure
from .builder import backwards


def _copier(code: Arrangement, size: int, rectangles: list[Rectangle], scales: list[int]) -> Operation:
    if code.descending:  # the output's cells run backwards too
        reversed_ones = [backwards(rectangle, code.n) for rectangle in rectangles]
        rectangles = [
            replace(
                rectangle,
                cell=size - 1 - rectangle.cell,
                cell_row_stride=-rectangle.cell_row_stride,
                cell_column_stride=1,
            )
            for rectangle in reversed_ones
        ]
    plan = CopyPlan(code.n, size, tuple(rectangles), np.array(scales, np.uint32))
    return Operation(COPY, tower(code.field, code.field), plan, code.n, code.shape[0])


def extractor(code: Arrangement) -> Operation:
    width = code.shape[1]
    rectangles = [
        Rectangle(
            start=band.top * width + band.parities,
            row_stride=width,
            rows=band.height,
            columns=width - band.parities,
            cell=start,
            cell_row_stride=width - band.parities,
            cell_column_stride=1,
        )
        for band, start in code.message_bands()
    ]
    return _copier(code, code.k, rectangles, [0] * len(rectangles))


class _Piece(NamedTuple):
    """Neighbouring positions of one side that a shift keeps together."""

    source: int
    target: int
    length: int
    log_factor: int  # of the twists that they gain


def _pieces(length: int, shift: int, log_twist: int) -> list[_Piece]:
    laps, shift = divmod(shift, length)
    staying = _Piece(source=0, target=shift, length=length - shift, log_factor=laps * log_twist)
    wrapping = _Piece(source=length - shift, target=0, length=shift, log_factor=(laps + 1) * log_twist)
    return [piece for piece in (staying, wrapping) if piece.length]


def shifter(code: Structure, rows: int, columns: int) -> Operation:
    ops, (height, width) = arithmetic(code.field), code.shape
    row_twist, column_twist = (int(ops.log(twist)) for twist in code.twist)
    pairs = list(itertools.product(_pieces(height, rows, row_twist), _pieces(width, columns, column_twist)))
    rectangles = [
        Rectangle(
            start=down.source * width + across.source,
            row_stride=width,
            rows=down.length,
            columns=across.length,
            cell=down.target * width + across.target,
            cell_row_stride=width,
            cell_column_stride=1,
        )
        for down, across in pairs
    ]
    scales = [(down.log_factor + across.log_factor) % ops.group for down, across in pairs]
    return _copier(code, code.n, rectangles, scales)
