"""An error rate with its interval, and how far it can be believed."""

from dataclasses import KW_ONLY, dataclass, field
from typing import Any

from .._support.public import public
from .tally import Tally

COUNT = "count"
WEIGHTS, WHOLE, PATCH = ESTIMATING_METHODS = "weights", "whole", "patch"
USELESS_SPREAD, MOST_SPREAD = 1.0, 99.0
NOT_CONVERGED = "not converged"
_WIDEST_RATIO = 2.5  # of an interval's ends: about that of replicas which have just converged


def is_narrow(low: float, high: float) -> bool:
    return high <= _WIDEST_RATIO * low


@public
@dataclass(frozen=True, repr=False)
class Estimate:
    """An array error rate from `estimate`. Print it, or look at `converged`, before you quote its `rate`.

    Attributes:
        rate: The estimate. 0 means that no failure was seen, and then only `high` is known.
        low, high: The ends of its 95% interval. Where the rate is probably too low, `high` is only the bound from a
            direct count.
        arrays: The number of arrays that were decoded.
        converged: Whether the rate is known to within a factor of about 1.6.
        method: "count" for a direct count, "weights" for counts at each number of errors, or the route of cooling that
            gave the larger rate, which is "whole" or "patch".
        spread: For a route, the standard deviation of the logarithms of its replicas' rates.
    """

    rate: float
    low: float
    high: float
    arrays: int
    _: KW_ONLY
    converged: bool = field(default=None, compare=False)  # type: ignore[assignment]
    method: str = field(default=WEIGHTS, compare=False)
    spread: float | None = field(default=None, compare=False)

    def __post_init__(self) -> None:
        if self.converged is None:
            self.__dict__["converged"] = is_narrow(self.low, self.high)

    def __setstate__(self, state: dict[str, Any]) -> None:
        """An older pickle has only the first four."""
        self.__dict__.update(state)
        self.__post_init__()

    def __repr__(self) -> str:
        start = f"Estimate(rate={self.rate!r}, low={self.low!r}, high={self.high!r}, arrays={self.arrays}"
        return f"{start})" if self.converged else f"{start}, converged=False)"

    def __str__(self) -> str:
        if not self.rate and self.high:
            return rate_text(self)
        return f"{rate_text(self)} ({self.low:.2e} to {self.high:.2e})"


def of_count(tally: Tally, other_arrays: int = 0) -> Estimate:
    return Estimate(tally.rate, *tally.interval(), tally.arrays + other_arrays, method=COUNT)


def rate_text(estimate: Estimate, digits: int = 2) -> str:
    """Only a rate that has converged is a plain number."""
    if estimate.converged:
        return f"{estimate.rate:.{digits}e}"
    if not estimate.rate:
        return f"< {estimate.high:.{digits}e}, {NOT_CONVERGED}"
    if (estimate.spread or 0) > USELESS_SPREAD:
        return f"{NOT_CONVERGED}, probably too low: {estimate.rate:.0e}"
    return f"{NOT_CONVERGED}: {estimate.rate:.1e}"
