"""The proof that a code corrects every cluster of a size, and the plan of the window. Codes are as stored."""

import numpy as np

from .._backends import registry
from .._backends.protocol import Operation
from .._batches import inputs
from .._fields.integers import Array
from .._plans.decoding import CLUSTER, ClusterPlan, Guarantee
from .._systems.solve import MAX_UNKNOWNS, solve_sources
from .._zeros.bound import run_lengths
from .._zeros.structure import Structure
from .lines import FullLines

MAX_AREA = MAX_UNKNOWNS // 2
PROOF_LIMIT = 2**36  # multiply-adds
_MAX_SHIFTS = 2**26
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


def _has_block_of_zeros(code: Structure, size: tuple[int, int]) -> bool:
    height, width = (min(2 * length, side) for length, side in zip(size, code.grid.shape, strict=True))
    return bool((run_lengths((run_lengths(code.zeros) >= width).T) >= height).any())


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


def is_correctable(code: Structure, size: tuple[int, int], bound: int, limit: int = PROOF_LIMIT) -> bool:
    """Whether the check columns of any two windows together are independent."""
    area, (down, across) = size[0] * size[1], _places(code, size)
    if 2 * area < bound or _has_block_of_zeros(code, size):
        return True
    lines = FullLines(code)
    if size[0] <= lines.along_columns.length and size[1] <= lines.along_rows.length:
        return True  # columns clear what lies in one window alone, and rows clear the rest
    if area * (1 + (2 * size[0] <= code.shape[0] or 2 * size[1] <= code.shape[1])) > code.n - code.k:
        return False
    # Swapping the windows negates the offset, so half of the offsets will do. The nearest come first.
    offsets = np.indices((down, 2 * across - 1), np.int32).reshape(2, -1).T - (0, across - 1)
    if across == code.grid.shape[1]:
        offsets = offsets[offsets[:, 1] >= 0]
    offsets = offsets[np.argsort(abs(offsets).sum(axis=1), kind="stable")]
    points = np.array(_zero_points(code))
    some = np.random.default_rng(0).permutation(points, axis=1)[:, : 2 * area + 8]  # usually enough for full rank

    def batches(pending: Array, used: Array) -> list[Array]:
        step = max(1, _ENTRIES_AT_ONCE // (2 * area * used.shape[1]))
        return np.split(pending, range(step, len(pending), step)) if len(pending) else []

    def spend(pending: Array, used: Array) -> Array:
        nonlocal limit
        limit -= len(pending) * used.shape[1] * 2 * area * (2 * area + 64)
        if limit < 0:
            raise UndecidedError(
                f"proving that every {size[0]}x{size[1]} cluster is correctable takes too many rank tests; "
                f"take a smaller cluster, or a code with a {2 * size[0]}x{2 * size[1]} block of zeros"
            )
        return _dependent(code, size, pending, used)

    return not any(
        len(spend(doubtful, points))
        for part in batches(offsets, some)
        for doubtful in batches(spend(part, some), points)
    )


def check(code: Structure, size: tuple[int, int], bound: int) -> None:
    height, width = size
    if height > code.shape[0] or width > code.shape[1]:
        raise ValueError(f"cluster {size} must fit in the code's shape {code.shape}")
    if height * width > MAX_AREA or (height * width + _FILTERS) * code.n > _MAX_SHIFTS:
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
    """The sizes that no other correctable one contains, and whether each proof ended within the limit."""
    sizes: list[tuple[int, int]] = []
    decided = True

    def holds(size: tuple[int, int]) -> bool:
        nonlocal decided
        try:
            return is_correctable(code, size, bound, limit)
        except UndecidedError:
            return (decided := False)

    def furthest(low: int, high: int, size: "tuple[int | None, int | None]") -> int:
        while low < high:
            middle = (low + high + 1) // 2
            low, high = (middle, high) if holds((size[0] or middle, size[1] or middle)) else (low, middle - 1)
        return low

    height, width = 1, code.shape[1]
    while height <= code.shape[0] and (width := furthest(0, min(width, MAX_AREA // height), (height, None))):
        height = furthest(height, min(code.shape[0], MAX_AREA // width), (None, width))
        sizes.append((height, width))
        height, width = height + 1, width - 1
    return sizes, decided


def window(code: Structure, size: tuple[int, int], guarantee: Guarantee) -> Operation:
    ops, area, (down, across) = code.grid.tower.ops, size[0] * size[1], _places(code, size)
    row_points, column_points = _zero_points(code)
    rows, columns = np.divmod(np.arange(area)[:, None], size[1])
    corner = ops.power(rows * row_points + columns * column_points)
    reduced, pivots = ops.row_reduce(np.hstack([corner, np.eye(area, dtype=ops.dtype)]))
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
