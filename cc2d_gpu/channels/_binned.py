"""A memoryless channel from a bit to a voltage bin, which is what one page of a flash chip is."""

import functools
import warnings
from collections.abc import Callable
from typing import Any

import numpy as np

from .._backends.protocol import Operation
from .._batches import inputs
from .._fields.integers import Array
from .._plans.noise import Harm, Medium
from .._support import files, specs, tables
from .._support.public import public_channel
from . import _operations, _outcomes, _reads
from ._capacity import of_each_bin
from ._channel import FastOnly, Reader
from ._digests import HoldsData, digest_of, refuse_digest
from ._fast_noise import FastNoise
from ._llrs import SURE
from ._outcomes import Outcomes
from ._page import Carried, Page

_MOST_BINS, _SUM_TOLERANCE, _BITS_AT_ONCE = 4096, 1e-3, 1 << 22


def _checked_probabilities(given: Any) -> Array:
    table = inputs.finite_reals("probabilities", given)
    if table.ndim != 2 or len(table) != 2 or not 1 <= table.shape[1] <= _MOST_BINS:
        raise ValueError(
            f"probabilities must have shape (2, bins), with a row for each bit and at most {_MOST_BINS:,} bins, "
            f"not {table.shape}"
        )
    tables.refuse_first("probabilities", table, table < 0, "which is negative")
    for bit, total in enumerate(table.sum(axis=1)):
        if abs(total - 1) > _SUM_TOLERANCE:
            raise ValueError(f"probabilities[{bit}] adds up to {total:g}, not 1; divide each row of counts by its sum")
    return table / table.sum(axis=1, keepdims=True) + 0.0


def _check_histograms(voltages: Array, counts: Array, where: str, place_of: Callable[[int, int], str]) -> None:
    """`place_of` names the count of a level at a voltage."""
    _reads.check_level_count(len(counts), where)
    if (counts < 0).any():
        level, place = np.argwhere(counts < 0)[0]
        raise ValueError(f"{place_of(level, place)} is {counts[level, place]:g}, and a count cannot be negative")
    if not counts.any(axis=1).all():
        raise ValueError(f"level {counts.any(axis=1).argmin()} of {where} is empty; every level needs some cells")
    distinct, repeats = np.unique(voltages, return_counts=True)
    if repeats.max() > 1 or len(distinct) < len(counts):
        problem = (
            f"has the voltage {distinct[repeats.argmax()]:g} twice" if repeats.max() > 1 else "has too few voltages"
        )
        raise ValueError(f"{where} {problem}; each needs one count for each level, and there must be more than levels")
    _check_rising(counts @ voltages / counts.sum(axis=1), where)


def _check_rising(means: Array, where: str) -> None:
    if (falls := np.diff(means) <= 0).any():
        level = falls.argmax()
        raise ValueError(
            f"in {where}, level {level + 1} has the mean {means[level + 1]:g}, and level {level} has {means[level]:g}; "
            f"list the levels from the lowest voltage to the highest"
        )


def _checked_capture(name: str, value: Any, below: int, meaning: str) -> Array:
    array = inputs.as_host_array(name, value)
    if array.size and (array.dtype.kind == "f" or array.min() < 0 or array.max() >= below):
        tables.refuse_first(name, array, ~((array >= 0) & (array < below) & (array == np.floor(array))), meaning)
    return array


@functools.lru_cache(maxsize=64)
def _llrs_operation(channel: "Binned", medium: Medium) -> Operation:
    return _operations.binned_llrs(medium, channel.probabilities, channel.bin_llrs)


