"""What the channels that hold other channels share."""

from dataclasses import dataclass
from typing import Any

from ._channel import Channel, FastOnly, Reader, open_text
from ._page import Carried


def checked_inner(name: str, channel: Any) -> Channel:
    from ._parsing import as_channel  # the parser builds wrappers, so it imports this module

    return as_channel(channel)


@dataclass(frozen=True)
class Wrapper(FastOnly, Reader):
    """It reads bits if a channel that it holds does."""

    def __post_init__(self) -> None:
        super().__post_init__()
        if sum(type(part) is type(self) for part in self._every_part()) > 1:
            raise ValueError(f"one {type(self).__name__} cannot hold another, as in {self}; make them one")

    def _reads_bits(self) -> bool:
        return any(part._reads_bits() for inner in self._inner() for part in inner._parts())

    def _full_reliability(self, code: Carried) -> float:
        return max(inner._reader()._full_reliability(code) for inner in self._inner())

    def _may_erase(self) -> bool:
        return any(inner._may_transmit_erasures() for inner in self._inner())

    def __str__(self) -> str:
        return open_text(self._closed_text())
