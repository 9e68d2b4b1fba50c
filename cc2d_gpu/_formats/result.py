"""What repairing returns."""

import functools
from typing import Any

import numpy as np

from .._batches import devices
from .._decoding.result import Statuses
from .._plans.decoding import AMBIGUOUS
from .._support.public import public


@public
class RepairResult(Statuses):
    """What `Format.repair` made of each block.

    Attributes:
        blocks: The stored bytes, with each good part repaired and the rest as received.
        status: The worst `Status` of each block's parts.
        corrected: The number of bytes that changed in each block.
        good: A bool for each part. A part is a word, a sector of a DVD block, or the whole block where families cross.
            A block is `ok` if every part is good.
    """

    _entries = "blocks"

    def __init__(self, blocks: Any, status: Any, corrected: Any, good: Any, form: Any, options: dict[str, Any]) -> None:
        """`form` is the Format, and `options` are the back end and the threads with which it reads the data."""
        super().__init__(status)
        self.blocks, self.corrected, self.good = blocks, corrected, good
        self._form, self._options = form, options

    @functools.cached_property
    def data(self) -> Any:
        """The user's bytes of each block, descrambled, and read when first asked for."""
        with self._reading():
            return self._form._read_data(self.blocks, self.good, **self._options)

    def _only(self, kept: Any) -> "RepairResult":
        return RepairResult(
            self.blocks[kept], self.status[kept], self.corrected[kept], self.good[kept], self._form, self._options
        )

    def _lose(self, numbers: Any) -> None:
        """Makes these blocks AMBIGUOUS, by their numbers in the flattened batch."""
        with self._reading(), devices.where_it_is(self.good):
            xp = devices.array_module(self.good)
            lost = xp.asarray(np.isin(np.arange(self.status.size), numbers).reshape(self.status.shape))
            self.good[lost] = False
            self.status = xp.where(lost, np.uint8(AMBIGUOUS), self.status)

    def __reduce__(self) -> tuple[Any, ...]:
        self._wait()
        return type(self), (self.blocks, self.status, self.corrected, self.good, self._form, self._options)
