"""The minimum distance and the weight distribution, by enumeration."""

import itertools
import math
from collections.abc import Callable, Iterator
from typing import Any

import numpy as np

from .._backends import registry
from .._backends.protocol import Operation
from .._fields.arithmetic import Arithmetic, arithmetic
from .._fields.integers import Array
from .._support.progress import progress_bar
from .._zeros.structure import Arrangement
from . import patterns, tensors

DEFAULT_LIMIT = 10**12  # symbols compared: about a minute
_MATRIX_ENTRIES = 1 << 26
_TABLE_ENTRIES = 1 << 23
_WORK_AT_ONCE = 1 << 31
_COUNTING_WORK = 64  # of adding one word to a histogram


def _count_in_pieces(left: Array, right: Array, starts: Array, below: int, bar: Any) -> Iterator[Array]:
    step = max(1, _WORK_AT_ONCE // max(right.size, 1))
    for first in range(0, len(left), step):
        part = slice(first, first + step)
        yield registry.host_backend().distance_counts(left[part], right, starts[part], below)
        bar.update(int((len(right) - starts[part]).sum()))


def _span(ops: Arithmetic, rows: Array) -> Array:
    words, symbols = np.zeros((1, rows.shape[1]), ops.dtype), np.arange(ops.field.order if len(rows) else 0)
    for row in rows:
        words = ops.add(ops.mul(symbols[:, None, None], row), words).reshape(-1, len(row))
    return words


def _span_weights(ops: Arithmetic, rows: Array, progress: bool | None) -> list[int]:
    """Counts one word of each set of multiples: those whose first nonzero coefficient is one."""
    q, length = ops.field.order, rows.shape[1]
    most, totals = int(math.log(max(1, _TABLE_ENTRIES // 8 // length), q)), np.zeros(length + 1, np.uint64)
    with progress_bar("weights", (q ** len(rows) - 1) // (q - 1), " words", progress) as bar:
        for lead, row in enumerate(rows):
            later = rows[lead + 1 :]
            right, middle, outer = _span(ops, later[:most]), _span(ops, later[most : 2 * most]), later[2 * most :]
            for coefficients in itertools.product(range(q), repeat=len(outer)):
                offset = ops.add(row, ops.matmul(np.array([coefficients], int), outer))
                totals += sum(
                    _count_in_pieces(ops.add(middle, offset), right, np.zeros(len(middle), int), length + 1, bar)
                )
    return [1, *(total * (q - 1) for total in totals[1:].tolist())]


def _macwilliams(dual_weights: list[int], q: int) -> Iterator[int]:
    n, size = len(dual_weights) - 1, sum(dual_weights)
    weights = [weight for weight, count in enumerate(dual_weights) if count]
    before, terms = [0] * len(weights), [dual_weights[weight] for weight in weights]
    for degree in range(n + 1):  # Krawtchouk's polynomials, by their recurrence
        yield sum(terms) // size
        before, terms = (
            terms,
            [
                (((q - 1) * (n - degree) + degree - q * weight) * term - (q - 1) * (n - degree + 1) * earlier)
                // (degree + 1)
                for weight, term, earlier in zip(weights, terms, before, strict=True)
            ],
        )


def distribution_work(code: Arrangement) -> int:
    q, dimension = code.field.order, min(code.k, code.n - code.k)
    if dimension * math.log2(q) > 300:
        return 10**90
    return (q**dimension - 1) // (q - 1) * (code.n + _COUNTING_WORK)


def distribution(code: Arrangement, encoder: Operation, progress: bool | None) -> Iterator[int]:
    ops = arithmetic(code.field)
    if code.k <= code.n - code.k:
        return iter(_span_weights(ops, tensors.generator_tensor(code, encoder).reshape(code.k, code.n), progress))
    checks = tensors.check_tensor(code).reshape(code.n, code.n - code.k).T
    return _macwilliams(_span_weights(ops, checks, progress), code.field.order)


def _parity_weights(ops: Arithmetic, parities: Array, weight: int, below: int, bar: Any) -> Iterator[Array]:
    """Histograms over the messages of one weight, up to scaling. Each is a head, a middle and a tail, in order."""
    q, (k, checks) = ops.field.order, parities.shape
    most = 0
    while most < (weight + 1) // 2 and patterns.count(k, q, most + 1) * checks <= _TABLE_ENTRIES:
        most += 1
    tables, tail_weight = patterns.up_to(ops, parities, most), min(most, weight - 1)
    middle_weight = min(most, weight - 1 - tail_weight)
    middle, tail, head_weight = tables[middle_weight], tables[tail_weight], weight - middle_weight - tail_weight
    for places in itertools.combinations(range(k - weight + head_weight), head_weight):
        first = np.searchsorted(middle.positions[:, 0], places[-1], "right") if middle_weight else 0
        ends = middle.positions[first:, -1] if middle_weight else np.array(places[-1:])
        starts = np.searchsorted(tail.positions[:, 0], ends, "right") if tail_weight else np.zeros(len(ends), int)
        useful = starts < len(tail.sums)
        middles, starts = middle.sums[first:][useful], starts[useful]
        for values in itertools.product([1], *[range(1, q)] * (head_weight - 1)):
            head = ops.matmul(np.array([values]), parities[list(places)])
            yield from _count_in_pieces(ops.add(middles, head), tail.sums, starts, below, bar)


def distance_bounds(
    code: Arrangement,
    encoder: Callable[[], Operation],
    low: int,
    limit: int,
    progress: bool | None,
    settled: Callable[[int, int], bool] = int.__ge__,
) -> tuple[int, int]:
    """Narrows the distance down from the bound `low`, until it is settled or more would pass the limit."""
    ops, q, n, k = arithmetic(code.field), code.field.order, code.n, code.k
    high = n - k + 1
    if not k:  # such as the zero-sum subcode of a code with one message symbol
        return high, high
    if not settled(low, high) and len(code.bands) * n <= min(limit, _MATRIX_ENTRIES):
        high = int(np.count_nonzero(tensors.corner_codewords(code, encoder()), axis=(1, 2)).min())
    parities, weight, whole = None, 0, distribution_work(code)
    while not settled(low, high):
        weight += 1
        words = patterns.count(k, q, weight) // (q - 1)
        work = words * (n - k + 8) + (k * n * _COUNTING_WORK if parities is None else 0)
        if whole <= min(limit, 4 * work):
            counts = enumerate(distribution(code, encoder(), progress))
            return (exact := next(weight for weight, count in counts if weight and count)), exact
        if work > limit or k * n > _MATRIX_ENTRIES:
            break
        if parities is None:
            parities = tensors.systematic_checks(code, encoder())[~code.parity_mask.ravel()]
        with progress_bar(f"distance {low} to {high}", words, " words", progress) as bar:
            for counts_found in _parity_weights(ops, parities, weight, max(0, high - weight), bar):
                high = min([high, *(weight + np.flatnonzero(counts_found)).tolist()])
                if settled(low, high):
                    break
        # Some shift of any lighter codeword has its share of the weight on the message, or less.
        unseen = n + 1 if weight == k else -(-(weight + 1) * n // k) if code.has_shifts else weight + 1
        low, limit = max(low, min(high, unseen)) if not settled(low, high) else low, limit - work
    return low, high
