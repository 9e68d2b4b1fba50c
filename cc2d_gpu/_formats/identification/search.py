"""Tries the candidates of each piece of a dump, and picks the best."""

import functools
import itertools
import math
from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from ..._fields.integers import Array
from ..._support.progress import progress_bar
from .. import plainness
from ..format import Format
from ..presets import PRESETS
from ..streams.window import Frames, Window
from . import evidence, markers
from .blind import naming
from .blind import search as blind
from .blind.finding import Finding
from .evidence import Candidate
from .samples import Samples

_MOST_TRIED_PIECES = 3
_COMMON_ROUNDS = 12  # that later pieces get; the blind search finds the other codes too
_TRIED_BYTES = 1 << 18  # of a piece, for each candidate

parsed = functools.lru_cache(maxsize=128)(Format.parse)


class _Trial(NamedTuple):
    candidate: Candidate
    bits: float
    data: Array  # of the blocks that decode


class Choice(NamedTuple):
    """A preset or a layout's JSON, and the `place` in the dump of a byte at which one of its blocks starts.

    Parity cannot tell it from those `alike`. With `by_its_data`, it gives plainer data than they do. The blind
    search leaves its `finding`.
    """

    text: str
    place: int
    alike: tuple[str, ...] = ()
    by_its_data: bool = False
    finding: Finding | None = None


def _tried(window: Window, candidate: Candidate) -> _Trial:
    form, frames = parsed(candidate.text), candidate.frames
    frames = frames.only(window.holds(frames.firsts, 8 * form.size))
    blocks = window.rows(frames.firsts, form.size)
    blocks = evidence.distinct_blocks(
        blocks ^ frames.inverted[:, None] * np.uint8(0xFF), max(1, _TRIED_BYTES // form.size)
    )
    result = form._repair_each(blocks, None, backend="auto", threads=1, out=None)
    bits = evidence.of_result(form, blocks, result)
    return _Trial(candidate, bits, result.data[result.ok] if bits >= evidence.CONVINCING else blocks[:0])


def _best(window: Window, candidates: Iterable[Candidate]) -> Choice | None:
    convincing = [trial for one in candidates if (trial := _tried(window, one)).bits >= evidence.CONVINCING]
    if not convincing:
        return None
    most = max(trial.bits for trial in convincing)
    tied = {trial.candidate.text: trial for trial in convincing if math.isclose(trial.bits, most)}
    winners = [
        trial
        for trial in tied.values()
        if not any(plainness.is_plainer(other.data, trial.data) for other in tied.values())
    ]
    text, frames = winners[0].candidate
    alike = tuple(other for other in tied if other != text)
    return Choice(text, window.offset + int(frames.firsts[0]) // 8, alike, len(winners) == 1 < len(tied))


def by_markers(pieces: Iterable[Window]) -> Choice | None:
    return next(filter(None, (_best(piece, markers.candidates(piece)) for piece in pieces)), None)


def _usual_starts(piece: Window, length: int | None) -> list[int]:
    """Pages are likeliest to be in line with the dump's start, or with its end."""
    return [-piece.offset, (length or 0) - piece.offset]


def by_trial(pieces: list[Window], length: int | None) -> Choice | None:
    """Searches for the presets that have no marker. Pieces that are not erased flash come first."""
    written = sorted(pieces, key=lambda piece: np.mean(piece.data[: piece.length] == 0xFF) > 0.9)[:_MOST_TRIED_PIECES]
    for (number, piece), preset in itertools.product(enumerate(written), PRESETS.values()):
        if not preset.trial_rounds:
            continue
        rounds = preset.trial_rounds(piece, _usual_starts(piece, length), evidence.are_promising)
        rounds = rounds[:_COMMON_ROUNDS] if number else rounds
        with progress_bar(f"trying {preset.name.upper()} codes", len(rounds), " codes") as bar:
            for guesses in rounds:
                if found := _best(piece, markers.spelled_out(preset, guesses)):
                    return found
                bar.update()
    return None


def blindly(samples: Samples, *, presets: bool, quickly: bool = False) -> Choice | None:
    """Searches for any code of NAND pages. With `presets`, one that has the same words is named."""
    if not (found := blind.find(samples, quickly=quickly)):
        return None
    text = (presets and naming.preset_of(found)) or found.format.to_json()
    return Choice(text, found.geometry.origin, finding=found)


def on_another_grid(text: str, piece: Window, length: int | None) -> Choice | None:
    """Looks for a format without a marker, in a piece that a slip has moved."""
    size = parsed(text).size
    starts = (np.arange(start % size, piece.length, size) for start in _usual_starts(piece, length))
    return _best(piece, (Candidate(text, Frames.at(8 * offsets)) for offsets in starts))
