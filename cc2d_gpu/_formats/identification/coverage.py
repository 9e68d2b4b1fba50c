"""How much of a dump's samples a format accounts for."""

from typing import NamedTuple

import numpy as np

from ..._fields.integers import Array
from ..._plans.decoding import FAILED
from ..streams import reading
from ..streams.events import Kind, SlipFinder
from ..streams.vetting import Vetter
from ..streams.window import Window
from . import samples, search
from .search import Choice


class Coverage(NamedTuple):
    """Of the `tried` blocks, so many `decoded`, and the `share` of the samples' bytes lies in those and their trailers.

    `offset` is that of the first block, and `rest` the longest stretch in which nothing decodes.
    """

    offset: int
    tried: int
    decoded: int
    share: float
    slips: int
    trailer_bits: int
    rest: Window


class _Survey(NamedTuple):
    """Of one sample: the offset of each block, and which decode, and which do at least in part."""

    offsets: Array
    ok: Array
    is_seen: Array
    period: int
    slips: int


def _survey(choice: Choice, window: Window) -> _Survey:
    repairer = search.parsed(choice.text)._repairer()
    scheme, vetter = repairer.scheme, Vetter(repairer)
    skipped = 0 if repairer.can_synchronise else (choice.place - window.offset) % scheme.size
    window = samples.part_of(window, skipped, window.length)
    step = reading.synchroniser(repairer, vetter, sync=True).step(window)
    batch, events = step.batch, SlipFinder(scheme, window.offset).of(window, step, 0)
    ok = batch.result.status != FAILED if scheme.leaves_unchecked else batch.ok
    slips = int(np.count_nonzero(events.kinds != Kind.HEADER))
    return _Survey(
        window.offset + batch.frames.beginnings // 8, ok, ok | batch.result.good.any(axis=1), step.period, slips
    )


def _offset(choice: Choice, first: _Survey) -> int:
    """What fails to decode at the start of a dump is a header, unless the blocks line up with that start."""
    form = search.parsed(choice.text)
    if not first.is_seen.any():
        return choice.place % form.size
    if form._repairer().can_synchronise or not first.offsets[0]:
        return int(first.offsets[0])
    return int(first.offsets[first.is_seen.argmax()])


def _longest_rest(window: Window, survey: _Survey) -> Window:
    starts = survey.offsets[survey.is_seen] - window.offset
    lows, highs = np.append(0, starts + survey.period // 8), np.append(starts, window.length)
    longest = int((highs - lows).argmax())
    return samples.part_of(window, int(lows[longest]), int(highs[longest]))


def of(choice: Choice, windows: list[Window]) -> Coverage:
    surveys, size = [_survey(choice, window) for window in windows], search.parsed(choice.text).size
    total = sum(window.length for window in windows)
    # A sample from the middle of a dump cuts a block at either end.
    cut = sum(survey.period // 8 for survey in surveys[1:])
    covered = sum(int(survey.ok.sum()) * survey.period // 8 for survey in surveys)
    return Coverage(
        offset=_offset(choice, surveys[0]),
        tried=sum(len(survey.ok) for survey in surveys),
        decoded=sum(int(survey.ok.sum()) for survey in surveys),
        share=min(covered / (total - cut), 1),
        slips=sum(survey.slips for survey in surveys),
        trailer_bits=max(survey.period - 8 * size for survey in surveys),
        rest=max(map(_longest_rest, windows, surveys), key=lambda rest: rest.length),
    )
