"""A decoder is a list of stages. Each takes the arrays that the ones before it left."""

import functools
from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

import numpy as np

from .._algebra.field import Field
from .._algebra.integers import symbol_type
from .._algebra.tower import tower
from .._backends.plans import FAILED, ErasureFilter, Operation, SelectPlan
from .._backends.protocol import Batch, Device

_EITHER, _WITH_ERASURES = ErasureFilter.EITHER, ErasureFilter.WITH_ERASURES


class Launch(NamedTuple):
    """A kernel. A linear one reads the buffer `source`; a decoding one also gets the buffers named in `uses`."""

    operation: Operation
    uses: tuple[str, ...] = ()
    source: str = "received"


class Stage:
    """Its launches are planned when an array first needs them."""

    def __init__(
        self, plan: Callable[[], Sequence[Launch]], only: ErasureFilter = _EITHER, takes: int = FAILED
    ) -> None:
        self.launches, self.only, self.takes = functools.cache(plan), only, takes


@functools.lru_cache(maxsize=256)
def _selector(size: int, status: int, only: ErasureFilter) -> Operation:
    return Operation("select", tower(Field(2), Field(2)), SelectPlan(size, status, only))


class Chunk:
    """The buffers of the arrays that are being decoded."""

    def __init__(
        self, device: Device, shape: tuple[int, int], received: Any, erasures: Any, outputs: Sequence[Any]
    ) -> None:
        self.device, self.shape, self.received, self.erasures = device, shape, received, erasures
        self.output, self.counts = outputs[0], outputs[2].ravel()
        self.status = outputs[1].ravel()
        self.extras: dict[str, Any] = {"received": received}

    def buffer(self, name: str) -> Any:
        if name not in self.extras:
            xp = self.device.xp
            flags = len(self.received), sum(self.shape)
            self.extras[name] = xp.zeros(flags, np.uint8) if name == "flags" else xp.empty_like(self.received)
        return self.extras[name]

    def decode(self, stages: Sequence[Stage]) -> None:
        """Stages touch only the arrays that they decode, so all start out as failures."""
        self.output[...] = self.received
        self.status.fill(FAILED)
        self.counts.fill(0)
        untouched = True
        for stage in stages:
            if not (untouched or self.device.may_hold(self.status, stage.takes)):
                continue
            if self.erasures is None and stage.only is _WITH_ERASURES:
                continue
            chosen, only = None, _EITHER if self.erasures is None else stage.only
            if only or not untouched:
                chosen = self._select(stage.takes, only)
                if self.device.is_empty(chosen):
                    continue
            for launch in stage.launches():
                self.device.launch(launch.operation, self._batch(launch, chosen))
            untouched = False

    def _select(self, status: int, only: ErasureFilter) -> Any:
        chosen = self.device.xp.zeros(len(self.received) + 1, np.uint32)
        batch = Batch(self.received, self.erasures if only else None, status=self.status, chosen=chosen)
        self.device.launch(_selector(self.received.shape[1], status, only), batch)
        return chosen

    def _batch(self, launch: Launch, chosen: Any) -> Batch:
        operation = launch.operation
        if operation.kernel != "linear":
            known = guess = flags = None
            if launch.uses:
                known, guess, flags = (
                    self.buffer(name) if name in launch.uses else None for name in ("known", "guess", "flags")
                )
            return Batch(
                self.received, self.erasures, known, guess, flags, self.output, self.status, self.counts, chosen
            )
        if operation.plan.flag_count:
            return Batch(self.buffer(launch.source), flags=self.buffer("flags"), chosen=chosen)
        shape = len(self.received), operation.plan.output_size
        self.extras["known"] = self.device.xp.empty(shape, symbol_type(operation.tower.extension.order))
        return Batch(self.buffer(launch.source), output=self.extras["known"], chosen=chosen)
