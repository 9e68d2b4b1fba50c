"""The proof that a code corrects every cluster of a size, and the plan of the window. Codes are as stored."""

import functools
import math
from collections.abc import Iterator

import numpy as np

from .._backends import registry
from .._backends.protocol import Operation
from .._batches import inputs
from .._compiler.completion import lagrange
from .._fields.arithmetic import Arithmetic
from .._fields.integers import Array
from .._plans.decoding import CLUSTER, ClusterPlan, Guarantee
from .._systems.solve import MAX_UNKNOWNS, solve_sources
from .._zeros.bound import run_lengths
from .._zeros.structure import Structure
from .lines import FullLines

MAX_AREA = MAX_UNKNOWNS // 2
PROOF_LIMIT = 2**36  # multiply-adds
_MAX_SHIFTS = 2**26
_PROOFS_IN_A_SEARCH = 4  # that may run to their limit, before the others get no rank test
_ENTRIES_AT_ONCE = 1 << 21
_FILTERS = 2  # checks that rule most windows out, before all are tried on the rest


class UndecidedError(ValueError):
    """The proof would take too long."""


def _places(code: Structure, size: tuple[int, int]) -> tuple[int, int]:
    """Where a window can start on each axis. It cannot wrap round a shortened one."""
    down, across = (
        side if side == whole > length else side - length + 1
        for side, whole, length in zip(code.shape, code.grid.shape, size, strict=True)
    )
    return down, across


def _zero_points(code: Structure) -> tuple[Array, Array]:
    theta, phi = np.nonzero(code.zeros)
    return code.grid.down.point(theta), code.grid.across.point(phi)


