"""Programs for the transform, its inverse, syndromes and parity checks."""

import itertools
from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from .._backends.protocol import Operation
from .._fields.integers import Array
from .._plans.linear import Rectangle, StepKind
from .._zeros.grid import Axis, Grid
from .._zeros.structure import Arrangement, Structure
from .builder import Builder, Region, backwards
from .conjugates import Classes
from .fourier import evaluate

_TRANSPOSING_PASSES_OF_BITS = 16  # bits are summed so quickly that transposing them costs as much as this many classes


def oriented(code: Arrangement, rectangle: Rectangle) -> Rectangle:
    return backwards(rectangle, code.n) if code.descending else rectangle


def base_cells(code: Arrangement, rows: Region) -> Region:
    """The base code's part of an array that is `oriented`, with its rows as lines."""
    top, left = code.border if code.descending else (part.start for part in code.inner)
    return rows.part(left, left + code.base.shape[1]).some_lines(top, top + code.base.shape[0])


def _loaded(code: Arrangement) -> tuple[Builder, Region]:
    """The array in the first cells, with its rows as lines."""
    builder = Builder(code.base.grid.tower)
    rows = builder.region(code.shape[1], code.shape[0], of_symbols=True)
    builder.loads.append(oriented(code, rows.lines_as_rows()))
    return builder, rows


def _both_passes(builder: Builder, rows: Region, passes: list[tuple[Axis, Array | int]]) -> Region:
    """Transforms rows and then columns, which end up as the lines."""
    region = rows
    for number, (axis, starts) in enumerate(passes):
        if number and 1 in (region.length, region.lines):
            region = Region(region.cell, region.lines, region.length, region.length)
        elif number:
            region, used = builder.transpose(region), region
            builder.release(used)
        if axis.length > 1:
            region, used = evaluate(builder, region, axis, np.arange(axis.length), starts)[0], region
            builder.release(used)
    return region


def transform(code: Structure) -> Operation:
    builder, rows = _loaded(code)
    builder.stores.append(_both_passes(builder, rows, [(code.grid.across, 0), (code.grid.down, 0)]).lines_as_columns())
    return builder.operation(builder.program(input_size=code.n, output_size=code.zeros.size, writes_elements=True))


def log_inverse_length(grid: Grid, axis: Axis) -> int:
    return int(-grid.tower.ops.log(axis.length % grid.tower.field.characteristic) % axis.group)


def inverse_transform(code: Structure) -> Operation:
    """Its flags say that a value is no symbol, and that the shortened part is not zero."""
    grid, builder = code.grid, Builder(code.grid.tower)
    rows = builder.region(grid.shape[1], grid.shape[0])
    builder.loads.append(rows.lines_as_rows())
    passes: list[tuple[Axis, Array | int]] = [
        (axis.inverted().untwisted(), log_inverse_length(grid, axis) - axis.first * np.arange(axis.length))
        for axis in (grid.across, grid.down)
    ]
    columns = _both_passes(builder, rows, passes)
    flags, (height, width) = builder.region(2, 1), code.shape
    builder.flag(StepKind.OUTSIDE, columns if grid.tower.degree > 1 else flags.part(0, 0), flags.part(0, 1))
    builder.flag(StepKind.NONZERO, columns.part(height, columns.length), flags.part(1, 2))
    builder.flag(StepKind.NONZERO, columns.some_lines(width, columns.lines), flags.part(1, 2), accumulate=True)
    builder.stores.append(oriented(code, columns.part(0, height).some_lines(0, width).lines_as_columns()))
    return builder.operation(
        builder.program(input_size=code.zeros.size, output_size=code.n, flags=flags, reads_elements=True)
    )


