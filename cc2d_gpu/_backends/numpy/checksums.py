"""CRCs, eight bytes a step."""

import numpy as np

from ..._fields.tower import Tower
from ..._plans.blocks import ChecksumBuffers, ChecksumPlan


def checksum(_: Tower, plan: ChecksumPlan, batch: ChecksumBuffers) -> None:
    offsets = np.concatenate([np.arange(offset, offset + length) for offset, length in plan.pieces])
    spans = batch.blocks[:, plan.span_stride * np.arange(plan.spans)[:, None] + offsets].reshape(-1, len(offsets))
    spans = np.pad(spans, ((0, 0), (-len(offsets) % 8, 0)))  # zeros in front change no CRC that starts from zero
    sums = np.zeros((len(spans), 1), "<u4")
    for first in range(0, spans.shape[1], 8):
        spans[:, first : first + 4] ^= sums.view(np.uint8)
        sums[:, 0] = np.bitwise_xor.reduce(plan.slices[np.arange(7, -1, -1), spans[:, first : first + 8]], axis=1)
    batch.sums[:] = sums.reshape(batch.sums.shape)
