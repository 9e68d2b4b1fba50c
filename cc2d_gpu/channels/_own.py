"""Channels from a user's own capture, or own function."""

import functools
import operator
import re
import warnings
from collections.abc import Callable, Iterator
from typing import Any

import numpy as np

from .._batches import devices, inputs
from .._batches.llrs import checked_llrs, llr_shape
from .._fields.field import Field
from .._fields.integers import Array, symbol_type
from .._storage import arrays
from .._support import checks, tables
from .._support.public import public_channel
from ._channel import Channel, FastOnly, Reader, take_returned
from ._digests import HoldsData, digest_of, refuse_digest
from ._fast_noise import FastNoise, Resident
from ._page import Carried, Page
from ._readback import harden

_OVERWRITTEN_NATS = 30.0


def _checked_capture(name: str, value: Any) -> Array:
    array = inputs.as_host_array(name, value)
    if array.ndim < 2 or not array.size:
        raise ValueError(f"{name} must be one or more arrays, of shape (..., M, N), not {array.shape}")
    if array.dtype.kind not in "bu" or array.dtype.itemsize > 4:
        is_symbol = (array >= 0) & (array < 2**32) & (array == np.floor(array))
        tables.refuse_first(name, array, ~is_symbol, "which is no symbol")
    return array.astype(symbol_type(max(int(array.max()), 1) + 1))


def _loaded(path: str) -> Array:
    return arrays.npy_file(path).whole()


