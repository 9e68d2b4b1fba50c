"""Packs bytes into the symbols of any field, and back."""

import math

import numpy as np

from .._fields.integers import Array, symbol_type


class Radix:
    """A group of `symbols` digits in base q holds `size` bytes: the densest pair that fits in 64 bits.

    Both come lowest first. Stored files depend on this layout, so it never changes.
    """

    def __init__(self, q: int) -> None:
        pairs = [(size, next(count for count in range(1, 65) if q**count >= 256**size)) for size in range(1, 8)]
        self.q, (self.size, self.symbols) = q, max(pairs, key=lambda pair: pair[0] / pair[1])
        self._word = np.dtype(f"<u{1 << (max(self.size, symbol_type(q + 1).itemsize) - 1).bit_length()}")

    def capacity(self, symbols: int) -> int:
        return symbols // self.symbols * self.size

    def symbols_for(self, size: int) -> int:
        return -(-size // self.size) * self.symbols

    def pack(self, data: bytes, symbols: int) -> Array:
        """Padded with zeros to this many symbols."""
        if self.q in (2, 256):
            whole = np.frombuffer(data, np.uint8)
            digits = np.unpackbits(whole, bitorder="little") if self.q == 2 else whole
            return np.pad(digits, (0, symbols - len(digits)))
        packed, groups = np.zeros(symbols, symbol_type(self.q)), math.ceil(len(data) / self.size)
        stored = np.frombuffer(data.ljust(groups * self.size, b"\0"), np.uint8).reshape(groups, self.size)
        words = np.pad(stored, ((0, 0), (0, self._word.itemsize - self.size))).view(self._word)[:, 0]
        for place in range(self.symbols):
            rest = words // self.q
            packed[place : groups * self.symbols : self.symbols], words = words - rest * self.q, rest
        return packed

    def unpack(self, symbols: Array, size: int) -> bytes:
        """Damaged digits may overflow their group, which spoils that group alone."""
        if self.q in (2, 256):
            return (np.packbits(symbols, bitorder="little") if self.q == 2 else symbols)[:size].tobytes()
        groups = math.ceil(size / self.size)
        words = np.zeros(groups, self._word)
        for place in reversed(range(self.symbols)):
            words *= self.q
            words += symbols[place : groups * self.symbols : self.symbols]
        return words.view(np.uint8).reshape(groups, self._word.itemsize)[:, : self.size].tobytes()[:size]
