"""One locator for interleaved words. The steps are those of docs/beyond.md."""

from typing import NamedTuple

import numpy as np

from ..._fields.arithmetic import Arithmetic
from ..._fields.integers import Array
from ..._fields.tower import Tower
from ..._plans.beyond import ConfirmWordsBuffers, InterleavedBuffers, InterleavedPlan
from ..._plans.decoding import FAILED, LOCATED
from .status import erased_positions


class _Locators(NamedTuple):
    """For each array: the coefficients from the constant term up, the length, and whether no other is as short."""

    terms: Array
    lengths: Array
    is_unique: Array


def _by_words(plan: InterleavedPlan, rows: Array) -> Array:
    """A view of shape (arrays, words, positions)."""
    arrays = rows.reshape(len(rows), plan.rows, plan.columns)
    return arrays if plan.words_are_rows else arrays.swapaxes(1, 2)


def _open_erasures(plan: InterleavedPlan, batch: InterleavedBuffers) -> Array:
    """A crossing line that has decoded has filled in its erasures."""
    erased = _by_words(plan, np.zeros(batch.located.shape, bool) if batch.erasures is None else batch.erasures != 0)
    if batch.failed_lines is None:
        return erased
    of_rows, of_columns = np.split(batch.failed_lines != 0, [plan.rows], axis=1)
    return np.asarray(erased & (of_columns if plan.words_are_rows else of_rows)[:, None])


def _without_erasures(ops: Arithmetic, plan: InterleavedPlan, syndromes: Array, erased: Array) -> Array:
    """Step 1."""
    syndromes = syndromes.astype(ops.dtype)
    for position in np.flatnonzero(erased.any(axis=(0, 1))):
        points = ops.power(position * plan.run.step) * erased[..., position, None]
        syndromes[..., 1:] = ops.sub(syndromes[..., 1:], ops.mul(points, syndromes[..., :-1]))
    return syndromes


def _berlekamp_massey(ops: Arithmetic, syndromes: Array, erasures: Array) -> _Locators:
    """Step 2. Each word saves the locator, its length and the discrepancy whenever it lengthens the locator.

    A saved locator is multiplied by z in every round, and its `reach` is the length that using it would call for.
    """
    arrays, words, count = syndromes.shape
    locator, lengths = np.zeros((arrays, count + 1), ops.dtype), np.zeros(arrays, int)
    locator[:, 0] = 1
    saved, reaches = np.zeros((arrays, words, count + 1), ops.dtype), -erasures
    for index in range(count):
        saved, reaches = np.pad(saved[..., :-1], ((0, 0), (0, 0), (1, 0))), reaches + 1
        first_words = np.zeros(arrays, int)
        while True:
            discrepancies = ops.matmul(syndromes[..., index::-1], locator[:, : index + 1, None])[..., 0]
            is_due = (index >= erasures + lengths[:, None]) & (np.arange(words) >= first_words[:, None])
            is_wrong = is_due & (discrepancies != 0)
            if not len(wrong := np.flatnonzero(is_wrong.any(axis=1))):
                break
            word = is_wrong[wrong].argmax(axis=1)
            old, old_lengths, discrepancy = locator[wrong], lengths[wrong], discrepancies[wrong, word, None]
            locator[wrong] = ops.sub(old, ops.mul(discrepancy, saved[wrong, word]))
            lengths[wrong], first_words[wrong] = np.maximum(old_lengths, reaches[wrong, word]), word + 1
            grows = lengths[wrong] > old_lengths
            saved[wrong[grows], word[grows]] = ops.mul(old, ops.inverse(discrepancy))[grows]
            reaches[wrong[grows], word[grows]] = old_lengths[grows]
    has_rivals = (saved.any(axis=2) & (reaches < lengths[:, None])).any(axis=1)
    return _Locators(locator, lengths, np.logical_not(has_rivals))


def _are_convincing(plan: InterleavedPlan, syndromes: Array, erasures: Array, locators: _Locators) -> Array:
    """Step 3, but for the roots."""
    lengths = locators.lengths
    is_damaged = ((syndromes != 0) & (np.arange(plan.run.length) >= erasures[..., None])).any(axis=2)
    spare = (np.maximum(plan.checks - erasures - lengths[:, None], 0) * is_damaged).sum(axis=1)
    has_enough = (lengths < len(plan.least_spare)) & (spare >= plan.least_spare.take(lengths, mode="clip"))
    return np.asarray((lengths > 0) & locators.is_unique & has_enough)


def locate(tower: Tower, plan: InterleavedPlan, batch: InterleavedBuffers) -> None:
    ops, erased, base = tower.ops, _open_erasures(plan, batch), slice(plan.start, plan.start + plan.length)
    given = batch.syndromes.reshape(len(erased), plan.run.length, plan.words).swapaxes(1, 2)
    syndromes, erasures = _without_erasures(ops, plan, given, erased[..., base]), erased[..., base].sum(axis=2)
    locators = _berlekamp_massey(ops, syndromes, erasures)
    is_marked = np.ones((len(erased), erased.shape[2]), bool)  # a border always is, as it follows from its word's sum
    is_marked[:, base] = ops.evaluate(locators.terms, -np.arange(plan.length) * plan.run.step) == 0
    unknown = erased | is_marked[:, None]
    accepted = _are_convincing(plan, syndromes, erasures, locators)
    accepted &= is_marked[:, base].sum(axis=1) == locators.lengths
    accepted &= (unknown[..., base].sum(axis=2) < plan.run.length).all(axis=1)
    _by_words(plan, batch.located)[...] = unknown
    batch.status[accepted] = LOCATED


def confirm(_: Tower, plan: InterleavedPlan, batch: ConfirmWordsBuffers) -> None:
    """Step 5."""
    erased = _by_words(plan, erased_positions(batch))
    errors = _by_words(plan, batch.candidates != batch.received) & ~erased
    is_light = (2 * errors + erased).sum(axis=2) <= plan.run.length
    is_vouched_for = (errors & is_light[..., None]).any(axis=1)
    unvouched = (errors.any(axis=1) & ~is_vouched_for).sum(axis=1)
    spare = ((plan.checks - np.count_nonzero(_by_words(plan, batch.located), axis=2)) * ~is_light).sum(axis=1)
    batch.trial_status[spare < plan.least_spare.take(unvouched, mode="clip") + is_vouched_for.any(axis=1)] = FAILED
