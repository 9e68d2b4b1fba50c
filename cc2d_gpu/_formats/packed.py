"""Plans for a family of binary words that is worked on as packed bits."""

import numpy as np

from .._backends.protocol import Operation
from .._codes.code import Code
from .._compiler import binary
from .._decoding import search
from .._fields.integers import Array
from .._plans import blocks as plans
from .family import Family
from .hamming import NandHamming
from .steps import operation


def _highest_power_first(code: Code, positions: Array) -> Array:
    return positions if code.order == "descending" else positions[:, ::-1]


def _bit_runs(code: Code, positions: Array) -> plans.BitRuns:
    positions, (count, length) = _highest_power_first(code, positions), positions.shape
    opens = np.ones(positions.shape, bool)
    opens[:, 1:] = (np.diff(positions) != 1) | (positions[:, :-1] < 0)
    opens[:, code.k] = True
    starts = np.flatnonzero(opens)
    lengths, first_bits = np.diff(starts, append=positions.size), positions.ravel()[starts]
    words, places = np.divmod(starts, length)
    runs = np.stack([first_bits, length - places - lengths, lengths], axis=1)
    stored = first_bits >= 0
    return plans.BitRuns(np.searchsorted(words[stored], np.arange(count + 1)), runs[stored])


def _hamming(code: NandHamming, positions: Array, place: plans.Place) -> Operation:
    plan = plans.HammingPlan(place, (code.n - code.k) // 2, positions[:, 0] // 8, positions[:, code.k :])
    return operation(plans.HAMMING, plan, 32 * place.size)


def encoder(family: Family, place: plans.Place) -> Operation | None:
    """Its buffers start with the blocks."""
    code, positions = family.code, family.positions
    if isinstance(code, NandHamming):
        return _hamming(code, positions, place)
    if code.is_extended or not (line := binary.word_of(code._structure)):
        return None
    plan = plans.PackedEncodePlan(place.size, place.words, binary.division(line), _bit_runs(code, positions))
    return operation(plans.PACKED_ENCODE, plan, 8 * place.size)


def repairer(family: Family, place: plans.Place) -> Operation | None:
    """None unless it corrects all that the code's own decoder does. Its buffers are the blocks, parts and flags."""
    code, positions = family.code, family.positions
    if isinstance(code, NandHamming):
        return _hamming(code, positions, place)
    line = None if code.is_extended else binary.word_of(code._structure)
    if not line or ((searching := search.worthwhile(code._compiled)) and searching.radius > family.radius):
        return None
    if not (tables := binary.decodable(line, family.radius)):
        return None
    by_power = _highest_power_first(code, positions)[:, ::-1].astype(np.uint32)
    plan = plans.PackedRepairPlan(place, tables, _bit_runs(code, positions), by_power)
    return operation(plans.PACKED_REPAIR, plan, 16 * place.size)
