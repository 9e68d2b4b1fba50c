"""What repairing returns."""

import functools
from collections.abc import Callable
from typing import Any

from .._decoding.result import Statuses


class RepairResult(Statuses):
    """One entry for each block: `blocks`, `status`, the number of bytes `corrected`, and which parts are `good`.

    The blocks are as stored, with each good part repaired and the rest as received. A part is a word, a
    sector of a DVD block, or the whole block where families cross. `ok` means that every part is good.
    """

    _entries = "blocks"

    def __init__(self, blocks: Any, status: Any, corrected: Any, good: Any, read: Callable[[Any, Any], Any]) -> None:
        self.blocks, self.status, self.corrected, self.good = blocks, status, corrected, good
        self._read = read

    @functools.cached_property
    def data(self) -> Any:
        """The user's bytes of each block, descrambled, and read when first asked for."""
        return self._read(self.blocks, self.good)
