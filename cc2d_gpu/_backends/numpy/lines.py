"""The line decoder: e errors and f erasures from L consecutive syndromes, whenever 2e + f <= L."""

from typing import NamedTuple

import numpy as np

from ..._fields.arithmetic import Arithmetic
from ..._fields.integers import Array
from ..._fields.tower import Tower
from ..._plans.decoding import Extension, Run, cost_limit


class Decoded(NamedTuple):
    """Lines as far as they decode. The cost is 2e + f, or one more than its limit for a line that has failed."""

    lines: Array
    costs: Array
    failed: Array

    def replace(self, where: Array, others: "Decoded") -> None:
        for member, other in zip(self, others, strict=True):
            member[where] = other


def syndromes_at(ops: Arithmetic, lines: Array, run: Run) -> Array:
    return ops.evaluate(lines, run.first + np.arange(run.length) * run.step)


def base_of(lines: Array, extension: tuple[Extension, ...]) -> Array:
    """A view of the lines without their border, if they have one."""
    return lines[..., extension[0].start :][..., : lines.shape[-1] - 1] if extension else lines


def complete(ops: Arithmetic, lines: Array, border: int) -> None:
    """Sets the symbol at this position so that the sum of each line is zero."""
    lines[..., border] = ops.sub(lines[..., border], ops.sum(lines, lines.ndim - 1))


def decode_lines(
    tower: Tower,
    run: Run,
    extension: tuple[Extension, ...],
    lines: Array,
    syndromes: Array,
    erased: Array,
    *,
    over_symbols: bool,
) -> Decoded:
    """`syndromes` is (..., L), and the others are (..., length). With `over_symbols`, errors must be symbols.

    An extended line is decoded by its base's run, and its border then follows from the sum. If that fails and the
    border is not erased, the border is taken to be right, which gives one more syndrome.
    """
    if not extension:
        return _decode_by_run(tower, run, lines, syndromes, erased, over_symbols)
    ops, (plan,), limit = tower.ops, extension, cost_limit(run, extension)

    def attempt(by: Run, words: Array, its_syndromes: Array, flags: Array) -> Decoded:
        base = _decode_by_run(
            tower, by, base_of(words, extension), its_syndromes, base_of(flags, extension), over_symbols
        )
        found = words.copy()
        base_of(found, extension)[...] = base.lines
        complete(ops, found, plan.border)
        costs = base.costs + np.where(flags, 1, 2 * (found != words))[..., plan.border]
        failed = base.failed | (costs > limit)
        if plan.checked_zeros.size:
            failed |= ops.evaluate(base_of(found, extension), plan.checked_zeros).any(axis=-1)
        return Decoded(np.where(failed[..., None], words, found), np.where(failed, limit + 1, costs), failed)

    decoded = attempt(run, lines, syndromes, erased)
    if limit > run.length and (left := decoded.failed & ~erased[..., plan.border]).any():
        of_coset = syndromes_at(ops, base_of(lines[left], extension), plan.coset_run)
        of_coset[:, plan.sum_index] = ops.sum(lines[left], 1)
        decoded.replace(left, attempt(plan.coset_run, lines[left], of_coset, erased[left]))
    return decoded


def _decode_by_run(
    tower: Tower, run: Run, lines: Array, syndromes: Array, erased: Array, over_symbols: bool
) -> Decoded:
    errors = np.zeros(erased.shape, tower.ops.dtype)
    erasures = erased.sum(axis=-1)
    costs = np.minimum(erasures, run.length + 1)
    busy = syndromes.any(axis=-1) & (erasures <= run.length)
    if busy.any():
        locator, lengths = _berlekamp_massey(
            tower.ops, syndromes[busy], _erasure_locator(tower.ops, run, erased[busy]), erasures[busy]
        )
        values, roots = _forney(tower.ops, run, syndromes[busy], locator, erased.shape[-1])
        ok = (roots == lengths) & (2 * lengths - erasures[busy] <= run.length)
        if over_symbols:
            ok &= ~tower.outside(values).any(axis=1)
        errors[busy] = values * ok[:, None]
        costs[busy] = np.where(ok, 2 * lengths - erasures[busy], run.length + 1)
    return Decoded(tower.ops.sub(lines, errors), costs, costs > run.length)


