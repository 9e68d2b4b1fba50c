"""Counts, and the intervals that they support."""

from dataclasses import dataclass, field

from .._support import checks
from .._support.public import public


def binomial_interval(hits: int, trials: int, confidence: float) -> tuple[float, float]:
    """Clopper and Pearson's exact interval."""
    from scipy.special import betaincinv

    tail = (1 - confidence) / 2
    low = float(betaincinv(hits, trials - hits + 1, tail)) if hits else 0.0
    high = float(betaincinv(hits + 1, trials - hits, 1 - tail)) if hits < trials else 1.0
    return low, high


@public
@dataclass(frozen=True)
class Tally:
    """The counts of a simulation. Tallies add up, and compare by their first four counts alone.

    Args:
        arrays: The number of arrays that were sent.
        failures: How many were not `ok`.
        miscorrections: How many were `ok`, and yet not the array that was sent.
        symbol_errors: The number of wrong symbols in whole arrays, after decoding.
        seconds: The time that the workers took.
        bit_errors: The number of wrong bits in the messages. It is None where that is unknown for some of the arrays,
            and over a field whose symbols are not bits.

    >>> tally = Tally(arrays=1000, failures=3) + Tally(arrays=1000, miscorrections=1)
    >>> tally.errors, tally.rate, [round(end, 4) for end in tally.interval()]
    (4, 0.002, [0.0005, 0.0051])
    """

    arrays: int = 0
    failures: int = 0
    miscorrections: int = 0
    symbol_errors: int = 0
    seconds: float = field(default=0.0, compare=False)
    bit_errors: int | None = field(default=None, compare=False)

    @property
    def errors(self) -> int:
        """The number of arrays that did not come back as they were sent."""
        return self.failures + self.miscorrections

    @property
    def rate(self) -> float:
        """The array error rate; not a number if there are no arrays."""
        return self.errors / self.arrays if self.arrays else float("nan")

    def interval(self, confidence: float = 0.95) -> tuple[float, float]:
        """The Clopper-Pearson interval of the array error rate, as (low, high).

        Args:
            confidence: The probability that such an interval holds the true rate.
        """
        return binomial_interval(self.errors, self.arrays, checks.real("confidence", confidence, 0, 1))

    def __add__(self, other: "Tally") -> "Tally":
        if not isinstance(other, Tally):
            return NotImplemented
        return Tally(
            self.arrays + other.arrays,
            self.failures + other.failures,
            self.miscorrections + other.miscorrections,
            self.symbol_errors + other.symbol_errors,
            self.seconds + other.seconds,
            _bit_errors_of(self, other),
        )


def _bit_errors_of(*tallies: Tally) -> int | None:
    """A tally of no arrays lacks no count, so sums can start from `Tally()`."""
    if any(tally.arrays and tally.bit_errors is None for tally in tallies):
        return None
    known = [tally.bit_errors for tally in tallies if tally.bit_errors is not None]
    return sum(known) if known else None
