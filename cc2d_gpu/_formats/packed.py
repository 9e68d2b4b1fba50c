"""Plans for a family of binary words that is worked on as packed bits."""

import numpy as np

from .._backends.protocol import Operation
from .._compiler import binary
from .._decoding import search
from .._fields.integers import Array
from .._plans import blocks as plans
from .layout import Family
from .steps import operation


def _highest_power_first(family: Family) -> Array:
    return family.positions if family.code.order == "descending" else family.positions[:, ::-1]


def _bit_runs(family: Family) -> plans.BitRuns:
    positions, (count, length) = _highest_power_first(family), family.positions.shape
    opens = np.ones(positions.shape, bool)
    opens[:, 1:] = (np.diff(positions) != 1) | (positions[:, :-1] < 0)
    opens[:, family.code.k] = True
    starts = np.flatnonzero(opens)
    lengths, first_bits = np.diff(starts, append=positions.size), positions.ravel()[starts]
    words, places = np.divmod(starts, length)
    runs = np.stack([first_bits, length - places - lengths, lengths], axis=1)
    stored = first_bits >= 0
    return plans.BitRuns(np.searchsorted(words[stored], np.arange(count + 1)), runs[stored])


def encoder(family: Family, size: int) -> Operation | None:
    if family.code.is_extended or not (line := binary.word_of(family.code._structure)):
        return None
    plan = plans.PackedEncodePlan(size, len(family.positions), binary.division(line), _bit_runs(family))
    return operation(plans.PACKED_ENCODE, plan, 8 * size)


def repairer(family: Family, place: plans.Place, erased_below: int) -> Operation | None:
    """None unless it corrects all that the code's own decoder does."""
    if family.code.is_extended:
        return None
    line, radius = binary.word_of(family.code._structure), (family.code.distance_bound - 1) // 2
    if not line or ((searching := search.worthwhile(family.code._compiled)) and searching.radius > radius):
        return None
    if not (tables := binary.decodable(line, radius)):
        return None
    by_power = _highest_power_first(family)[:, ::-1].astype(np.uint32)
    plan = plans.PackedRepairPlan(place, erased_below, tables, _bit_runs(family), by_power)
    return operation(plans.PACKED_REPAIR, plan, 16 * place.size)
