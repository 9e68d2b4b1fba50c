"""Lays the arrays of any code on a page, interleaved or not."""

import functools
import math
from dataclasses import dataclass
from typing import Any

import numpy as np

from .._fields.integers import Array
from .._support import checks, specs
from .._support.public import public_channel
from ._channel import END, BinaryChannel, Channel
from ._fast_noise import FastNoise, Resident
from ._kinds import FLAG, Kind
from ._page import Carried, Page, Sheet
from ._readback import Sampled
from ._wrapping import Wrapper, checked_inner

_SHEARS = ((3, 5), (2, 3), (3, 4), (2, 5), (5, 2), (4, 7), (2, 2), (1, 2))


def _checked_width(name: str, width: Any) -> int | None:
    return None if width is None else checks.integer(name, width, 1, 2**24)


_CHANNEL, _WIDTH = Kind(checked_inner, str), Kind(_checked_width, specs.parse_integer)


def _neighbours_in_line(lines: Array) -> int:
    """The neighbouring cells whose symbols come from the same line."""
    pairs = (lines[1:], lines[:-1]), (lines[:, 1:], lines[:, :-1]), (lines[1:, 1:], lines[:-1, :-1])
    return sum(int((a == b).sum()) for a, b in (*pairs, (lines[1:, :-1], lines[:-1, 1:])))


def _interleaved(shape: tuple[int, int]) -> Array:
    """The symbol in each cell. Two shears permute any rectangle, and the pair is taken that parts neighbours best."""
    rows, columns = np.indices(shape, np.int32)

    def sheared(factors: tuple[int, int]) -> tuple[Array, Array]:
        down = (rows + factors[0] * columns) % shape[0]
        return down, (columns + factors[1] * down) % shape[1]

    down, across = sheared(min(_SHEARS, key=lambda factors: sum(map(_neighbours_in_line, sheared(factors)))))
    return (down * shape[1] + across).reshape(-1).astype(np.intp)


class _Folding:
    """Cell c of the page holds symbol `sources[c]`. Those past the array's last are the random data of others."""

    def __init__(self, symbols: int, shape: tuple[int, int], interleave: bool) -> None:
        self.spare = shape[0] * shape[1] - symbols
        sources = _interleaved(shape) if interleave else np.arange(symbols + self.spare)
        self.is_plain = not (interleave or self.spare)
        self.sources, self.cells = Resident(sources), Resident(sources.argsort()[:symbols])

    def folded(self, noise: FastNoise, page: Page, sheet: Sheet) -> Page:
        xp, count = noise.xp, len(page.symbols)
        symbols = page.symbols.reshape(count, -1)
        if self.spare:
            spare = noise.aside("spare").symbols(sheet.field.order, (count, self.spare))
            symbols = xp.concatenate([symbols, spare], axis=1)
        if not self.is_plain:
            symbols = symbols.take(self.sources.on(xp), axis=1)
        return Page(sheet, symbols.reshape(count, *sheet.shape), xp.zeros((count, *sheet.shape), np.bool_))

    def unfolded(self, xp: Any, by_cell: Any, shape: tuple[int, ...]) -> Any:
        by_cell = by_cell.reshape(len(by_cell), len(self.sources.array), -1)
        return (by_cell if self.is_plain else by_cell.take(self.cells.on(xp), axis=1)).reshape(shape)


_folding = functools.lru_cache(maxsize=32)(_Folding)


@public_channel
@dataclass(frozen=True)
class OnPage(Wrapper):
    """Folds each array onto a page, row by row, sends the page through a channel, and unfolds it.

    Cells that are left over at the page's end hold random symbols.

    Args:
        channel: The channel that acts on the page, or its text.
        width: The symbols in a row of the page. By default a 2-D code keeps its shape, and a 1-D code lies on a page
            that is about square. That is counted in bits if the channel carries bits, and otherwise in symbols.
        interleave: Whether neighbouring cells hold symbols from different rows and columns.

    >>> print(OnPage("readback:snr=6", width=32, interleave=True))
    page:width=32,interleave=true+readback:kernel=bpmr,snr=6,detector=trellis
    """

    channel: Channel = _CHANNEL.field()  # noqa: RUF009
    width: int | None = _WIDTH.field(None)
    interleave: bool = FLAG.field(False)

    def _inner(self) -> tuple[Channel, ...]:
        return (self.channel,)

    def _sheet(self, code: Carried) -> Sheet:
        width = self.width or code.shape[1]
        if self.width is None and min(code.shape) == 1:
            parts = [part for part in self.channel._every_part() if not isinstance(part, Wrapper)]
            bits = code.field.degree if any(isinstance(part, BinaryChannel) for part in parts) else 1
            width = math.ceil(math.sqrt(code.n / bits))
        if width > code.n:
            raise ValueError(f"a page of width {width} is wider than the {code.n} symbols of an array")
        return Sheet(code.field, (-(-code.n // width), width), code.rate)

    def _check(self, code: Carried) -> None:
        self.channel._check(self._sheet(code))

    def _folded(self, noise: FastNoise, page: Page) -> tuple[_Folding, Page]:
        sheet = self._sheet(page.code)
        folding = _folding(page.code.n, sheet.shape, self.interleave)
        return folding, folding.folded(noise, page, sheet)

    def _unfold(self, noise: FastNoise, folding: _Folding, folded: Page, page: Page) -> None:
        page.symbols[...] = folding.unfolded(noise.xp, folded.symbols, page.symbols.shape)
        if self.channel._may_transmit_erasures():
            page.erased[...] |= folding.unfolded(noise.xp, folded.erased, page.erased.shape)

    def _damage_fast(self, noise: FastNoise, page: Page) -> None:
        folding, folded = self._folded(noise, page)
        self.channel._transmit(noise.aside("page"), folded)
        self._unfold(noise, folding, folded, page)

    def _read_fast(self, noise: FastNoise, page: Page, llrs: Any) -> None:
        folding, folded = self._folded(noise, page)
        on_page = noise.xp.empty((*folded.symbols.shape[:2], folded.code.shape[1] * page.code.field.degree), np.float32)
        self.channel._apply_softly(noise.aside("page"), folded, on_page)
        self._unfold(noise, folding, folded, page)
        llrs[...] = folding.unfolded(noise.xp, on_page, llrs.shape)

    def _sampled(self, code: Carried) -> Sampled:
        sheet = self._sheet(code)
        return self.channel._sampled(sheet)._replace(cells=_folding(code.n, sheet.shape, self.interleave).cells.array)

    def _sample(self, noise: FastNoise, page: Page, samples: Any) -> None:
        self.channel._sample(noise.aside("page"), self._folded(noise, page)[1], samples)

    def _information(self, code: Carried | None) -> float:
        return self.channel.information(code and self._sheet(code))  # type: ignore[arg-type]

    def _raw_error_rate(self, code: Carried | None) -> float | None:
        return None if self.channel._overrides("__call__") else self.channel._raw_error_rate(code and self._sheet(code))

    def _closed_text(self) -> str:
        settings = [f"width={self.width}"] * bool(self.width) + [f"interleave={str(self.interleave).lower()}"]
        return f"page:{','.join(settings)}+{self.channel._closed_text()}+{END}"
