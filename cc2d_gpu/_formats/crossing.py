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

A block leaves as soon as it is solved, or if its scheme takes it for noise after the first sweep. The host reads the
statuses between passes, to go on with the rest alone.
"""

import functools
import itertools
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

from .._backends.protocol import Device, Operation
from .._batches.devices import to_host
from .._fields.integers import Array
from .._plans.blocks import FillBuffers
from .._plans.decoding import AMBIGUOUS, BEYOND_RADIUS, CLEAN, CORRECTED, FAILED
from .._plans.linear import LinearBuffers
from . import checks
from .family import Family
from .layout import Layout
from .words import Words

_NEARLY_ALL = 0.995  # of a block's symbols: all but a header that was cleared
_SWEEPS = 12  # over all the families; miscorrected words can undo each other for ever

# Says, on the host, which of some blocks have the right checksum.
CrcTest = Callable[[Device, Any], Array]
# Says which blocks are noise, from the number of words that have failed in each of their families.
NoiseTest = Callable[[Array], Array]


class Crossing:
    def __init__(self, layout: Layout, families: Sequence[Words]) -> None:
        self.layout, self.families = layout, families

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

    def repair(
        self,
        device: Device,
        blocks: Any,
        flags: Any,
        crc_passes: CrcTest | None = None,
        is_noise: NoiseTest | None = None,
    ) -> Array:
        """Repairs in place the blocks that it can, and returns their statuses on the host.

        If there is a checksum it alone decides, and a block whose CRC passes may still have wrong parity.
        """
        if flags is not None:
            flags = flags & device.xp.asarray(self.layout.covered)
        repair = _Repair(self, device, blocks, flags, crc_passes)
        if not repair.is_open().any():
            return repair.status
        trial = repair.trial(np.ones(len(blocks), bool), flags)
        trial.iterate_and_fill(is_noise=is_noise)
        repair.trial(repair.has_flags, flags).fill(may_be_ambiguous=crc_passes is None)
        trial.flag_suspects()
        trial.iterate_and_fill()
        for number, doubts in itertools.product(self.leaders, (True, False)):
            repair.trial(np.ones(len(blocks), bool), flags).pass_failures_on(number, doubts)
        if crc_passes:
            unflagged = repair.trial(repair.has_flags, None)
            unflagged.iterate_and_fill()
            unflagged.flag_suspects()
            unflagged.iterate_and_fill()
        return repair.status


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

    def __init__(self, crossing: Crossing, device: Device, blocks: Any, flags: Any, crc_passes: CrcTest | None) -> None:
        self.crossing, self.device, self.blocks, self.crc_passes = crossing, device, blocks, crc_passes
        self.has_flags = _have_flags(flags, len(blocks))
        valid = crossing.are_valid(device, blocks)
        self.status, self.is_given_up = np.full(len(blocks), FAILED, np.uint8), np.zeros(len(blocks), bool)
        if crc_passes:
            passing = crc_passes(device, blocks)
            self.status[passing] = np.where(valid, CLEAN, CORRECTED)[passing]
        else:
            self.status[valid & ~self.has_flags] = CLEAN

    def is_open(self) -> Array:
        return (self.status == FAILED) & ~self.is_given_up

    def trial(self, wanted: Array, flags: Any) -> "_Trial":
        return _Trial(self, np.flatnonzero(wanted & self.is_open()), flags)

    def harvest(self, numbers: Array, blocks: Any, solved: Array) -> None:
        """Keeps those of some worked-on blocks that are right. `solved` counts only without a checksum."""
        right = np.flatnonzero(self.crc_passes(self.device, blocks) if self.crc_passes else solved)
        if len(right):
            self.blocks[self.device.xp.asarray(numbers[right])] = blocks[self.device.xp.asarray(right)]
            self.status[numbers[right]] = CORRECTED if self.crc_passes else BEYOND_RADIUS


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

    def iterate_and_fill(self, first: int = 0, is_noise: NoiseTest | None = None) -> None:
        active = self._unsolved()
        for number in range(_SWEEPS):
            if not active.any():
                break
            indices, blocks, flags = self._some(active)
            changed, failures = self._crossing.sweep(self._device, blocks, flags, first=first)
            is_solved = ~changed & ~failures.any(axis=1) & ~_have_flags(flags, len(blocks))
            self._repair.harvest(self._numbers[active], blocks, is_solved)
            if is_noise and not number:
                self._repair.is_given_up[self._numbers[active]] = is_noise(failures) & self._flags_say_nothing(indices)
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
        return (counts == 0) | (counts > _NEARLY_ALL * np.count_nonzero(self._crossing.layout.covered))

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
        self.iterate_and_fill(first=number + 1)
