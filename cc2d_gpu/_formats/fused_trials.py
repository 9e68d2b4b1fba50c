"""The trials of crossing.py on a GPU that takes each step in one kernel. The host never learns which blocks are left,
so every step is launched.
"""

from typing import Any

import numpy as np

from .._backends.protocol import GpuDevice, Operation
from .._backends.subsets import Subset, selection
from .._plans.blocks import FillBuffers
from .._plans.decoding import CLEAN, FAILED
from .._plans.fusions import GIVEN_UP, Action, CrossingBuffers

_NO_ACTION = Action(0)


class FusedRepair:
    """The blocks of one call, and their statuses so far."""

    def __init__(
        self, gpu: GpuDevice, stepper: Operation, filler: Operation | None, blocks: Any, flags: Any, among: Subset
    ) -> None:
        self.gpu, self.stepper, self.filler, self.blocks, self.flags = gpu, stepper, filler, blocks, flags
        self.status = among.failures((len(blocks),))
        self.has_flags = None if flags is None else flags.any(axis=1)

    def may_be_open(self) -> bool:
        return True

    def trial(self, *, needs_flags: bool = False, heeds_flags: bool = True) -> "FusedTrial":
        return FusedTrial(self, self.has_flags if needs_flags else None, heeds_flags and self.flags is not None)

    def statuses(self) -> Any:
        return self.gpu.xp.where(self.status == GIVEN_UP, np.uint8(FAILED), self.status)


class FusedTrial:
    """It starts from the blocks as they were given. `wanted` is a mask of those that it may take, or None."""

    def __init__(self, repair: FusedRepair, wanted: Any, has_flags: bool) -> None:
        self._repair, self._gpu, self._wanted, self._has_flags = repair, repair.gpu, wanted, has_flags
        self._blocks, self._flags = repair.blocks, repair.flags
        self._waiting = _NO_ACTION  # for the next sweeps, whose launch it shares

    def iterate_and_fill(self, is_first: bool = False) -> None:
        xp, repair, is_fresh = self._gpu.xp, self._repair, self._blocks is self._repair.blocks
        if is_fresh:
            self._blocks, self._flags = xp.empty_like(repair.blocks), xp.empty_like(repair.blocks)
        actions = self._waiting | Action.SCREENS * is_first | Action.HAS_FLAGS * self._has_flags
        buffers = CrossingBuffers(repair.blocks, repair.status, repair.flags, self._blocks, self._flags)
        self._step(actions | Action.RESUMES * (not is_fresh), buffers, selection(self._gpu, self._statuses(), FAILED))
        self._has_flags, self._waiting = self._has_flags or bool(self._waiting), _NO_ACTION
        self.fill()

    def fill(self, may_be_ambiguous: bool = False) -> None:
        repair = self._repair
        if repair.filler is None or not self._has_flags:
            return
        left = Subset.listed(self._gpu, selection(self._gpu, self._statuses(), FAILED, self._flags))
        filled, found = left.copy_of(self._blocks), self._gpu.xp.empty((len(self._blocks), 1), np.uint8)
        self._gpu.launch(repair.filler, FillBuffers(filled, self._flags, found), left.chosen)
        actions = Action.RESUMES | Action.JUDGES | Action.MAY_BE_AMBIGUOUS * may_be_ambiguous
        self._step(actions, CrossingBuffers(repair.blocks, repair.status, None, filled, None, found), left.chosen)

    def flag_suspects(self) -> None:
        self._waiting = Action.FLAGS_SUSPECTS

    def pass_failures_on(self, number: int, doubts: bool) -> None:
        self._waiting = Action(Action.PASSES_FAILURES_ON | Action.SECOND_LEADS * number | Action.DOUBTS * doubts)
        self.iterate_and_fill()

    def _statuses(self) -> Any:
        status = self._repair.status
        return status if self._wanted is None else self._gpu.xp.where(self._wanted, status, np.uint8(CLEAN))

    def _step(self, actions: int, buffers: CrossingBuffers, chosen: Any) -> None:
        self._gpu.launch_fusion(self._repair.stepper, buffers, chosen, np.uint32(actions))
