"""The ways to name a code's zeros. Their defaults stand in the signatures of `Code` alone."""

import math
from typing import Any

import numpy as np

from .._batches import devices, inputs
from .._fields import polynomials
from .._fields.field import as_field
from .._fields.integers import Array
from .._support import checks
from .._zeros.grid import Axis, Grid, checked_shape, extension_degree, make_grid
from .._zeros.structure import Structure, closed
from . import doubts
from .shortening import shortened


def from_zeros(field: Any, shape: Any, zeros: Any, *, twist: Any, extension: Any, order: Any) -> Structure:
    grid = make_grid(field, shape, twist, extension)
    if isinstance(zeros, str | bytes | dict) or not np.iterable(zeros):
        raise TypeError(f"zeros must be (theta, phi) pairs such as [(0, 0), (0, 1)], not {checks.shown(zeros)}")
    is_zero = np.zeros(grid.shape, bool)
    for zero in zeros:
        plain = type(zero) in (tuple, list) and len(zero) == 2 and type(zero[0]) is type(zero[1]) is int
        theta, phi = zero if plain else checks.pair("a zero", zero)
        if not (0 <= theta < grid.shape[0] and 0 <= phi < grid.shape[1]):
            raise ValueError(
                f"the zero {checks.shown(zero)} is outside the grid: "
                f"theta runs from 0 to {grid.shape[0] - 1} and phi from 0 to {grid.shape[1] - 1}"
            )
        is_zero[theta, phi] = True
    return closed(grid, is_zero, order)


def _values_on_grid(grid: Grid, generator: Any) -> Array:
    tower, ops = grid.tower, grid.tower.ops
    down, across = (axis.point(np.arange(axis.length)) for axis in (grid.down, grid.across))
    if not isinstance(generator, str):
        source = inputs.symbols("a generator", generator, tower.field, (None, None))
        if source.batch_shape:
            raise ValueError(f"a generator must be a 2-D array or a string, not of shape {source.array.shape}")
        coefficients = tower.embed(devices.to_host(source.take(0, 1)).reshape(source.item_shape))
        return ops.evaluate(ops.evaluate(coefficients, across).T, down).T
    values = np.zeros(grid.shape, ops.dtype)
    for coefficient, (i, j) in polynomials.parse_terms(generator, "xy"):
        if abs(coefficient) >= tower.field.order:
            raise ValueError(
                f"the coefficient {abs(coefficient)} in {checks.shown(generator)} is outside {tower.field}"
            )
        term = ops.mul(ops.power(i % ops.group * down[:, None] + j % ops.group * across), tower.embed(abs(coefficient)))
        values = ops.sub(values, term) if coefficient < 0 else ops.add(values, term)
    return values


def from_generators(field: Any, shape: Any, generators: Any, *, twist: Any, extension: Any, order: Any) -> Structure:
    grid = make_grid(field, shape, twist, extension)
    if isinstance(generators, bytes | dict) or not np.iterable(generators):
        raise TypeError(f"generators must be a list of 2-D arrays or strings, not {checks.shown(generators)}")
    listed = [generators] if isinstance(generators, str) else list(generators)
    if listed and not isinstance(listed[0], str) and np.iterable(listed[0]) and not any(map(np.iterable, listed[0])):
        listed = [generators]  # the rows of a single generator
    is_zero = np.ones(grid.shape, bool)
    for generator in listed:
        is_zero &= _values_on_grid(grid, generator) == 0
    code = closed(grid, is_zero, order)
    doubts.about_generators(code, listed)
    return code


def checked_distance(name: str, distance: Any, length: int) -> int:
    if checks.integer(name, distance, 1) > length:
        raise ValueError(
            f"{name} {checks.shown(distance)} needs more parity than {length} symbols hold; take at most {length}"
        )
    return int(distance)


def _offsets(grid: Grid, first: Any) -> tuple[Array, Array]:
    """How far each row and each column of the grid lies past the first zero."""
    down, across = (
        (np.arange(side) - at % side) % side for side, at in zip(grid.shape, checks.pair("first", first), strict=True)
    )
    return down[:, None], across


