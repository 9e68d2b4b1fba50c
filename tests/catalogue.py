"""Varied codes, and damage for them."""

import functools
import sys

import numpy as np

import cc2d_gpu as cc
from cc2d_gpu import Code
from cc2d_gpu._backends.registry import host_backend

_BUILDERS = {
    "example": lambda: Code.parse("example"),
    "hyperbolic16": lambda: Code.hyperbolic(16, (15, 15), 9),
    "hyperbolic_far": lambda: Code.hyperbolic(8, (7, 7), 17, first=(2, 5), order="descending"),
    "hyperbolic_short": lambda: Code.hyperbolic(32, (31, 31), 7, order="descending").shortened((9, 20)),
    "hyperbolic_binary": lambda: Code.hyperbolic(2, (15, 15), 7, first=(1, 1)),
    "hyperbolic_gf4": lambda: Code.hyperbolic(4, (5, 15), 5, first=(2, 1)),
    "hyperbolic_gf9": lambda: Code.hyperbolic(9, (8, 8), 7),
    "hyperbolic_gf25": lambda: Code.hyperbolic(25, (6, 4), 5, twist=(4, 4)),
    "product16": lambda: Code.product(16, (15, 15), (5, 4), first=(1, 3)),
    "product17_twisted": lambda: Code.product(17, (8, 8), (3, 3), twist=(16, 16)),
    "product_binary": lambda: Code.product(2, (7, 15), (3, 5), first=(1, 1)),
    "product_short": lambda: Code.product(256, (51, 85), (5, 7), order="descending").shortened((20, 33)),
    "product_plus": lambda: Code(7, (6, 6), [*Code.product(7, (6, 6), (2, 2)).zeros, (1, 1), (1, 2), (2, 1), (3, 4)]),
    "interleaved": lambda: Code.product(13, (12, 4), (5, 1)),
    "ternary_twisted": lambda: Code.best(3, (10, 10), 6),
    "gf5_twisted": lambda: Code.hyperbolic(5, (4, 6), 4, twist=(2, 4), order="descending"),
    "rs255": lambda: Code.reed_solomon(256, 255, 223),
    "ccsds_short": lambda: Code.parse("ccsds").shortened((1, 80)),
    "rs_aes": lambda: Code.reed_solomon(cc.Field(256, 0x11B), 40, 31, first_root=0),
    "rs1024": lambda: Code.reed_solomon(1024, 70, 58, first_root=0),
    "rs929": lambda: Code.reed_solomon(929, 50, 40, order="ascending"),
    "rs251": lambda: Code.reed_solomon(251, 25, 17),
    "rs8192": lambda: Code.reed_solomon(8192, 20, 14, root_step=5),
    "rs729": lambda: Code.reed_solomon(729, 30, 22),
    "rs65537": lambda: Code.hyperbolic(65537, (4, 8), 5),
    "bch63": lambda: Code.bch(63, 11),
    "bch_wide": lambda: Code.bch(511, 5).shortened((1, 90)),
    "golay": lambda: Code.bch(23, 5),
    "column": lambda: Code.hyperbolic(11, (10, 1), 5, order="descending"),
    "scattered": lambda: Code(7, (6, 6), [(0, 0), (0, 5), (1, 2), (2, 2), (3, 2), (3, 4), (4, 1), (5, 0), (5, 3)]),
    "everything": lambda: Code(4, (3, 3), []),
    "nothing": lambda: Code(3, (2, 4), [(i, j) for i in range(2) for j in range(4)]),
    "single": lambda: Code(2, (1, 1), []),
}
NAMES = list(_BUILDERS)


def _product_of(order, side, of_rows, of_columns):
    """A square whose rows and columns have these zeros."""
    return Code(
        order, (side, side), [(i, j) for i in range(side) for j in range(side) if j in of_rows or i in of_columns]
    )


