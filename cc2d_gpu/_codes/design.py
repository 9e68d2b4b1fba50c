"""Searches for the largest code of a shape that guarantees a distance."""

import contextlib
import itertools
import math
from collections.abc import Iterator
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from .._fields.arithmetic import arithmetic
from .._fields.field import Field, as_field
from .._fields.integers import Array, units
from .._zeros.bound import LONG_SIDE, first_of_class
from .._zeros.grid import Axis, Grid, checked_shape, checked_size, extension_degree, make_grid
from .._zeros.parents import parent_shapes, whole_shapes_within
from .._zeros.structure import Structure, closed
from . import families
from .shortening import shortened

_MOST_ENTRIES = 1 << 22
_PARENTS = 3  # extensions that are tried; each further one makes a zero cost more parity
_OTHER_SHAPES = 12


class _Walks(NamedTuple):
    """Indices along an axis, one walk a row, and the size of the class that each is the first to enter."""

    indices: Array
    gains: Array


def _walks(axis: Axis, count: int, any_step: bool = True) -> _Walks:
    classes = axis.least_conjugates()
    sizes = np.bincount(classes)[classes]
    alone = sizes.max() == 1  # then every walk is like any other
    steps = np.array(units(axis.length) if any_step and axis.length <= LONG_SIDE and not alone else [1])
    starts = np.arange(1 if alone else min(axis.length, max(1, _MOST_ENTRIES // max(count, 1))))
    indices = ((starts[:, None] + steps[:, None, None] * np.arange(count)) % axis.length).astype(np.int32)
    indices = indices.reshape(len(steps) * len(starts), count)
    return _Walks(indices, sizes.astype(np.int8)[indices] * first_of_class(classes.astype(np.int32)[indices]))


def _twists(field: Field, side: int) -> list[int]:
    """Scaling x multiplies the twist by any side-th power, so one twist of each class will do: that of least order."""
    ops, classes = arithmetic(field), math.gcd(side, field.order - 1)
    exponents = np.arange(ops.group).reshape(-1, classes)
    return ops.power(exponents[np.gcd(exponents, ops.group).argmax(axis=0), np.arange(classes)]).tolist()


def _grids(field: Field, shape: tuple[int, int]) -> Iterator[Grid]:
    """The grid of each twist, sorted by the size of the extension field.

    The cyclic code's grid is first, and raises if it is past the limit.
    """
    cyclic = make_grid(field, shape, (1, 1), None)
    yield cyclic
    if cyclic.tower.degree == 1:  # without conjugates, no zero is wasted
        return
    degrees = {}
    for twist in itertools.product(*(_twists(field, side) for side in shape)):
        with contextlib.suppress(ValueError):
            degrees[twist] = extension_degree(field, shape, (twist[0], twist[1]))
    seen = {(cyclic.down.offset, cyclic.across.offset)}
    for twist in sorted(degrees, key=degrees.__getitem__):
        grid = make_grid(field, shape, twist, None)
        if (grid.down.offset, grid.across.offset) not in seen:
            seen.add((grid.down.offset, grid.across.offset))
            yield grid


def _cheapest_zeros(grid: Grid, distance: int) -> Array:
    """Level b needs a run of ceil(distance / (b + 1)) - 1 zeros, and takes the one with the smallest closure."""
    height, width = grid.shape
    levels = _walks(grid.across, min(width, distance - 1))
    needs = np.minimum((distance - 1) // np.arange(1, levels.indices.shape[1] + 1), height)
    costs, runs = np.zeros((int(levels.gains.max(initial=0)) + 1, len(needs)), np.int64), {}
    for size in np.unique(levels.gains[levels.gains > 0]).tolist():
        # The conjugates that stay on a level are the q^size-th powers.
        q, offset = grid.down.q**size, sum(grid.down.q**power for power in range(size)) * grid.down.offset
        walks = _walks(replace(grid.down, q=q % height, offset=offset % height), int(needs[0]))
        closures = walks.gains.cumsum(axis=1, dtype=np.int32)[:, needs - 1]
        costs[size], runs[size] = size * closures.min(axis=0), walks.indices[closures.argmin(axis=0)]
    winner = costs[levels.gains, np.arange(len(needs))].sum(axis=1).argmin()
    is_zero = np.zeros(grid.shape, bool)
    for level in np.flatnonzero(levels.gains[winner]):
        is_zero[runs[levels.gains[winner, level]][level, : needs[level]], levels.indices[winner, level]] = True
    return is_zero


def _is_whole(field: Field, shape: tuple[int, int]) -> bool:
    """Whether a code can have this shape without being shortened."""
    try:
        extension_degree(field, checked_shape(field, shape), (1, 1))
    except ValueError:
        return False
    return True


def _parents(field: Field, shape: tuple[int, int], whole_first: bool) -> list[tuple[int, int]]:
    """With `whole_first`, a shape that needs no shortening gets none."""
    own = [shape] if _is_whole(field, shape) else []
    if own and whole_first:
        return own
    parents = list(dict.fromkeys([*own, *itertools.islice(parent_shapes(field.order, shape), _PARENTS)]))
    if not parents:
        raise ValueError(f"no code over GF({field.order}) that holds the shape {shape} is small enough; take less")
    # A parent that is far larger than the first is slow, and has no more to offer.
    return [parent for parent in parents if math.prod(parent) <= max(4 * math.prod(parents[0]), 1 << 16)]


def _checked(field: Any, shape: Any, distance: Any) -> tuple[Field, tuple[int, int], int]:
    field, shape = as_field(field), checked_size(shape)
    return field, shape, families.checked_distance("distance", distance, shape[0] * shape[1])


def _candidates(field: Field, parent: tuple[int, int], shape: tuple[int, int], distance: int) -> Iterator[Structure]:
    for grid in _grids(field, parent):
        for is_zero in (_cheapest_zeros(grid, distance), _cheapest_zeros(grid.transposed(), distance).T):
            with contextlib.suppress(ValueError):  # the shape may cut parity off
                yield shortened(closed(grid, is_zero, "ascending"), shape)
    if parent != shape and (product := _best_product_within(field, parent, shape, distance)):
        yield product[0]


def best(field: Any, shape: Any, distance: Any, whole_first: bool = True) -> Structure:
    field, shape, distance = _checked(field, shape, distance)
    parents = _parents(field, shape, whole_first)
    codes = (code for parent in parents for code in _candidates(field, parent, shape, distance))
    winner = max(codes, key=lambda code: code.k, default=None)
    if not (winner and winner.k):
        raise ValueError(
            f"no code of shape {shape} over GF({field.order}) guarantees distance {distance}; ask for less"
        )
    return winner


def _other_shapes(field: Field, shape: tuple[int, int]) -> list[tuple[int, int]]:
    """The transposed shape, and those within either that need less shortening, from the largest down."""
    found = {shape, shape[::-1]}
    for rows, columns in whole_shapes_within(field.order, shape):
        found |= {(rows, columns), (shape[0], columns), (shape[1], rows)}
    return sorted(found - {shape}, key=lambda sides: (-math.prod(sides), sides))


def better_in_another_shape(found: Structure, distance: int) -> Structure | None:
    """What `best` gives for a shape of no more symbols, if that holds more.

    Conjugate zeros can make a side far dearer than a shorter one, and a parent's columns can seldom all be cut.
    """
    if found.grid.tower.degree == 1 and not found.is_shortened:
        return None
    winner = found
    for shape in _other_shapes(found.field, found.shape)[:_OTHER_SHAPES]:
        if math.prod(shape) - (distance - 1) > winner.k:  # Singleton's bound
            with contextlib.suppress(ValueError):
                winner = max(winner, best(found.field, shape, distance), key=lambda code: code.k)
    return None if winner is found else winner


def text_of_best(code: Structure, distance: int) -> str:
    poly = "" if code.field == Field(code.field.order) else f"poly={code.field.poly:#x},"
    return f"best:field={code.field.order},{poly}shape={code.shape[0]}x{code.shape[1]},distance={distance}"


def best_product(field: Any, shape: Any, distance: Any) -> tuple[Structure, dict[str, Any]] | None:
    """The product of largest k, if any holds a message, and the arguments of its parent for `families.product`."""
    field, shape, distance = _checked(field, shape, distance)
    found = [_best_product_within(field, parent, shape, distance) for parent in _parents(field, shape, False)]
    return max(filter(None, found), key=lambda product: product[0].k, default=None)


def _best_product_within(
    field: Field, parent: tuple[int, int], shape: tuple[int, int], distance: int
) -> tuple[Structure, dict[str, Any]] | None:
    options = []
    for grid in _grids(field, parent):
        closures = [
            np.pad(_walks(axis, min(axis.length, distance) - 1, False).gains, ((0, 0), (1, 0))).cumsum(axis=1)
            for axis in (grid.down, grid.across)
        ]
        twist = grid.twist
        for of_columns in range(-(-distance // shape[1]), min(shape[0], distance) + 1):
            distances = of_columns, -(-distance // of_columns)
            down, across = (closure[:, least - 1] for closure, least in zip(closures, distances, strict=True))
            k = max(0, shape[0] - int(down.min())) * max(0, shape[1] - int(across.min()))
            options.append(
                (k, {"distances": distances, "first": (int(down.argmin()), int(across.argmin())), "twist": twist})
            )
    k, arguments = max(options, key=lambda option: option[0])
    if not k:
        return None
    whole = families.product(field, parent, **arguments, extension=None, order="ascending")
    return shortened(whole, shape), {"shape": parent, **arguments}