def error_locator(ops: Arithmetic, syndromes: Array) -> tuple[Array, Array]:
    """For lines without erasures: the locator, which is right if there are at most L / 2 errors, and its length."""
    locator = np.zeros((len(syndromes), syndromes.shape[1] // 2 + 1), ops.dtype)
    locator[:, 0] = 1
    return _berlekamp_massey(ops, syndromes, locator, np.zeros(len(syndromes), int))


def likely_errors(ops: Arithmetic, run: Run, syndromes: Array, length: int) -> Array:
    """The errors that `error_locator` leads to, unchecked."""
    return _forney(ops, run, syndromes, error_locator(ops, syndromes)[0], length)[0]


def _erasure_locator(ops: Arithmetic, run: Run, erased: Array) -> Array:
    """The product of 1 - X z over the erased positions X, with room for any locator that can succeed."""
    most = int(erased.sum(axis=1).max())
    locator = np.zeros((len(erased), (run.length + most) // 2 + 1), ops.dtype)
    locator[:, 0] = 1
    if most:
        positions = np.argsort(~erased, axis=1, kind="stable")[:, :most]
        points = ops.power(positions * run.step) * np.take_along_axis(erased, positions, axis=1)
        for point in points.T:
            locator[:, 1:] = ops.sub(locator[:, 1:], ops.mul(point[:, None], locator[:, :-1]))
    return locator


def _coefficient(ops: Arithmetic, locator: Array, syndromes: Array, index: int) -> Array:
    """One coefficient of the locator times the syndromes."""
    terms = min(index + 1, locator.shape[1])
    return ops.sum(ops.mul(locator[:, :terms], syndromes[:, index::-1][:, :terms]), 1)


def _berlekamp_massey(ops: Arithmetic, syndromes: Array, locator: Array, erasures: Array) -> tuple[Array, Array]:
    """A line with f erasures joins in at syndrome f."""
    previous, lengths = locator, erasures
    for index in range(syndromes.shape[1]):
        waiting = index < erasures
        discrepancy = _coefficient(ops, locator, syndromes, index) * ~waiting
        shifted = np.pad(previous[:, :-1], ((0, 0), (1, 0)))
        if not (discrepancy.any() or waiting.any()):  # as every second one is for binary errors
            previous = shifted
            continue
        grows = (discrepancy != 0) & (2 * lengths <= index + erasures)
        previous = np.where(waiting[:, None], previous, shifted)
        previous[grows] = ops.mul(locator[grows], ops.inverse(discrepancy[grows])[:, None])
        locator = ops.sub(locator, ops.mul(discrepancy[:, None], shifted))
        lengths = np.where(grows, index + 1 + erasures - lengths, lengths)
    return locator, lengths


def _forney(ops: Arithmetic, run: Run, syndromes: Array, locator: Array, length: int) -> tuple[Array, Array]:
    """The error at each root of the locator, and the number of roots."""
    inverse_points = -np.arange(length) * run.step
    is_root = ops.evaluate(locator, inverse_points) == 0
    lines, positions = np.nonzero(is_root)
    degrees = np.arange(locator.shape[1])
    powers = ops.power(inverse_points[positions, None] * degrees)
    evaluator = np.zeros_like(locator)
    for index in degrees[:-1]:
        evaluator[:, index] = _coefficient(ops, locator, syndromes, index)
    numerators = ops.sum(ops.mul(evaluator[lines], powers), 1)
    slopes = ops.sum(ops.mul(ops.mul(locator, degrees % ops.p)[lines], powers), 1)
    errors = np.zeros(is_root.shape, ops.dtype)
    errors[lines, positions] = ops.mul(
        ops.mul(numerators, ops.inverse(slopes)), ops.power(ops.log_minus_one - positions * run.first)
    )
    return errors, is_root.sum(axis=1)
