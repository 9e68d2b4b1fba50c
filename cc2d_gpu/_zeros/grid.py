"""The grid of points at which a code's arrays are evaluated, and its conjugacy."""

import math
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from .._fields import polynomials
from .._fields.field import MAX_ORDER, Field, as_field
from .._fields.integers import Array, prime_factors
from .._fields.tower import Tower, tower
from .._support import checks
from .parents import MAX_SYMBOLS, advice


@dataclass(frozen=True)
class Axis:
    """One side. Index k names the point alpha^(first + k * step), whose conjugate has index q * k + offset."""

    length: int
    first: int
    step: int
    group: int
    q: int
    offset: int

    def point(self, index: Any) -> Any:
        """The exponent of alpha."""
        return (self.first + index * self.step) % self.group

    def conjugate(self, index: Any) -> Any:
        return (self.q * index + self.offset) % self.length

    def least_conjugates(self, indices: Array | None = None) -> Array:
        """For each of these indices, by default all, the least one in its class."""
        least = index = first = np.arange(self.length) if indices is None else indices
        while not np.array_equal(index := self.conjugate(index), first):
            least = np.minimum(least, index)
        return least

    def untwisted(self) -> "Axis":
        return replace(self, first=0, offset=0)

    def over_the_extension(self) -> "Axis":
        """The same points, for a code whose symbols are elements, so that each is its own conjugate."""
        return replace(self, q=self.group + 1, offset=0)

    def inverted(self) -> "Axis":
        return replace(self, first=-self.first % self.group, step=-self.step % self.group)

    @property
    def twist(self) -> int:
        """The exponent of the factor that a symbol gains when it wraps round."""
        return self.first * self.length % self.group


@dataclass(frozen=True)
class Grid:
    """`down` holds the points a, which weigh the rows, and `across` the points b."""

    tower: Tower
    down: Axis
    across: Axis

    @property
    def shape(self) -> tuple[int, int]:
        return self.down.length, self.across.length

    @property
    def twist(self) -> tuple[int, int]:
        tower = self.tower
        down, across = (int(tower.restrict(tower.ops.power(axis.twist))) for axis in (self.down, self.across))
        return down, across

    def inverted(self) -> "Grid":
        return Grid(self.tower, self.down.inverted(), self.across.inverted())

    def transposed(self) -> "Grid":
        return Grid(self.tower, self.across, self.down)

    def closure(self, is_zero: Array) -> Array:
        """A mask of indices with their conjugates added."""
        closed = is_zero.copy()
        theta, phi = np.nonzero(is_zero)
        for _ in range(self.tower.degree - 1):
            theta, phi = self.down.conjugate(theta), self.across.conjugate(phi)
            closed[theta, phi] = True
        return closed

    def leaders(self, theta: Array, phi: Array) -> Array:
        """For each index, the flat number of the least one in its class."""
        least = theta * self.across.length + phi
        for _ in range(self.tower.degree - 1):
            theta, phi = self.down.conjugate(theta), self.across.conjugate(phi)
            least = np.minimum(least, theta * self.across.length + phi)
        return least


def checked_size(shape: Any) -> tuple[int, int]:
    rows, columns = checks.pair("shape", shape, 1)
    if rows * columns > MAX_SYMBOLS:
        raise ValueError(
            f"an array has at most 2^24 symbols, and shape {checks.shown(shape)} has more; use smaller arrays"
        )
    return rows, columns


def checked_shape(field: Field, shape: Any) -> tuple[int, int]:
    rows, columns = checked_size(shape)
    for side in (rows, columns):
        if side % field.characteristic == 0:
            raise ValueError(
                f"the characteristic {field.characteristic} of GF({field.order}) divides the side {side}; "
                f"each side must be coprime to it. {advice(field.order, (rows, columns))}"
            )
    return rows, columns


def checked_twist(field: Field, twist: Any) -> tuple[int, int]:
    pair = checks.pair("twist", twist)
    if not all(0 < symbol < field.order for symbol in pair):
        raise ValueError(
            f"twist must be two nonzero symbols of GF({field.order}), from 1 to {field.order - 1}, "
            f"not {checks.shown(pair)}; (1, 1) gives a cyclic code"
        )
    return pair


def _symbol_order(field: Field, symbol: int) -> int:
    order = field.order - 1
    for prime in prime_factors(order):
        if polynomials.power(symbol, order // prime, field.poly, field.characteristic) == 1:
            order //= prime
    return order


def degree_for_period(q: int, period: int) -> int | None:
    """The degree of the least extension with roots of unity of this order, if it is within the limit."""
    return next((t for t in range(1, 25) if q**t <= MAX_ORDER and (q**t - 1) % period == 0), None)


def extension_degree(field: Field, shape: tuple[int, int], twist: tuple[int, int]) -> int:
    period = math.lcm(*(side * _symbol_order(field, symbol) for side, symbol in zip(shape, twist, strict=True)))
    degree = degree_for_period(field.order, period)
    if degree is None:
        raise ValueError(
            f"shape {shape} with twist {twist} over GF({field.order}) needs an extension field of more than 2^24 "
            f"elements. {advice(field.order, shape)}"
        )
    return degree


def make_grid(field: Any, shape: Any, twist: Any, extension: Any) -> Grid:
    """Checks a code's parameters, and lays out its points."""
    field = as_field(field)
    shape, twist = checked_shape(field, shape), checked_twist(field, twist)
    order = field.order ** extension_degree(field, shape, twist)
    if isinstance(extension, Field | type):
        outer = as_field(extension)
    else:
        try:
            outer = field if extension is None and order == field.order else Field(order, extension)
        except (TypeError, ValueError) as error:
            raise type(error)(f"extension: {error}") from None
    if outer.order != order or (order == field.order and outer != field):
        needed = f"GF({order})" if order > field.order else f"the symbol field itself, {field}"
        raise ValueError(f"extension must be {needed}, not {outer}; leave it out for the default")
    fields = tower(field, outer)

    def axis(length: int, symbol: int) -> Axis:
        first, step = int(fields.ops.log(fields.embed(symbol))) // length, (order - 1) // length
        return Axis(
            length, first, step, group=order - 1, q=field.order, offset=first * (field.order - 1) // step % length
        )

    return Grid(fields, axis(shape[0], twist[0]), axis(shape[1], twist[1]))
