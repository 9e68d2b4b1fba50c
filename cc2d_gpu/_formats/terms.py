"""The words in which reports speak of a format."""

from typing import NamedTuple


class Terms(NamedTuple):
    block: str = "block"
    address: str = "block"  # what a block is numbered by
    part: str = "word"
    why_unchecked: str = ""
