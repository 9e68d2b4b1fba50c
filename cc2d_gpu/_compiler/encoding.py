"""The systematic encoder."""

import itertools
import math
from dataclasses import replace

import numpy as np

from .._backends import maps
from .._backends.protocol import LANES, Generators, Operation
from .._fields.arithmetic import arithmetic
from .._fields.integers import Array
from .._fields.tower import binary_tower, tower
from .._packing.representation import Representation
from .._plans.bits import BINARY_ENCODE, BinaryEncodePlan
from .._zeros.structure import Arrangement, Structure
from . import binary, spectra, stripes
from .builder import Builder, Region, backwards, matrix_cost
from .completion import complete
from .conjugates import Classes
from .fourier import evaluate, evaluate_into

_SMALL = 4096  # symbols in a code that may have one dense matrix
_DENSE_ENTRIES = 1 << 18
_LONGEST_GENERATOR = 128
_SHORTEST_DIVIDED = 100  # shorter binary rows are quicker in the lanes of a vector


def _load_message(builder: Builder, code: Structure, rows: Region, flat: Region | None) -> None:
    """Through a flat copy, if there is one: short runs of symbols are slow to load."""
    rectangles = [
        rows.part(band.parities, rows.length).some_lines(band.top, band.top + band.height).lines_as_rows(start)
        for band, start in code.message_bands()
    ]
    for rectangle in [flat.lines_as_rows()] if flat else rectangles:
        builder.loads.append(backwards(rectangle, code.k) if code.descending else rectangle)
    if flat:
        for rectangle in rectangles:
            builder.copy(replace(rectangle, start=rectangle.start + flat.cell))


