"""What a decoder returns."""

import enum
import functools
from collections.abc import Callable
from typing import Any

from .._batches import devices
from .._plans import decoding
from .._support.public import public


@public
class Status(enum.IntEnum):
    """What became of one array. The first three are `ok`.

    CLEAN: a codeword as received, and the only one that fits.
    CORRECTED: a codeword within the decoder's guarantee, so the nearest one.
    BEYOND_RADIUS: a codeword found past the guarantee. It may not be the one that was sent.
    AMBIGUOUS: several codewords fit, as when too much is erased.
    FAILED: none was found.
    """

    CLEAN = decoding.CLEAN
    CORRECTED = decoding.CORRECTED
    BEYOND_RADIUS = decoding.BEYOND_RADIUS
    AMBIGUOUS = decoding.AMBIGUOUS
    FAILED = decoding.FAILED


class Statuses:
    """What every result says of each of its entries.

    On a GPU, whatever is worked out later goes on the stream that the result was made on.
    """

    _entries = "arrays"
    _stream: Any = None  # for pickles that were made without one

    def __init__(self, status: Any) -> None:
        self.status, self._stream = status, devices.current_stream(status)

    def _reading(self) -> Any:
        return devices.on_its_stream(self.status, self._stream)

    def _wait(self) -> None:
        if self._stream is not None:
            self._stream.synchronize()

    @functools.cached_property
    def ok(self) -> Any:
        """Whether the status of each array or block is CLEAN, CORRECTED or BEYOND_RADIUS."""
        with self._reading():
            return self.status <= decoding.BEYOND_RADIUS

    def counts(self) -> dict[Status, int]:
        """The number of arrays or blocks that have each status."""
        with self._reading():
            return {status: int((self.status == status.value).sum()) for status in Status}

    def __repr__(self) -> str:
        found = ", ".join(f"{count} {status.name}" for status, count in self.counts().items() if count)
        return f"<{type(self).__name__}: {found or f'no {self._entries}'}>"


@public
class DecodeResult(Statuses):
    """What a decoder made of each array.

    Attributes:
        codewords: The arrays. One that is `ok` is a codeword. Any other is as it was received, unless the decoder has
            `partial=True`.
        status: The `Status` of each array, as a number.
        corrected: The number of symbols that changed in each array.
        extrinsic: What the code adds to each LLR, as float32 in the scale of the LLRs. It is None unless a soft decoder
            was asked for it.
    """

    extrinsic: Any = None

    def __init__(self, codewords: Any, status: Any, corrected: Any, extract: Callable[[Any], Any]) -> None:
        super().__init__(status)
        self.codewords, self.corrected, self._extract = codewords, corrected, extract

    @functools.cached_property
    def messages(self) -> Any:
        """The symbols at the message positions of `codewords`, extracted when first asked for."""
        with self._reading():
            return self._extract(self.codewords)

    def __reduce__(self) -> tuple[Any, ...]:
        self._wait()
        recipe = type(self), (self.codewords, self.status, self.corrected, self._extract)
        return recipe if self.extrinsic is None else (*recipe, {"extrinsic": self.extrinsic})