def _most_area(code: Structure) -> int:
    return min(MAX_AREA, _MAX_SHIFTS // code.n - _FILTERS)


class _Blocks:
    """Finds rectangles of neighbouring zeros."""

    def __init__(self, zeros: Array) -> None:
        # A block can slide left until a run of zeros starts in one of its rows.
        self._lefts = np.union1d(np.flatnonzero((zeros & ~np.roll(zeros, 1, axis=1)).any(axis=0)), [0])
        used = zeros.any(axis=1)
        self._widths = np.zeros((len(self._lefts), len(zeros)), np.int32)
        self._widths[:, used] = run_lengths(zeros[used])[:, self._lefts].T

    def corner(self, height: int, width: int) -> tuple[int, int] | None:
        lefts, tops = np.nonzero(run_lengths(self._widths >= width) >= height)
        return (int(tops[0]), int(self._lefts[lefts[0]])) if len(tops) else None


def _dependent(code: Structure, size: tuple[int, int], offsets: Array, points: Array) -> Array:
    """The offsets of a second window at which the two windows' check columns, at these points, are dependent."""
    (height, width), extension = code.grid.shape, code.grid.tower.extension
    window = np.indices(size).reshape(2, 1, -1)
    second = (window + offsets.T[..., None]) % np.array([height, width])[:, None, None]
    rows, columns = np.concatenate([np.broadcast_to(window, second.shape), second], axis=2)
    distinct = rows.shape[1] - ((second[0] < size[0]) & (second[1] < size[1])).sum(axis=1)
    matrices = code.grid.tower.ops.power(rows[:, None] * points[0, :, None] + columns[:, None] * points[1, :, None])
    sides = np.zeros(matrices.shape[:2], matrices.dtype)
    sources = inputs.Source("a", matrices, 2, extension.order), inputs.Source("b", sides, 1, extension.order)
    return offsets[solve_sources(extension, *sources, registry.host_backend(), None)[1][:, 0] < distinct]


def _offsets(code: Structure, size: tuple[int, int], most: int) -> tuple[Array, bool]:
    """Of a second window, from the nearest: all of them, or else about `most`. And whether they are all."""
    places = _places(code, size)
    down = min(places[0], max(math.isqrt(most), most // places[1]) + 1)
    across = min(places[1], most // down + 1)
    # Swapping the windows negates the offset, so half of the offsets will do.
    offsets = np.indices((down, 2 * across - 1), np.int32).reshape(2, -1).T - (0, across - 1)
    if across == code.grid.shape[1]:
        offsets = offsets[offsets[:, 1] >= 0]
    return offsets[np.argsort(abs(offsets).sum(axis=1), kind="stable")], (down, across) == places


class _Prover:
    """`spent` counts the multiply-adds of all its proofs."""

    def __init__(self, code: Structure, bound: int) -> None:
        self._code, self._bound, self.spent = code, bound, 0
        self._blocks, self._lines = _Blocks(code.zeros), FullLines(code)

    @functools.cached_property
    def _points(self) -> Array:
        return np.random.default_rng(0).permutation(np.array(_zero_points(self._code)), axis=1)

    def _is_plainly_correctable(self, size: tuple[int, int]) -> bool:
        doubled = (min(2 * length, side) for length, side in zip(size, self._code.grid.shape, strict=True))
        # Columns clear what lies in one window alone, and rows clear the rest.
        by_lines = size[0] <= self._lines.along_columns.length and size[1] <= self._lines.along_rows.length
        return 2 * size[0] * size[1] < self._bound or by_lines or self._blocks.corner(*doubled) is not None

    def is_correctable(self, size: tuple[int, int], limit: int) -> bool:
        """Whether the check columns of any two windows together are independent."""
        code, area, end = self._code, size[0] * size[1], self.spent + limit
        if self._is_plainly_correctable(size):
            return True
        if area * (1 + (2 * size[0] <= code.shape[0] or 2 * size[1] <= code.shape[1])) > code.n - code.k:
            return False
        some, work_a_point = self._points[:, : 2 * area + 8], 2 * area * (2 * area + 64)  # usually enough for full rank
        undecided = UndecidedError(
            f"proving that every {size[0]}x{size[1]} cluster is correctable takes too many rank tests; "
            f"take a smaller cluster, or a code with a {2 * size[0]}x{2 * size[1]} block of zeros"
        )

        def doubtful_parts(pending: Array, points: Array) -> Iterator[Array]:
            step = max(1, _ENTRIES_AT_ONCE // (2 * area * points.shape[1]))
            for start in range(0, len(pending), step):
                work = len(pending[start : start + step]) * points.shape[1] * work_a_point
                if self.spent + work > end:
                    raise undecided
                self.spent += work
                yield _dependent(code, size, pending[start : start + step], points)

        offsets, are_all = _offsets(code, size, limit // (some.shape[1] * work_a_point))
        if any(len(found) for part in doubtful_parts(offsets, some) for found in doubtful_parts(part, self._points)):
            return False
        if not are_all:
            raise undecided
        return True


def is_correctable(code: Structure, size: tuple[int, int], bound: int, limit: int = PROOF_LIMIT) -> bool:
    return _Prover(code, bound).is_correctable(size, limit)


def check(code: Structure, size: tuple[int, int], bound: int) -> None:
    height, width = size
    if height > code.shape[0] or width > code.shape[1]:
        raise ValueError(f"cluster {size} must fit in the code's shape {code.shape}")
    if height * width > _most_area(code):
        raise ValueError(
            f"a cluster has at most {MAX_AREA:,} symbols, and at most 2^26 / n; take a smaller one than {size}"
        )
    if not is_correctable(code, size, bound):
        raise ValueError(
            f"this code cannot correct every {height}x{width} cluster: two of them have the same syndrome. "
            f"Take a smaller cluster (`cc2d info` lists the largest), or a code with a {2 * height}x{2 * width} "
            f"block of zeros"
        )


def largest(code: Structure, bound: int, limit: int) -> tuple[list[tuple[int, int]], bool]:
    """The largest sizes that a decoder takes and can correct, and whether each proof ended within the limit."""
    sizes: list[tuple[int, int]] = []
    decided, prover, area = True, _Prover(code, bound), _most_area(code)

    def holds(size: tuple[int, int]) -> bool:
        nonlocal decided
        try:
            return prover.is_correctable(size, min(limit, _PROOFS_IN_A_SEARCH * limit - prover.spent))
        except UndecidedError:
            return (decided := False)

    def furthest(low: int, high: int, size: "tuple[int | None, int | None]") -> int:
        while low < high:
            middle = (low + high + 1) // 2
            low, high = (middle, high) if holds((size[0] or middle, size[1] or middle)) else (low, middle - 1)
        return low

    height, width = 1, code.shape[1]
    while height <= code.shape[0] and (width := furthest(0, min(width, area // height), (height, None))):
        height = furthest(height, min(code.shape[0], area // width), (None, width))
        sizes.append((height, width))
        height, width = height + 1, width - 1
    return sizes, decided


def _reduced_powers(ops: Arithmetic, points: Array, pivots: Array) -> Array:
    """The first powers of the points, and then the identity, with row operations that make a unit of each pivot."""
    powers = ops.power(np.arange(len(pivots))[:, None] * points)
    inverse = lagrange(ops, points[pivots])
    return np.hstack([ops.matmul(inverse, powers), inverse])


def _reduced_window(code: Structure, size: tuple[int, int]) -> tuple[Array, Array]:
    """The checks of a window in the corner beside the identity, in reduced form; and the pivots among the zeros."""
    ops, area, (theta, phi) = code.grid.tower.ops, size[0] * size[1], np.nonzero(code.zeros)
    corner = _Blocks(code.zeros).corner(*size)
    if corner is None:
        rows, columns = np.divmod(np.arange(area)[:, None], size[1])
        checks = ops.power(rows * code.grid.down.point(theta) + columns * code.grid.across.point(phi))
        reduced, pivots = ops.row_reduce(np.hstack([checks, np.eye(area, dtype=ops.dtype)]))
        return reduced, np.array(pivots)
    # On a block of zeros the system is a Kronecker product of two Vandermonde systems, which are solved apart.
    factors, chosen = [], []
    for axis, start, length, indices, units in zip(
        (code.grid.down, code.grid.across), corner, size, (theta, phi), np.divmod(np.arange(area), size[1]), strict=True
    ):
        chosen.append((start + np.arange(length)) % axis.length)
        used, places = np.unique(indices, return_inverse=True)
        reduced = _reduced_powers(ops, axis.point(used), np.searchsorted(used, chosen[-1]))
        factors.append(reduced[:, np.concatenate([places, len(used) + units])])
    width = code.grid.shape[1]
    wanted = (chosen[0][:, None] * width + chosen[1]).ravel()
    return ops.mul(factors[0][:, None], factors[1]).reshape(area, -1), np.searchsorted(theta * width + phi, wanted)


def window(code: Structure, size: tuple[int, int], guarantee: Guarantee) -> Operation:
    ops, area, (down, across) = code.grid.tower.ops, size[0] * size[1], _places(code, size)
    row_points, column_points = _zero_points(code)
    reduced, pivots = _reduced_window(code, size)
    others = np.setdiff1d(np.arange(len(row_points)), pivots)
    order = np.concatenate([pivots, np.random.default_rng(0).permutation(others)])  # neighbours filter alike
    filters, (tops, lefts) = min(_FILTERS, len(others)), np.divmod(np.arange(down * across), across)
    shifts = np.array(
        [ops.power(-row_points[zero] * tops - column_points[zero] * lefts) for zero in order[: area + filters]]
    )
    plan = ClusterPlan(
        guarantee=guarantee,
        rows=code.shape[0],
        columns=code.shape[1],
        height=size[0],
        width=size[1],
        windows=down * across,
        windows_across=across,
        filters=filters,
        order=order,
        row_points=row_points[order],
        column_points=column_points[order],
        checks=ops.log(reduced[:, order[area:]].T),
        values=ops.log(reduced[:, -area:].T),
        shifts=shifts,
    )
    return Operation(CLUSTER, code.grid.tower, plan, down * across * area, down * across)