def _sum(field: Field, a: Any, b: Any, sign: int = 1) -> Any:
    """a + b or a - b, digit by digit, in either array module."""
    if field.characteristic == 2:
        return a ^ b
    p, wide_a, wide_b = field.characteristic, a.astype(np.int64), b.astype(np.int64)
    digits = ((wide_a // p**k + sign * (wide_b // p**k)) % p * p**k for k in range(field.degree))
    return functools.reduce(operator.add, digits).astype(a.dtype)


@functools.lru_cache(maxsize=8)
def _patterns(capture: "Replay", field: Field) -> Resident:
    written, read = (array.astype(symbol_type(field.order)) for array in (capture._written, capture._read_back))
    return Resident(_sum(field, read, written, -1))


@public_channel
class Replay(HoldsData, FastOnly, Channel):
    """Adds to each array the error pattern of a random one of a capture, with its bursts as they were.

    A capture shows no error rate much below one in its number of arrays, however long a simulation runs.

    Args:
        written: The symbols that were written, of shape (..., M, N). They need not be codewords.
        read: Those that came back.
    """

    _written: Array
    _read_back: Array
    _text: str

    def __init__(self, written: Any, read: Any) -> None:
        written, read = _checked_capture("written", written), _checked_capture("read", read)
        if written.shape != read.shape:
            raise ValueError(f"written and read must have the same shape, not {written.shape} and {read.shape}")
        written, read = (array.reshape(-1, *array.shape[-2:]) for array in (written, read))
        if np.count_nonzero(written != read) > 0.4 * written.size:
            warnings.warn("written and read differ in over 40% of their symbols; is one of them shifted?", stacklevel=2)
        text = f"replay:arrays={len(read)},table={digest_of(written, read)}"
        self.__dict__.update(_written=written, _read_back=read, _text=text)

    def _check(self, code: Carried) -> None:
        if self._written.shape[1:] != code.shape:
            raise ValueError(
                f"the capture has arrays of shape {self._written.shape[1:]}, and the code's are {code.shape}; "
                f"cut it into those, with reshape(-1, {code.shape[0]}, {code.shape[1]})"
            )
        for name, array in (("written", self._written), ("read", self._read_back)):
            if array.max() >= code.field.order:
                tables.refuse_first(name, array, array >= code.field.order, f"which is outside GF({code.field.order})")
        if code.field.order > 2 and max(self._written.max(), self._read_back.max()) < 2:
            warnings.warn(
                f"the capture holds only 0 and 1, and each is taken for a whole symbol of GF({code.field.order}); "
                f"if they are bits, pack them into symbols",
                stacklevel=1,
            )

    def _damage_fast(self, noise: FastNoise, page: Page) -> None:
        patterns = _patterns(self, page.code.field).on(noise.xp)
        chosen = (noise.draws() % np.uint64(len(patterns))).astype(np.int64)
        page.symbols[...] = _sum(page.code.field, page.symbols, patterns.take(chosen, axis=0))

    @classmethod
    def _parsers(cls) -> dict[str, Callable[[str], Any]]:
        return {"written": _loaded, "read": _loaded, "arrays": str, "table": refuse_digest}

    def __str__(self) -> str:
        return self._text


@public_channel
class Custom(FastOnly, Reader):
    """A channel that is your own function. It gets NumPy arrays, about a million bits at a time, and may change them.

    Args:
        damage: `damage(code, codewords, rng)` gives the received arrays, or those and a mask of erasures. `rng` is a
            NumPy Generator that comes from the seed. Without it, the arrays are the signs of the LLRs.
        llrs: `llrs(code, codewords, rng)` gives the LLRs of the bits, in nats, of shape (arrays, M, N * m).
        name: What results call it. Change the name whenever the functions change, or a resumed run adds the counts up.

    >>> from cc2d_gpu import Code
    >>> stuck = Custom(lambda code, words, rng: words | (rng.random(words.shape) < 0.5), name="stuck at one")
    >>> int(stuck(Code.bch(7, 3), [[1] * 7], seed=1)[0].sum())
    7
    """

    _name: str
    _functions: tuple[Any, Any]

    def __init__(
        self, damage: Callable[..., Any] | None = None, *, llrs: Callable[..., Any] | None = None, name: str
    ) -> None:
        if not isinstance(name, str) or not re.fullmatch(r"[\w.\- ]*\w[\w.\- ]*", name):
            raise ValueError(f"name must be letters, digits, spaces, dots and dashes, not {checks.shown(name)}")
        if damage is None and llrs is None:
            raise ValueError("a Custom channel needs a function for damage, or for llrs, or both")
        for what, function in (("damage", damage), ("llrs", llrs)):
            if not (function is None or callable(function)):
                raise TypeError(f"{what} must be a function of (code, codewords, rng), not {checks.shown(function)}")
        self.__dict__.update(_name=" ".join(name.lower().split()), _functions=(damage, llrs))

    def _check(self, code: Carried) -> None:
        if self._functions[0] is None:
            super()._check(code)

    def _reads_bits(self) -> bool:
        return self._functions[1] is not None

    def _may_erase(self) -> bool:
        return self._functions[0] is not None

    def _results(self, function: Any, noise: FastNoise, page: Page) -> Iterator[tuple[slice, Any]]:
        for rows, seed in noise.blocks():
            yield rows, function(page.code, devices.to_host(page.symbols[rows]).copy(), np.random.default_rng(seed))

    def _damage_fast(self, noise: FastNoise, page: Page) -> None:
        if self._functions[0] is None:
            shape = (len(page.symbols), *llr_shape(page.code.field, page.code.shape))
            return self._read_fast(noise, page, noise.xp.empty(shape, np.float32))
        for rows, result in self._results(self._functions[0], noise, page):
            received, erased = result if isinstance(result, tuple) and len(result) == 2 else (result, None)
            take_returned(f"the channel {self._name!r}", page.part(rows), received, erased)

    def _read_fast(self, noise: FastNoise, page: Page, llrs: Any) -> None:
        super()._check(page.code)
        for rows, result in self._results(self._functions[1], noise, page):
            source = checked_llrs(f"the llrs of the channel {self._name!r}", result, page.code.field, page.code.shape)
            if source.count != len(llrs[rows]):
                raise ValueError(
                    f"the channel {self._name!r} returned the LLRs of {source.count} arrays for {len(llrs[rows])}"
                )
            llrs[rows] = devices.moved(source.take(0, source.count), noise.xp).reshape(llrs[rows].shape)
        harden(noise, llrs, page)

    def _full_reliability(self, code: Carried) -> float:
        return _OVERWRITTEN_NATS

    def __eq__(self, other: object) -> bool:
        return vars(self) == vars(other) if type(other) is type(self) else NotImplemented

    def __hash__(self) -> int:
        return hash(self._name)

    def __str__(self) -> str:
        return f"custom:name={self._name}"

    def __repr__(self) -> str:
        return f"<Custom {self._name!r}>"
