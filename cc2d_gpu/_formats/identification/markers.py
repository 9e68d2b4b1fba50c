"""What the presets make of a sample: the markers that they see in it, and the candidates that they suggest."""

from collections.abc import Iterable
from dataclasses import dataclass

from ..._support.public import public
from ..presets import PRESETS
from ..presets.preset import Guess, Preset
from ..streams.window import Window
from .evidence import Candidate


@public
@dataclass(frozen=True)
class Markers:
    """The markers of one preset that `find_markers` saw.

    Attributes:
        preset: The preset's name.
        count: How many markers were found.
        period: Their commonest distance in bits, or 0 if they have none.
        first: The bit at which the first one starts.
        inverted: How many of them have every bit inverted.
    """

    preset: str
    count: int
    period: int
    first: int
    inverted: int


def of_presets(window: Window) -> list[Markers]:
    """The presets' markers of which there are more than two, at a period."""
    found = {name: preset.find_markers(window) for name, preset in PRESETS.items() if preset.find_markers}
    return [
        Markers(name, frames.size, period, 8 * window.offset + int(frames.firsts[0]), int(frames.inverted.sum()))
        for name, (frames, period) in found.items()
        if frames.size > 2 and period
    ]


def spelled_out(preset: Preset, guesses: Iterable[Guess]) -> list[Candidate]:
    return [Candidate(preset.spelled_out(**options), frames) for options, frames in guesses]


def candidates(window: Window) -> list[Candidate]:
    return [one for preset in PRESETS.values() if preset.guesses for one in spelled_out(preset, preset.guesses(window))]