@public_channel
class Binned(HoldsData, FastOnly, Reader):
    """Each bit is read as one of several bins, and its LLR is exactly that of the bin. The sign is the hard read.

    Args:
        probabilities: An array of shape (2, bins), with the probability of each bin given a 0, and given a 1.

    >>> channel = Binned([[0.9, 0.08, 0.015, 0.005], [0.005, 0.015, 0.08, 0.9]])
    >>> round(channel.raw_error_rate(), 3), channel.bin_llrs.round(1).tolist()
    (0.02, [5.2, 1.7, -1.7, -5.2])
    """

    _held: dict[str, Any]

    def __init__(self, probabilities: Any) -> None:
        self._hold(_checked_probabilities(probabilities), np.zeros(0), "")

    def _hold(self, probabilities: Array, read_voltages: Array, settings: str) -> None:
        text = f"binned:{settings}table={digest_of(probabilities)}"
        self.__dict__["_held"] = {"probabilities": probabilities, "read_voltages": read_voltages, "text": text}

    @classmethod
    def _of_levels(cls, levels: _reads.Levels, page: Any, reads: Any) -> "Binned":
        number, reads = _reads.page_number(page, len(levels.thresholds) + 1), _reads.checked_reads("reads", reads)
        made = Binned.__new__(Binned)
        made._hold(*_reads.table_of(levels, number, reads), f"page={number},reads={reads},")
        return made

    @classmethod
    def from_levels(cls, means: Any, sigmas: Any, page: str | int = "upper", reads: int = 1) -> "Binned":
        """One page of cells whose levels are Gaussian and have Gray labels, read at the best voltages.

        Args:
            means: The mean voltage of each of 2, 4, 8, 16 or 32 levels, from the lowest.
            sigmas: The standard deviation of each, or of all.
            page: "lower", which has one threshold, "middle", "upper", which has the most, or a number from 0 for lower.
            reads: 1, 3 or 7 for each of the page's thresholds.
        """
        means, sigmas = inputs.finite_reals("means", means), inputs.finite_reals("sigmas", sigmas)
        if means.ndim != 1 or sigmas.shape not in ((), means.shape):
            raise ValueError(
                f"means and sigmas must have a number for each level, not the shapes {means.shape} and {sigmas.shape}"
            )
        _reads.check_level_count(len(means), "means")
        _check_rising(means, "means")
        sigmas = np.broadcast_to(sigmas, means.shape)
        tables.refuse_first("sigmas", sigmas, sigmas <= 0, "and a deviation must be positive")
        return cls._of_levels(_reads.gaussian_levels(means, sigmas), page, reads)

    @classmethod
    def from_histograms(cls, voltages: Any, counts: Any, page: str | int = "upper", reads: int = 1) -> "Binned":
        """The same from measured levels. Each level counts equally, as it does under a scrambler.

        Args:
            voltages: The middle of each of the histograms' bars.
            counts: The cells in each bar, of shape (levels, voltages), from the lowest level.
            page, reads: As for `from_levels`.
        """
        voltages, counts = inputs.finite_reals("voltages", voltages), inputs.finite_reals("counts", counts)
        if voltages.ndim != 1 or counts.ndim != 2 or counts.shape[1] != len(voltages):
            hint = "; pass counts.T" if counts.shape[:1] == voltages.shape else ""
            raise ValueError(
                f"counts must have shape (levels, voltages), not {counts.shape} for voltages of {voltages.shape}{hint}"
            )
        _check_histograms(voltages, counts, "counts", "counts[{}, {}]".format)
        return cls._of_histograms(voltages, counts, page, reads)

    @classmethod
    def from_csv(cls, file: files.Name, page: str | int = "upper", reads: int = 1) -> "Binned":
        """The same from histograms in a file.

        Args:
            file: CSV with a row for each voltage: that voltage, and then the count of each level from the lowest.
            page, reads: As for `from_levels`.
        """
        table, lines = tables.read(files.checked_name("file", file))
        voltages, counts = table[:, 0], table[:, 1:].T
        _reads.check_level_count(len(counts), f"after the voltages in its first column, {file}")
        _check_histograms(
            voltages, counts, str(file), lambda level, row: f"{file}, line {lines[row]}, column {level + 2}"
        )
        return cls._of_histograms(voltages, counts, page, reads)

    @classmethod
    def _of_histograms(cls, voltages: Array, counts: Array, page: Any, reads: Any) -> "Binned":
        order = voltages.argsort()
        return cls._of_levels(_reads.measured_levels(voltages[order], counts[:, order]), page, reads)._with_warning()

    @classmethod
    def fit(cls, written: Any, read: Any) -> "Binned":
        """The channel that gives each bin as often as a capture did. It forgets any bursts, which `Replay` keeps.

        Args:
            written: The bits that were written, in an array of any shape.
            read: The bit or the number of the bin that came back for each.
        """
        written = _checked_capture("written", written, 2, "which is no bit; for bytes, pass np.unpackbits of both")
        read = _checked_capture("read", read, _MOST_BINS, f"and a bin is an integer from 0 to {_MOST_BINS - 1}")
        if written.shape != read.shape:
            raise ValueError(f"written and read must have the same shape, not {written.shape} and {read.shape}")
        counts, written, read = np.zeros(2 * _MOST_BINS, np.int64), written.reshape(-1), read.reshape(-1)
        for start in range(0, len(read), _BITS_AT_ONCE):
            bits, bins = (array[start : start + _BITS_AT_ONCE].astype(np.intp) for array in (written, read))
            counts += np.bincount(2 * bins + bits, minlength=len(counts))
        table = counts.reshape(-1, 2).T
        if not table.any(axis=1).all():
            raise ValueError(f"written has no {table.any(axis=1).argmin()}, so nothing is known of how it is read")
        made = Binned((table / table.sum(axis=1, keepdims=True))[:, : max(int(read.max()), 1) + 1])
        if made.raw_error_rate() > 0.4:
            warnings.warn(
                "what was read says almost nothing of what was written; is one of them shifted?", stacklevel=2
            )
        return made._with_warning()

    def _with_warning(self) -> "Binned":
        if len(sure := np.flatnonzero(np.isinf(self.bin_llrs))):
            warnings.warn(
                f"bin {sure[0]} was seen for only one of the bits, so it is taken never to be wrong, and error rates "
                f"will come out too low; measure more cells, or fit levels to them",
                stacklevel=3,
            )
        return self

    @property
    def probabilities(self) -> Array:
        """The probability of each bin given a 0, and given a 1."""
        return self._held["probabilities"].copy()

    @property
    def read_voltages(self) -> Array:
        """The voltages between the bins, in rising order. It is empty unless the channel was made from levels."""
        return self._held["read_voltages"].copy()

    @property
    def bin_llrs(self) -> Array:
        """The LLR of each bin, in nats. It is infinite for a bin that only one bit gives."""
        zero, one = self.probabilities
        with np.errstate(divide="ignore", invalid="ignore"):
            return np.where(zero == one, 0, np.log(zero) - np.log(one))

    def _flip_probabilities(self) -> tuple[float, float]:
        (zero, one), reads_one = self.probabilities, self.bin_llrs < 0
        return min(float(zero[reads_one].sum()), 1), min(float(one[~reads_one].sum()), 1)

    def _damage_fast(self, noise: FastNoise, page: Page) -> None:
        if most := max(flips := self._flip_probabilities()):
            _operations.scatter(noise, page, Harm.FLIP_SOME, most, (flips[0] / most, flips[1] / most))

    def _read_fast(self, noise: FastNoise, page: Page, llrs: Any) -> None:
        written = page.symbols.copy()
        self._damage_fast(noise, page)
        noise.aside("bins").launch_in_bundles(
            lambda bundle: _llrs_operation(self, _operations.medium_of(page.code, bundle)), written, page.symbols, llrs
        )

    def _full_reliability(self, code: Carried) -> float:
        reliabilities = abs(self.bin_llrs)
        return float(reliabilities[np.isfinite(reliabilities)].max(initial=0)) or SURE

    def _raw_error_rate(self, code: Carried | None) -> float:
        return sum(self._flip_probabilities()) / 2

    def _information(self, code: Carried | None) -> float:
        return float(of_each_bin(*self.probabilities).sum())

    def _outcomes(self, code: Carried, is_soft: bool) -> Outcomes:
        if is_soft:
            return _outcomes.of_bins(self.probabilities, self.bin_llrs)
        return _outcomes.of_flips(self._flip_probabilities())

    @classmethod
    def _parsers(cls) -> dict[str, Callable[[str], Any]]:
        return {"file": str, "page": str, "reads": specs.parse_integer, "table": refuse_digest}

    @classmethod
    def _from_text(cls) -> Callable[..., "Binned"]:
        return cls.from_csv

    def __str__(self) -> str:
        return self._held["text"]
