"""Where a channel's capacity equals a code's rate, along the x axis of a plot."""

import math
from typing import NamedTuple

from .._decoding.locators import LOCATORS
from .._soft.decoder import SOFT_LABEL
from ..channels import _capacity
from ..channels._distributions import upper_tail
from .curves import RAW, Panel, Point

WHERE_KNOWN = (
    "it is known along ebn0 of awgn, along p of bsc and erasure, and along the raw error rate of bsc, awgn, tlc and "
    "binned, for results of version 4 or later"
)
_MEMORYLESS = ("bsc", "awgn", "tlc", "binned")


class Limit(NamedTuple):
    x: float
    label: str


def _margin(rate: float, is_soft: bool) -> float:
    """The deviations between a bit and the threshold at which Gaussian noise leaves that much information."""
    information = _capacity.of_gaussian if is_soft else lambda margin: _capacity.of_symmetric(upper_tail(margin))
    return _capacity.where_it_is(rate, information, 0, 10)


def limit_of(panel: Panel, point: Point) -> Limit | None:
    """Along the raw error rate, errors are taken to be symmetric, and soft reads to be of Gaussian noise."""
    family, rate = point.channel.partition(":")[0], point.code_rate
    is_ours = point.decoder.startswith(SOFT_LABEL) or point.decoder.partition(":")[0] in (*LOCATORS, "repair")
    if not rate or rate == 1 or "+" in point.channel.replace("e+", ""):
        return None
    if (family, panel.key) == ("erasure", "p"):
        return Limit(1 - rate, f"capacity at rate {rate:.3g}")
    # A user's decoder may be soft, and the soft limit holds for a hard one too.
    is_soft = (
        family != "bsc" and (point.decoder.startswith(SOFT_LABEL) or not is_ours) and ",reads=1" not in point.channel
    )
    margin, reading = _margin(rate, is_soft), "Gaussian soft reads" if is_soft else "hard reads"
    label = f"capacity of {reading} at rate {rate:.3g}"
    if (family, panel.key) == ("awgn", "ebn0"):
        return Limit(10 * math.log10(margin**2 / (2 * rate)), label)
    if (family, panel.key) == ("bsc", "p") or (family in _MEMORYLESS and panel.key == RAW):
        return Limit(upper_tail(margin), label)
    return None