def _rows_first(builder: Builder, rows: Region, grid: Grid, wanted: Array, cells: Array) -> None:
    """Computes the wanted entries of the spectrum, and notes the cell of each."""
    by_column = np.packbits(wanted, axis=0).T.copy()
    needed = np.flatnonzero(by_column.any(axis=1))
    if len(wanted) > 1:  # columns that need the same points become neighbours, and share a step
        needed = np.array(sorted(needed, key=lambda phi: by_column[phi].tobytes()))
    values, positions = evaluate(builder, rows, grid.across, needed)
    if rows.lines == 1:
        cells[:, needed] = np.where(wanted[:, needed], values.cell + positions, cells[:, needed])
        return
    columns = builder.transpose(values)
    builder.release(values)
    placed = enumerate(sorted(zip(positions.tolist(), needed.tolist(), strict=True)))
    for _, group in itertools.groupby(placed, lambda item: (item[1][0] - item[0], by_column[item[1][1]].tobytes())):
        lines, phis = np.array([place for _, place in group]).T
        thetas = np.flatnonzero(wanted[:, phis[0]])
        found, at = evaluate(builder, columns.some_lines(int(lines[0]), int(lines[-1]) + 1), grid.down, thetas)
        cells[np.ix_(thetas, phis)] = found.cell + at[:, None] * found.stride + np.arange(len(phis))
    builder.release(columns)


def _columns_first_part(wanted: Array, code: Structure) -> Array:
    """Each row or column of the spectrum that is touched costs a pass, so cover the entries with few."""
    counts, shape = wanted.sum(axis=1), code.shape
    transposing = _TRANSPOSING_PASSES_OF_BITS * code.grid.tower.degree if code.field.order == 2 else 0
    if 1 in shape:
        return wanted & (shape[0] > 1)

    def passes(threshold: int) -> int:
        down = int((counts >= threshold).sum())
        return down + (transposing if down else 0) + int(wanted[counts < threshold].any(axis=0).sum())

    thresholds = [wanted.shape[1] + 1, *np.unique(counts[counts > 0])[::-1].tolist()]
    return wanted & (counts >= min(thresholds, key=passes))[:, None]


def _spectrum_at(builder: Builder, rows: Region, code: Structure, wanted: Array, down_first: Array) -> Region:
    cells = np.zeros(wanted.shape, np.uint32)
    if (wanted & ~down_first).any():
        _rows_first(builder, rows, code.grid, wanted & ~down_first, cells)
    if down_first.any():
        columns = builder.transpose(rows)
        _rows_first(builder, columns, code.grid.transposed(), down_first.T, cells.T)
        builder.release(columns)
    return builder.gather(cells[wanted])


def _line_sums(builder: Builder, rows: Region, code: Arrangement) -> Iterator[Region]:
    """The sums of the rows and then of the columns, as far as they have a border."""
    for lines in [rows] * code.border[1] + ([builder.transpose(rows)] if code.border[0] else []):
        builder.sums(lines, sums := builder.region(1, lines.lines))
        yield sums


def _border_syndromes(builder: Builder, rows: Region, code: Arrangement) -> Iterator[Region]:
    """In a product, the sums of the base's rows and then of its columns, as polynomials at 1, alpha, alpha^2 and so
    on. Last comes the sum of the whole array.
    """
    sums = [Region(found.cell, found.lines, 1, 1) for found in _line_sums(builder, rows, code)]
    for line, part in zip(sums, code.inner, strict=True) if all(code.border) else ():
        values = builder.region(part.stop - part.start, 1)
        builder.powers(line.part(part.start, part.stop), values, np.arange(values.length))
        yield values
    if sums:
        builder.sums(sums[0], total := builder.region(1, 1))
        yield total


def syndrome_regions(builder: Builder, rows: Region, code: Arrangement, wanted: Array) -> list[Region]:
    """The wanted entries of the base's spectrum. Those of an extended code's border follow them."""
    of_base = _spectrum_at(builder, base_cells(code, rows), code.base, wanted, _columns_first_part(wanted, code.base))
    return [of_base, *_border_syndromes(builder, rows, code)]


def syndromes(code: Arrangement, wanted: Array) -> Operation:
    (builder, rows), size = _loaded(code), 0
    for found in syndrome_regions(builder, rows, code, wanted):
        builder.stores.append(found.lines_as_rows(size))
        size += found.length
    return builder.operation(builder.program(input_size=code.n, output_size=size, writes_elements=True))


def _line_syndromes(builder: Builder, lines: Region, line: Arrangement) -> Iterator[Region]:
    """Of each line: its values at the zeros of its code, and its sum if it has a border."""
    axis, zeros = line.base.grid.across, np.flatnonzero(line.base.zeros)
    if len(zeros):
        classes = Classes.of(builder.tower, axis.point(zeros))
        values, positions = evaluate(
            builder, lines.part(line.inner[1].start, line.inner[1].stop), axis, zeros[classes.leaders]
        )
        classes.spread(builder, values, positions, in_order := builder.region(len(zeros), lines.lines))
        yield in_order
    if line.is_extended:
        builder.sums(lines, sums := builder.region(1, lines.lines))
        yield sums


