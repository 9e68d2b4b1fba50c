"""The systematic encoder, and the copies that extract messages and shift arrays."""

import itertools
import math
from dataclasses import replace

import numpy as np

from .._algebra.arithmetic import arithmetic
from .._algebra.integers import Array
from .._algebra.tower import binary_tower, tower
from .._backends import calls
from .._backends.protocol import Operation
from .._backends.representation import Representation
from .._plans.bits import BINARY_ENCODE, BinaryEncodePlan
from .._plans.linear import COPY, Block, CopyPlan
from .._support import checks
from . import binary, spectra
from .builder import Builder, Sheet, backwards, sums_cost
from .completion import complete
from .structure import Structure

_SMALL = 4096  # symbols in a code that may have one dense matrix
_DENSE_ENTRIES = 1 << 18
_SHORTEST_DIVIDED = 100  # shorter binary rows are quicker in the lanes of a vector


def _load_message(builder: Builder, code: Structure, rows: Sheet, flat: Sheet | None) -> None:
    """Through a flat copy, if there is one: short runs of symbols are slow to load."""
    blocks = [
        rows.part(band.parities, rows.length).some_lines(band.top, band.top + band.height).lines_as_rows(start)
        for band, start in code.message_bands()
    ]
    for block in [flat.lines_as_rows()] if flat else blocks:
        builder.loads.append(backwards(block, code.k) if code.descending else block)
    if flat:
        for block in blocks:
            builder.copy(replace(block, start=block.start + flat.cell))


def _row_values(builder: Builder, code: Structure, rows: Sheet, phis: Array, values: Sheet) -> None:
    """What the rows above some depth must give at these points, now that the rows below are complete."""
    depth = values.lines
    below = builder.sheet(len(phis), rows.lines - depth)
    builder.powers(rows.some_lines(depth, rows.lines), below, code.grid.across.point(phis))
    columns, heads, start = builder.turn(below), builder.sheet(depth, len(phis)), 0
    for _, alike in itertools.groupby(phis, lambda phi: code.zeros[:, phi].tobytes()):
        stop, thetas = start + len(list(alike)), np.flatnonzero(code.zeros[:, phis[start]])
        complete(builder, columns.some_lines(start, stop), heads.some_lines(start, stop), code.grid.down, thetas, None)
        start = stop
    builder.turn(heads, values)
    for sheet in (below, columns, heads):
        builder.release(sheet)


def _structured(code: Structure) -> Builder:
    """From the last band up. Rows that full lines of zeros account for come last, by encoding columns."""
    builder, (height, width) = Builder(code.grid.tower), code.shape
    rows = builder.sheet(width, height)
    flat = builder.sheet(code.k, 1) if code.n <= _SMALL and len(list(code.message_bands())) > 1 else None
    _load_message(builder, code, rows, flat)
    if flat:
        builder.release(flat)

    full = np.flatnonzero(code.zeros.all(axis=1))[:height]
    depths = np.minimum(code.zeros.sum(axis=0), height)
    phis = np.flatnonzero(depths > len(full))
    if height > 1:
        phis = np.array(sorted(phis, key=lambda phi: (-depths[phi], code.zeros[:, phi].tobytes())), int)
    phis = phis[:width]  # a row of a shortened code needs no more
    vanishing = int((depths[phis] == height).sum())
    values, done = builder.sheet(len(phis) - vanishing, height), vanishing
    for band in reversed(code.bands):
        top, bottom, count = max(band.top, len(full)), band.top + band.height, min(band.parities, width)
        if top >= bottom or not count:
            continue
        if count > done:
            entering = values.part(done - vanishing, count - vanishing).some_lines(0, bottom)
            _row_values(builder, code, rows, phis[done:count], entering)
            done = count
        lines, targets = rows.some_lines(top, bottom), values.part(0, count - vanishing).some_lines(top, bottom)
        complete(builder, lines.part(count, width), lines.part(0, count), code.grid.across, phis[:count], targets)
    if len(full):
        columns, heads = builder.turn(rows.some_lines(len(full), height)), builder.sheet(len(full), width)
        complete(builder, columns, heads, code.grid.down, full, None)
        builder.turn(heads, rows.some_lines(0, len(full)))
    builder.stores.append(spectra.oriented(code, rows.lines_as_rows()))
    return builder


def _dense(code: Structure, parities: Array) -> Builder:
    """One matrix over the symbol field."""
    builder = Builder(tower(code.field, code.field))
    symbols, parity = builder.sheet(code.n, 1), code.parity_mask.ravel()
    builder.loads.append(symbols.part(0, code.k).lines_as_rows())
    builder.matrix(symbols.part(0, code.k), symbols.part(code.k, code.n), parities)
    cells = np.argsort(np.argsort(parity, kind="stable"))
    builder.stores.append(builder.gather(cells).lines_as_rows())
    return builder


