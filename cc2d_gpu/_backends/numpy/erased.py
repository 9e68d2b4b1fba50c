"""Words of flash that were never written."""

import numpy as np

from ..._fields.tower import Tower
from ..._plans.blocks import ErasedBuffers, ErasedPlan
from ..._plans.decoding import CLEAN, CORRECTED


def restore(_: Tower, plan: ErasedPlan, batch: ErasedBuffers) -> None:
    source, blocks = (np.unpackbits(rows, axis=1) for rows in (batch.source, batch.blocks))
    erased, written = np.unpackbits(plan.erased), np.unpackbits(plan.written)
    for word, runs in enumerate(np.split(plan.runs, plan.starts[1:-1])):
        bits = np.concatenate([np.zeros(0, int), *(np.arange(first, end) for first, end in runs)])
        zeros = np.count_nonzero(source[:, bits] != erased[bits], axis=1)
        found = np.flatnonzero((zeros <= plan.most_zeros) & (source[:, bits] != written[bits]).any(axis=1))
        blocks[found[:, None], bits] = erased[bits]
        batch.parts[found, plan.place.first_part + word] = np.where(zeros[found], CORRECTED, CLEAN)
    batch.blocks[:] = np.packbits(blocks, axis=1)
