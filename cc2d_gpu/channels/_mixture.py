"""Fault modes with rates."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from .._support import checks
from .._support.public import public_channel
from ._channel import END, Channel
from ._distributions import thresholds
from ._fast_noise import FastNoise
from ._kinds import Kind, between
from ._page import Carried, Page
from ._wrapping import Wrapper, checked_inner

WEIGHT = between(0, 1e300)


def _checked_modes(name: str, modes: Any) -> tuple[tuple[Channel, float], ...]:
    pairs = list(modes.items()) if isinstance(modes, Mapping) else modes
    if not isinstance(pairs, list | tuple) or not all(
        isinstance(pair, tuple | list) and len(pair) == 2 for pair in pairs
    ):
        raise TypeError(
            f"{name} must map channels to weights, as {{'weight': 99, 'isi': 1}} does, not {checks.shown(modes)}"
        )
    checked = tuple(
        (checked_inner(name, mode), WEIGHT.check(f"the weight of {mode}", weight)) for mode, weight in pairs
    )
    if not any(weight for _, weight in checked):
        raise ValueError("a mixture needs a mode whose weight is above 0")
    return checked


_MODES = Kind(_checked_modes, str)


@public_channel
@dataclass(frozen=True)
class Mixture(Wrapper):
    """Each array meets exactly one of several channels.

    Args:
        modes: A mapping from each channel, or its text, to its weight. A mode's probability is its share of all the
            weights. The channel "weight" leaves an array as it is.

    >>> print(Mixture({"weight": 99, "lines:rows=1": 1}))
    mode:weight=99+weight:errors=0,erasures=0+mode:weight=1+lines:rows=1,columns=0
    """

    modes: Any = _MODES.field()  # noqa: RUF009

    def _inner(self) -> tuple[Channel, ...]:
        return tuple(mode for mode, _ in self.modes)

    def _shares(self) -> Any:
        weights = np.array([weight for _, weight in self.modes])
        return weights / weights.sum()

    def _check(self, code: Carried) -> None:
        for mode in self._inner():
            mode._check(code)

    def _parted(self, noise: FastNoise, page: Page) -> Iterator[tuple[Channel, FastNoise, Page, Any]]:
        """Each mode with a copy of its arrays, which is put back afterwards. The host chooses, so no GPU waits."""
        rarest_first = np.argsort(self._shares(), kind="stable")  # so that their sums keep their precision
        bounds = thresholds(self._shares()[rarest_first].cumsum()[:-1])
        choices = rarest_first[np.searchsorted(bounds, noise.aside("modes").on_host().draws(), side="right")]
        for number, mode in enumerate(self._inner()):
            if len(chosen := np.flatnonzero(choices == number)):
                rows = noise.xp.asarray(chosen)
                part = Page(page.code, page.symbols[rows], page.erased[rows])
                yield mode, noise.aside(f"mode {number}").only(chosen), part, rows
                page.symbols[rows], page.erased[rows] = part.symbols, part.erased

    def _damage_fast(self, noise: FastNoise, page: Page) -> None:
        for mode, its_noise, part, _ in self._parted(noise, page):
            mode._transmit(its_noise, part)

    def _read_fast(self, noise: FastNoise, page: Page, llrs: Any) -> None:
        for mode, its_noise, part, rows in self._parted(noise, page):
            mode._apply_softly(its_noise, part, found := noise.xp.empty((len(rows), *llrs.shape[1:]), np.float32))
            llrs[rows] = found

    def _closed_text(self) -> str:
        return "".join(f"mode:weight={WEIGHT.text(weight)}+{mode._closed_text()}+" for mode, weight in self.modes) + END
