"""How much of a dump's samples a format accounts for."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from ..._fields.integers import Array
from ..._plans.decoding import FAILED
from ..erased import are_written
from ..streams import reading
from ..streams.events import Kind, SlipFinder
from ..streams.strain import Strain
from ..streams.vetting import Vetter
from ..streams.window import Window
from . import samples, search
from .search import Choice


class Coverage(NamedTuple):
    """Of the `tried` blocks, so many `decoded`, and the `share` of the samples' bytes lies in those and their trailers.

    Erased pages decode under any format, so the share leaves them out. `offset` is that of the first block, and `rest`
    the longest stretch in which nothing else decodes. `warnings` are those that a repair would give of the format.
    """

    offset: int
    tried: int
    decoded: int
    share: float
    slips: int
    trailer_bits: int
    rest: Window
    erased: int
    warnings: list[str]


class _Survey(NamedTuple):
    """Of one sample: the offset of each block, and which decode, and which do at least in part."""

    offsets: Array
    ok: Array
    is_seen: Array
    period: int
    slips: int
    is_erased: Array
    findings: dict[str, Array]
    strain: Strain


def _survey(choice: Choice, window: Window) -> _Survey:
    repairer = search.parsed(choice.text)._repairer()
    scheme, vetter = repairer.scheme, Vetter(repairer)
    skipped = 0 if repairer.can_synchronise else (choice.place - window.offset) % scheme.size
    window = samples.part_of(window, skipped, window.length)
    step = reading.synchroniser(repairer, vetter, sync=True).step(window)
    batch, events = step.batch, SlipFinder(scheme, window.offset).of(window, step, 0)
    ok = batch.result.status != FAILED if scheme.leaves_unchecked else batch.ok
    slips = int(np.count_nonzero(events.kinds != Kind.HEADER))
    is_erased, strain = (
        ok & ~are_written(batch.received) if scheme.is_flash else np.zeros_like(ok),
        Strain(scheme, vetter.evidence),
    )
    strain.add(batch)
    # A weak code's words decode by chance, and another partition's may be erased.
    is_seen = ok if scheme.is_flash else ok | batch.result.good.any(axis=1)
    offsets, findings = window.offset + batch.frames.beginnings // 8, scheme.findings(batch.received, batch.result)
    return _Survey(offsets, ok, is_seen, step.period, slips, is_erased, findings, strain)


def _offset(choice: Choice, first: _Survey) -> int:
    """What fails to decode at the start of a dump is a header, unless the blocks line up with that start."""
    form = search.parsed(choice.text)
    if not first.is_seen.any():
        return choice.place % form.size
    if form._repairer().can_synchronise or not first.offsets[0]:
        return int(first.offsets[0])
    return int(first.offsets[first.is_seen.argmax()])


def _longest_rest(window: Window, survey: _Survey) -> Window:
    starts = survey.offsets[survey.is_seen & ~survey.is_erased] - window.offset
    lows, highs = np.append(0, starts + survey.period // 8), np.append(starts, window.length)
    erased = np.searchsorted(survey.offsets[survey.is_erased] - window.offset, [lows, highs])
    longest = int((highs - lows - (erased[1] - erased[0]) * (survey.period // 8)).argmax())
    return samples.part_of(window, int(lows[longest]), int(highs[longest]))


def _warnings(surveys: list[_Survey], block: str) -> Iterator[str]:
    for finding in surveys[0].findings:
        if count := sum(int(survey.findings[finding].sum()) for survey in surveys):
            yield f"of what was read, {count:,} {block}{'s' * (count > 1)} {finding}"
    if strained := [survey.strain for survey in surveys if survey.strain.is_suspect]:
        yield strained[0].warning("")


def of(choice: Choice, windows: list[Window]) -> Coverage:
    surveys, size = [_survey(choice, window) for window in windows], search.parsed(choice.text).size
    erased = sum(int(survey.is_erased.sum()) for survey in surveys)
    total = sum(window.length for window in windows) - erased * size
    # A sample from the middle of a dump cuts a block at either end.
    cut = sum(survey.period // 8 for survey in surveys[1:])
    covered = sum(int(survey.ok.sum()) * survey.period // 8 for survey in surveys) - erased * size
    return Coverage(
        offset=_offset(choice, surveys[0]),
        tried=sum(len(survey.ok) for survey in surveys),
        decoded=sum(int(survey.ok.sum()) for survey in surveys),
        share=min(covered / max(total - cut, 1), 1),
        slips=sum(survey.slips for survey in surveys),
        trailer_bits=max(survey.period - 8 * size for survey in surveys),
        rest=max(map(_longest_rest, windows, surveys), key=lambda rest: np.count_nonzero(rest.data != 0xFF)),
        erased=erased,
        warnings=list(_warnings(surveys, search.parsed(choice.text)._terms.block)),
    )
