"""Finds the Hamming code. It has no polynomial, so each parity of a sector is matched with a spare bit."""

import math

import numpy as np

from ...._backends.numpy.hamming import parities_of
from ...._fields.integers import Array
from ...hamming import NandHamming
from .finding import Finding, FoundWord
from .pages import Pages

_STEPS = (512, 256, 128)
_LEAST_SECTORS = 12
_CONVINCING = 32  # bits
_REFINEMENTS, _FEW_WRONG, _MOSTLY = 6, 3, 0.8
_MOST_MISSES = 2


def _best_match(parities: Array, spare: Array) -> tuple[Array, Array]:
    """For each parity, the bit that correlates best with it, and whether that is inverted."""
    ours, theirs = (bits - bits.mean(axis=0, dtype=np.float32) for bits in (parities, spare))
    correlations = ours.T @ theirs / (np.linalg.norm(theirs, axis=0) + 1e-6)
    places = np.abs(correlations).argmax(axis=1)
    return places, correlations[np.arange(len(places)), places] < 0


def _evidence(parities: Array, are_right: Array, spare_bits: int) -> float:
    """The bits that agree in different sectors, less those that it takes to choose the sectors and the spare bits.

    Only half of a sector's parities are free, and one more.
    """
    patterns, free = len(np.unique(parities[are_right], axis=0)), parities.shape[1] // 2 + 1
    return free * (patterns - math.log2(2 * spare_bits)) - math.log2(math.comb(len(parities), int(are_right.sum())))


def _word(pages: Pages, spare: Array, start: int, step: int) -> FoundWord | None:
    sectors = np.ascontiguousarray(pages.stored[:, start : start + step])
    rows = np.unique(sectors.view(f"V{step}"), return_index=True)[1]
    if len(rows) < _LEAST_SECTORS:
        return None
    parities, spare, trusted = parities_of(np.unpackbits(sectors[rows], axis=1)), spare[rows], np.arange(len(rows))
    for _ in range(_REFINEMENTS):
        places, inverted = _best_match(parities[trusted], spare[trusted])
        wrong = (spare[:, places] ^ inverted != parities).sum(axis=1)
        # An error in a sector spoils half its parities. Where only a few are wrong, it is their match that is.
        is_settled = len(set(places)) == len(places) and (wrong == 0).sum() >= _MOSTLY * (wrong <= _FEW_WRONG).sum()
        if is_settled and _evidence(parities, wrong == 0, spare.shape[1]) >= _CONVINCING:
            in_page = np.append(np.arange(8 * start, 8 * (start + step)), 8 * pages.geometry.page + places)
            return FoundWord(NandHamming(step), in_page, inverted.astype(np.uint8))
        trusted = np.argsort(wrong, kind="stable")[: max(len(rows) // 3, (wrong <= _FEW_WRONG).sum(), _LEAST_SECTORS)]
    return None


def _words(pages: Pages, spare: Array, step: int) -> list[FoundWord]:
    found, taken = [], set[int]()
    for number, start in enumerate(range(0, pages.geometry.page, step)):
        if (word := _word(pages, spare, start, step)) and taken.isdisjoint(parity := word.places[8 * step :].tolist()):
            found.append(word)
            taken.update(parity)
        elif not found and number + 1 >= _MOST_MISSES:
            break
    return found


def find(pages: Pages) -> Finding | None:
    spare = np.unpackbits(pages.stored[:, pages.geometry.page :], axis=1)
    words = max((_words(pages, spare, step) for step in _STEPS), key=lambda words: sum(one.code.k for one in words))
    return Finding(pages.geometry, 0, 0, words) if words else None
