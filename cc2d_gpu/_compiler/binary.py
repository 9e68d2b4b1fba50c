"""The tables with which binary lines are divided and decoded as packed bits."""

import functools
import math
import operator
from dataclasses import dataclass

import numpy as np

from .._fields.arithmetic import Arithmetic
from .._fields.integers import Array, digits, from_digits
from .._fields.linear_maps import sums_of_bits
from .._fields.tower import Tower
from .._plans.bits import BchTables, BinaryLine, Division, LocatorTerm
from .._plans.constants import NO_POWER
from .._zeros.grid import Axis
from .._zeros.structure import Structure

_MOST_PARITIES = 4096
_MOST_LIMBS = 1 << 21  # in a table of remainders
_MOST_LOW_BYTES = 1 << 25
_MOST_TABLED_PARITIES = 18  # so that the table of patterns stays in a CPU's second cache
_LARGEST_FIELD = 1 << 16


@dataclass(frozen=True, eq=False)
class Line:
    """The binary cyclic code whose zeros are marked along an axis, shortened to `length`."""

    tower: Tower
    axis: Axis
    zeros: Array
    length: int

    @property
    def parities(self) -> int:
        return int(self.zeros.sum())


def lines_of(code: Structure) -> tuple[Line, Line] | None:
    """The codes of its rows and of its columns, if it is their product and both can be divided."""
    full_columns, full_rows = (np.asarray(code.zeros.all(axis=axis)) for axis in (0, 1))
    if code.field.order != 2 or not code.k or not code.is_product:
        return None
    rows = Line(code.grid.tower, code.grid.across, full_columns, code.shape[1])
    columns = Line(code.grid.tower, code.grid.down, full_rows, code.shape[0])
    entries_a_limb = 1 if columns.parities else 64  # a product has a remainder for each position
    for line in (rows, columns):
        if line.parities > _MOST_PARITIES or line.length * (line.parities // 64 + 1) > _MOST_LIMBS * entries_a_limb:
            return None
    return (rows, columns) if rows.parities else None


def word_of(code: Structure) -> Line | None:
    """Its one line, if it is a 1-D code that can be divided."""
    lines = lines_of(code) if code.grid.shape[0] == 1 else None
    return lines[0] if lines else None


@functools.lru_cache(maxsize=1024)
def _minimal_polynomial(tower: Tower, exponent: int) -> int:
    conjugates = {exponent * 2**times % tower.ops.group for times in range(tower.degree)}
    return from_digits(tower.ops.with_roots(np.array(sorted(conjugates))).tolist(), 2)


def _generator(line: Line) -> int:
    generator = 1
    for index in np.unique(line.axis.least_conjugates(np.flatnonzero(line.zeros))).tolist():
        factor = _minimal_polynomial(line.tower, line.axis.point(index))
        generator = functools.reduce(
            operator.xor, (generator << power for power, term in enumerate(digits(factor, 2)) if term)
        )
    return generator


def _as_limbs(polynomials: list[int], count: int) -> Array:
    joined = b"".join(polynomial.to_bytes(8 * count, "little") for polynomial in polynomials)
    return np.frombuffer(joined, "<u8").reshape(len(polynomials), count)


def doublings(first: int, divisor: int, count: int) -> list[int]:
    """The remainders of first, first * x, first * x^2 and so on."""
    found, remainder = [], first
    for _ in range(count):
        remainder = min(remainder, remainder ^ divisor)
        found.append(remainder)
        remainder <<= 1
    return found


def _limb_remainders(byte_remainders: Array, count: int) -> Array:
    """Each is the one before it, moved up by a limb and divided again."""
    limbs = byte_remainders.shape[2]
    found, places = np.zeros((count, limbs), "<u8"), np.arange(8)
    found[0] = byte_remainders[0, 1]
    for index in range(1, count):
        found[index] = np.bitwise_xor.reduce(byte_remainders[places, found[index - 1, -1:].view(np.uint8)], axis=0)
        found[index, 1:] ^= found[index - 1, :-1]
    return found.T


def division(line: Line, in_product: bool = False) -> Division:
    padding, limbs = -line.parities % 64, -(-line.parities // 64)
    message_limbs = -(-(line.length - line.parities) // 64)
    byte_remainders = limb_remainders = unit_remainders = np.zeros(0, "<u8")
    if line.parities:
        divisor = _generator(line) << padding
        byte_remainders = sums_of_bits(_as_limbs(doublings(1 << 64 * limbs, divisor, 64), limbs).reshape(8, 8, limbs))
        limb_remainders = _limb_remainders(byte_remainders, message_limbs + message_limbs % 2)
        unit_remainders = _as_limbs(doublings(1 << padding, divisor, line.length if in_product else 0), limbs)
    return Division(
        length=line.length,
        parities=line.parities,
        padding=padding,
        parity_limbs=limbs,
        message_limbs=message_limbs,
        byte_remainders=byte_remainders,
        limb_remainders=limb_remainders,
        unit_remainders=unit_remainders,
    )


def _narrow_step(line: Line, radius: int) -> int | None:
    """An index s of the axis for which s, 2s, ..., 2 * radius * s are all zeros."""
    steps = np.flatnonzero(line.zeros)
    steps = steps[np.gcd(steps, line.axis.length) == 1]
    fitting = steps[line.zeros[steps[:, None] * np.arange(1, 2 * radius + 1) % line.axis.length].all(axis=1)]
    return int(fitting[0]) if len(fitting) else None


def _points(line: Line, step: int, radius: int) -> Array:
    classes = line.axis.least_conjugates()
    odd = step * np.arange(1, 2 * radius, 2) % line.axis.length
    return line.axis.point(np.concatenate([odd, np.setdiff1d(classes[line.zeros], classes[odd])]))


def _nibble_values(line: Line, points: Array) -> Array:
    powers = np.arange(-(-line.parities % 64), line.parities)[:, None]
    values = np.where(powers < 0, 0, line.tower.ops.power(powers * points)).astype("<u2")
    values = np.pad(values, ((0, 0), (0, -len(points) % 4)))
    return sums_of_bits(values.view("<u8").reshape(len(powers) // 4, 4, -1))


def _locator_terms(line: Line, step: int, radius: int) -> tuple[tuple[LocatorTerm, ...], Array] | None:
    """Term i at the power p is its coefficient times alpha^(-i * step * p). The table starts with zeros."""
    ops, terms, first = line.tower.ops, [], line.length
    for i in range(1, radius + 1):
        classes = math.gcd(i * step, ops.group)
        period = ops.group // classes
        terms.append(LocatorTerm(first, period + line.length, classes, period, pow(-i * step // classes, -1, period)))
        first += classes * (period + line.length)
    if first > _MOST_LOW_BYTES:
        return None
    low_bytes, sequences = ops.powers.astype(np.uint8), []
    for i, term in enumerate(terms, 1):
        exponents = np.arange(term.classes)[:, None] + -i * step * np.arange(term.period) % ops.group
        sequences.append(np.tile(low_bytes[exponents], -(-term.pitch // term.period))[:, : term.pitch].ravel())
    return tuple(terms), np.concatenate([np.zeros(line.length, np.uint8), *sequences])


def log_tables(ops: Arithmetic) -> tuple[Array, Array]:
    """The logs and the antilogs of BchTables."""
    logs = ops.log(np.arange(ops.field.order))
    logs[0] = 2 * ops.group
    return logs, np.concatenate([ops.powers, ops.powers, np.zeros(2 * ops.group + 1, ops.dtype)]).astype(np.uint16)


def _patterns(line: Line, radius: int) -> Array:
    """The errors of each remainder. Every pattern of one more error adds a higher power to a lighter one."""
    units = np.array(doublings(1, _generator(line), line.length))
    table, powers = np.full((1 << line.parities, radius), NO_POWER, np.uint16), np.arange(line.length)
    remainders, highest = np.zeros(1, int), np.full(1, -1)
    for weight in range(radius):
        lighter, highest = np.nonzero(highest[:, None] < powers)
        heavier = remainders[lighter] ^ units[highest]
        table[heavier] = table[remainders[lighter]]
        table[heavier, weight], remainders = highest, heavier
    return table


def decodable(line: Line, radius: int, in_product: bool = False) -> BinaryLine | None:
    """The tables that correct this many errors, if the zeros are of the right kind and the tables are small."""
    ops = line.tower.ops
    index = _narrow_step(line, radius) if radius and ops.field.order <= _LARGEST_FIELD else None
    if index is None:
        return None
    step, points = int(line.axis.point(index)), _points(line, index, radius)
    if (searching := _locator_terms(line, step, radius)) is None:
        return None
    logs, antilogs = log_tables(ops)
    tables = BchTables(
        radius=radius,
        step=step,
        group=ops.group,
        polynomial=ops.field.poly,
        points=points,
        nibble_values=_nibble_values(line, points),
        logs=logs,
        antilogs=antilogs,
        terms=searching[0],
        low_bytes=searching[1],
        patterns=_patterns(line, radius) if in_product and line.parities <= _MOST_TABLED_PARITIES else points[:0],
    )
    return BinaryLine(division(line, in_product), tables)
