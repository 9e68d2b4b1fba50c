"""What a preset declares: its name and options, how a dump in it is recognised and followed, and its terms."""

import inspect
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

from ..._codes.code import Code
from ..._fields.integers import Array
from ..._support import specs
from ..scheme import Scheme
from ..streams.batch import Repairer, Synchroniser
from ..streams.window import Frames, Window
from ..terms import Terms

_PARSERS: dict[Any, Callable[[str], Any]] = {
    int: specs.parse_integer,
    int | None: specs.parse_integer,
    bool: specs.parse_flag,
    bool | None: specs.parse_flag,
    str: str.lower,
}


class Guess(NamedTuple):
    """Options that a sample of a dump suggests, and where in the sample blocks would then lie."""

    options: dict[str, Any]
    frames: Frames


# For each group of stored words of a binary code, whether they decode clearly better than noise would.
WordTest = Callable[[Code, Sequence[Array]], Sequence[bool]]
# From a sample and the likeliest offsets of a block, to rounds of guesses that are worked out as they are read.
TrialRounds = Callable[[Window, list[int], WordTest], Sequence[Iterable[Guess]]]


@dataclass(frozen=True)
class Preset:
    """The options are the parameters of `scheme`, and are read from text as their annotations say."""

    name: str
    scheme: Callable[..., Scheme]
    guesses: Callable[[Window], Iterable[Guess]] | None = None  # `identify` tries each by decoding
    find_markers: Callable[[Window], tuple[Frames, int]] | None = None  # with their period in bits, or 0
    trial_rounds: TrialRounds | None = None  # slow, so it is tried only where no preset's guesses fit
    synchroniser: Callable[[Repairer], Synchroniser] | None = None  # if a marker is not what finds its blocks
    terms: Terms = Terms()  # noqa: RUF009
    hexadecimal_options: tuple[str, ...] = ()
    # From options and the bytes that follow each block, to the options whose blocks hold those, if there are any.
    with_trailer: Callable[[dict[str, Any], int], dict[str, Any] | None] = lambda options, length: None
    completed: Callable[[dict[str, Any]], dict[str, Any]] = dict  # fills in the defaults that depend on other options

    def parse_options(self, arguments: dict[str, str]) -> dict[str, Any]:
        parameters = inspect.signature(self.scheme).parameters
        return specs.convert(self.name, arguments, {key: _PARSERS[one.annotation] for key, one in parameters.items()})

    def spelled_out(self, **given: Any) -> str:
        """The preset's text, with all its usual options and those of the keyword-only ones that are set."""
        words, given = [], self.completed(given)
        for key, parameter in inspect.signature(self.scheme).parameters.items():
            value = given.get(key, parameter.default)
            if parameter.kind is not parameter.KEYWORD_ONLY or value != parameter.default:
                words.append(f"{key}={value:#x}" if key in self.hexadecimal_options else f"{key}={value}".lower())
        return f"{self.name}:{','.join(words)}" if words else self.name
