"""The plans of the detectors, for one kernel, one level of noise and one shape of page."""

import functools
import itertools

import numpy as np

from .._backends.numpy.reals import bits_of_real
from .._backends.protocol import Operation
from .._fields.integers import Array
from .._fields.tower import binary_tower
from .._plans.constants import MOST_BELIEF, MOST_RESULT, WIDEST_INTEGERS
from .._plans.detection import DETECT, FILTER, DetectorLines, DetectorPlan, FilterPlan, SampleLine
from .response import Taps, square

DEFAULT_PASSES = 8
MOST_CELLS = 1 << 24  # of a page, so that the detector's memory has 32-bit indices
FILTER_REACHES = {"mmse": 3, "sign": 0}
_TAPS_SUM = 1 << 17  # of a filter's magnitudes, so that its sums fit 32 bits


def _sample_scale(taps: Array, sigma: float) -> float:
    """The noise becomes 64, unless the taps would then be too large."""
    return 64 / max(sigma, float(np.sqrt((taps**2).sum())) / 16)


def _sample_line(taps: Array, line: int, parity: int, pitch: int) -> SampleLine:
    """The samples that see the detected line through this line of the kernel."""
    reach = len(taps) // 2

    def offset(lines: int, positions: int) -> int:
        pairs, other_parity = divmod(parity + lines, 2)
        return (2 * positions + other_parity - parity) * pitch + pairs

    others = [
        (offset(row - reach - line, column - reach), tap, tap**2)
        for (row, column), tap in np.ndenumerate(taps)
        if tap and (row - reach != line or abs(column - reach) > 1)
    ]
    before, centre, after = taps[line + reach, reach - 1 : reach + 2].tolist()
    return SampleLine(
        shift=-line,
        offset=offset(-line, 0),
        before=before,
        centre=centre,
        after=after,
        before_centre=int(before * centre / 16),
        centre_after=int(centre * after / 16),
        before_after=int(before * after / 16),
        others=np.array(others, np.int64).reshape(-1),
    )


def _lines(taps: Array, count: int, length: int) -> DetectorLines:
    """`taps` has its rows along these lines."""
    reach = len(taps) // 2
    pitch = -(-((count + 1) // 2 + reach) // WIDEST_INTEGERS) * WIDEST_INTEGERS
    seeing = [line for line in range(-reach, reach + 1) if taps[line + reach, reach - 1 : reach + 2].any()]
    of_even, of_odd = (tuple(_sample_line(taps, line, parity, pitch) for line in seeing) for parity in (0, 1))
    return DetectorLines(count=count, length=length, pitch=pitch, of_even=of_even, of_odd=of_odd)


def check_page(shape: tuple[int, ...]) -> None:
    if (shape[0] + 2 * WIDEST_INTEGERS) * (shape[1] + 2 * WIDEST_INTEGERS) > 2 * MOST_CELLS:
        raise ValueError(f"a page of {shape[0]:,} x {shape[1]:,} bits is too large to detect; cut it into pieces")


def trellis_plan(kernel: str | Taps, sigma: float, shape: tuple[int, int], passes: int) -> DetectorPlan:
    scale = _sample_scale(square(kernel), sigma)
    taps, sums = np.rint(square(kernel) * scale).astype(np.int64), np.arange(2 * MOST_RESULT + 1)
    return DetectorPlan(
        scale=bits_of_real(scale),
        passes=passes,
        taps=taps,
        means=np.rint(128 * np.tanh(np.arange(-MOST_BELIEF, MOST_BELIEF + 1) / 32)).astype(np.int64),
        outputs=320 * sums // (640 + sums),
        columns=_lines(taps.T, shape[1], shape[0]),
        rows=_lines(taps, *shape),
    )


@functools.lru_cache(maxsize=64)
def trellis(kernel: str | Taps, sigma: float, shape: tuple[int, int], passes: int = DEFAULT_PASSES) -> Operation:
    plan = trellis_plan(kernel, sigma, shape, passes)
    return Operation(DETECT, binary_tower(), plan, 16 * shape[0] * shape[1], (max(shape) + 1) // 2)


def _least_squares_filter(taps: Array, sigma: float, reach: int) -> Array:
    """The weights of the samples round a bit that give its LLR, if all else that they hold is Gaussian."""
    side, bits_side = 2 * reach + 1, 2 * reach + len(taps)
    seen = np.zeros((side, side, bits_side, bits_side))  # by each sample, of each bit
    for row, column in itertools.product(range(side), repeat=2):
        seen[row, column, row : row + len(taps), column : column + len(taps)] = taps
    others = seen.reshape(side**2, -1).copy()
    own = others[:, bits_side**2 // 2].copy()
    others[:, bits_side**2 // 2] = 0
    return 2 * np.linalg.solve(others @ others.T + sigma**2 * np.eye(side**2), own).reshape(side, side)


@functools.lru_cache(maxsize=64)
def linear(kernel: str | Taps, sigma: float, shape: tuple[int, int], reach: int) -> Operation:
    scale, weights = _sample_scale(square(kernel), sigma), _least_squares_filter(square(kernel), sigma, reach)
    unit = abs(weights).sum() / _TAPS_SUM
    plan = FilterPlan(
        rows=shape[0],
        columns=shape[1],
        scale=bits_of_real(scale),
        gain=bits_of_real(unit / scale),
        reach=reach,
        taps=np.rint(weights / unit).astype(np.int64),
    )
    return Operation(FILTER, binary_tower(), plan, 4 * shape[0] * shape[1], shape[0] * shape[1])
