"""Which decoded words go back into their blocks."""

import numpy as np

from ..._fields.tower import Tower
from ..._plans.blocks import AcceptBuffers, AcceptPlan, CrowdingBuffers, CrowdingPlan
from ..._plans.decoding import BEYOND_RADIUS, CLEAN, FAILED
from . import symbols


def find_crowded(_: Tower, plan: CrowdingPlan, batch: CrowdingBuffers) -> None:
    crowded = np.count_nonzero(batch.erasures, axis=1) > plan.most_flags
    batch.erasures[crowded] = 0
    batch.crowded[:, 0] = crowded


def accept(_: Tower, plan: AcceptPlan, batch: AcceptBuffers) -> None:
    place, positions = plan.place, symbols.indices_of(plan.positions)
    parts = batch.parts[:, place.first_part : place.first_part + place.words]
    gathered, decoded = (
        words.view(f"<u{plan.unit}").reshape(*parts.shape, plan.length) for words in (batch.gathered, batch.decoded)
    )
    flags = np.zeros_like(decoded) if batch.flags is None else symbols.read(batch.flags, positions, plan.width)
    differs, flagged = decoded != gathered, flags != 0
    crowded = np.zeros(parts.shape, bool) if batch.crowded is None else batch.crowded != 0

    is_open, decodes = parts == FAILED, batch.word_status <= BEYOND_RADIUS
    changes = (batch.word_status != CLEAN) & (decodes | bool(plan.takes_guesses))
    refused = changes & ((differs & (positions < 0)).any(axis=2) | (crowded & ~(differs & flagged).any(axis=2)))
    parts[is_open] = np.where(refused, FAILED, batch.word_status)[is_open]

    written, before = is_open & changes & ~refused, symbols.read(batch.blocks, positions, plan.width)
    symbols.write(batch.blocks, positions, plan.width, np.where(written[..., None], decoded, before))

    cleared = is_open & decodes & ~refused & (changes | ~crowded)
    if batch.flags is not None:
        symbols.write(batch.flags, positions, plan.width, flags * ~cleared[..., None])
    if batch.progress is not None:
        batch.progress[(written | (cleared & flagged.any(axis=2))).any(axis=1)] = 1
