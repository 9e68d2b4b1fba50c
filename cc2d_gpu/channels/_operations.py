"""The plans of fast noise, for each kind of damage and of reading."""

import functools
import math
from typing import Any, NamedTuple

import numpy as np

from .._backends.numpy.reals import bits_of_real
from .._backends.protocol import Operation
from .._fields.integers import Array, symbol_type
from .._fields.tower import binary_tower
from .._plans import noise as plans
from .._plans.constants import ANGLE_FRACTION_BITS, NONE, PLACE_FRACTION_BITS, WIDEST_INTEGERS
from .._plans.kernel import Kernel
from .._plans.noise import Harm, Medium
from . import _distributions as distributions
from ._fast_noise import FastNoise, launch
from ._llrs import GREATEST_RELIABILITY, LEAST_RELIABILITY
from ._page import Carried, Page

_HITS_A_SEGMENT, _ANGLES = 112, 4096
_VOLTAGE_BITS, _STRIP_CELLS, _BAND = 28, 1 << 13, 8
_EMPTY = np.zeros(0, np.int64)
_cached = functools.lru_cache(maxsize=128)


def medium_of(code: Carried, bundle: int | None = None) -> Medium:
    """One array, or a bundle of them as a single row."""
    rows, columns = code.shape if bundle is None else (1, bundle * code.n)
    return Medium(rows, columns, code.field.order, code.field.degree, symbol_type(code.field.order).itemsize)


def _operation(kernel: Kernel, plan: Any, share_of_work: float = 1) -> Operation:
    symbols = plan.medium.rows * plan.medium.columns
    return Operation(kernel, binary_tower(), plan, math.ceil(symbols * share_of_work), symbols)


