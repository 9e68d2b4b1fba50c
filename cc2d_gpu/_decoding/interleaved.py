"""The stages of the locator that interleaved words share. Codes are as stored."""

import functools
import math
from collections.abc import Callable, Sequence
from dataclasses import replace

import numpy as np

from .._backends.protocol import Operation
from .._codes import spheres
from .._fields.integers import Array
from .._plans.beyond import CONFIRM_WORDS, INTERLEAVED, ConfirmWordsBuffers, InterleavedBuffers, InterleavedPlan
from .._plans.constants import POSITION_SPAN
from .._plans.decoding import LOCATED, Guarantee, ProductBuffers
from .._zeros.structure import Arrangement
from . import lines, trial
from .stages import Launch, Stage, Workspace, syndromes_launch

_LEAST_SPARE_BITS = math.log2(100)  # so that noise passes with a given length of locator less than once in 100
WithIteration = Callable[[Callable[[Operation], Sequence[Launch]]], list[Stage]]


def _filling_buffers(workspace: Workspace) -> ProductBuffers:
    return trial.iterating_buffers(workspace)._replace(erasures=workspace.located)


def _confirming_buffers(workspace: Workspace) -> ConfirmWordsBuffers:
    return ConfirmWordsBuffers(
        workspace.received, workspace.erasures, workspace.located, workspace.candidates, workspace.trial.status
    )


class _Words:
    """The rows of a code, or its columns."""

    def __init__(self, code: Arrangement, full_lines: lines.FullLines, are_rows: bool) -> None:
        self._code, self._full_lines, self._are_rows = code, full_lines, are_rows
        self._as_rows = code if are_rows else code.transposed()
        self._run, crossing = (full_lines.along_rows, full_lines.along_columns)[:: 1 if are_rows else -1]
        self._has_crossing_checks = bool(crossing.length or self._as_rows.border[0])
        self._count, self._length = self._as_rows.shape[0], self._as_rows.base.shape[1]
        self._checks = int(self._as_rows.base.zeros.all(axis=0).sum())

    @functools.cached_property
    def _least_spare(self) -> Array:
        """For each length of locator that the words can determine and confirm."""
        most = min(self._count * self._run.length // (self._count + 1), self._length)
        least = spheres.symbols_to_choose(self._length, most, self._code.field.order, _LEAST_SPARE_BITS)
        can_be_confirmed = least <= self._count * (self._checks - np.arange(most + 1))
        return least[: np.flatnonzero(can_be_confirmed).max(initial=0) + 1]

    @property
    def gain(self) -> bool:
        """Whether they locate more positions together than each does alone."""
        return self._count > 1 and len(self._least_spare) - 1 > self._run.length // 2

    def _locator(self) -> Operation:
        code, run, tower = self._code, self._run, self._code.base.grid.tower
        plan = InterleavedPlan(
            rows=code.shape[0],
            columns=code.shape[1],
            words_are_rows=self._are_rows,
            words=self._count,
            start=self._as_rows.inner[1].start,
            length=self._length,
            checks=self._checks,
            run=run,
            least_spare=self._least_spare,
            powers=tower.ops.power(-run.step * np.outer(np.arange(len(self._least_spare)), np.arange(POSITION_SPAN))),
        )
        return Operation(INTERLEAVED, tower, plan, code.n, max(self._count, run.length))

    def _buffers(self, workspace: Workspace) -> InterleavedBuffers:
        return InterleavedBuffers(
            syndromes=workspace.syndromes,
            erasures=workspace.erasures,
            failed_lines=workspace.trial.line_flags if self._has_crossing_checks else None,
            status=workspace.status,
            located=workspace.located,
        )

    def _locating(self, iteration: Operation | None = None) -> list[Launch]:
        syndromes = lines.row_syndromes(self._as_rows, self._run, is_transposed=not self._are_rows)
        launches = [syndromes_launch(syndromes, of="candidates"), Launch(self._locator(), self._buffers)]
        if iteration:
            crossing_pass = lines.one_pass(iteration, self._code, on_rows=not self._are_rows)
            launches.insert(0, Launch(crossing_pass, trial.iterating_buffers))
        return [trial.starting(self._code), *launches]

    def locating(self, with_iteration: WithIteration | None) -> list[Stage]:
        """The crossing lines are decoded once first, which clears the scattered errors."""
        return (
            with_iteration(self._locating) if with_iteration and self._has_crossing_checks else [Stage(self._locating)]
        )

    def confirming(self) -> list[Launch]:
        """Crossing lines, if there are any, confirm the words as they are filled in."""
        if self._has_crossing_checks:
            return []
        return [Launch(replace(self._locator(), kernel=CONFIRM_WORDS), _confirming_buffers)]


def stages(
    code: Arrangement,
    full_lines: lines.FullLines,
    guarantee: Guarantee,
    beyond_radius: int,
    with_iteration: WithIteration | None = None,
) -> list[Stage]:
    """For each axis on which it gains. A codeword past the guarantee gets the status `beyond_radius`.

    A code that has crossing lines needs `with_iteration`, which makes a stage from its plain iteration.
    """

    sides = [words for are_rows in (False, True) if (words := _Words(code, full_lines, are_rows)).gain]

    def filling() -> list[Launch]:
        """Words that need confirming have no crossing lines, and so are the only side."""
        adopting = trial.adopting(code, guarantee, if_plausible=False, beyond_radius=beyond_radius)
        return [Launch(lines.filler(code, full_lines), _filling_buffers), *sides[0].confirming(), adopting]

    filler = Stage(filling, takes=LOCATED)
    return [stage for words in sides for stage in (*words.locating(with_iteration), filler)]
