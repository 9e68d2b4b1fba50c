"""Fills in the tables behind each kind of arithmetic in kernels/fields."""

from dataclasses import fields

import numpy as np

from .._fields.arithmetic import arithmetic
from .._fields.field import Field
from .._fields.integers import Array, digits, symbol_type
from .._fields.tower import Tower
from .._plans.fields import Alphabet, FieldKind, FieldTables
from .._plans.members import Counts, Longs, Raw, Tabulated
from .layout import pack
from .representation import Representation

_NOTHING = np.zeros(0, np.uint8)
_EMPTY = Tabulated(0, np.asarray)  # as a map, it is the identity


def packed_tables(tower: Tower, simd: bool) -> Array:
    if simd not in tower.packed:
        representation = Representation(tower.extension)
        tower.packed[simd] = pack(_tables(tower, representation, simd), representation)
    return tower.packed[simd]


def _elements(representation: Representation) -> Alphabet:
    order = representation.field.order
    if not representation.by_logs:
        return Alphabet(symbol_type(order).itemsize, _EMPTY, _EMPTY)
    inward, outward = Tabulated(order, representation.inward), Tabulated(order, representation.outward)
    return Alphabet(symbol_type(order).itemsize, inward, outward)


def _symbols(tower: Tower, representation: Representation) -> Alphabet:
    order, width = tower.field.order, symbol_type(tower.field.order).itemsize
    inward = representation.inward(tower.embed(np.arange(order)))
    if np.array_equal(inward, np.arange(order)):
        return Alphabet(width, _EMPTY, _EMPTY)
    symbols = np.argsort(inward)
    values_of_symbols = inward[symbols]

    def outward(values: Array) -> Array:
        """The symbols of consecutive values, few of which stand for symbols."""
        found, (first, last) = np.zeros(len(values), np.int64), values[[0, -1]]
        among = slice(*np.searchsorted(values_of_symbols, [first, last + 1]))
        found[values_of_symbols[among] - first] = symbols[among]
        return found

    return Alphabet(width, Tabulated(order, inward.take), Tabulated(tower.extension.order, outward))


def _frobenius(tower: Tower, representation: Representation) -> Tabulated:
    order, q = tower.extension.order, tower.field.order
    if tower.degree == 1:
        return _EMPTY
    if representation.by_logs:
        return Tabulated(order, lambda values: np.where(values == 0, 0, (values - 1) * q % (order - 1) + 1))
    return Tabulated(order, tower.conjugate)


def _tables(tower: Tower, representation: Representation, simd: bool) -> FieldTables:
    ops, outer, inner = tower.ops, tower.extension, tower.field
    tables = {member.name: _NOTHING for member in fields(FieldTables) if member.type in (Counts, Raw, Longs)}
    zech, alphabet = _EMPTY, _elements(representation)
    if representation.by_logs:
        zech = Tabulated(ops.group, lambda exponents: representation.inward(ops.successors(ops.powers[exponents])))
    else:
        elements = np.arange(outer.order, dtype=representation.dtype)
        logs = np.where(elements == 0, 2 * ops.group, ops.log(elements))
        tables["log"] = logs.astype(np.uint16 if representation.dtype == np.uint8 else np.uint32)
        tables["exp"] = np.concatenate([ops.powers, ops.powers, np.zeros(2 * ops.group + 1, ops.dtype)])
        if simd:
            tables["inverse"] = ops.inverse(elements)
            tables["byte_log"] = np.where(elements == 0, 255, logs).astype(np.uint8)
            tables.update(_vector_tables(tower, representation.kind))
    return FieldTables(
        order=outer.order,
        characteristic=outer.characteristic,
        degree=outer.degree,
        polynomial=outer.poly,
        subfield=inner.order,
        log_minus_one=ops.log_minus_one,
        exponents=ops.group,
        symbols=alphabet if tower.degree == 1 else _symbols(tower, representation),
        elements=alphabet,
        zech=zech,
        frobenius=_frobenius(tower, representation),
        **tables,
    )


def _vector_tables(tower: Tower, kind: FieldKind) -> dict[str, Array]:
    ops, order = tower.ops, tower.extension.order
    constants = ops.from_log(np.arange(order))[:, None]

    def images_of(elements: Array) -> Array:
        """Under each constant, and then under conjugation, which is as linear as they are."""
        return np.vstack([ops.mul(constants, elements), tower.conjugate(elements).astype(ops.dtype)])

    if kind == FieldKind.PRIME_15:
        return {"multiples": np.hstack([constants, (constants.astype(np.int64) << 16) // order]).astype(np.uint16)}
    nibbles = 4 if kind == FieldKind.BINARY_16 else 1 if order <= 16 else 2
    products = images_of((np.arange(16) << 4 * np.arange(nibbles)[:, None]).ravel() % order)
    planes = np.arange((nibbles + 1) // 2)
    multiples = products.reshape(-1, nibbles, 1, 16) >> (8 * planes[:, None]).astype(np.uint8)
    tables = {"multiples": multiples.astype(np.uint8)}
    if ops.p == 2:
        images = images_of((1 << np.arange(8 * len(planes))) % order).reshape(-1, len(planes), 1, 8)
        tables["bit_matrices"] = _bit_matrices(images >> (8 * planes[:, None]).astype(np.uint8))
    if order == 256:
        tables["rijndael"] = _bit_matrices(_rijndael_maps(ops.field))
    return tables


def _bit_matrices(images: Array) -> Array:
    """GFNI's form of the maps that take bit k of a byte to images[..., k]."""
    matrices = np.zeros(images.shape[:-1], np.uint64)
    for bit in range(8):
        row = np.packbits((images >> bit & 1).astype(np.uint8), axis=-1, bitorder="little")[..., 0]
        matrices |= row.astype(np.uint64) << np.uint64(8 * (7 - bit))
    return matrices


def _rijndael_maps(field: Field) -> Array:
    theirs = arithmetic(Field(256, 0x11B))
    root = int(np.argmin(theirs.evaluate(np.array(digits(field.poly, 2)), np.arange(255))))
    images = theirs.power(root * np.arange(8))
    forward = theirs.sum((np.arange(256)[:, None] >> np.arange(8) & 1) * images, 1)
    return np.stack([images, np.argsort(forward)[1 << np.arange(8)]])