@_cached
def _scatter(medium: Medium, harm: Harm, p: float, flips: tuple[float, ...]) -> Operation:
    cells = medium.bits if harm >= Harm.FLIP else 1
    span = math.ceil(min(_HITS_A_SEGMENT / (p * cells), medium.columns))
    plan = plans.ScatterPlan(
        medium=medium,
        harm=harm,
        cells_in_symbol=cells,
        span=span,
        segments=-(-medium.columns // span),
        gaps=distributions.gaps(p),
        flips=distributions.thresholds(flips),
    )
    return _operation(plans.SCATTER, plan, 8 * p * cells)


def scatter(noise: FastNoise, page: Page, harm: Harm, p: float, flips: tuple[float, ...] = ()) -> None:
    if p:
        noise.launch_in_bundles(
            lambda bundle: _scatter(medium_of(page.code, bundle), harm, p, flips), page.symbols, page.erased
        )


@_cached
def _choose(**members: Any) -> Operation:
    return _operation(plans.CHOOSE, plans.ChoosePlan(**members), 1 / 4)


def choose(noise: FastNoise, page: Page, harm: Harm, count: int, errors: int, axis: int | None) -> None:
    """The places are symbols, or with an `axis` the lines that it counts."""
    rows, columns = page.code.shape
    geometries = {None: (rows * columns, 1, 1, 0), 0: (rows, columns, columns, 1), 1: (columns, 1, rows, columns)}
    geometry = dict(zip(("places", "place_stride", "cells", "cell_stride"), geometries[axis], strict=True))
    if count:
        operation = _choose(medium=medium_of(page.code), harm=harm, count=count, errors=errors, **geometry)
        noise.launch(
            operation, page.symbols, page.erased, noise.xp.zeros((len(page.symbols), geometry["places"]), np.uint8)
        )


@_cached
def clusters(medium: Medium, harm: Harm, rate: float, size: tuple[int, int]) -> Operation:
    unturned = dict.fromkeys(("halves", "sines", "cosines"), _EMPTY)
    counts = distributions.poisson(rate)
    plan = plans.PatchesPlan(
        medium=medium, harm=harm, height=size[0], width=size[1], counts=counts, reach=0, **unturned
    )
    return _operation(plans.PATCHES, plan, 1 / 4)


@_cached
def scratches(medium: Medium, harm: Harm, rate: float, length: float, width: float) -> Operation:
    reach, angles = math.ceil(math.hypot(length, width) / 2) + 1, (np.arange(_ANGLES) + 0.5) * math.pi / _ANGLES
    plan = plans.PatchesPlan(
        medium=medium,
        harm=harm,
        height=min(medium.rows, 2 * reach + 1),
        width=min(medium.columns, 2 * reach + 1),
        counts=distributions.poisson(rate),
        reach=reach,
        halves=np.rint(np.ldexp([length, width], ANGLE_FRACTION_BITS + PLACE_FRACTION_BITS - 1)).astype(np.int64),
        sines=np.rint(np.ldexp(np.sin(angles), ANGLE_FRACTION_BITS)).astype(np.int64),
        cosines=np.rint(np.ldexp(np.cos(angles), ANGLE_FRACTION_BITS)).astype(np.int64),
    )
    return _operation(plans.PATCHES, plan)


@_cached
def tiles(medium: Medium, *chances: float) -> Operation:
    plan = plans.TilesPlan(medium=medium, chances=distributions.thresholds(chances))
    return _operation(plans.TILES, plan)


@_cached
def grains(medium: Medium, p: float, size: tuple[int, int]) -> Operation:
    plan = plans.GrainsPlan(medium=medium, height=size[0], width=size[1], bits=medium.bits, gaps=distributions.gaps(p))
    return _operation(plans.GRAINS, plan)


@_cached
def gaussian_llrs(medium: Medium, margin: float) -> Operation:
    unit = math.ldexp(margin * 1.001 + distributions.MOST_DEVIATIONS, -distributions.QUANTILE_BITS)
    plan = plans.LlrsPlan(
        medium=medium,
        scale=bits_of_real(max(2 * margin * unit, LEAST_RELIABILITY)),
        quantiles=distributions.gaussian_distances(margin, unit),
        bin_bits=0,
        thresholds=_EMPTY,
        values=_EMPTY,
    )
    return _operation(plans.DRAW_LLRS, plan, medium.bits)


def binned_llrs(medium: Medium, probabilities: Array, llrs: Array) -> Operation:
    """The sign of a bin's LLR is the bit that is read."""
    sides = np.flatnonzero(llrs >= 0), np.flatnonzero(llrs < 0)
    bits, thresholds, values = max(max(map(len, sides)) - 1, 1).bit_length(), [], []
    for of_written in probabilities:
        for bins in sides:
            can_occur = of_written[bins].any()
            heights, others = distributions.aliases(of_written[bins] if can_occur else np.ones(1), bits)
            own = np.resize(llrs[bins].astype(np.float32), 1 << bits)
            thresholds.append(heights)
            values.append(np.stack([own, own[others]], axis=1).view(np.uint32))
    tables = {"thresholds": np.ravel(thresholds), "values": np.ravel(values), "quantiles": _EMPTY}
    return _operation(plans.DRAW_LLRS, plans.LlrsPlan(medium=medium, scale=0, bin_bits=bits, **tables), medium.bits)


@_cached
def _overwrite(medium: Medium, full: float) -> Operation:
    reliability = bits_of_real(min(max(full, LEAST_RELIABILITY), GREATEST_RELIABILITY))
    return _operation(plans.OVERWRITE_LLRS, plans.OverwritePlan(medium, reliability))


def overwrite(noise: FastNoise, page: Page, llrs: Any, full: float, read: Any = None) -> None:
    """Symbols that are not as they were `read` get the `full` reliability, and erased ones none."""
    launch(noise.device, noise.threads, _overwrite(medium_of(page.code), full), page.symbols, llrs, page.erased, read)


class Cells(NamedTuple):
    """A cell of so many `bits` has the signal `gain` * level + `bias`.

    Its voltage is `offset`, plus the `taps` times the signals round it, plus noise of deviation `sigma`. Its LLRs
    assume the `variance`. Without one it gives samples, which are the voltages times `sample_scale`.
    """

    bits: int
    taps: tuple[tuple[float, ...], ...]
    sigma: float
    variance: float | None
    gain: int = 1
    bias: int = 0
    offset: float = 0
    sample_scale: float = 1


def _harmless_place(cells: Cells, taps: Array) -> int:
    """From the least margin that any neighbours leave a level, with room for the error of the tables."""
    levels, (centre,) = np.arange(1 << cells.bits), taps.ravel()[[taps.size // 2]]
    signals = levels * cells.gain + cells.bias
    from_others = np.delete(taps, taps.size // 2)[:, None] * np.append(signals, 0)
    errors = cells.offset + centre * signals - levels
    worst = max(errors[:-1].max() + from_others.max(axis=1).sum(), -errors[1:].min() - from_others.min(axis=1).sum())
    if (margin := (0.499 - worst) / max(cells.sigma, 1e-9)) <= 0:
        return NONE
    return min(math.ceil(distributions.upper_tail(0.999 * margin) * 2**32) + 1, 2**31 - 1)


@_cached
def read_cells(medium: Medium, cells: Cells) -> Operation:
    taps, slots, levels = np.array(cells.taps), medium.bits // cells.bits, 1 << cells.bits
    spread, reach = cells.sigma * distributions.MOST_DEVIATIONS, len(taps) // 2
    fraction_bits = _VOLTAGE_BITS - math.frexp((abs(taps).sum() + 1) * levels + spread)[1]
    noise_shift = min(distributions.QUANTILE_BITS - fraction_bits - math.frexp(max(spread, 1e-20))[1], 30)
    weights, unit = np.rint(np.ldexp(taps, fraction_bits)).astype(np.int64), 2.0**-fraction_bits
    weights[abs(np.arange(len(taps)) - reach) >= medium.rows] = 0  # these would only see what is past the edge
    down, across = np.array(np.nonzero(weights)) - reach
    pitch, slot = -(-(medium.columns + reach) // WIDEST_INTEGERS) * WIDEST_INTEGERS, np.arange(slots)[:, None]
    scale = unit * cells.sample_scale if cells.variance is None else unit**2 / (2 * cells.variance)
    plan = plans.CellsPlan(
        medium=medium,
        slots=slots,
        cell_bits=cells.bits,
        gain=cells.gain,
        bias=cells.bias,
        offset=round(cells.offset / unit),
        fraction_bits=fraction_bits,
        noise_shift=noise_shift,
        scale=bits_of_real(scale),
        quantiles=distributions.gaussian(cells.sigma, math.ldexp(unit, -noise_shift)),
        weights=weights[weights != 0],
        down=down,
        across=across,
        reach=reach,
        strip=min(max(_STRIP_CELLS // (pitch * slots * _BAND), 2) * _BAND, medium.rows),
        pitch=pitch,
        harmless_above=_harmless_place(cells, weights * unit),
        offsets=(down * slots + (slot + across) % slots - slot) * pitch + (slot + across) // slots,
    )
    return _operation(plans.READ_CELLS, plan, medium.bits)