def unit_codewords(code: Structure, encoder: Operation, messages: Array) -> Array:
    """For messages with a one at each of these places, as rows."""
    units = np.zeros((len(messages), code.k), arithmetic(code.field).dtype)
    units[np.arange(len(messages)), messages] = 1
    return calls.apply_on_host(encoder, units)[0]


def _by_division(code: Structure, rows: binary.Line, columns: binary.Line) -> Operation:
    plan = BinaryEncodePlan(code.descending, binary.division(rows), binary.division(columns, in_product=True))
    return Operation(BINARY_ENCODE, binary_tower(), plan, code.n, code.shape[0])


def encoder(code: Structure) -> Operation:
    if code.shape[1] >= _SHORTEST_DIVIDED and (lines := binary.lines_of(code)):
        return _by_division(code, *lines)
    builder = _structured(code)
    structured = builder.operation(builder.program((code.k, code.n)))
    dense_cost = (sums_cost(code.n - code.k, code.k) + code.n) * Representation(code.field).cost
    cheaper = dense_cost < builder.cost * Representation(code.grid.tower.extension).cost
    if not (cheaper and code.n <= _SMALL and 0 < code.k * (code.n - code.k) <= _DENSE_ENTRIES):
        return structured
    builder = _dense(code, unit_codewords(code, structured, np.arange(code.k))[:, code.parity_mask.ravel()])
    return builder.operation(builder.program((code.k, code.n)))


def shortened(code: Structure, shape: object) -> Structure:
    sides = checks.pair("shape", shape, 1)
    if sides[0] > code.shape[0] or sides[1] > code.shape[1]:
        raise ValueError(f"shortening needs a shape within the code's {code.shape}, not {checks.shown(sides)}")
    short = replace(code, shape=sides)
    if short.is_shortened and not short.k:
        raise ValueError(f"shape {sides} holds parity positions alone, and no message; take a larger one")
    full_lines = int(code.zeros.all(axis=1).sum())
    if any(band.parities > sides[1] and band.top + band.height > full_lines for band in short.bands):
        # A linear map that is not zero sends a random message to zero once in q times at most.
        trials, builder = math.ceil(64 / math.log2(code.field.order)), _structured(short)
        messages = np.random.default_rng(0).integers(code.field.order, size=(trials, short.k), dtype=np.uint32)
        encoded = calls.apply_on_host(builder.operation(builder.program((short.k, short.n))), messages)[0]
        if calls.apply_on_host(spectra.parity_check(short), encoded)[1].any():
            raise ValueError(
                f"shortening to {sides} cuts parity positions that are not always zero; "
                f"keep {short.bands[0].parities} columns, or shorten the rows alone"
            )
    return short


def _copier(code: Structure, size: int, blocks: list[Block], scales: list[int]) -> Operation:
    if code.descending:  # the output's cells run backwards too
        turned = [backwards(block, code.n) for block in blocks]
        blocks = [
            replace(block, cell=size - 1 - block.cell, cell_row_stride=-block.cell_row_stride, cell_column_stride=1)
            for block in turned
        ]
    plan = CopyPlan(code.n, size, tuple(blocks), np.array(scales, np.uint32))
    return Operation(COPY, tower(code.field, code.field), plan, code.n, code.shape[0])


def extractor(code: Structure) -> Operation:
    width = code.shape[1]
    blocks = [
        Block(
            band.top * width + band.parities, width, band.height, width - band.parities, start, width - band.parities, 1
        )
        for band, start in code.message_bands()
    ]
    return _copier(code, code.k, blocks, [0] * len(blocks))


def shifter(code: Structure, rows: int, columns: int) -> Operation:
    ops, width = arithmetic(code.field), code.shape[1]

    def pieces(length: int, by: int, twist: int) -> list[tuple[int, int, int, int]]:
        """Where each starts and ends up, its length, and the logarithm of the factor that it gains."""
        (laps, by), gain = divmod(by, length), int(ops.log(twist))
        both = [(0, by, length - by, laps * gain), (length - by, 0, by, (laps + 1) * gain)]
        return [piece for piece in both if piece[2]]

    pairs = list(itertools.product(*map(pieces, code.shape, (rows, columns), code.twist)))
    blocks = [Block(a[0] * width + b[0], width, a[2], b[2], a[1] * width + b[1], width, 1) for a, b in pairs]
    return _copier(code, code.n, blocks, [(a[3] + b[3]) % ops.group for a, b in pairs])
