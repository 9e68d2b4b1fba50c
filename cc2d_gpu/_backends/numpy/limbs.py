"""Binary words packed 64 bits to a limb: division by the generator, and the errors of a remainder."""

import numpy as np

from ..._fields.integers import Array
from ..._plans.bits import BchTables, BinaryLine, Division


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


def _berlekamp_massey(tables: BchTables, values: Array) -> tuple[Array, Array]:
    """Each word's locator and its length. Every other step is idle, and is left out."""
    logs, antilogs, group, radius = tables.logs.astype(np.int64), tables.antilogs, tables.group, tables.radius
    syndromes = np.zeros((len(values), 2 * radius), np.uint16)
    for i in range(radius):
        syndromes[:, 2 * i] = values[:, i]
        syndromes[:, 2 * i + 1] = antilogs[2 * logs[syndromes[:, i]]]
    locator = np.zeros((len(values), radius + 1), np.uint16)
    locator[:, 0] = 1
    lengths = np.zeros(len(values), int)
    earlier = np.pad(locator[:, :-1], ((0, 0), (1, 0)))  # shifted, and divided by its discrepancy
    for step in range(0, 2 * radius, 2):
        terms = min(step, radius) + 1
        products = antilogs[logs[locator[:, :terms]] + logs[syndromes[:, step::-1][:, :terms]]]
        discrepancy_logs = logs[np.bitwise_xor.reduce(products, axis=1)][:, None]
        grows = (discrepancy_logs[:, 0] < group) & (2 * lengths <= step)
        kept = np.where(grows[:, None], antilogs[logs[locator] + -discrepancy_logs % group], earlier)
        locator = locator ^ antilogs[logs[earlier] + discrepancy_logs]
        earlier = np.pad(kept, ((0, 0), (2, 0)))[:, : radius + 1]
        lengths = np.where(grows, step + 1 - lengths, lengths)
    return locator, lengths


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
        locator, lengths = _berlekamp_massey(line.bch, _values(line.bch, found[damaged]))
        roots = _roots(line.bch, locator, line.division.length)
        explained = (remainders(line.division, roots) == found[damaged]).all(axis=1)
        decodes[damaged] = explained & (roots.sum(axis=1) == lengths)
        wrong[damaged] = roots & decodes[damaged, None]
    return wrong, decodes
