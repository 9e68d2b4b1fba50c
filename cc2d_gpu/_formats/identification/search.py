"""Samples a dump, tries the candidates of each sample, and picks the best."""

import functools
import math
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from typing import BinaryIO, NamedTuple

import numpy as np

from ..._fields.integers import Array
from ..._support.progress import progress_bar
from ..format import Format
from . import evidence, flash, markers
from .evidence import Candidate

_SAMPLE_BYTES, _MOST_SAMPLES, _MOST_FLASH_SAMPLES = 1 << 20, 16, 3
_TRIED_BYTES = 1 << 18  # of a sample, for each candidate
_CLEARLY_PLAINER = 0.25  # bits a byte

_parsed = functools.lru_cache(maxsize=128)(Format.parse)


class _Trial(NamedTuple):
    candidate: Candidate
    bits: float
    blocks: int
    decoded: int
    entropy: float  # of the data, in bits a byte


@dataclass(frozen=True)
class Finding:
    """A preset, and where its first block lies. Parity cannot tell it from those `alike`.

    Of the blocks that were `tried`, so many `decoded`. With `by_its_data`, it gives plainer data than those alike.
    """

    format: str
    offset: int
    tried: int
    decoded: int
    alike: tuple[str, ...]
    by_its_data: bool


class _Sample(NamedTuple):
    place: int
    data: Array


def _samples(file: BinaryIO, length: int | None) -> Iterator[_Sample]:
    """The start, and then places spread over the rest. One that is all one byte is passed over."""
    count = 1 if length is None else min(_MOST_SAMPLES, -(-length // _SAMPLE_BYTES))
    for number in range(count):
        place = number and number * ((length or 0) - _SAMPLE_BYTES) // (count - 1)
        if number:
            file.seek(place)
        data = np.frombuffer(file.read(_SAMPLE_BYTES), np.uint8)
        if len(data) and np.bincount(data).max() < len(data):
            yield _Sample(place, data)


def _entropy(data: Array) -> float:
    shares = np.unique(data, return_counts=True)[1] / max(data.size, 1)
    return float(-(shares * np.log2(shares)).sum())


def _tried(sample: Array, candidate: Candidate) -> _Trial:
    form, blocks = _parsed(candidate.text), _blocks(sample, candidate)
    marked = markers.have_markers(candidate.text, blocks)
    blocks = evidence.distinct_blocks(blocks[marked] if marked.any() else blocks, max(1, _TRIED_BYTES // form.size))
    result = form.repair(blocks, threads=1)
    bits = evidence.of_result(form, blocks, result)
    entropy = _entropy(result.data[result.ok]) if bits >= evidence.CONVINCING else math.inf
    return _Trial(candidate, bits, len(blocks), int(result.ok.sum()), entropy)


def _blocks(sample: Array, candidate: Candidate) -> Array:
    size = _parsed(candidate.text).size
    return sample[candidate.start :][: max(len(sample) - candidate.start, 0) // size * size].reshape(-1, size)


def _offset(sample: _Sample, candidate: Candidate) -> int:
    """What fails to decode at the start of a file is a header, unless the blocks line up with that start."""
    form, blocks = _parsed(candidate.text), _blocks(sample.data, candidate)
    phase = (sample.place + candidate.start) % form.size
    if sample.place or not phase:
        return phase
    first = int(form.repair(blocks, threads=1).good.any(axis=1).argmax())
    marked = markers.have_markers(candidate.text, blocks)
    while first and marked[first - 1]:
        first -= 1
    return phase + first * form.size


def _best(sample: _Sample, trials: Iterable[_Trial]) -> Finding | None:
    convincing = [trial for trial in trials if trial.bits >= evidence.CONVINCING]
    if not convincing:
        return None
    most = max(trial.bits for trial in convincing)
    tied = [trial for trial in convincing if math.isclose(trial.bits, most)]
    plainest = min(trial.entropy for trial in tied)
    winners = [trial for trial in tied if trial.entropy < plainest + _CLEARLY_PLAINER]
    best = winners[0]
    alike = tuple(dict.fromkeys(trial.candidate.text for trial in tied if trial.candidate.text != best.candidate.text))
    return Finding(
        format=best.candidate.text,
        offset=_offset(sample, best.candidate),
        tried=best.blocks,
        decoded=best.decoded,
        alike=alike,
        by_its_data=len(winners) == 1 < len(tied),
    )


def _by_markers(sample: _Sample, marked: dict[str, None]) -> Finding | None:
    """Adds to `marked` the presets whose marker most of the sample's blocks have."""
    candidates = markers.candidates(sample.data)
    for candidate in candidates:
        have_markers = markers.have_markers(candidate.text, _blocks(sample.data, candidate))
        if have_markers.sum() > max(2, len(have_markers) / 2):
            marked[candidate.text.partition(":")[0]] = None
    return _best(sample, (_tried(sample.data, candidate) for candidate in candidates))


def _as_flash(samples: list[_Sample], length: int | None) -> Finding | None:
    written = sorted(samples, key=lambda sample: np.mean(sample.data == 0xFF) > 0.9)[:_MOST_FLASH_SAMPLES]
    with progress_bar("trying NAND codes", len(written) * flash.CODE_COUNT, " codes") as bar:
        for sample in written:
            usual_starts = [-sample.place, (length or 0) - sample.place]  # in line with the file's start, or its end
            for candidates in flash.candidates(sample.data, usual_starts):
                if found := _best(sample, (_tried(sample.data, candidate) for candidate in candidates)):
                    return found
                bar.update()
    return None


def identify(file: BinaryIO, length: int | None) -> tuple[Finding | None, list[str]]:
    """What the dump is in, if anything, and the presets whose markers it has."""
    samples, marked = list(_samples(file, length)), dict[str, None]()
    found = next(filter(None, (_by_markers(sample, marked) for sample in samples)), None)
    return found or _as_flash(samples, length), list(marked)
