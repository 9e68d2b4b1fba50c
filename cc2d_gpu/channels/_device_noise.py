"""Launches the kernels of kernels/noise, on the current device and stream. Nothing here waits for the device."""

import functools
import importlib
import itertools
import math
from typing import Any

import numpy as np

from .._backends.cuda import modules, source
from .._fields.integers import symbol_type
from .._plans.constants import WARP
from ._noise import branched
from ._page import Page

_THREADS = 128
_PURPOSES = 2  # a kernel may need this many independent kinds of draw
_SYMBOLS_A_THREAD, _FEWEST_A_THREAD, _MOST_A_THREAD = 32, 16, 1024
_EVEN_BITS = 24  # of a draw, for digits in an odd base: the other 40 keep each result equally likely


@functools.cache
def source_text(file: str, symbol_bytes: int) -> str:
    return f"#define CC_SYMBOL u{8 * symbol_bytes}\n{source.joined(f'noise/{file}.cu')}"


def _scalar(value: Any) -> Any:
    if isinstance(value, int):
        return np.uint32(value)
    return np.float64(value) if isinstance(value, float) else value


class DeviceNoise:
    """The key of a counter-based generator, made from the whole seed. Each launch has counters of its own."""

    def __init__(self, seed: np.random.SeedSequence, *branch: int) -> None:
        self.cupy = importlib.import_module("cupy")
        self._key = tuple(branched(seed, *branch).generate_state(2, np.uint64))
        self._purposes = itertools.count(0, _PURPOSES)

    def seed(self) -> int:
        """A seed for noise that a user's own code draws."""
        return (int(self._key[0]) + next(self._purposes)) % (1 << 63)

    def _launch(self, kernel: str, dtype: np.dtype[Any], threads: int, *arguments: Any) -> None:
        file, _, name = kernel.partition(".")
        seeded = (*self._key, np.uint64(next(self._purposes)), *map(_scalar, arguments))
        if threads:
            modules.function(source_text(file, dtype.itemsize), name)((-(-threads // _THREADS),), (_THREADS,), seeded)

    def launch(self, kernel: str, page: Page, threads: int, *arguments: Any) -> None:
        """`kernel` is "file.name". An int is passed as a u32, and a float as a double."""
        shape = (*page.symbols.shape, page.code.field.order)
        self._launch(kernel, page.symbols.dtype, threads, page.symbols, page.erased.view(np.uint8), *shape, *arguments)

    def scatter(self, kernel: str, page: Page, p: float) -> None:
        """Launches a kernel that hits each cell with probability p.

        A thread takes enough symbols to expect a few hits.
        """
        if p:
            each = int(min(max(4 / p, _FEWEST_A_THREAD), _MOST_A_THREAD))
            scale = 0.0 if p == 1 else min(-1 / math.log1p(-p), 1e300)
            self.launch(kernel, page, -(-page.symbols.size // each), each, scale)

    def symbols(self, order: int, shape: tuple[int, ...]) -> Any:
        made = self.cupy.empty(shape, symbol_type(order))
        digits = (_EVEN_BITS if order & (order - 1) else 64) // (order - 1).bit_length()
        threads = -(-made.size // (WARP * _SYMBOLS_A_THREAD)) * WARP
        self._launch("scattered.random_symbols", made.dtype, threads, made, made.size, order, _SYMBOLS_A_THREAD, digits)
        return made