_BASES = {
    "extended_hamming": lambda: Code.bch(31, 3),
    "extended_bch": lambda: Code.bch(255, 9, order="ascending").shortened((1, 140)),
    "extended_golay": lambda: Code.bch(23, 5),
    "extended_rs": lambda: Code.reed_solomon(16, 15, 10),
    "extended_rs_odd": lambda: Code.reed_solomon(25, 20, 14, order="ascending"),
    "extended_rs_far": lambda: Code.reed_solomon(256, 40, 32, first_root=5),
    "extended_twisted": lambda: Code.product(17, (1, 8), (1, 4), twist=(1, 16)),
    "extended_column": lambda: Code.product(11, (10, 1), (4, 1), first=(1, 0), order="descending"),
    "extended_binary_product": lambda: Code.product(2, (7, 15), (3, 5), first=(1, 1)),
    "extended_rs_product": lambda: Code.product(8, (7, 7), (3, 4), first=(1, 1), order="descending"),
    "extended_short_product": lambda: Code.product(13, (12, 12), (4, 2), first=(1, 1)).shortened((7, 9)),
    "extended_interleaved": lambda: Code.product(9, (4, 8), (1, 4), first=(1, 1)),
    # The point 1 lies inside the longest run of these lines, and the first of the products has zeros off its runs too.
    "extended_residue": lambda: Code(2, (1, 17), [(0, 1)]),
    "extended_split_runs": lambda: _product_of(11, 10, [1, 9, 4, 5], [1, 2, 6]),
    "extended_by_shifts": lambda: Code.bch(47, 5, order="ascending"),
    "extended_sums_alone": lambda: Code(3, (4, 2), []),
}
EXTENDED = list(_BASES)
# For the channels whose defaults are missing, or do little.
CHANNEL_ARGUMENTS = {
    "symmetric": ":p=0.1",
    "bsc": ":p=0.1",
    "erasure": ":p=0.1",
    "awgn": ":ebn0=2",
    "weight": ":errors=9,erasures=2",
    "lines": ":rows=1",
}


@functools.cache
def code_named(name):
    return _BASES[name]().extended() if name in _BASES else _BUILDERS[name]()


def full_shape(code):
    return code.ffft(np.zeros((0, *code.shape), int), backend="numpy").shape[1:]


def codewords(code, count, rng):
    return code.encode(rng.integers(code.field.order, size=(count, code.k)), backend=host_backend().name)


def damaged(code, sent, errors, erasures, rng, squeezed=False):
    """With these numbers of errors and erasures in each array; `squeezed` packs them into few rows or columns."""
    count, q = len(sent), code.field.order
    keys = rng.random(sent.shape)
    if squeezed:
        rows, columns = (rng.random((count, side)).argsort(axis=1) for side in code.shape)
        tall = rng.integers(1, code.shape[0] + 1, size=(count, 1, 1)) // rng.integers(1, 4, size=(count, 1, 1))
        keys += 3 * (columns[:, None, :] + 1000 * (rows[:, :, None] > tall))
    ranks = keys.reshape(count, -1).argsort(axis=1).argsort(axis=1).reshape(sent.shape)
    errors, erasures = (np.broadcast_to(number, count)[:, None, None] for number in (errors, erasures))
    shuffled = np.where(ranks < errors + erasures, rng.random(sent.shape), 2).reshape(count, -1)
    ranks = shuffled.argsort(axis=1).argsort(axis=1).reshape(sent.shape)
    erased = (errors <= ranks) & (ranks < errors + erasures)
    received = np.where(ranks < errors, (sent + rng.integers(1, q, size=sent.shape)) % q, sent)
    return np.where(erased, rng.integers(q, size=sent.shape), received).astype(sent.dtype), erased


def mixed_damage(code, count, rng, with_erasures=True):
    """From clean to pure noise, mostly near the code's bound."""
    sent, bound = codewords(code, count, rng), code.distance_bound
    erasures = rng.integers(2 * bound, size=count) * (rng.random(count) < 0.6) * with_erasures
    errors = rng.integers(bound + 1, size=count) * (rng.random(count) < 0.8)
    errors[count // 2], erasures[count // 3] = code.n, code.n * with_erasures
    half = (np.arange(count) % 2 == 0)[:, None, None]
    loose, tight = (damaged(code, sent, errors, erasures, rng, squeezed) for squeezed in (False, True))
    return sent, np.where(half, loose[0], tight[0]), np.where(half, loose[1], tight[1]) if with_erasures else None


def outcome(result):
    return result.codewords, result.status, result.corrected


def assert_same(ours, theirs):
    for got, expected in zip(ours, theirs, strict=True):
        np.testing.assert_array_equal(got, expected, strict=True)


def kernels_used(virtual):
    return {launch.name.removeprefix("specialised_") for launch in virtual.record.launches}


def pinned_copy(array):
    pinned = cc.pinned_empty(array.shape, array.dtype)
    pinned[...] = array
    return pinned


def at_offset(cupy, array, offset):
    """On the device, so many entries past an aligned address. A virtual GPU refuses any access beside it."""
    padded = cupy.asarray(np.pad(array.ravel(), offset, constant_values=1))
    inside = padded[offset : offset + array.size].reshape(array.shape)
    if machine := sys.modules.get("virtual_gpu.ptx.machine"):
        machine.declare_array(inside.data.ptr, inside.nbytes, inside.device.id)
    return inside
