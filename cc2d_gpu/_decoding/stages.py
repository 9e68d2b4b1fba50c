"""A decoder is a list of stages. Each takes the arrays that the ones before it left."""

import functools
from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from .._backends.protocol import Device, Operation, as_gpu
from .._backends.subsets import selection
from .._fields.integers import symbol_type
from .._plans.decoding import CASCADE, FAILED, DecodingBuffers, ErasureFilter
from .._plans.linear import LinearBuffers

_EITHER, _WITH_ERASURES, _WITHOUT_ERASURES = ErasureFilter


class Launch(NamedTuple):
    """An operation, and the function that picks its buffers from a workspace."""

    operation: Operation
    buffers: Callable[["Workspace"], tuple[Any, ...]]


class Trial(NamedTuple):
    """Takes what a kernel reports, where that is not the last word on its arrays."""

    status: Any
    corrected: Any
    line_flags: Any


class Stage:
    """Its launches are planned when an array first needs them. A GPU may have others, with the same results.

    For its filter, an array is with erasures if it has at least the `fewest`.
    """

    def __init__(
        self,
        plan: Callable[[], Sequence[Launch]],
        only: ErasureFilter = _EITHER,
        takes: int = FAILED,
        *,
        fewest: int = 1,
        gpu_plan: Callable[[], Sequence[Launch]] | None = None,
    ) -> None:
        self.launches, self.only, self.takes, self.fewest = functools.cache(plan), only, takes, fewest
        self.gpu_launches = functools.cache(gpu_plan) if gpu_plan else self.launches

    def takes_all(self, has_erasures: bool) -> bool:
        """Whether it takes every array, if it comes first."""
        return self.takes == FAILED and self.only in (_EITHER, None if has_erasures else _WITHOUT_ERASURES)

    @functools.cached_property
    def writing_all(self) -> Operation | None:
        """Its one operation, in a form that writes the outputs of every array on the host, if it has one."""
        (operation, buffers), *others = self.launches()
        if others or operation.kernel is not CASCADE or buffers is not Workspace.decoding_buffers:
            return None
        return replace(operation, plan=replace(operation.plan, is_first=True), prepared={})


class Workspace:
    """The buffers of the arrays that are being decoded. Those that few stages use are made when first asked for."""

    def __init__(
        self, device: Device, shape: tuple[int, int], received: Any, erasures: Any, outputs: Sequence[Any]
    ) -> None:
        self.device, self.shape, self.received, self.erasures = device, shape, received, erasures
        self.codewords, self.status, self.corrected = outputs[0], outputs[1].ravel(), outputs[2].ravel()
        self.syndromes: Any = None

    @classmethod
    def with_outputs(cls, device: Device, shape: tuple[int, int], received: Any, erasures: Any) -> "Workspace":
        """A workspace that allocates its own outputs."""
        xp, count = device.xp, len(received)
        outputs = xp.empty_like(received), xp.empty(count, np.uint8), xp.empty(count, np.int32)
        return cls(device, shape, received, erasures, outputs)

    @functools.cached_property
    def guess(self) -> Any:
        """An earlier stage's arrays."""
        return self.device.xp.empty_like(self.received)

    @functools.cached_property
    def line_flags(self) -> Any:
        """One for each row, then one for each column."""
        return self.device.xp.zeros((len(self.received), sum(self.shape)), np.uint8)

    @functools.cached_property
    def trial(self) -> Trial:
        xp, count = self.device.xp, len(self.received)
        line_flags = xp.empty((count, sum(self.shape)), np.uint8)
        return Trial(xp.empty_like(self.status), xp.empty_like(self.corrected), line_flags)

    @functools.cached_property
    def located(self) -> Any:
        """Flags of the positions that a locator wants filled in."""
        return self.device.xp.empty(self.received.shape, np.uint8)

    @functools.cached_property
    def candidates(self) -> Any:
        """The arrays of a trial."""
        return self.device.xp.empty_like(self.received)

    def decoding_buffers(self) -> DecodingBuffers:
        return DecodingBuffers(self.received, self.erasures, self.codewords, self.status, self.corrected)

    def fail_all(self) -> None:
        """Stages touch only the arrays that they decode, so all start out as failures."""
        self.codewords[...] = self.received
        self.status.fill(FAILED)
        self.corrected.fill(0)

    def decode(self, stages: Sequence[Stage]) -> None:
        if stages[0].takes_all(self.erasures is not None) and self._start_with(stages[0]):
            self.run(stages[1:])
            return
        self.fail_all()
        self.run(stages, all_failed=True)

    def _start_with(self, stage: Stage) -> bool:
        """Runs the stage so that it writes every output itself, if it can."""
        if not (gpu := as_gpu(self.device)):
            if stage.writing_all:
                self.device.launch(stage.writing_all, self.decoding_buffers())
            return stage.writing_all is not None
        first, *others = stage.gpu_launches()
        if others or not first.operation.kernel.decodes:
            return False
        gpu.launch_first(first.operation, first.buffers(self))
        return True

    def run(self, stages: Sequence[Stage], all_failed: bool = False) -> None:
        for stage in stages:
            if not (all_failed or self.device.may_hold(self.status, stage.takes)):
                continue
            if self.erasures is None and stage.only is _WITH_ERASURES:
                continue
            chosen, only = None, _EITHER if self.erasures is None else stage.only
            if only or not all_failed:
                chosen = selection(
                    self.device, self.status, stage.takes, self.erasures if only else None, only, stage.fewest
                )
                if self.device.is_empty(chosen):
                    continue
            for launch in stage.launches() if self.device.xp is np else stage.gpu_launches():
                self.device.launch(launch.operation, launch.buffers(self), chosen)
            all_failed = False


def syndromes_launch(operation: Operation, of: str = "received") -> Launch:
    """Runs a linear program on the workspace's arrays of this name, and fills in its `syndromes`."""
    size, dtype = operation.plan.output_size, symbol_type(operation.tower.extension.order)

    def buffers(workspace: Workspace) -> LinearBuffers:
        workspace.syndromes = workspace.device.xp.empty((len(workspace.received), size), dtype)
        return LinearBuffers(getattr(workspace, of), output=workspace.syndromes)

    return Launch(operation, buffers)
