"""Varied stored formats, and damage for their blocks."""

import functools

import numpy as np

from cc2d_gpu import Code, Field, Format, NandHamming

rs = functools.partial(Code.reed_solomon, 256)


def bits(first, *shape):
    return first + np.arange(np.prod(shape)).reshape(shape)


def _scattered():
    rng = np.random.default_rng(5)
    places = rng.permutation(230)
    first, second = places[:120].reshape(3, 40), places[120:220].reshape(1, 100).copy()
    second[0, 3:9] = -1
    words = [(rs(40, 32), first), (Code.reed_solomon(Field(256, 0x187), 100, 90, order="ascending"), second[:, ::-1])]
    return Format(230, words, mask=rng.bytes(230), table=rng.permutation(256))


def _unaligned_bch():
    positions = bits(3, 3, 300)
    positions[1, 100:104] = -1
    return Format(115, [(Code.bch(511, 7).shortened((1, 300)), positions)], mask=bytes(range(115)))


def _grid(rows, columns, along_rows, along_columns):
    places = bits(0, rows, columns)
    return Format(
        rows * columns // (8 if along_rows.field.order == 2 else 1), [(along_rows, places), (along_columns, places.T)]
    )


_BUILDERS = {
    "scattered": _scattered,
    "unaligned_bch": _unaligned_bch,
    "interleaved_bits": lambda: Format(32, [(Code.bch(127, 7, order="ascending"), bits(0, 127, 2).T[:, ::-1])]),
    "golay": lambda: Format(12, [(Code.bch(23, 5), bits(0, 4, 24)[:, :23])], data=[0, 3, 6, 9]),
    "two_dimensional": lambda: Format(460, [(Code.hyperbolic(256, (15, 15), 7), bits(5, 2, 15, 15))]),
    "binary_product": lambda: Format(
        32,
        [(Code.product(2, (15, 15), (3, 3), first=(1, 1), order="descending"), bits(0, 1, 16, 16)[:, :15, :15])],
        data=[0, 2, 4],
    ),
    "crossing": lambda: _grid(20, 24, rs(24, 20), rs(20, 16)),
    "crossing_bits": lambda: _grid(24, 40, Code.bch(63, 5).shortened((1, 40)), Code.bch(31, 5).shortened((1, 24))),
    "concatenated": lambda: Format(
        52,
        [
            (rs(48, 40), bits(0, 1, 48)),
            (Code.bch(255, 5).shortened((1, 208)), np.hstack([bits(0, 2, 192), bits(384, 2, 16)])),
        ],
    ),
}
_WITH_MARKERS = {
    "marked": lambda: Format(512, [(rs(255, 223), bits(2, 2, 255))], marker=b"\xeb\x90"),
    "coded_marker": lambda: Format(255, [(rs(255, 223), bits(0, 1, 255))], marker=b"\xfa\xf3\x20"),
}
_IN_BITS = {
    "nibbles": lambda: Format(30, [(Code.reed_solomon(16, 15, 9), 4 * bits(0, 15, 4).T)]),
    "ten_bits": lambda: Format(
        102, [(Code.reed_solomon(1024, 40, 32), 3 + 10 * bits(0, 2, 40))], mask=bytes(range(102))
    ),
    "crossing_nibbles": lambda: Format(
        72, [(Code.reed_solomon(16, 12, 8), 4 * places) for places in (bits(0, 12, 12), bits(0, 12, 12).T)]
    ),
    "packed_bch": lambda: Format(63, [(Code.bch(63, 7), bits(0, 8, 63))], erased_pages=True),
    "hamming": lambda: Format(
        134, [(NandHamming(64), np.hstack([bits(0, 2, 512), bits(1030, 18, 2).T]))], erased_pages=True
    ),
}
PRESETS = [
    "cdrom",
    "cdrom:scrambled=true",
    "dvdrom:frame=2384",
    "dvdrom",
    "cadu",
    "cadu:depth=3,n=100,dual=false,randomized=false,inverted=true",
    "ts204",
    "nand",
    "nand:layout=qualcomm,spare=128,t=8",
    "nand:page=2048,spare=128,step=1024,t=24,poly=0x5803,lsb_first=true",
]
NAMES = [*_BUILDERS, *PRESETS, *_WITH_MARKERS, *_IN_BITS, "nand:layout=gpmi,page=1024,spare=32,t=2", "cdrom:size=2336"]


@functools.cache
def format_named(name):
    builder = (_BUILDERS | _WITH_MARKERS | _IN_BITS).get(name)
    return builder() if builder else Format.parse(name)


def random_blocks(form, count, rng):
    """Data, and its blocks."""
    data = rng.integers(256, size=(count, form.data_size), dtype=np.uint8)
    return data, form.encode(data, backend="cpu")


def spoilt(blocks, counts, rng, first=0, one_bit=False):
    """With so many wrong bytes in each block, from the offset `first` on, and a mask of them."""
    ranks = rng.random(blocks[:, first:].shape).argsort(axis=1).argsort(axis=1)
    wrong = np.pad(ranks < np.reshape(counts, (-1, 1)), ((0, 0), (first, 0)))
    errors = 1 << rng.integers(8, size=blocks.shape) if one_bit else rng.integers(1, 256, size=blocks.shape)
    return blocks ^ (errors * wrong).astype(np.uint8), wrong


def outcome(result):
    return result.blocks, result.status, result.corrected, result.good, result.data


def edc(data):
    """A CD sector's, a bit at a time."""
    value = 0
    for byte in bytes(data):
        value ^= byte
        for _ in range(8):
            value = value >> 1 ^ 0xD8018001 * (value & 1)
    return value.to_bytes(4, "little")
