"""Product iteration, on lines of any kind.

1. A pass decodes every row, or every column, starting with the rows. It is idle if it corrects nothing.
2. An array is solved after an idle pass, if no line has failed in that pass or in the one before.
3. Two idle passes are a stall. After a stall, or after the plain passes, a line that fails is retried with the
   crossing lines that failed as its erasures. A stall in spite of retries, or where the limits allow none, ends the
   array.
4. A codeword beyond the radius is unconfirmed if the first pass leaves room for a nearer one. One that costs
   more than the limits allow is refused.
"""

from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np

from ..._fields.integers import Array
from ..._plans.decoding import BEYOND_RADIUS, UNCONFIRMED, IterationLimits
from .lines import Decoded
from .veto import Vetoes

LineDecoder = Callable[[Array, Array], Decoded]  # takes lines and their erasure flags


class Iterated(NamedTuple):
    arrays: Array
    is_solved: Array
    failed_lines: Array  # the rows, and then the columns
    least_damage: Array  # by the costs of the rows in the first pass, and by the erasures


def iterate(
    limits: IterationLimits, decoders: Sequence[LineDecoder], arrays: Array, erased: Array, vetoes: Vetoes | None = None
) -> Iterated:
    """`decoders` are those of the rows and of the columns."""
    received, was_erased, arrays, erased = arrays, erased, arrays.copy(), erased.copy()
    sides = (arrays, erased), (arrays.swapaxes(1, 2), erased.swapaxes(1, 2))
    failed = [np.zeros(lines.shape[:2], bool) for lines, _ in sides]
    is_solved, was_idle, retries = np.zeros((3, len(arrays)), bool)
    going = np.arange(len(arrays))
    for number in range(limits.passes):
        side = number % 2
        (lines, flags), crossing_failed = sides[side], failed[1 - side][going]
        found = _take_pass(decoders[side], lines[going], flags[going], crossing_failed & retries[going, None])
        if number == 0:
            first_costs = found.costs.sum(axis=1)
        is_idle = (found.failed | (found.costs == 0)).all(axis=1)
        if vetoes:
            found, is_idle = vetoes.judge(side, going, lines[going], found)
        lines[going], failed[side][going] = found.lines, found.failed
        flags[going] &= found.failed[..., None]

        is_solved[going] = is_idle & ~found.failed.any(axis=1) & ~crossing_failed.any(axis=1) & (number > 0)
        stalls = is_idle & was_idle[going]
        is_stuck = stalls & (retries[going] | (not limits.may_retry))
        was_idle[going] = is_idle & ~stalls
        retries[going] |= stalls | (number + 1 >= limits.plain_passes)
        going = going[~is_solved[going] & ~is_stuck]
        if not len(going):
            break
    is_solved &= np.where(was_erased, 1, 2 * (arrays != received)).sum(axis=(1, 2)) < limits.cost_below
    return Iterated(arrays, is_solved, np.hstack(failed), np.maximum(first_costs, was_erased.sum(axis=(1, 2))))


def _take_pass(decode: LineDecoder, lines: Array, erased: Array, erased_on_retry: Array) -> Decoded:
    found = decode(lines, erased)
    if (retried := found.failed & erased_on_retry.any(axis=1, keepdims=True)).any():
        again = decode(lines[retried], np.broadcast_to(erased_on_retry[:, None], erased.shape)[retried])
        found.replace(retried, again)
    return found


def mark_unconfirmed(limits: IterationLimits, iterated: Iterated, status: Array) -> None:
    """Step 4."""
    status.ravel()[(status.ravel() == BEYOND_RADIUS) & (iterated.least_damage < limits.bound)] = UNCONFIRMED