def hyperbolic(
    field: Any, shape: Any, distance: Any, *, first: Any, twist: Any, extension: Any, order: Any
) -> Structure:
    grid = make_grid(field, shape, twist, extension)
    distance, (down, across) = checked_distance("distance", distance, math.prod(grid.shape)), _offsets(grid, first)
    code = closed(grid, across < (distance - 1) // (down + 1), order)
    doubts.about_family(code)
    return code


def product(field: Any, shape: Any, distances: Any, *, first: Any, twist: Any, extension: Any, order: Any) -> Structure:
    grid = make_grid(field, shape, twist, extension)
    names = ("the columns' distance", "the rows' distance")
    of_columns, of_rows = map(checked_distance, names, checks.pair("distances", distances), grid.shape)
    down, across = _offsets(grid, first)
    code = closed(grid, (down < of_columns - 1) | (across < of_rows - 1), order)
    doubts.about_family(code)
    return code


def _run_of_zeros(grid: Grid, count: int, first: Any, step: int, order: Any) -> Structure:
    length, is_zero = grid.shape[1], np.zeros(grid.shape, bool)
    is_zero[0, step % length * (checks.integer("first_root", first) % length + np.arange(count)) % length] = True
    return closed(grid, is_zero, order)


def reed_solomon(field: Any, n: Any, k: Any, *, first_root: Any, root_step: Any, order: Any) -> Structure:
    field = as_field(field)
    length = field.order - 1
    if checks.integer("n", n, 1) > length:
        raise ValueError(
            f"n must be at most {length} over GF({field.order}), not {checks.shown(n)}; take a larger field"
        )
    k = checks.integer("k", k, 1, int(n))
    if math.gcd(checks.integer("root_step", root_step), length) != 1:
        raise ValueError(f"root_step must be coprime to {length}, as 1 is, not {checks.shown(root_step)}")
    parent = _run_of_zeros(make_grid(field, (1, length), (1, 1), None), int(n) - k, first_root, int(root_step), order)
    return shortened(parent, (1, n))


def _bch_dimensions(axis: Axis, first_root: Any) -> Array:
    """Entry d - 1 is the k of designed distance d."""
    classes = np.roll(axis.least_conjugates(), -(checks.integer("first_root", first_root) % axis.length))
    _, firsts, sizes = np.unique(classes, return_index=True, return_counts=True)
    gains = np.zeros(axis.length + 1, np.int64)
    gains[firsts + 1] = sizes
    return axis.length - gains.cumsum()[:-1]


def _distance_for(k: Any, dimensions: Array) -> int:
    k = checks.integer("k", k, 1, len(dimensions))
    if k not in dimensions:
        nearest = [*dimensions[dimensions > k][-1:], *dimensions[(dimensions < k) & (dimensions > 0)][:1]]
        raise ValueError(
            f"no BCH code of length {len(dimensions)} has k = {k}; take k={' or k='.join(map(str, nearest))}, "
            f"and shorten the code if need be"
        )
    return int(np.flatnonzero(dimensions == k)[-1]) + 1


def bch(n: Any, distance: Any, *, k: Any, field: Any, first_root: Any, extension: Any, order: Any) -> Structure:
    if (distance is None) == (k is None):
        raise TypeError("bch needs distance= or k=" + ("" if k is None else ", and not both"))
    field = as_field(field)
    shape = checked_shape(field, (1, checks.integer("n", n, 1)))
    if extension is None and field.order == 2 and shape[1] > 1:
        extension = polynomials.matlab_binary(extension_degree(field, shape, (1, 1)))
    grid = make_grid(field, shape, (1, 1), extension)
    if k is not None:
        distance = _distance_for(k, _bch_dimensions(grid.across, first_root))
    code = _run_of_zeros(grid, checked_distance("distance", distance, shape[1]) - 1, first_root, 1, order)
    if k is None and code.k < distance:
        doubts.about_bch(code, int(distance), _bch_dimensions(grid.across, first_root).tolist())
    return code


def dual(code: Structure) -> Structure:
    grid = code.grid
    other = make_grid(code.field, grid.shape, grid.inverted().twist, grid.tower.extension)

    def inverses(theirs: Axis, ours: Axis) -> Array:
        return (-theirs.point(np.arange(ours.length)) - ours.first) % ours.group // ours.step

    is_zero = ~code.zeros[np.ix_(inverses(other.down, grid.down), inverses(other.across, grid.across))]
    return closed(other, is_zero, "descending" if code.descending else "ascending")
