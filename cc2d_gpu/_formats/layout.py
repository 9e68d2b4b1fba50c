"""Where the words and the data of a format lie in its blocks, and the checks of what a user says of that."""

import functools
from dataclasses import dataclass
from typing import Any

import numpy as np

from .._batches import inputs
from .._codes.code import Code
from .._fields.integers import Array
from .._support import checks
from .._zeros.structure import frozen
from .marker import MAX_LENGTH, Marker

MAX_SIZE = 1 << 22
MAX_POSITIONS = 1 << 22  # in all the families together
MAX_FAMILIES = 256


@dataclass(frozen=True, eq=False)
class Family:
    """Words of one code. `positions` is (words, n), with -1 for a zero that is not stored."""

    code: Code
    positions: Array

    @property
    def in_bits(self) -> bool:
        return self.code.field.order == 2

    @property
    def is_parity(self) -> Array:
        return self.code.parity_mask.ravel()

    def covered(self, size: int, which: Any = slice(None)) -> Array:
        """A byte for each of the block's, with a one in every bit that holds one of these symbols of a word."""
        held = np.zeros((8 * size if self.in_bits else size) + 1, bool)
        held[self.positions[:, which]] = True
        return np.packbits(held[:-1]) if self.in_bits else held[:-1] * np.uint8(0xFF)


@dataclass(frozen=True, eq=False)
class Layout:
    """`blank` is a block before its data and parity are written, and before the mask."""

    size: int
    families: tuple[Family, ...]
    data: Array
    mask: Array | None
    table: Array | None
    blank: Array
    marker: Marker | None = None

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
        bits = sum(int((family.positions >= 0).sum()) * (1 if family.in_bits else 8) for family in self.families)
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
    checks.instance(f"{name}: the code", code, Code, "Code.parse('ccsds')")
    if code.field.order not in (2, 256):
        raise ValueError(
            f"{name}: a format stores bytes or bits, so its codes are over GF(256) or GF(2), not GF({code.field.order})"
        )
    if not given.size or (given.shape[1:] not in ((code.n,), code.shape) and given.shape != (code.n,)):
        shapes = f"(words, {code.n})" + (f" or (words, {code.shape[0]}, {code.shape[1]})" if code.shape[0] > 1 else "")
        raise ValueError(f"{name}: positions must have shape {shapes} for this code, not {given.shape}")
    end, unit = (8 * size, "bit") if code.field.order == 2 else (size, "byte")
    meaning = f"outside the block: its {unit}s are 0 to {end - 1}, and -1 is a zero that is not stored"
    positions = _within(f"{name}: positions", given, -1, end, meaning).reshape(-1, code.n)
    if (repeat := _first_repeat(positions)) is not None:
        raise ValueError(f"{name}: {unit} {repeat} is in the positions twice; words that cross go in separate families")
    return Family(code, positions)


def _families(size: int, words: Any) -> tuple[Family, ...]:
    if not isinstance(words, tuple | list) or (words and isinstance(words[0], Code)):
        raise TypeError(f"words must be a list of (code, positions) pairs, not {checks.shown(words)}")
    if not 1 <= len(words) <= MAX_FAMILIES:
        raise ValueError(f"words must have from 1 to {MAX_FAMILIES} families, not {len(words)}")
    families: list[Family] = []
    for number, entry in enumerate(words):
        families.append(_family(f"words[{number}]", size, entry))
        if sum(family.positions.size for family in families) > MAX_POSITIONS:
            raise ValueError("the families have more than 2^22 positions in all, which is the limit")
    return tuple(families)


def _message_bytes(size: int, families: tuple[Family, ...], first: int) -> Array:
    messages = sum(family.covered(size, ~family.is_parity) != 0 for family in families)
    parities = sum(family.covered(size, family.is_parity) != 0 for family in families)
    offsets = np.flatnonzero(np.logical_and(messages, np.logical_not(parities)))
    return frozen(offsets[offsets >= first])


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


def checked_layout(
    size: Any, words: Any, data: Any = None, mask: Any = None, table: Any = None, marker: Any = None
) -> Layout:
    size = checks.integer("size", size, 1, MAX_SIZE)
    families = _families(size, words)
    mask = None if mask is None else _bytes("mask", mask, size)
    marker = None if marker is None else _marker(size, families, marker)
    blank, opening = np.zeros(size, np.uint8), 0 if marker is None else len(marker.pattern)
    if marker:
        blank[:opening] = marker.pattern if mask is None else marker.pattern ^ mask[:opening]
    return Layout(
        size,
        families,
        data=_message_bytes(size, families, opening) if data is None else _data(size, data),
        mask=mask,
        table=None if table is None else _table(table),
        blank=blank,
        marker=marker,
    )
