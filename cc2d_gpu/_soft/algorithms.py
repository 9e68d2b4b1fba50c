"""The table of soft algorithms, and the choice among them."""

from collections.abc import Callable
from typing import NamedTuple

from .._codes.code import Code
from . import turbo


class Series(NamedTuple):
    """Trials, numbered as a `TrialsPlan` numbers them. Those that are `doubtful` count only if they are proved."""

    erases: bool
    least_reliable: int
    numbers: range
    doubtful: bool = False


def _chase(code: Code, flips: int) -> list[Series]:
    """Chase's second algorithm flips each subset of the least reliable bits."""
    flips = min(flips, code.n * code.field.degree)
    return [Series(False, flips, range(1, 1 << flips))]


def _gmd(code: Code, _flips: int) -> list[Series]:
    """Forney's generalised minimum distance decoding erases the least reliable symbols, two more each time."""
    most = min(code.distance_bound - 1, code.n)
    counts = range(2 - most % 2, most + 1, 2)
    checked = len(counts) - (most >= code.n - code.k)  # without a check to spare, there is always a codeword
    return [Series(True, most, counts[:checked]), Series(True, most, counts[checked:], doubtful=True)]


class Algorithm(NamedTuple):
    options: tuple[str, ...]  # those of SoftDecoder that affect its results
    trials: Callable[[Code, int], list[Series]]  # what it hands to the hard decoder, for a number of flips
    is_turbo: bool = False  # so that its first candidate comes from Chase-Pyndiah iteration


ALGORITHMS = {
    "turbo": Algorithm(("flips", "passes"), lambda *_: [], is_turbo=True),
    "chase": Algorithm(("flips",), _chase),
    "gmd": Algorithm((), _gmd),
}


def chosen_algorithms(code: Code, name: str, flips: int) -> tuple[str, ...]:
    """The names of those to run in turn, for one name or for "auto"."""
    if name != "auto" and not ALGORITHMS[name].is_turbo:
        return (name,)
    if reason := turbo.refusal(code._arrangement):
        if name == "auto":
            return "chase", "gmd"
        raise ValueError(f"algorithm='turbo' cannot decode {code}: {reason}. Use 'chase', 'gmd' or 'auto'")
    if flips > turbo.MOST_FLIPS:
        raise ValueError(f"turbo decoding takes at most {turbo.MOST_FLIPS} flips, not {flips}")
    return ("turbo",)