def syndromes_by_lines(code: Arrangement, others: Array) -> Operation:
    """These entries of the spectrum, then the rows' own syndromes, and then the columns'. The code is ascending."""
    (builder, rows), (of_rows, of_columns), size = _loaded(code), code.line_codes(), 0
    found = syndrome_regions(builder, rows, code, others) if others.any() else []
    found += _line_syndromes(builder, rows, of_rows)
    found += _line_syndromes(builder, builder.transpose(rows), of_columns)
    for region in found:
        builder.stores.append(replace(region.lines_as_columns(), start=size))
        size += region.length * region.lines
    return builder.operation(builder.program(input_size=code.n, output_size=size, writes_elements=True))


def _one_of_each_class(grid: Grid, zeros: Array) -> Array:
    """Picks a zero of each conjugacy class, in as few rows of the spectrum as can be."""
    theta, phi = np.nonzero(zeros)
    chosen = np.zeros(zeros.shape, bool)
    chosen.flat[grid.leaders(theta, phi)] = True
    return chosen


def _line_values(builder: Builder, lines: Region, axis: Axis, is_full: Array) -> Region:
    """The values of every line, at one point of each class among the full lines of zeros."""
    points = np.unique(axis.least_conjugates(np.flatnonzero(is_full)))
    values, positions = evaluate(builder, lines, axis, points)
    if values.length == len(points):
        return values
    return builder.gather((values.cell + positions[:, None] * values.stride + np.arange(values.lines)).ravel())


def _checked_values(builder: Builder, rows: Region, code: Structure) -> Iterator[Region]:
    """All are zero for a codeword. On a full line of zeros, each row or column must vanish by itself."""
    grid, others = code.grid, code.zeros
    if min(grid.shape) > 1 and others.any():
        full_columns, full_rows = (np.asarray(others.all(axis=axis)) for axis in (0, 1))
        others = others & ~full_columns & ~full_rows[:, None]
        if full_columns.any():
            yield _line_values(builder, rows, grid.across, full_columns)
        if full_rows.any():
            columns = builder.transpose(rows)
            yield _line_values(builder, columns, grid.down, full_rows)
            builder.release(columns)
        if not others.any():
            return
    down_first = _one_of_each_class(grid, _columns_first_part(others, code))
    rest = _one_of_each_class(grid.transposed(), (others & ~grid.closure(down_first)).T).T
    yield _spectrum_at(builder, rows, code, down_first | rest, down_first)


def flag_other_words(builder: Builder, rows: Region, code: Arrangement, flag: Region) -> None:
    """Sets the flag unless the rows form a codeword."""
    checked = itertools.chain(
        _checked_values(builder, base_cells(code, rows), code.base), _line_sums(builder, rows, code)
    )
    for number, values in enumerate(checked):
        builder.flag(StepKind.NONZERO, values, flag, accumulate=number > 0)


def parity_check(code: Arrangement) -> Operation:
    """Flags what is no codeword. The array stays as it is in the first cells, so decoders can run it in place."""
    builder, rows = _loaded(code)
    flag_other_words(builder, rows, code, flag := builder.region(1, 1))
    return builder.operation(builder.program(input_size=code.n, flags=flag))


def published_flags(code: Structure) -> Operation:
    """Algorithm 1's flags: one for each row, then one for each column."""
    builder, rows = _loaded(code)
    flags, (height, width) = builder.region(1, sum(code.shape)), code.shape
    sides = [
        (rows, code.grid.across, code.zeros.any(axis=0), flags.some_lines(0, height)),
        (builder.transpose(rows), code.grid.down, code.zeros.any(axis=1), flags.some_lines(height, height + width)),
    ]
    for lines, axis, used, target in sides:
        values = builder.region(int(used.sum()), lines.lines)
        builder.powers(lines, values, axis.point(np.flatnonzero(used)))
        builder.step(StepKind.NONZERO, values, target)
    return builder.operation(builder.program(input_size=code.n, flags=flags))
