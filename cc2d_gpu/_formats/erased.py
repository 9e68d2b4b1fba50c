"""Takes the words of flash that are nearly all ones as erased, though they are no codewords."""

import functools
from collections.abc import Sequence
from typing import Any

import numpy as np

from .._backends.protocol import Device, Operation
from .._backends.registry import host_backend
from .._fields.integers import Array
from .._plans import blocks as plans
from .._plans.decoding import CORRECTED, FAILED
from .steps import operation
from .words import Words


def are_written(pages: Array) -> Array:
    """Whether each has more bytes other than FF than errors could give an erased one."""
    return np.asarray(np.count_nonzero(pages != 0xFF, axis=1) > 16 + pages.shape[1] // 128)


def _runs(bits: Array) -> tuple[Array, Array]:
    """For words whose bits lie at these positions, the `starts` and the `runs` of a plan."""
    ordered = np.sort(bits, axis=1)
    opens, closes = (np.diff(ordered, **{side: -2}) != 1 for side in ("prepend", "append"))
    opens = (opens | np.pad(ordered[:, :-1] < 0, ((0, 0), (1, 0)))) & (ordered >= 0)
    runs = np.column_stack([ordered[opens], ordered[closes & (ordered >= 0)] + 1])
    return np.append(0, opens.sum(axis=1).cumsum()), runs


class ErasedWords:
    """`erased` is a block of FF as symbols. This comes before decoding, since it may lie near some codeword."""

    def __init__(self, families: Sequence[Words], erased: Array) -> None:
        self._families, self._erased = families, erased

    def _written(self, words: Words) -> Array:
        """A block with the codeword that is near each erased word, or else a word that is far from it."""
        block, parts = self._erased[None].copy(), np.full((1, words.place.parts), FAILED, np.uint8)
        words.repair(host_backend(), block, None, parts)
        is_near = parts[0, words.place.first_part :][: words.place.words] == CORRECTED
        far = np.zeros(8 * len(self._erased) + 1, bool)
        far[words.family.bits()[~is_near]] = True
        return block[0] ^ np.packbits(far[:-1])

    def _operation(self, words: Words, most_zeros: int) -> Operation:
        plan = plans.ErasedPlan(
            words.place, most_zeros, self._erased, self._written(words), *_runs(words.family.bits())
        )
        return operation(plans.ERASED, plan, 16 * words.place.size)

    @functools.cached_property
    def _restorers(self) -> list[Operation]:
        return [self._operation(words, words.family.radius) for words in self._families]

    @functools.cached_property
    def _keepers(self) -> list[Operation]:
        return [self._operation(words, 0) for words in self._families]

    def restore(self, device: Device, blocks: Any, parts: Any, chosen: Any) -> None:
        """Sets the stray zeros of erased words to one, and gives those words their statuses."""
        for restorer in self._restorers:
            device.launch(restorer, plans.ErasedBuffers(blocks, blocks, parts), chosen)

    def keep(self, device: Device, before: Any, blocks: Any) -> None:
        """Erases again the words that were erased `before` they got parity."""
        parts = device.xp.empty((len(blocks), self._families[0].place.parts), np.uint8)
        for keeper in self._keepers:
            device.launch(keeper, plans.ErasedBuffers(before, blocks, parts))