class _RowReader:
    """Evaluates complete rows at the points that the bands above them need.

    In a large array, most rows are transformed once, at all the points that are left, when few others remain.
    """

    def __init__(self, builder: Builder, code: Structure, rows: Region) -> None:
        self._builder, self._axis, self._rows = builder, code.grid.across, rows
        self._near = rows.lines  # the rows before those that are transformed
        self._far: dict[int, Region] = {}  # the values of those, by point

    def transform_from(self, depth: int, phis: Array) -> None:
        if self._builder.one_at_a_time and not self._far and depth <= min(LANES, self._rows.lines // 2):
            values, positions = evaluate(
                self._builder, self._rows.some_lines(depth, self._rows.lines), self._axis, phis
            )
            self._far = {
                phi: values.part(at, at + 1) for phi, at in zip(phis.tolist(), positions.tolist(), strict=True)
            }
            self._near = depth

    def values_from(self, depth: int, phis: Array) -> Region:
        builder, near = self._builder, self._near - depth
        values = builder.region(len(phis), self._rows.lines - depth)
        evaluate_into(builder, self._rows.some_lines(depth, self._near), values.some_lines(0, near), self._axis, phis)
        for number, phi in enumerate(phis.tolist() if self._far else []):
            builder.copy(self._far[phi].copied_to(values.part(number, number + 1).some_lines(near, values.lines)))
        return values


def _row_values(builder: Builder, code: Structure, below: Region, phis: Array, values: Region) -> None:
    """What the rows above some depth must give at these points, from what the rows `below` give."""
    depth = values.lines
    columns, heads, start = builder.transpose(below), builder.region(depth, len(phis)), 0
    for _, alike in itertools.groupby(phis, lambda phi: code.zeros[:, phi].tobytes()):
        stop, thetas = start + len(list(alike)), np.flatnonzero(code.zeros[:, phis[start]])
        complete(builder, columns.some_lines(start, stop), heads.some_lines(start, stop), code.grid.down, thetas)
        start = stop
    builder.transpose(heads, values)
    for region in (below, columns, heads):
        builder.release(region)


def _classes(code: Structure, phis: Array) -> Classes:
    """In a small array, the extra steps would cost more than they save."""
    if code.n <= _SMALL:
        return Classes.apart(len(phis))
    return Classes.of(code.grid.tower, code.grid.across.point(phis))


def _values_above(builder: Builder, code: Structure, reader: _RowReader, phis: Array, values: Region) -> None:
    """As `_row_values`, with the work done for one point of each class."""
    depth, classes = values.lines, _classes(code, phis)
    leaders = phis[classes.leaders]
    at_leaders = values if classes.are_apart else builder.region(len(leaders), depth)
    _row_values(builder, code, reader.values_from(depth, leaders), leaders, at_leaders)
    if not classes.are_apart:
        classes.spread(builder, at_leaders, np.arange(len(leaders)), values)
        builder.release(at_leaders)


def structured(code: Structure) -> tuple[Builder, Region]:
    """Leaves the codeword in a region, with its rows as lines.

    From the last band up. Rows that full lines of zeros account for come last, by encoding columns.
    """
    height, width = code.shape
    builder = Builder(code.grid.tower, one_at_a_time=code.n > _SMALL and min(height, width) >= LANES // 2)
    rows = builder.region(width, height, of_symbols=True)
    flat = builder.region(code.k, 1) if code.n <= _SMALL and len(list(code.message_bands())) > 1 else None
    _load_message(builder, code, rows, flat)
    if flat:
        builder.release(flat)

    full = np.flatnonzero(code.zeros.all(axis=1))[:height]
    phis, depths = code.column_depths
    depths = np.minimum(depths, height)
    order = np.flatnonzero(depths > len(full))
    if height > 1:
        order = np.array(sorted(order, key=lambda at: (-depths[at], code.zeros[:, phis[at]].tobytes())), int)
    order = order[:width]  # a row of a shortened code needs no more
    phis, vanishing = phis[order], int((depths[order] == height).sum())
    values, done = builder.region(len(phis) - vanishing, height), vanishing
    reader = _RowReader(builder, code, rows)
    for band in reversed(code.bands):
        top, bottom, count = max(band.top, len(full)), band.top + band.height, min(band.parities, width)
        if top >= bottom or not count:
            continue
        if count > done:
            entering = values.part(done - vanishing, count - vanishing).some_lines(0, bottom)
            reader.transform_from(bottom, phis[done:][_classes(code, phis[done:]).leaders])
            _values_above(builder, code, reader, phis[done:count], entering)
            done = count
        lines, targets = rows.some_lines(top, bottom), values.part(0, count - vanishing).some_lines(top, bottom)
        complete(
            builder, lines.part(count, width), lines.part(0, count), code.grid.across, phis[:count], values=targets
        )
    if len(full):
        columns, heads = builder.transpose(rows.some_lines(len(full), height)), builder.region(len(full), width)
        complete(builder, columns, heads, code.grid.down, full)
        builder.transpose(heads, rows.some_lines(0, len(full)))
    return builder, rows


def _storing(code: Structure) -> Builder:
    builder, rows = structured(code)
    builder.stores.append(spectra.oriented(code, rows.lines_as_rows()))
    return builder


def _dense(code: Structure, parities: Array) -> Builder:
    """One matrix over the symbol field."""
    builder = Builder(tower(code.field, code.field))
    symbols, parity = builder.region(code.n, 1, of_symbols=True), code.parity_mask.ravel()
    builder.loads.append(symbols.part(0, code.k).lines_as_rows())
    builder.matrix(symbols.part(0, code.k), symbols.part(code.k, code.n), parities)
    cells = np.argsort(np.argsort(parity, kind="stable"))
    builder.stores.append(builder.gather(cells).lines_as_rows())
    return builder


def unit_codewords(code: Arrangement, encoder: Operation, messages: Array) -> Array:
    """The codewords for messages with a one at each of these places, as rows."""
    units = np.zeros((len(messages), code.k), arithmetic(code.field).dtype)
    units[np.arange(len(messages)), messages] = 1
    return maps.apply_on_host(encoder, units)[0]


def _by_division(code: Structure, rows: binary.Line, columns: binary.Line) -> Operation:
    plan = BinaryEncodePlan(code.descending, binary.division(rows), binary.division(columns, in_product=True))
    return Operation(BINARY_ENCODE, binary_tower(), plan, code.n, code.shape[0])


def _generators(code: Structure) -> Generators | None:
    """If its zeros are full lines alone, and not too many."""
    full_columns, full_rows = (np.asarray(code.zeros.all(axis=axis)) for axis in (0, 1))
    if not code.k or not 0 < max(full_columns.sum(), full_rows.sum()) <= _LONGEST_GENERATOR:
        return None
    if not code.is_product:
        return None
    fields = code.grid.tower
    of_rows, of_columns = (
        fields.restrict(fields.ops.with_roots(axis.point(np.flatnonzero(full))))
        for axis, full in ((code.grid.across, full_columns), (code.grid.down, full_rows))
    )
    return Generators(code.shape, code.descending, of_rows, of_columns)


def encoder(code: Structure) -> Operation:
    if code.shape[1] >= _SHORTEST_DIVIDED and (lines := binary.lines_of(code)):
        return _by_division(code, *lines)
    if stripes.suits(code):
        return _by_stripes(code)
    return replace(_by_program(code), generators=_generators(code))


def _by_stripes(code: Structure) -> Operation:
    column = code.line_codes()[1]
    return stripes.encoder(code, _parity_matrix(column, _by_program(column)))


def _parity_matrix(code: Structure, encoder: Operation) -> Array:
    return unit_codewords(code, encoder, np.arange(code.k))[:, code.parity_mask.ravel()]


def _by_program(code: Structure) -> Operation:
    builder = _storing(code)
    by_bands = builder.operation(builder.program(input_size=code.k, output_size=code.n))
    dense_cost = (matrix_cost(code.field, code.n - code.k, code.k) + code.n) * Representation(code.field).cost
    cost = builder.cpu_cost if code.shape[0] == 1 else builder.cost  # a GPU divides a word, and needs no program
    cheaper = dense_cost < cost * Representation(code.grid.tower.extension).cost
    if not (cheaper and code.n <= _SMALL and 0 < code.k * (code.n - code.k) <= _DENSE_ENTRIES):
        return by_bands
    builder = _dense(code, _parity_matrix(code, by_bands))
    return builder.operation(builder.program(input_size=code.k, output_size=code.n))


def loses_no_parity(short: Structure) -> bool:
    """Whether the parity positions that a shortened code cuts off are zero in all its codewords."""
    # A linear map that is not zero sends a random message to zero once in q times at most.
    trials, builder = math.ceil(64 / math.log2(short.field.order)), _storing(short)
    messages = np.random.default_rng(0).integers(short.field.order, size=(trials, short.k), dtype=np.uint32)
    encoded, _ = maps.apply_on_host(
        builder.operation(builder.program(input_size=short.k, output_size=short.n)), messages
    )
    if encoded.max() >= short.field.order:  # without the lost positions, the rest solves only in the extension field
        return False
    _, flags = maps.apply_on_host(spectra.parity_check(short), encoded)
    return not flags.any()
