"""Fills in the tables behind each kind of arithmetic in kernels/fields."""

from dataclasses import fields

import numpy as np

from .._fields.arithmetic import Arithmetic, arithmetic
from .._fields.field import Field
from .._fields.integers import Array, digits, symbol_type
from .._fields.tower import Tower
from .._plans.fields import Alphabet, FieldKind, FieldTables
from .._plans.members import Counts, Longs, Raw
from .layout import pack
from .representation import Representation

_NOTHING = np.zeros(0, np.uint8)


def packed_tables(tower: Tower, simd: bool) -> Array:
    if simd not in tower.packed:
        representation = Representation(tower.extension)
        tower.packed[simd] = pack(_tables(tower, representation, simd), representation)
    return tower.packed[simd]


def _tables(tower: Tower, representation: Representation, simd: bool) -> FieldTables:
    ops, outer, inner = tower.ops, tower.extension, tower.field
    elements = representation.all_elements()

    def alphabet(order: int, embedded: Array, outward: Array) -> Alphabet:
        inward = representation.inward(embedded)
        plain = np.array_equal(inward, np.arange(order))
        return Alphabet(symbol_type(order).itemsize, *((_NOTHING, _NOTHING) if plain else (inward, outward)))

    tables = {member.name: _NOTHING for member in fields(FieldTables) if member.type in (Counts, Raw, Longs)}
    if tower.degree > 1:
        tables["frobenius"] = representation.inward(tower.conjugate(elements))
    if representation.by_logs:
        tables["zech"] = (ops.successor_logs + 1) % outer.order
    else:
        logs = np.where(elements == 0, 2 * ops.group, ops.log(elements))
        tables["log"] = logs.astype(np.uint16 if representation.dtype == np.uint8 else np.uint32)
        tables["exp"] = np.concatenate([ops.powers, ops.powers, np.zeros(2 * ops.group + 1, ops.dtype)])
        if simd:
            tables["inverse"] = ops.inverse(elements)
            tables["byte_log"] = np.where(elements == 0, 255, logs).astype(np.uint8)
            tables.update(_vector_tables(ops, representation.kind))
    return FieldTables(
        order=outer.order,
        characteristic=outer.characteristic,
        degree=outer.degree,
        polynomial=outer.poly,
        subfield=inner.order,
        log_minus_one=ops.log_minus_one,
        exponents=ops.group,
        symbols=alphabet(inner.order, tower.embed(np.arange(inner.order)), tower.restrict(elements)),
        elements=alphabet(outer.order, np.arange(outer.order), elements),
        **tables,
    )


def _vector_tables(ops: Arithmetic, kind: FieldKind) -> dict[str, Array]:
    constants, order = ops.from_log(np.arange(ops.field.order))[:, None], ops.field.order
    if kind == FieldKind.PRIME_15:
        return {"multiples": np.hstack([constants, (constants.astype(np.int64) << 16) // order]).astype(np.uint16)}
    nibbles = 4 if kind == FieldKind.BINARY_16 else 1 if order <= 16 else 2
    products = ops.mul(constants, (np.arange(16) << 4 * np.arange(nibbles)[:, None]).ravel() % order)
    planes = np.arange((nibbles + 1) // 2)
    multiples = products.reshape(order, nibbles, 1, 16) >> (8 * planes[:, None]).astype(np.uint8)
    tables = {"multiples": multiples.astype(np.uint8)}
    if ops.p == 2:
        images = ops.mul(constants, (1 << np.arange(8 * len(planes))) % order).reshape(order, len(planes), 1, 8)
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
