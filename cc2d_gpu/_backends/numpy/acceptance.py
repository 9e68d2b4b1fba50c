"""Which decoded words go back into their blocks."""

import numpy as np

from ..._fields.tower import Tower
from ..._plans.blocks import AcceptBuffers, AcceptPlan, CrowdingBuffers, CrowdingPlan
from ..._plans.decoding import BEYOND_RADIUS, CLEAN, FAILED
from .symbols import blocks_of, indices_of, symbols_of


def find_crowded(_: Tower, plan: CrowdingPlan, batch: CrowdingBuffers) -> None:
    crowded = np.count_nonzero(batch.erasures, axis=1) > plan.most_flags
    batch.erasures[crowded] = 0
    batch.crowded[:, 0] = crowded


def accept(_: Tower, plan: AcceptPlan, batch: AcceptBuffers) -> None:
    place, positions = plan.place, indices_of(plan.positions)
    parts = batch.parts[:, place.first_part : place.first_part + place.words]
    decoded = batch.decoded.reshape(len(parts), place.words, plan.length)
    differs = decoded != batch.gathered.reshape(decoded.shape)
    flags = symbols_of(np.zeros_like(batch.blocks) if batch.flags is None else batch.flags, plan.in_bits)
    flagged = flags[:, positions] != 0
    crowded = np.zeros(parts.shape, bool) if batch.crowded is None else batch.crowded != 0

    is_open, decodes = parts == FAILED, batch.word_status <= BEYOND_RADIUS
    changes = (batch.word_status != CLEAN) & (decodes | bool(plan.takes_guesses))
    refused = changes & ((differs & (positions < 0)).any(axis=2) | (crowded & ~(differs & flagged).any(axis=2)))
    parts[is_open] = np.where(refused, FAILED, batch.word_status)[is_open]

    written, symbols = is_open & changes & ~refused, symbols_of(batch.blocks, plan.in_bits)
    symbols[:, positions] = np.where(written[..., None], decoded, symbols[:, positions])
    batch.blocks[:] = blocks_of(symbols, plan.in_bits)

    cleared = is_open & decodes & ~refused & (changes | ~crowded)
    if batch.flags is not None:
        flags[:, positions] = np.where(cleared[..., None], 0, flags[:, positions])
        batch.flags[:] = blocks_of(flags, plan.in_bits)
    if batch.progress is not None:
        batch.progress[(written | (cleared & flagged.any(axis=2))).any(axis=1)] = 1
