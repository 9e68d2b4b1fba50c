"""What repairing a dump returns."""

from dataclasses import dataclass, field
from typing import Any

from ..._support.public import public


@public
@dataclass(frozen=True, kw_only=True)
class RepairReport:
    """The account of one dump, from `Format.repair_file`. Read its `notes`: they hold every warning.

    Each block is `clean`, `repaired`, `lost` or `unchecked`, and `status` counts them by the names of their statuses.
    `corrected` counts bytes. `blank` and `erased` blocks hold one repeated byte, which for the erased is FF. An
    `unconfirmed` repair is one that noise would pass more than once in 100, and that no CRC confirms.

    `slips`, `gaps` and `breaks` in the addresses are counted, and the first 10,000 are among the `events`. Each is
    a dict of its `kind`, the number and `address` of the next `block`, its `offset` in bytes, and its `amount` in
    bits, or for a break in sectors. `lost_ranges` are [first, last] pairs of what `address` names: all of them,
    if `lost_ranges_complete`. `trailing_bytes` follow the last block.

    It is `ok` if nothing is lost or unchecked, no gap may hide a block, and any data written are a true image.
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
        """How many were found."""
        return self.clean + self.repaired + self.lost + self.unchecked
