"""Programs for extended codes. Each works on the whole array with its rows as lines."""

import numpy as np

from .._backends.protocol import Operation
from .._fields.tower import Tower, tower
from .._plans.linear import StepKind
from .._zeros.extended import Extended
from . import encoding, spectra
from .builder import Builder, Region


def _whole(code: Extended, fields: Tower) -> tuple[Builder, Region, Region]:
    """A builder, the array, and the base code's part of it."""
    builder, (height, width) = Builder(fields), code.shape
    rows = builder.region(width, height, of_symbols=True)
    return builder, rows, _inner(code, rows)


def _inner(code: Extended, rows: Region) -> Region:
    return rows.part(code.border[1], rows.length).some_lines(code.border[0], rows.lines)


def _negated_sums(builder: Builder, lines: Region, sums: Region) -> None:
    builder.matrix(lines, sums, np.full((lines.length, 1), builder.tower.ops.neg(1)))


def _fill_border(builder: Builder, code: Extended, rows: Region) -> None:
    if code.border[1]:
        old_rows = rows.some_lines(code.border[0], rows.lines)
        _negated_sums(builder, old_rows.part(1, rows.length), old_rows.part(0, 1))
    if code.border[0]:
        columns, sums = builder.turn(rows.some_lines(1, rows.lines)), builder.region(1, rows.length)
        _negated_sums(builder, columns, sums)
        builder.turn(sums, rows.some_lines(0, 1))


def _stored(builder: Builder, code: Extended, rows: Region, input_size: int) -> Operation:
    builder.stores.append(spectra.oriented(code, rows.lines_as_rows()))
    return builder.operation(builder.program(input_size=input_size, output_size=code.n))


def encoder(code: Extended) -> Operation:
    builder, base_rows = encoding.structured(code.base)
    rows = builder.region(code.shape[1], code.shape[0])
    builder.copy(base_rows.copied_to(_inner(code, rows)))
    builder.release(base_rows)
    _fill_border(builder, code, rows)
    return _stored(builder, code, rows, code.k)


def completer(code: Extended) -> Operation:
    """From arrays of the base code to the same with their border."""
    builder, rows, inner = _whole(code, tower(code.field, code.field))
    builder.loads.append(spectra.oriented(code.base, inner.lines_as_rows()))
    _fill_border(builder, code, rows)
    return _stored(builder, code, rows, code.base.n)


def parity_check(code: Extended) -> Operation:
    builder, rows, inner = _whole(code, code.base.grid.tower)
    builder.loads.append(spectra.oriented(code, rows.lines_as_rows()))
    flag = spectra.flag_of_checks(builder, inner, code.base)
    for lines in [rows] * code.border[1] + ([builder.turn(rows)] if code.border[0] else []):
        _negated_sums(builder, lines, sums := builder.region(1, lines.lines))
        builder.flag(StepKind.NONZERO, sums, flag, accumulate=True)
    return builder.operation(builder.program(input_size=code.n, flags=flag))


def shear(line: Extended, sign: int) -> Operation:
    """Adds to a word's base part, or takes from it, a codeword that accounts for the word's own new symbol.

    That codeword is a multiple of the generator, whose sum is not zero if there is a zero-sum subcode.
    """
    fields, base = line.base.grid.tower, line.base
    ops, generator = fields.ops, fields.ops.with_roots(base.grid.across.point(np.flatnonzero(base.zeros[0])))
    unit = ops.mul(generator, ops.inverse(ops.neg(ops.sum(generator, 0))))  # its sum is -1
    builder, rows, inner = _whole(line, tower(line.field, line.field))
    builder.loads.append(spectra.oriented(line, rows.lines_as_rows()))
    weights = fields.restrict(unit if sign > 0 else ops.neg(unit))
    builder.matrix(rows.part(0, 1), inner.part(0, len(unit)), weights[None], accumulate=True)
    return _stored(builder, line, rows, line.n)
