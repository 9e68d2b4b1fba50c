"""What is read from each cell of a medium."""

import functools
import operator

import numpy as np

from ..._fields.integers import Array
from ..._fields.tower import Tower
from ..._plans.constants import FLAT_COLUMNS, SIGN_BIT, TAIL_SEGMENTS
from ..._plans.noise import (
    CellsBuffers,
    CellsPlan,
    LlrsBuffers,
    LlrsPlan,
    OverwriteBuffers,
    OverwritePlan,
    WordsBuffers,
    WordsPlan,
)
from .draws import cell_words, quantiles
from .reals import real_of, scaled, shifted
from .soft import bits_of


def _side_by_side(by_line: Array, slots: int) -> Array:
    """From (arrays, rows * slots, columns) to (arrays, rows, columns * slots), as the cells lie on the medium."""
    count, lines, columns = by_line.shape
    return by_line.reshape(count, -1, slots, columns).swapaxes(2, 3).reshape(count, lines // slots, -1)


def _flat(by_line: Array, symbols: int, slots: int) -> Array:
    return _side_by_side(by_line, slots).reshape(len(by_line), -1)[:, : symbols * slots]


def _flat_words(streams: Array, symbols: int, slots: int) -> Array:
    return cell_words(streams, -(-symbols // FLAT_COLUMNS) * slots, FLAT_COLUMNS)


def _signs(bits: Array) -> Array:
    return bits.astype(np.uint32) * np.uint32(SIGN_BIT)


def random_words(_: Tower, plan: WordsPlan, batch: WordsBuffers) -> None:
    batch.words[:] = _flat(_flat_words(batch.streams, plan.count, 1), plan.count, 1)


def draw_llrs(_: Tower, plan: LlrsPlan, batch: LlrsBuffers) -> None:
    symbols, bits = batch.written.shape[1], plan.medium.bits
    written, read = bits_of(batch.written, bits), bits_of(batch.read, bits)
    words = _flat_words(batch.streams, symbols, bits)
    if plan.bin_bits:
        column, rest = np.divmod(_flat(words, symbols, bits).astype(np.int64), 1 << 32 - plan.bin_bits)
        entry = ((2 * written + read) << plan.bin_bits) + column
        batch.llrs[:] = plan.values[2 * entry + (rest >= plan.thresholds[entry])]
        return
    if_right, if_wrong = (
        _flat(quantiles(plan.quantiles, start, batch.streams, words), symbols, bits) for start in (0, 2 * TAIL_SEGMENTS)
    )
    batch.llrs[:] = scaled(np.maximum(np.where(written == read, if_right, if_wrong), 1), plan.scale) | _signs(read)


def overwrite_llrs(_: Tower, plan: OverwritePlan, batch: OverwriteBuffers) -> None:
    by_symbol = batch.llrs.reshape(*batch.symbols.shape, -1)
    changed = np.ones(batch.symbols.shape, bool) if batch.read is None else batch.symbols != batch.read
    by_symbol[changed] = _signs(bits_of(batch.symbols[changed][:, None], plan.medium.bits)) | np.uint32(plan.full)
    by_symbol[batch.erasures != 0] = 0


def _voltages(plan: CellsPlan, batch: CellsBuffers) -> Array:
    medium, bits = plan.medium, plan.cell_bits
    labels = batch.written.astype(np.int64)[..., None] >> bits * np.arange(plan.slots)[::-1] & (1 << bits) - 1
    levels = functools.reduce(operator.xor, (labels >> shift for shift in range(bits)))
    signals = (levels * plan.gain + plan.bias).reshape(len(labels), medium.rows, -1)
    words = cell_words(batch.streams, medium.rows * plan.slots, medium.columns)
    noise = _side_by_side(quantiles(plan.quantiles, 0, batch.streams, words), plan.slots) >> plan.noise_shift
    taps = zip(plan.weights, plan.down, plan.across, strict=True)
    voltages = sum((weight * shifted(signals, down, across) for weight, down, across in taps), noise + plan.offset)
    return voltages.reshape(len(labels), -1)


def _cell_llrs(plan: CellsPlan, voltages: Array, levels: Array) -> Array:
    """A bit of a Gray label changes in the middle of a span of levels. The other bit's nearest level lies past that."""
    unit, spans = 1 << plan.fraction_bits, 2 << np.arange(plan.cell_bits)[::-1]
    voltages, levels = voltages[..., None], levels[..., None]
    to_own = abs(voltages - levels * unit)
    to_other = abs(voltages - levels // spans * spans * unit - (spans - 1) * (unit // 2)) + unit // 2
    squares = np.maximum(to_other - to_own, 1).astype(np.float32) * (to_other + to_own).astype(np.float32)
    return (squares * real_of(plan.scale)).view(np.uint32) | _signs((levels ^ levels >> 1) & spans // 2 != 0)


def read_cells(_: Tower, plan: CellsPlan, batch: CellsBuffers) -> None:
    voltages, unit = _voltages(plan, batch), 1 << plan.fraction_bits
    if batch.read is None:
        batch.reals[:] = scaled(voltages, plan.scale)
        return
    levels = np.clip((voltages + unit // 2) // unit, 0, (1 << plan.cell_bits) - 1)
    labels = (levels ^ levels >> 1).reshape(len(levels), -1, plan.slots)
    batch.read[:] = labels @ (1 << plan.cell_bits * np.arange(plan.slots)[::-1])
    if batch.reals is not None:
        batch.reals[:] = _cell_llrs(plan, voltages, levels).reshape(len(levels), -1)
