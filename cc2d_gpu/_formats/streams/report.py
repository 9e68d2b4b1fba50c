"""What repairing a dump returns."""

from dataclasses import dataclass, field
from typing import Any

from ..._support.public import public


@public
@dataclass(frozen=True, kw_only=True)
class RepairReport:
    """The account of one dump, from `Format.repair_file`.

    Attributes:
        ok: Whether nothing is lost or unchecked, no gap may hide a block, and any data written are a true image.
        clean, repaired, lost, unchecked: The numbers of blocks with each outcome.
        notes: Every warning, as text. They should be read.
        status: The numbers of blocks by the names of their statuses.
        corrected: The number of bytes that were changed.
        blank, erased: The numbers of blocks that hold one repeated byte, which for the erased is FF.
        unconfirmed: The number of repairs that noise would pass more than once in 100, and that no CRC confirms.
        slips, gaps, breaks: The numbers of slips, of gaps, and of breaks in the addresses.
        events: The first 10,000 of those. Each is a dict of its `kind`, the number and `address` of the next `block`,
            its `offset` in bytes, and its `amount` in bits, or for a break in sectors.
        address: What the blocks are numbered by, such as "LBA".
        lost_ranges: The [first, last] addresses of each run of lost blocks.
        lost_ranges_complete: Whether that list holds all the runs.
        trailing_bytes: The number of bytes after the last block.
    """

    ok: bool
    clean: int
    repaired: int
    lost: int
    unchecked: int
    notes: list[str]
    status: dict[str, int] = field(repr=False)
    corrected: int = field(repr=False)
    blank: int = field(repr=False)
    erased: int = field(repr=False)
    unconfirmed: int = field(repr=False)
    slips: int = field(repr=False)
    gaps: int = field(repr=False)
    breaks: int = field(repr=False)
    events: list[dict[str, Any]] = field(repr=False)
    address: str = field(repr=False)
    lost_ranges: list[list[int]] = field(repr=False)
    lost_ranges_complete: bool = field(repr=False)
    trailing_bytes: int = field(repr=False)

    @property
    def blocks(self) -> int:
        """The number of blocks that were found."""
        return self.clean + self.repaired + self.lost + self.unchecked


@public
@dataclass(frozen=True, kw_only=True)
class ReencodeReport:
    """The account of one dump, from `Format.reencode_file`.

    Attributes:
        ok: Whether every block now has its checksums and parity.
        blocks: The number of blocks that were found.
        changed: How many of them got other checksums or parity.
        skipped: How many stay as they were, since they lack their marker or are not whole.
        notes: Every warning, as text. They should be read.
    """

    ok: bool
    blocks: int
    changed: int
    skipped: int
    notes: list[str]
