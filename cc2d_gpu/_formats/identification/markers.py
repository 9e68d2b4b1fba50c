"""The candidates that a sample's markers suggest: sync patterns, sector numbers and sync bytes."""

import itertools
import re
from collections.abc import Iterator

import numpy as np

from ..._backends.registry import host_backend
from ..._fields.integers import Array
from ..presets import cadu, cdrom, dvdrom, spelled_out, transport
from .evidence import Candidate

_PACKET_SYNCS = (0x47, 0xB8)  # DVB's randomiser inverts every eighth
_MOST_TRIED = 3


def _occurrences(sample: Array, pattern: Array) -> Array:
    return np.array([found.start() for found in re.finditer(re.escape(pattern.tobytes()), sample.tobytes())], int)


def _commonest(values: Array, most: int = _MOST_TRIED, at_least: int = 1) -> list[int]:
    found, counts = np.unique(values, return_counts=True)
    order = np.argsort(-counts, kind="stable")[:most]
    return found[order][counts[order] >= at_least].tolist()


def _cd_sectors(sample: Array) -> Iterator[Candidate]:
    for start in _commonest(_occurrences(sample, cdrom.SYNC) % cdrom.SIZE):
        for scrambled in (False, True):
            yield Candidate(spelled_out("cdrom", scrambled=scrambled), start)


def _dvd_blocks(sample: Array) -> Iterator[Candidate]:
    """A sector opens with a word of RS(6, 4), whose bytes sum to zero. Its number gives its place in its block."""
    if len(sample) < dvdrom.SECTORS * min(dvdrom.FRAMES):
        return
    sixes = np.lib.stride_tricks.sliding_window_view(sample, 6)
    sums = np.bitwise_xor.accumulate(np.pad(sample, (1, 0)))
    places = np.flatnonzero((sums[6:] == sums[:-6]) & (sixes[:, 4] | sixes[:, 5] != 0))
    places = places[dvdrom.id_code().is_codeword(sixes[places, None], backend=host_backend().name)]
    for frame in dvdrom.FRAMES:
        starts = (places - dvdrom.sector_numbers(sixes[places]) % dvdrom.SECTORS * frame) % (dvdrom.SECTORS * frame)
        for start in _commonest(starts, most=1, at_least=4):
            yield Candidate(spelled_out("dvdrom", frame=frame), start)


def _frames(sample: Array) -> Iterator[Candidate]:
    for inverted in (False, True):
        places = _occurrences(sample, ~cadu.MARKER if inverted else cadu.MARKER)
        gaps = np.diff(places) if len(places) > 1 else len(sample) - places
        for size in dict.fromkeys([*_commonest(gaps), *np.sort(gaps)[:1].tolist()]):
            (start,) = _commonest(places % size, most=1)
            for depth, dual, randomized in itertools.product(
                range(1, cadu.MOST_DEPTH + 1), (True, False), (True, False)
            ):
                n, rest = divmod(size - len(cadu.MARKER), depth)
                if not rest and cadu.PARITIES < n <= 255:
                    yield Candidate(
                        spelled_out("cadu", depth=depth, dual=dual, randomized=randomized, n=n, inverted=inverted),
                        start,
                    )


def _packets(sample: Array) -> Iterator[Candidate]:
    """The sync byte must stand out from its neighbours: it opens some packets, and a column of noise has few."""
    starts = np.flatnonzero(np.isin(sample, _PACKET_SYNCS)) % transport.SIZE
    usual = len(starts) / transport.SIZE
    for start in _commonest(starts, at_least=int(2 * usual + 4 * usual**0.5) + 1):
        for k in (188, 196):
            yield Candidate(spelled_out("ts204", k=k), start)


def candidates(sample: Array) -> list[Candidate]:
    return [candidate for search in (_cd_sectors, _dvd_blocks, _frames, _packets) for candidate in search(sample)]


def have_markers(text: str, blocks: Array) -> Array:
    """Which blocks open as this preset's do, if it has a fixed opening."""
    openings = {
        "cdrom": [cdrom.SYNC],
        "cadu": [cadu.MARKER, ~cadu.MARKER],
        "ts204": list(np.array(_PACKET_SYNCS)[:, None]),
    }
    found = np.zeros(len(blocks), bool)
    for opening in openings.get(text.partition(":")[0], []):
        found |= (blocks[:, : len(opening)] == opening).all(axis=1)
    return found
