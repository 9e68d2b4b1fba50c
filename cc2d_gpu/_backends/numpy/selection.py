"""Lists the arrays that the next stage should take."""

import numpy as np

from ..._fields.tower import Tower
from ..._plans.decoding import ErasureFilter, SelectBuffers, SelectPlan


def select(_: Tower, plan: SelectPlan, batch: SelectBuffers) -> None:
    wanted = batch.status == plan.status
    if plan.erasure_filter != ErasureFilter.EITHER:
        wanted &= (np.count_nonzero(batch.erasures, axis=1) >= plan.fewest) == (
            plan.erasure_filter == ErasureFilter.WITH_ERASURES
        )
    indices = np.flatnonzero(wanted)
    batch.selection[0] = len(indices)
    batch.selection[1 : 1 + len(indices)] = indices
