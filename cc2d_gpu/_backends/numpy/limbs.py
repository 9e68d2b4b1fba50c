"""Binary words packed 64 bits to a limb: division by the generator, and the errors of a remainder."""

import numpy as np

from ..._fields.arithmetic import arithmetic
from ..._fields.field import Field
from ..._fields.integers import Array
from ..._plans.bits import BchTables, BinaryLine, Division
from .lines import error_locator


def _packed(division: Division, terms: Array) -> Array:
    bits = 64 * (division.parity_limbs + division.message_limbs)
    padded = np.pad(terms, ((0, 0), (division.padding, bits - division.padding - division.length)))
    return np.ascontiguousarray(np.packbits(padded, axis=1, bitorder="little")).view("<u8")


def remainders(division: Division, terms: Array) -> Array:
    """Long division, a limb a step. `terms` is (words, length), with the lowest power first."""
    limbs, count = _packed(division, terms), division.parity_limbs
    for limb in reversed(range(division.message_limbs)):
        its_bytes = limbs[:, count + limb, None].copy().view(np.uint8)
        limbs[:, limb : limb + count] ^= np.bitwise_xor.reduce(
            division.byte_remainders[np.arange(8), its_bytes], axis=1
        )
    return np.ascontiguousarray(limbs[:, :count])


def parities(division: Division, messages: Array) -> Array:
    """The terms that go below each message's."""
    found = remainders(division, np.pad(messages, ((0, 0), (division.parities, 0))))
    return np.unpackbits(found.view(np.uint8), axis=1, bitorder="little")[:, division.padding :]


def _values(tables: BchTables, found: Array) -> Array:
    """Each remainder at each of the points."""
    its_bytes = found.view(np.uint8)
    nibbles = np.dstack([its_bytes & 15, its_bytes >> 4]).reshape(len(found), -1)
    sums = np.bitwise_xor.reduce(tables.nibble_values[np.arange(nibbles.shape[1]), nibbles], axis=1)
    return sums.view("<u2")[:, : len(tables.points)]


def _locator(tables: BchTables, values: Array) -> tuple[Array, Array]:
    """Each word's locator and its length. The syndrome at b^2i is the square of that at b^i."""
    ops = arithmetic(Field(tables.group + 1, tables.polynomial))
    syndromes = np.zeros((len(values), 2 * tables.radius), ops.dtype)
    for i in range(tables.radius):
        syndromes[:, 2 * i] = values[:, i]
        syndromes[:, 2 * i + 1] = ops.mul(syndromes[:, i], syndromes[:, i])
    return error_locator(ops, syndromes)


def _roots(tables: BchTables, locator: Array, length: int) -> Array:
    """Chien's search: True at each power of x where the locator says that there is an error."""
    points = -np.arange(length) * tables.step % tables.group
    sums = np.ones((len(locator), length), np.uint16)
    for i in range(1, locator.shape[1]):
        sums ^= tables.antilogs[tables.logs[locator[:, i], None] + i * points % tables.group]
    return sums == 0


def errors(line: BinaryLine, terms: Array) -> tuple[Array, Array]:
    """Where each word is wrong, and whether it decodes. One that does not is given no errors."""
    found, wrong = remainders(line.division, terms), np.zeros(terms.shape, bool)
    decodes = np.asarray(~found.any(axis=1))
    if (damaged := np.flatnonzero(~decodes)).size:
        locator, lengths = _locator(line.bch, _values(line.bch, found[damaged]))
        roots = _roots(line.bch, locator, line.division.length)
        explained = (remainders(line.division, roots) == found[damaged]).all(axis=1)
        decodes[damaged] = explained & (roots.sum(axis=1) == lengths)
        wrong[damaged] = roots & decodes[damaged, None]
    return wrong, decodes
