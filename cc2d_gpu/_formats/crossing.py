"""Repairs blocks whose families of words cross.

1. Decode every family in turn until nothing changes, with the flagged symbols as erasures.
2. Solve all the checks together for the symbols that are still flagged.
3. Failing that, solve for the flags as they were given: a word that was miscorrected may have lost its own.
4. Flag the symbols whose words all fail, and do steps 1 and 2 again. This comes late, because a word that
   spends all its checks on erasures always decodes.
5. Start again with each family first. Flag its words that fail, and those that take all of its radius, since most
   wrong corrections do. Then do steps 1 and 2, beginning with the other families. Failing that, flag only the failures.
   Give up if the flags would take every check of the other families' words that hold them.
6. With a checksum to judge by, start again without the flags, in case they were wrong.

A block leaves as soon as it is solved, or if its scheme takes it for noise after the first sweep. Here the host reads
the statuses between passes, to go on with the rest alone. fused_trials.py takes the same steps on a GPU without that.
"""

import functools
import itertools
from collections.abc import Sequence
from typing import Any

import numpy as np

from .._backends.protocol import Device, Operation, Use, as_gpu
from .._backends.subsets import Subset
from .._batches.devices import to_host
from .._fields.integers import Array
from .._plans.blocks import FillBuffers
from .._plans.decoding import AMBIGUOUS, BEYOND_RADIUS, CLEAN, CORRECTED, FAILED
from .._plans.fusions import CROSSING, SWEEPS, Criteria, CrossingPlan
from .._plans.linear import LinearBuffers
from . import checks
from .family import Family
from .fused_trials import FusedRepair
from .layout import Layout
from .steps import StoredCrc
from .words import Words

_NEARLY_ALL = 0.995  # of a block's symbols: all but a header that was cleared


class Seal:
    """A CRC that alone decides whether a block is right, with the other members of its `criteria`."""

    def __init__(
        self, crc: StoredCrc, *, required: tuple[int, int] | None, zeros: slice, failures_of_noise: tuple[int, ...]
    ) -> None:
        self._crc, zero_offsets = crc, range(zeros.start, zeros.stop)
        self.criteria = Criteria(crc.start, crc.end, crc.checksum.of_byte, required, zero_offsets, failures_of_noise)

    def passes(self, device: Device, blocks: Any) -> Array:
        """On the host."""
        is_right, required = self._crc.is_right(device, blocks), self.criteria.required
        return to_host(is_right & (blocks[:, required[0]] == required[1]) if required else is_right)


class Crossing:
    def __init__(self, layout: Layout, families: Sequence[Words]) -> None:
        self.layout, self.families = layout, families
        self._stepper = functools.cache(self._plan_stepper)
        self.nearly_all = int(_NEARLY_ALL * np.count_nonzero(layout.covered)) + 1  # flags, which then say nothing

    def _plan_stepper(self, seal: Seal | None) -> Operation | None:
        """For a GPU: the kernel that takes whole steps, if the families are words of bytes over the same fields."""
        decoders = [words.line_decoder for words in self.families if words.line_decoder]
        if len(decoders) < len(self.families) or len({decoder.tower for decoder in decoders}) > 1:
            return None
        families = tuple(map(Words.as_byte_words, self.families, decoders))
        plan = CrossingPlan(self.layout.size, families, seal.criteria if seal else None, self.nearly_all)
        return Operation(CROSSING, decoders[0].tower, plan)

    @functools.cached_property
    def screen(self) -> Operation | None:
        return checks.screen(self.layout)

    @functools.cached_property
    def filler(self) -> Operation | None:
        return checks.filler(self.layout)

    @functools.cached_property
    def leaders(self) -> list[int]:
        """The families of step 5. With words that correct one error, it finds no more than step 4."""
        return [number for number, family in enumerate(self.layout.families) if family.code.distance_bound >= 5]

    def sweep(
        self, device: Device, blocks: Any, flags: Any, heeds_flags: bool = True, first: int = 0
    ) -> tuple[Array, Array]:
        """One pass over each family, beginning with the `first`.

        Returns which blocks changed on the way, and how many words failed in each of their families.
        """
        parts = device.xp.full((len(blocks), self.layout.word_count), FAILED, np.uint8)
        progress = device.xp.zeros(len(blocks), np.uint8)
        for words in [*self.families[first:], *self.families[:first]]:
            words.sweep(device, blocks, flags, parts, progress, heeds_flags)
        firsts = [words.place.first_part for words in self.families]
        return to_host(progress) != 0, np.add.reduceat(to_host(parts) > BEYOND_RADIUS, firsts, axis=1, dtype=int)

    def are_valid(self, device: Device, blocks: Any) -> Array:
        """Whether all the words of each block are codewords."""
        if self.screen is None:
            changed, failures = self.sweep(device, blocks.copy(), None)
            return ~changed & ~failures.any(axis=1)
        flags = device.xp.empty((len(blocks), 1), np.uint8)
        device.launch(self.screen, LinearBuffers(blocks, flags=flags))
        return to_host(flags)[:, 0] == 0

    def repair(self, device: Device, blocks: Any, flags: Any, among: Subset, seal: Seal | None = None) -> Any:
        """Repairs in place the blocks that it can, and returns their statuses."""
        if flags is not None:
            flags = flags & device.xp.asarray(self.layout.covered)
        repair = self._started(device, blocks, flags, among, seal)
        if not repair.may_be_open():
            return repair.statuses()
        trial = repair.trial()
        trial.iterate_and_fill(is_first=True)
        repair.trial(needs_flags=True).fill(may_be_ambiguous=seal is None)
        trial.flag_suspects()
        trial.iterate_and_fill()
        for number, doubts in itertools.product(self.leaders, (True, False)):
            repair.trial().pass_failures_on(number, doubts)
        if seal and flags is not None:
            unflagged = repair.trial(needs_flags=True, heeds_flags=False)
            unflagged.iterate_and_fill()
            unflagged.flag_suspects()
            unflagged.iterate_and_fill()
        return repair.statuses()

    def _started(
        self, device: Device, blocks: Any, flags: Any, among: Subset, seal: Seal | None
    ) -> "_Repair | FusedRepair":
        if (gpu := as_gpu(device)) and (stepper := self._stepper(seal)) and gpu.fuses(stepper, Use(is_selective=True)):
            return FusedRepair(gpu, stepper, self.filler, blocks, flags, among)
        return _Repair(self, device, blocks, flags, among, seal)


