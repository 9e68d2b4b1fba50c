"""Triple-level flash cells as they lose their charge.

The levels are Table 5 of Cai, Ghose, Haratsch, Luo and Mutlu, "Error Characterization, Mitigation, and Recovery in
Flash Memory Based Solid-State Drives" (arXiv:1706.08642), in a second-hand transcription.
"""

import functools
import re
from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from .._support import checks, specs
from .._support.public import public_channel
from . import _reads
from ._binned import Binned
from ._channel import Channel
from ._kinds import Kind, between, one_of

_DAYS = (1, 7, 30, 91, 365)
_MEANS = (
    (-92.7, 66.6, 128.1, 191.9, 254.9, 318.3, 384.3, 448.1),
    (-86.7, 67.5, 128.1, 191.4, 253.8, 316.5, 381.8, 444.9),
    (-84.4, 68.6, 128.7, 191.6, 253.5, 315.8, 380.9, 443.6),
    (-75.6, 72.8, 131.6, 193.3, 254.3, 315.7, 380.2, 442.2),
    (-69.4, 76.6, 134.2, 195.2, 255.3, 316.0, 379.6, 440.8),
)
_SIGMAS = (
    (48.2, 9.7, 9.7, 9.4, 9.3, 9.1, 9.5, 9.1),
    (46.4, 10.7, 10.8, 10.5, 10.6, 10.3, 10.6, 10.6),
    (46.8, 11.3, 11.2, 11.0, 10.9, 10.8, 11.2, 11.1),
    (45.9, 12.0, 11.8, 11.5, 11.4, 11.4, 11.7, 11.7),
    (45.9, 12.8, 12.4, 12.0, 12.0, 11.9, 12.3, 12.4),
)


def _checked_age(name: str, value: Any) -> float:
    if not _DAYS[0] <= (days := checks.real(name, value)) <= _DAYS[-1]:
        raise ValueError(
            f"{name} is {days:g}, and the published table has ages from {_DAYS[0]} to {_DAYS[-1]} days; "
            f"for another, give your own levels to Binned.from_levels, or histograms to binned:file="
        )
    return days


@functools.lru_cache(maxsize=1024)
def _at_age(days: float, page: str, reads: int, widening: float) -> Binned:
    means, sigmas = (
        [np.interp(np.log(days), np.log(_DAYS), level) for level in np.transpose(table)] for table in (_MEANS, _SIGMAS)
    )
    return Binned.from_levels(means, np.multiply(sigmas, widening), page, reads)


@public_channel
@dataclass(frozen=True)
class TLC(Binned):
    """One page of published triple-level flash cells after 2,000 program and erase cycles, read at the best voltages.

    Args:
        days: The age of the data, from 1 to 365.
        page: "lower", "middle" or "upper".
        reads: 1, 3 or 7 for each of the page's thresholds.
        widening: A factor from 0.25 to 4 on the deviation of every level. It gives raw error rates outside the table's.

    >>> round(TLC(days=365).raw_error_rate(), 5), round(TLC(days=365, reads=7).information(), 4)
    (0.00593, 0.9732)
    """

    days: float = Kind(_checked_age, specs.parse_real).field(365.0)
    page: str = one_of("lower", "middle", "upper").field("upper")
    reads: int = Kind(_reads.checked_reads, specs.parse_integer).field(1)
    widening: float = field(default=1.0, kw_only=True, metadata={"kind": between(0.25, 4)})

    @property
    def _held(self) -> dict[str, Any]:  # type: ignore[override]
        return _at_age(self.days, self.page, self.reads, self.widening)._held

    @classmethod
    def _parsers(cls) -> dict[str, Callable[[str], Any]]:
        return super(Binned, cls)._parsers()

    @classmethod
    def _from_text(cls) -> Callable[..., Binned]:
        return cls

    def __str__(self) -> str:
        """Stored tasks are named by this text, so the default widening is left out."""
        return re.sub(r",widening=1(?=,|$)", "", Channel.__str__(self))
