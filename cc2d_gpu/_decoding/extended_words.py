"""Decodes the words of a 1-D extended code with the decoders of two ideals.

If the new symbol is wrong or erased, the rest is within the base code's guarantee. If it is right, it tells which
coset of the zero-sum subcode the rest lies in, and that subcode has one more zero. Each is tried in turn.
"""

import functools
from typing import Any, NamedTuple

import numpy as np

from .._backends import maps
from .._backends.protocol import Device, Operation
from .._batches.devices import to_host
from .._compiler import borders
from .._compiler.compiled_code import CompiledCode
from .._plans.decoding import AMBIGUOUS, BEYOND_RADIUS, CLEAN, CORRECTED, FAILED, Guarantee
from .._zeros.extended import Extended
from .stages import Workspace
from .strategy import Options, Strategy


class Damage(NamedTuple):
    """For each array, how a candidate differs from what was received: in all, and where that was not erased."""

    changed: Any
    errors: Any
    erased: Any

    @classmethod
    def between(cls, xp: Any, received: Any, candidates: Any, erasures: Any) -> "Damage":
        differs = candidates != received
        changed = differs.sum(axis=1, dtype=np.int32)
        if erasures is None:
            return cls(changed, changed, xp.zeros_like(changed))
        marked = erasures != 0
        return cls(changed, (differs & ~marked).sum(axis=1, dtype=np.int32), marked.sum(axis=1, dtype=np.int32))

    @property
    def cost(self) -> Any:
        return 2 * self.errors + self.erased

    def is_within(self, promise: Guarantee) -> Any:
        return (self.errors <= promise.radius) & ((self.erased == 0) | (self.cost < promise.distance))

    def status(self, xp: Any, promise: Guarantee, accepted: Any) -> Any:
        found = xp.where(self.changed == 0, CLEAN, xp.where(self.is_within(promise), CORRECTED, BEYOND_RADIUS))
        return xp.where(accepted, found, FAILED).astype(np.uint8)


class Words(NamedTuple):
    """A word that is not ok is as it was received, and its damage means nothing."""

    codewords: Any
    status: Any
    damage: Damage


def chosen(xp: Any, mask: Any) -> Any:
    """The indices where it is true, or None if there are none. On a GPU this waits."""
    indices = np.flatnonzero(to_host(mask))
    return xp.asarray(indices) if len(indices) else None


def mapped(device: Device, operation: Operation, arrays: Any) -> Any:
    output = device.xp.empty((len(arrays), operation.plan.output_size), arrays.dtype)
    maps.launch_map(device, operation, arrays, output)
    return output


class WordDecoder:
    def __init__(self, line: Extended, options: Options) -> None:
        self._line, self._options, self._subcode = line, options, line.zero_sum_subcode()
        self._inner, self._new = line.inner[1], line.n - 1 if line.descending else 0
        self._of_base, distance = Strategy(CompiledCode(line.base), options), line.distance_bound
        self.guarantee = Guarantee(distance, max((distance - 1) // 2, self._of_base.guarantee.radius), options.bounded)

    @functools.cached_property
    def _completer(self) -> Operation:
        return borders.completer(self._line)

    @functools.cached_property
    def _coset_plans(self) -> tuple[Operation, Strategy, Operation]:
        assert self._subcode
        into, back = (borders.shear(self._line, sign) for sign in (-1, 1))
        return into, Strategy(CompiledCode(self._subcode), self._options), back

    def decode(self, device: Device, received: Any, erasures: Any) -> Words:
        xp = device.xp
        decoded, status = self._inner_decoded(device, self._of_base, received, erasures)
        is_new_known = xp.ones(len(received), np.bool_) if erasures is None else erasures[:, self._new] == 0
        if self._subcode or self._line.base.twist != (1, 1):  # then the new symbol may tell between several
            status = xp.where(is_new_known & (status == AMBIGUOUS), FAILED, status)
        words = self._judged(xp, received, erasures, mapped(device, self._completer, decoded), status)
        may_gain = erasures is not None or self.guarantee.radius > self._of_base.guarantee.radius
        if self._subcode and may_gain and (left := chosen(xp, is_new_known & (words.status > CORRECTED))) is not None:
            retried = self._in_cosets(device, received[left], None if erasures is None else erasures[left])
            for member, better in zip((*words[:2], *words.damage), (*retried[:2], *retried.damage), strict=True):
                member[left] = better
        return words

    def _in_cosets(self, device: Device, received: Any, erasures: Any) -> Words:
        into, strategy, back = self._coset_plans
        sheared = mapped(device, into, received)
        sheared[:, self._inner], status = self._inner_decoded(device, strategy, sheared, erasures)
        return self._judged(device.xp, received, erasures, mapped(device, back, sheared), status)

    def _inner_decoded(self, device: Device, strategy: Strategy, words: Any, erasures: Any) -> tuple[Any, Any]:
        inner, marks = (
            None if part is None else device.xp.ascontiguousarray(part[:, self._inner]) for part in (words, erasures)
        )
        workspace = Workspace.with_outputs(device, self._line.base.shape, inner, marks)
        strategy.decode(workspace)
        return workspace.codewords, workspace.status

    def _judged(self, xp: Any, received: Any, erasures: Any, candidates: Any, inner_status: Any) -> Words:
        """Past the guarantee, only a codeword that fits all that was not erased is taken."""
        damage = Damage.between(xp, received, candidates, erasures)
        accepted = damage.is_within(self.guarantee)
        if not self.guarantee.bounded:
            accepted |= damage.errors == 0
        accepted &= inner_status <= BEYOND_RADIUS
        status = xp.where(inner_status == AMBIGUOUS, np.uint8(AMBIGUOUS), damage.status(xp, self.guarantee, accepted))
        return Words(xp.where(accepted[:, None], candidates, received), status, damage)
