"""Evaluates lines at the points of an axis, by direct sums or by a pruned mixed-radix transform.

A stage of radix r takes a line's remainders modulo m divisors of y^N - twist to its remainders
modulo r * m smaller ones. Point k is a root of divisor k mod m, so no twiddle factors are needed,
and the last stage evaluates the wanted points alone.
"""

import math
from typing import Any, NamedTuple

import numpy as np

from .._fields.integers import Array, prime_factors
from .._zeros.grid import Axis
from . import shortcuts
from .builder import Builder, Region, sums_cost


class Factoring(NamedTuple):
    cost: int
    radices: tuple[int, ...]


def _radices(length: int) -> list[int]:
    radices: list[int] = []
    for factor in prime_factors(length):
        if radices and radices[-1] * factor <= radices[-1] + factor + 2:  # one stage is cheaper than two
            factor *= radices.pop()
        radices.append(factor)
    return radices


def cheapest_factoring(axis: Axis, terms: int, indices: Array) -> Factoring:
    options, radices = [Factoring(sums_cost(len(indices), terms), ())], _radices(axis.length)
    for stages in range(1, len(radices) if len(indices) else 0):
        classes = math.prod(radices[:stages])
        cost = sums_cost(axis.length, -(-terms * radices[0] // axis.length))
        cost += sum(sums_cost(axis.length, radix) for radix in radices[1:stages])
        cost += sums_cost(classes * int(np.bincount(indices % classes).max()), axis.length // classes)
        options.append(Factoring(cost + cost // 8, tuple(radices[:stages])))  # each stage waits for the last
    return min(options)


def _first_stage(builder: Builder, region: Region, axis: Axis, radix: int) -> Region:
    """A shortened line has fewer terms, and more at its low positions than at the others."""
    size, lines = axis.length // radix, region.lines
    reduced, (terms, longer) = builder.region(axis.length, lines), divmod(region.length, size)
    for start, stop, count in ((0, longer, terms + 1), (longer, size, terms)):
        source = Region(region.cell + start * lines, count, (stop - start) * lines, size * lines)
        target = source._replace(cell=reduced.cell + start * lines, length=radix)
        builder.powers(source, target, size * axis.point(np.arange(radix)))
    return reduced


def _stage(builder: Builder, region: Region, axis: Axis, indices: Array, size: int, starts: Any = 0) -> Region:
    """`indices` is (classes, outputs), and each output is a remainder of `size` terms."""
    (classes, outputs), lines = indices.shape, size * region.lines
    reduced, terms = builder.region(classes * outputs * size, region.lines), region.length // classes // size
    source, target = Region(region.cell, terms, lines, lines), Region(reduced.cell, outputs, lines, classes * lines)
    advances = {"source_advance": terms * lines, "target_advance": lines}
    builder.powers(source, target, size * axis.point(indices), starts, repeats=classes, **advances)
    builder.release(region)
    return reduced


def evaluate(builder: Builder, region: Region, axis: Axis, indices: Array, starts: Any = 0) -> tuple[Region, Array]:
    """A new region with the values, each times alpha^starts, and the position of each in it.

    The positions are in order if the indices are 0, 1, 2 and so on.
    """
    first_step = len(builder.steps)
    values, positions = _by_stages(builder, region, axis, indices, starts)
    if not np.any(starts):
        _consider_shortcuts(builder, first_step, region, values, axis, indices, positions)
    return values, positions


def evaluate_into(builder: Builder, region: Region, values: Region, axis: Axis, indices: Array) -> None:
    """Evaluates the lines by direct sums, which leave the values in order."""
    first_step = len(builder.steps)
    builder.powers(region, values, axis.point(indices))
    _consider_shortcuts(builder, first_step, region, values, axis, indices, np.arange(len(indices)))


def cpu_cost(builder: Builder, region: Region, axis: Axis, indices: Array) -> float:
    """The cost of `evaluate`, for one line."""
    offer = shortcuts.for_points(builder.tower, axis, region.length, indices, region.of_symbols)
    return min(offer.cost, cheapest_factoring(axis, region.length, indices).cost)


def _consider_shortcuts(
    builder: Builder, first_step: int, region: Region, values: Region, axis: Axis, indices: Array, positions: Array
) -> None:
    offer = shortcuts.for_points(builder.tower, axis, region.length, indices, region.of_symbols)
    builder.consider(offer, first_step, region, values, positions)


def _by_stages(builder: Builder, region: Region, axis: Axis, indices: Array, starts: Any) -> tuple[Region, Array]:
    radices = cheapest_factoring(axis, region.length, indices).radices
    if not radices:
        values = builder.region(len(indices), region.lines)
        builder.powers(region, values, axis.point(indices), starts)
        return values, np.arange(len(indices))

    if region.stride == region.lines:
        reduced = _first_stage(builder, region, axis, radices[0])
    else:
        packed = builder.region(region.length, region.lines)
        builder.copy(region.copied_to(packed))
        reduced = _first_stage(builder, packed, axis, radices[0])
        builder.release(packed)
    classes = radices[0]
    for radix in radices[1:]:
        finer = np.arange(classes * radix).reshape(radix, classes).T
        classes *= radix
        reduced = _stage(builder, reduced, axis, finer, axis.length // classes)

    order = np.argsort(indices % classes, kind="stable")
    residues = indices[order] % classes
    positions = np.empty_like(indices)
    positions[order] = residues + classes * (np.arange(len(order)) - np.searchsorted(residues, residues))
    wanted = np.zeros((2, (int(positions.max()) // classes + 1) * classes), np.int64)
    wanted[0, positions], wanted[1, positions] = indices, starts
    by_class = wanted.reshape(2, -1, classes).swapaxes(1, 2)
    return _stage(builder, reduced, axis, by_class[0], 1, by_class[1]), positions
