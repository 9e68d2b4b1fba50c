"""Cuts a caller's batch into pages, and gives each its noise, on the back end that was asked for."""

import functools
from collections.abc import Callable, Iterator, Sequence
from typing import Any

import numpy as np

from .._backends import maps, registry
from .._backends.host import usable_cores
from .._batches import devices, inputs
from ._fast_noise import FastNoise, arrays_at_once
from ._noise import Noise, seed_sequence
from ._page import Carried, Page

NOISES = ("numpy", "fast")
_SYMBOLS_AT_ONCE = 1 << 20  # with NumPy's noise, of which it is a part
_MOST_THREADS = 16  # each makes a page larger

AnyNoise = Noise | FastNoise
Output = tuple[tuple[int, int], Any]  # the shape and the type for one array
_Pages = Iterator[tuple[range, AnyNoise]]


def _ranges(count: int, step: int) -> Iterator[range]:
    return (range(start, min(start + step, count)) for start in range(0, count, step))


class Sending:
    """One call of a channel."""

    def __init__(
        self, code: Carried, codewords: Any, seed: Any, noise: Callable[[bool], str], backend: str, threads: int | None
    ) -> None:
        """`noise` names the noise, given whether the arrays are on a GPU."""
        self.source = inputs.symbols("codewords", codewords, code.field, code.shape)
        self._code, self._seed, self._is_fast = code, seed_sequence(seed), noise(self.source.on_device) == "fast"
        self._backend, self._threads = registry.checked_name(backend), maps.checked_threads(threads)

    def _pages(self, is_soft: bool) -> _Pages:
        code, source = self._code, self.source
        if not self._is_fast:
            pages = _ranges(source.count, max(1, _SYMBOLS_AT_ONCE // code.n))
            return ((arrays, Noise(self._seed, number)) for number, arrays in enumerate(pages))
        device = registry.device_for(self._backend, source.on_device)
        threads = min(self._threads or usable_cores(), _MOST_THREADS) if device.xp is np else 1
        noise_of = functools.partial(FastNoise.of, self._seed, code, device=device, threads=threads)
        pages = _ranges(source.count, threads * arrays_at_once(code, is_soft, device.xp is not np))
        return ((arrays, noise_of(arrays=arrays)) for arrays in pages)

    def damaged(self, damage: Callable[[AnyNoise, Page], None]) -> list[Any]:
        """The symbols that arrive, and their flags."""

        def fill(noise: AnyNoise, sent: Any, symbols: Any, erased: Any) -> None:
            symbols[...] = sent
            damage(noise, Page(self._code, symbols, erased))

        return self._filled(fill, [(self._code.shape, self.source.dtype), (self._code.shape, np.bool_)], False)

    def reals(self, read: Callable[[Any, Page, Any], None], shape: tuple[int, int]) -> Any:
        """The LLRs or the samples."""

        def fill(noise: AnyNoise, sent: Any, reals: Any) -> None:
            read(noise, Page(self._code, sent.copy(), noise.xp.zeros(sent.shape, np.bool_)), reals)

        return self._filled(fill, [(shape, np.float32)], True)[0]

    def _filled(self, fill: Callable[..., None], kinds: Sequence[Output], is_soft: bool) -> list[Any]:
        source, home = self.source, devices.array_module(self.source.array)
        with devices.where_it_is(source.array):
            outputs = [
                (home.zeros if dtype is np.bool_ else home.empty)((source.count, *shape), dtype)
                for shape, dtype in kinds
            ]
            for arrays, noise in self._pages(is_soft):
                sent = source.take(arrays.start, arrays.stop).reshape(-1, *self._code.shape)
                parts = [output[arrays.start : arrays.stop] for output in outputs]
                there = parts if noise.xp is home else [noise.xp.zeros(part.shape, part.dtype) for part in parts]
                fill(noise, devices.moved(sent, noise.xp), *there)
                for part, found in zip(parts, there, strict=True) if there is not parts else ():
                    part[...] = devices.moved(found, home)
        source.give_back()
        return outputs