def _leave_a_check(families: Sequence[Family], flags: Array) -> Array:
    """Whether each block has a word in these families that can fill its flags, and have a check left.

    In a product with as many rows flagged as a column has checks, the columns would fit any other rows.
    """
    found = np.zeros(len(flags), bool)
    for family in families:
        counts = np.count_nonzero(family.words_in(flags), axis=2)
        found |= ((counts > 0) & (counts < family.code.distance_bound - 1)).any(axis=1)
    return found


def _have_flags(flags: Any, count: int) -> Array:
    return np.zeros(count, bool) if flags is None else to_host(flags.any(axis=1))


class _Repair:
    """The blocks of one call, and their statuses so far."""

    def __init__(
        self, crossing: Crossing, device: Device, blocks: Any, flags: Any, among: Subset, seal: Seal | None
    ) -> None:
        self.crossing, self.device, self.blocks, self.seal, self._flags = crossing, device, blocks, seal, flags
        self._has_flags, valid = _have_flags(flags, len(blocks)), crossing.are_valid(device, blocks)
        self.status = np.full(len(blocks), FAILED, np.uint8)
        self.is_given_up = np.zeros(len(blocks), bool) if among.mask is None else ~to_host(among.mask)
        if seal:
            passing = seal.passes(device, blocks)
            self.status[passing] = np.where(valid, CLEAN, CORRECTED)[passing]
        else:
            self.status[valid & ~self._has_flags] = CLEAN

    def is_open(self) -> Array:
        return (self.status == FAILED) & ~self.is_given_up

    def may_be_open(self) -> bool:
        return bool(self.is_open().any())

    def trial(self, *, needs_flags: bool = False, heeds_flags: bool = True) -> "_Trial":
        wanted = self.is_open() & self._has_flags if needs_flags else self.is_open()
        return _Trial(self, np.flatnonzero(wanted), self._flags if heeds_flags else None)

    def harvest(self, numbers: Array, blocks: Any, solved: Array) -> None:
        """Keeps those of some worked-on blocks that are right. `solved` counts only without a checksum."""
        right = np.flatnonzero(self.seal.passes(self.device, blocks) if self.seal else solved)
        if len(right):
            self.blocks[self.device.xp.asarray(numbers[right])] = blocks[self.device.xp.asarray(right)]
            self.status[numbers[right]] = CORRECTED if self.seal else BEYOND_RADIUS

    def statuses(self) -> Any:
        """At the end. A CRC covers neither the parity nor the zeros, so a corrected block first gets those anew."""
        if self.seal and (corrected := np.flatnonzero(self.status == CORRECTED)).size:
            indices, zeros = self.device.xp.asarray(corrected), self.seal.criteria.zeros
            some = self.blocks[indices]
            some[:, zeros.start : zeros.stop] = 0
            for words in self.crossing.families:
                words.encode(self.device, some)
            self.blocks[indices] = some
        return self.device.xp.asarray(self.status)


