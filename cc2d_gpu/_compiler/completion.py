"""Systematic encoding in one dimension: the first P symbols of a line, given its values at P points."""

import numpy as np

from .._fields.arithmetic import Arithmetic
from .._fields.integers import Array
from .._plans.linear import StepKind
from .._zeros.grid import Axis
from . import shortcuts
from .builder import Builder, Region, goes_across, matrix_cost, sums_cost
from .fourier import cpu_cost, evaluate

_INVERTED_POINTS = 1024  # the largest Vandermonde matrix that is stored
_FOLDED_WORK = 1 << 23  # the most multiplications spent on joining two matrices
_TRANSFORM_GAIN = 2  # about what a transform saves on a line of a few hundred symbols


def _with_slopes(ops: Arithmetic, points: Array) -> tuple[Array, Array]:
    """The monic polynomial with the roots alpha^points, and the inverse of its slope at each."""
    polynomial = ops.with_roots(points)
    derivative = ops.mul(polynomial[1:], np.arange(1, len(polynomial)) % ops.p)
    return polynomial, ops.inverse(ops.evaluate(derivative, points))


def lagrange(ops: Arithmetic, points: Array) -> Array:
    """Row k is the polynomial that is one at point k and zero at the others."""
    polynomial, scales = _with_slopes(ops, points)
    quotients, roots = np.ones((len(points), len(points)), ops.dtype), ops.power(points)
    for power in range(len(points) - 1, 0, -1):
        quotients[power - 1] = ops.add(ops.mul(quotients[power], roots), polynomial[power])
    return ops.mul(quotients, scales).T


def _one_matrix_is_quicker(builder: Builder, known: Region, axis: Axis, indices: Array) -> bool:
    """Than evaluating the lines at the points, and interpolating."""
    count = len(indices)
    if builder.one_at_a_time and goes_across(count, _TRANSFORM_GAIN * known.lines):
        return True
    in_one_step = matrix_cost(builder.tower.extension, count, known.length)
    if known.of_symbols:
        in_one_step = min(in_one_step, shortcuts.bits_cost(builder.tower, known.length, count))
    return in_one_step <= cpu_cost(builder, known, axis, indices) + sums_cost(count, count)


def complete(
    builder: Builder, known: Region, head: Region, axis: Axis, indices: Array, *, values: Region | None = None
) -> None:
    """Fills `head`, which `known` follows. The lines vanish at the points, but for `values` at the last few."""
    ops, points, count = builder.tower.ops, axis.point(indices), len(indices)
    if count > _INVERTED_POINTS:
        return _complete_long(builder, known, head, axis, indices, values)
    basis = lagrange(ops, points)
    moved = ops.mul(basis, ops.power(ops.log_minus_one + count * points)[:, None])
    if count**2 * known.length <= _FOLDED_WORK and _one_matrix_is_quicker(builder, known, axis, indices):
        builder.matrix(known, head, ops.matmul(ops.power(np.arange(known.length)[:, None] * points), moved))
    else:
        evaluated, positions = evaluate(builder, known, axis, indices)
        weights = np.zeros((int(positions.max()) + 1, count), ops.dtype)
        weights[positions] = moved
        builder.matrix(evaluated.part(0, len(weights)), head, weights)
        builder.release(evaluated)
    if values and values.length:
        builder.matrix(values, head, basis[-values.length :], accumulate=True)
    return None


def _complete_long(
    builder: Builder, known: Region, head: Region, axis: Axis, indices: Array, values: Region | None
) -> None:
    """Lagrange's formula as a diagonal, a transform and a Hankel matrix, none of which takes P^2 memory."""
    ops, points, count = builder.tower.ops, axis.point(indices), len(indices)
    polynomial, scales = _with_slopes(ops, points)
    spectrum, _ = evaluate(builder, known, axis, np.arange(axis.length))
    weighted, diagonal = builder.region(axis.length, known.lines), np.zeros((axis.length, 1, 1), ops.dtype)
    diagonal[indices, 0, 0] = ops.mul(scales, ops.power(ops.log_minus_one + count * points))
    advances = {"source_advance": known.lines, "target_advance": known.lines}
    builder.matrix(spectrum.part(0, 1), weighted.part(0, 1), diagonal, repeats=axis.length, **advances)
    for place in range(-values.length if values else 0, 0):
        assert values is not None
        source, index = values.part(values.length + place, values.length + place + 1), int(indices[place])
        builder.matrix(source, weighted.part(index, index + 1), scales[place, None, None], accumulate=True)
    powers = np.arange(count)
    sums, _ = evaluate(builder, weighted, axis.untwisted(), powers, powers * axis.first)
    hankel = ops.log(np.pad(polynomial[1:], (0, count)))
    builder.step(StepKind.MATRIX, sums.part(0, count), head, hankel, term_step=1)
    for region in (spectrum, weighted, sums):
        builder.release(region)
