"""Where the words and the data of a format lie in its blocks, and the checks of what a user says of that."""

import functools
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from .._backends.numpy import symbols
from .._batches import inputs
from .._codes.code import Code
from .._fields.integers import Array
from .._support import checks
from .._zeros.structure import frozen
from . import user_data
from .family import Family, width_of
from .hamming import NandHamming
from .marker import MAX_LENGTH, Marker

MAX_SIZE = 1 << 22
MAX_POSITIONS = 1 << 22  # in all the families together
MAX_FAMILIES = 256


@dataclass(frozen=True, eq=False)
class Layout:
    """`blank` is a block before its data and parity are written, and before the mask.

    `data` are the offsets of the user's bytes. If there are `data_bits`, the user's data are the bits at those
    positions after the table, and `data` are the bytes that they lie in. No word covers the last `trailer` bytes.
    """

    size: int
    families: tuple[Family, ...]
    data: Array
    mask: Array | None
    table: Array | None
    blank: Array
    marker: Marker | None = None
    data_bits: Array | None = None
    erased_pages: bool = False
    trailer: int = 0

    def with_data_bits(self, bits: Array) -> "Layout":
        return replace(self, data=frozen(np.unique(bits // 8)), data_bits=frozen(bits))

    @property
    def data_size(self) -> int:
        return len(self.data) if self.data_bits is None else -(-len(self.data_bits) // 8)

    @property
    def common_width(self) -> int | None:
        """That of all its symbols, if they have one and lie as they would end to end."""
        width = self.families[0].width
        fits = (one.width == width and not (np.maximum(one.positions, 0) % (width or 1)).any() for one in self.families)
        return width if all(fits) else None

    @property
    def counted_width(self) -> int:
        """That of the symbols in which a whole block's errors are counted. Bits serve for any mixture."""
        width = self.common_width
        return 1 if width is None or (width and self.table is not None) else width

    @property
    def word_count(self) -> int:
        return sum(len(family.positions) for family in self.families)

    @functools.cached_property
    def covered(self) -> Array:
        """The bits that lie in some word."""
        return functools.reduce(np.bitwise_or, (family.covered(self.size) for family in self.families))

    @functools.cached_property
    def crosses(self) -> bool:
        """Whether two words share a symbol."""
        bits = sum(int((family.positions >= 0).sum()) * family.code.field.degree for family in self.families)
        return bits > np.unpackbits(self.covered).sum()

    @functools.cached_property
    def reach(self) -> int:
        """A block that is read so many bytes early or late may still decode, to a shifted codeword."""
        parity_bits = sum(
            int(family.is_parity.sum()) * len(family.positions) * family.code.field.degree for family in self.families
        )
        return min(-(-parity_bits // 8), self.size // 2)

    @functools.cached_property
    def has_optional_marker(self) -> bool:
        """Whether the marker is part of the data, and so may be anything that the user wrote."""
        return self.marker is not None and bool((self.data < len(self.marker.pattern)).any())

    @functools.cached_property
    def has_coded_marker(self) -> bool:
        return self.marker is not None and bool(self.covered[: len(self.marker.pattern)].any())


def _integers(name: str, value: Any) -> Array:
    shortened = value[: MAX_POSITIONS + 1] if isinstance(value, range) else value  # a range can be of any length
    array = inputs.as_host_array(name, shortened)
    if array.size > MAX_POSITIONS:
        raise ValueError(f"{name} has too many entries: the limit is 2^22")
    if array.dtype.kind == "b" or (array.dtype.kind == "f" and not np.array_equal(array, np.floor(array))):
        raise ValueError(f"{name} must hold whole numbers, not {array.dtype}")
    return array


def _within(name: str, array: Array, low: int, end: int, meaning: str) -> Array:
    if (outside := (array < low) | (array >= end)).any():
        index = np.unravel_index(outside.argmax(), array.shape)
        raise ValueError(f"{name}[{', '.join(map(str, index))}] is {checks.shown(array[index])}, {meaning}")
    return frozen(array.astype(np.int64))


def _first_repeat(positions: Array) -> int | None:
    ordered = np.sort(positions[positions >= 0])
    repeats = ordered[1:][ordered[1:] == ordered[:-1]]
    return int(repeats[0]) if len(repeats) else None


def _family(name: str, size: int, entry: Any) -> Family:
    if not isinstance(entry, tuple | list) or len(entry) != 2:
        raise TypeError(f"{name} must be a pair (code, positions), not {checks.shown(entry)}")
    code, given = entry[0], _integers(f"{name}: positions", entry[1])
    if not isinstance(code, NandHamming):
        checks.instance(f"{name}: the code", code, Code, "Code.parse('ccsds')")
    if code.field.order != 1 << code.field.degree:
        raise ValueError(f"{name}: a format stores bits, so its codes are over GF(2^m), not GF({code.field.order})")
    if not given.size or (given.shape[1:] not in ((code.n,), code.shape) and given.shape != (code.n,)):
        shapes = f"(words, {code.n})" + (f" or (words, {code.shape[0]}, {code.shape[1]})" if code.shape[0] > 1 else "")
        raise ValueError(f"{name}: positions must have shape {shapes} for this code, not {given.shape}")
    width = width_of(code)
    end, unit = (8 * size - width + 1, "bit") if width else (size, "byte")
    room = f"symbols of {width} bits start at its bits" if width > 1 else f"its {unit}s are"
    meaning = f"outside the block: {room} 0 to {end - 1}, and -1 is a zero that is not stored"
    positions = _within(f"{name}: positions", given, -1, end, meaning).reshape(-1, code.n)
    if (repeat := _first_repeat(symbols.bit_positions(positions, width) if width else positions)) is not None:
        hint = f"positions count bits, and each symbol takes {width}; " * (width > 1)
        raise ValueError(
            f"{name}: {unit} {repeat} is in the positions twice; {hint}words that cross go in separate families"
        )
    if isinstance(code, NandHamming):
        _check_sectors(name, code, positions)
    return Family(code, positions)


def _check_sectors(name: str, code: NandHamming, positions: Array) -> None:
    sectors = positions[:, : code.k]
    if (positions < 0).any() or (sectors[:, 0] % 8).any() or (np.diff(sectors) != 1).any():
        raise ValueError(
            f"{name}: a Hamming word has all its bits stored, and starts with {code.step} whole bytes in a row, so its "
            f"first {code.k} positions count up from a multiple of 8"
        )


def _families(size: int, words: Any) -> tuple[Family, ...]:
    if not isinstance(words, tuple | list) or (words and isinstance(words[0], Code | NandHamming)):
        raise TypeError(f"words must be a list of (code, positions) pairs, not {checks.shown(words)}")
    if not 1 <= len(words) <= MAX_FAMILIES:
        raise ValueError(f"words must have from 1 to {MAX_FAMILIES} families, not {len(words)}")
    families: list[Family] = []
    for number, entry in enumerate(words):
        families.append(_family(f"words[{number}]", size, entry))
        if sum(family.positions.size for family in families) > MAX_POSITIONS:
            raise ValueError("the families have more than 2^22 positions in all, which is the limit")
    return tuple(families)


def _data(size: int, value: Any) -> Array:
    given = _integers("data", value)
    if given.ndim == 0:
        raise TypeError(f"data must be the offsets of the user's bytes, such as range(188), not {checks.shown(value)}")
    offsets = _within("data", given, 0, size, f"outside the block: its bytes are 0 to {size - 1}").ravel()
    if (repeat := _first_repeat(offsets)) is not None:
        raise ValueError(f"data has the offset {repeat} twice")
    return offsets


def _bytes(name: str, value: Any, count: int) -> Array:
    given = np.frombuffer(value, np.uint8) if isinstance(value, bytes) else _integers(name, value)
    if given.shape != (count,):
        raise ValueError(
            f"{name} must be {count} bytes, not {given.size if given.ndim == 1 else f'of shape {given.shape}'}"
        )
    return frozen(_within(name, given, 0, 256, "which is no byte").astype(np.uint8))


def _table(value: Any) -> Array:
    table = _bytes("table", value, 256)
    if (repeat := _first_repeat(table)) is not None:
        raise ValueError(
            f"table takes two bytes to the symbol {repeat}, so a repaired symbol could not be stored again"
        )
    return table


def _marker(size: int, families: tuple[Family, ...], value: Any) -> Marker:
    if isinstance(value, str | int):
        raise TypeError(f'marker must be bytes, such as bytes.fromhex("1acffc1d"), not {checks.shown(value)}')
    length, most = (
        len(value) if isinstance(value, bytes) else _integers("marker", value).size,
        min(MAX_LENGTH, size // 2),
    )
    if not 1 <= length <= most:
        raise ValueError(f"marker must be from 1 to {most} bytes, not {length}")
    for number, family in enumerate(families):
        if family.covered(size, family.is_parity)[:length].any():
            raise ValueError(f"the marker is the first {length} bytes of a block, and words[{number}] has parity there")
    return Marker(_bytes("marker", value, length))


def _check_crossing(layout: Layout) -> None:
    if layout.erased_pages and layout.crosses:
        raise ValueError("erased_pages judges each word by itself, so it is not for families that cross")
    if any(isinstance(family.code, NandHamming) for family in layout.families) and layout.crosses:
        raise ValueError("a layout with the Hamming code cannot have words that share a bit")


def checked_layout(
    size: Any,
    words: Any,
    data: Any = None,
    mask: Any = None,
    table: Any = None,
    marker: Any = None,
    erased_pages: Any = False,
    *,
    keeps_bytes: bool = False,
) -> Layout:
    """`keeps_bytes` is for `user_data.default_rule`."""
    size = checks.integer("size", size, 1, MAX_SIZE)
    families = _families(size, words)
    mask = None if mask is None else _bytes("mask", mask, size)
    marker = None if marker is None else _marker(size, families, marker)
    blank, opening = np.zeros(size, np.uint8), 0 if marker is None else len(marker.pattern)
    if marker:
        blank[:opening] = marker.pattern if mask is None else marker.pattern ^ mask[:opening]
    if data is None:
        data = user_data.default_rule(size, families, opening, keeps_bytes=keeps_bytes)
    rule = checks.choice("data that are no offsets", data, user_data.RULES) if isinstance(data, str) else None
    layout = Layout(
        size,
        families,
        data=frozen(user_data.whole_bytes(size, families, opening)) if rule else _data(size, data),
        mask=mask,
        table=None if table is None else _table(table),
        blank=blank,
        marker=marker,
        erased_pages=checks.flag("erased_pages", erased_pages),
    )
    if rule == user_data.MESSAGE_BITS:
        layout = layout.with_data_bits(user_data.message_bits(size, families, opening))
    if layout.erased_pages:  # what is neither data nor parity is left unwritten
        blank[opening:] = 0xFF if mask is None else ~mask[opening:]
    _check_crossing(layout)
    return layout