class _Trial:
    """Copies of some blocks and their erasure flags, since a failed iteration usually adds damage."""

    def __init__(self, repair: _Repair, numbers: Array, flags: Any) -> None:
        self._repair, self._crossing, self._device, self._numbers = repair, repair.crossing, repair.device, numbers
        indices = self._device.xp.asarray(numbers)
        self._blocks, self._flags = repair.blocks[indices], None if flags is None else flags[indices]

    def _unsolved(self) -> Array:
        return self._repair.is_open()[self._numbers]

    def _some(self, wanted: Array) -> tuple[Any, Any, Any]:
        """Their indices on the device, and copies of them and their flags."""
        indices = self._device.xp.asarray(np.flatnonzero(wanted))
        return indices, self._blocks[indices], None if self._flags is None else self._flags[indices]

    def iterate_and_fill(self, is_first: bool = False, leader: int = 0) -> None:
        """Sweeps begin with the `leader`. The step that `is_first` gives up on noise."""
        active, seal = self._unsolved(), self._repair.seal
        for number in range(SWEEPS):
            if not active.any():
                break
            indices, blocks, flags = self._some(active)
            changed, failures = self._crossing.sweep(self._device, blocks, flags, first=leader)
            is_solved = ~changed & ~failures.any(axis=1) & ~_have_flags(flags, len(blocks))
            self._repair.harvest(self._numbers[active], blocks, is_solved)
            if seal and is_first and not number:
                is_noise = (failures >= seal.criteria.failures_of_noise).all(axis=1)
                self._repair.is_given_up[self._numbers[active]] = is_noise & self._flags_say_nothing(indices)
            active[active] = changed & self._differ(indices, blocks, flags) if number else changed
            self._blocks[indices] = blocks
            if self._flags is not None:
                self._flags[indices] = flags
            active &= self._unsolved()
        self.fill()

    def _flags_say_nothing(self, indices: Any) -> Array | bool:
        """Whether each of these blocks has none, or has them nearly everywhere."""
        if self._flags is None:
            return True
        counts = to_host((self._flags[indices] != 0).sum(axis=1))
        return (counts == 0) | (counts >= self._crossing.nearly_all)

    def _differ(self, indices: Any, blocks: Any, flags: Any) -> Array:
        """Whether a sweep has left each of these blocks other than it was. Miscorrected words often undo each other."""
        differ = (self._blocks[indices] != blocks).any(axis=1)
        return to_host(differ if self._flags is None else differ | (self._flags[indices] != flags).any(axis=1))

    def fill(self, may_be_ambiguous: bool = False) -> None:
        wanted = self._unsolved() & _have_flags(self._flags, len(self._numbers))
        if not wanted.any() or self._crossing.filler is None:
            return
        _, blocks, flags = self._some(wanted)
        found = self._device.xp.empty((len(blocks), 1), np.uint8)
        self._device.launch(self._crossing.filler, FillBuffers(blocks, flags, found))
        numbers, status = self._numbers[wanted], to_host(found)[:, 0]
        self._repair.harvest(numbers, blocks, status == BEYOND_RADIUS)
        if may_be_ambiguous:
            self._repair.status[numbers[status == AMBIGUOUS]] = AMBIGUOUS

    def flag_suspects(self) -> None:
        """Every symbol starts out as a suspect, and each word that decodes clears its own."""
        wanted, xp = self._unsolved(), self._device.xp
        if not wanted.any():
            return
        if self._flags is None:
            self._flags = xp.zeros_like(self._blocks)
        indices, blocks, flags = self._some(wanted)
        suspects = xp.zeros_like(blocks) | xp.asarray(self._crossing.layout.covered)
        self._crossing.sweep(self._device, blocks, suspects, heeds_flags=False)
        self._blocks[indices], self._flags[indices] = blocks, flags | suspects

    def pass_failures_on(self, number: int, doubts: bool) -> None:
        """Step 5, for one family."""
        crossing, xp = self._crossing, self._device.xp
        if not len(self._numbers):
            return
        covered = xp.asarray(crossing.layout.families[number].covered(crossing.layout.size))
        suspects = xp.zeros_like(self._blocks) | covered
        crossing.families[number].clear_the_sure(self._device, self._blocks, suspects, self._flags, doubts)
        flags = suspects if self._flags is None else suspects | (self._flags & ~covered)
        families = crossing.layout.families
        has_hope = _leave_a_check([*families[:number], *families[number + 1 :]], to_host(flags))
        indices = xp.asarray(np.flatnonzero(has_hope))
        self._numbers, self._blocks, self._flags = self._numbers[has_hope], self._blocks[indices], flags[indices]
        self.iterate_and_fill(leader=number + 1)
