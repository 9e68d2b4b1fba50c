"""The plan of turbo decoding: how the test words of the rows, and of the columns, are decoded."""

import numpy as np

from .._backends.numpy.soft import bits_of
from .._backends.protocol import Operation
from .._codes import patterns, tensors
from .._compiler.compiled_code import CompiledCode
from .._decoding import search
from .._fields.arithmetic import arithmetic
from .._fields.integers import Array
from .._fields.tower import binary_tower
from .._plans.constants import SEARCHED_LENGTH_BITS, SEARCHED_RANKS
from .._plans.decoding import Run
from .._plans.soft import TURBO, Algebra, SoftLines, SoftShape, TurboPlan
from .._zeros.bound import longest_runs
from .._zeros.structure import Arrangement

MOST_FLIPS = 7  # with the parity's flip, a candidate's mask has eight bits
_PART_BITS = 16
_LISTED_BITS, _LISTED_ENTRIES = 22, 1 << 24  # of a syndrome, and of the table of patterns
_MOST_SLOTS, _LONGEST_LINE = 240, (1 << 16) - 2  # so that metrics and places have 16 bits
_BETA_A_BIT, _MOST_BETA = 5, 128  # by trial, over lines of 15 to 1,023 symbols
_ALPHAS = np.repeat([4, 5, 6], [8, 4, 1])  # in eighths, by pass
_EMPTY = np.zeros(0, np.uint16)


def _run_of(line: Arrangement) -> Run:
    """The longest of the stored base. An extension lengthens one that starts or ends a step from the exponent 0."""
    axis = line.base.as_stored().grid.across
    length, start, spacing = (int(member[0]) for member in longest_runs(line.base.zeros))
    first, step = int(axis.point(start)), spacing * axis.step % axis.group
    if length == 1 and np.gcd(first, axis.group) == np.gcd(axis.step, axis.group):
        step = first  # a single zero has any step
    if line.is_extended and (first - step) % axis.group == 0:
        return Run(length + 1, 0, step)
    if line.is_extended and (first + length * step) % axis.group == 0:
        return Run(length + 1, 0, -step % axis.group)
    return Run(length, first, step)


def _listed_radius(line: Arrangement) -> int | None:
    """The radius of a table of all its syndromes, if that is small enough."""
    bits = (line.n - line.k) * line.field.degree
    if bits > _LISTED_BITS:
        return None
    searching = search.worthwhile(CompiledCode(line.base))
    radius = max(_run_of(line).length // 2, searching.radius if searching else 0)
    return radius if radius * line.field.degree << bits <= _LISTED_ENTRIES else None


def refusal(code: Arrangement) -> str | None:
    """Why it cannot be turbo decoded, if so."""
    if not code.k or min(code.base.grid.shape) == 1 or not code.base.is_product:
        return "it needs a product code, whose rows and columns are codewords"
    for line in code.line_codes():
        is_too_large = _run_of(line).length // 2 * line.field.degree > _MOST_SLOTS
        is_too_large |= line.base.grid.tower.extension.degree > _PART_BITS
        if line.n * line.field.degree > _LONGEST_LINE or (is_too_large and _listed_radius(line) is None):
            return (
                f"a line has at most {_LONGEST_LINE:,} bits, its errors at most {_MOST_SLOTS}, "
                f"and its zeros lie in a field of at most 2^{_PART_BITS} elements"
            )
    return None


def _bit_values(line: Arrangement) -> Array:
    return 1 << np.arange(line.field.degree)[::-1]


def _tables(line: Arrangement, radius: int) -> tuple[Array, Array]:
    """The syndrome of each bit, and the pattern of each syndrome."""
    ops, bits, checks = arithmetic(line.field), line.field.degree, tensors.check_tensor(line)[0]
    places, length, slots = 1 << bits * np.arange(checks.shape[1]), line.n * bits, max(1, radius * bits)
    table = np.full((1 << bits * checks.shape[1], slots), length, np.uint16)
    table[1:, 0] = length + 1
    for found in patterns.up_to(ops, checks, radius)[1:]:
        every_bit = (found.positions[..., None] * bits + np.arange(bits)).reshape(len(found.sums), -1)
        table[found.sums @ places, : every_bit.shape[1]] = np.sort(
            np.where(bits_of(found.values, bits), every_bit, length)
        )
    syndromes = ops.mul(checks[:, None], _bit_values(line)[:, None]).reshape(length, checks.shape[1]) @ places
    parts = _PART_BITS * np.arange(1 + (len(table) > 1 << _PART_BITS))
    return (syndromes[:, None] >> parts).astype(np.uint16), table


def _algebra(line: Arrangement, run: Run) -> tuple[Array, Algebra]:
    """The syndrome of each bit: on the run, then its sum, then at the zeros that the run leaves out."""
    base, is_extended = line.base.as_stored(), line.is_extended
    tower, on_run = base.grid.tower, (run.first + run.step * np.arange(run.length)) % base.grid.across.group
    others = np.setdiff1d(base.grid.across.point(base.essential_zeros[1]), on_run)
    points = np.concatenate([on_run, np.zeros(int(is_extended), int), others])
    start, border = line.inner[1].start, line.border_positions[1]
    weights = tower.ops.power(np.outer(np.arange(line.n) - start, points))
    if is_extended:  # its locator is zero, so it counts at the exponent 0 alone
        weights[border] = (np.arange(len(points)) == run.length) | ((np.arange(len(points)) == 0) & _enters(line, run))
    syndromes = tower.ops.mul(weights[:, None], tower.embed(_bit_values(line))[:, None]).reshape(-1, len(points))
    elements = np.arange(tower.extension.order)
    return syndromes.astype(np.uint16), Algebra(
        run=run,
        base_start=start,
        base_length=base.n,
        border=border,
        order=tower.extension.order,
        polynomial=tower.extension.poly,
        logs=tower.ops.log(elements),
        powers=tower.ops.powers,
        symbols=tower.restrict(elements).astype(np.uint16),
    )


def _enters(line: Arrangement, run: Run) -> bool:
    """Whether the run starts with the sum that the extension makes zero, and not with a zero of the base."""
    return run.length > 0 and run.first == 0 and not _has_zero_sum(line)


def _has_zero_sum(line: Arrangement) -> bool:
    return bool((line.base.grid.across.point(np.flatnonzero(line.base.zeros[0])) == 0).any())


def _least_beta(line: Arrangement, radius: int) -> int:
    """It grows with the log-odds against a random word decoding. A strong line seldom has competing codewords."""
    sphere = sum(patterns.count(line.n, line.field.order, errors) for errors in range(radius + 1))
    spare_bits = (line.n - line.k) * line.field.degree - (sphere - 1).bit_length()
    return min(_BETA_A_BIT * spare_bits, _MOST_BETA)


def _is_even(line: Arrangement) -> bool:
    return line.field.order == 2 and (line.is_extended or _has_zero_sum(line))


def _can_be_searched(line: Arrangement) -> bool:
    """For rectangles. Products of stronger lines have shown no floor."""
    if line.field.order != 2 or line.n - line.k > _PART_BITS or (radius := _listed_radius(line)) is None:
        return False
    return 1 < 2 * radius + 1 + _is_even(line) <= SEARCHED_RANKS <= line.n <= 1 << SEARCHED_LENGTH_BITS


def flips_rectangles(code: Arrangement) -> bool:
    return all(map(_can_be_searched, code.line_codes()))


def _subsets(count: int, size: int) -> Array:
    return np.array([mask for mask in range(1 << count) if mask.bit_count() == size])


def soft_lines(line: Arrangement, count: int, flips: int) -> SoftLines:
    is_even = _is_even(line)
    if (radius := _listed_radius(line)) is None:
        run, table = _run_of(line), _EMPTY
        syndromes, algebra = _algebra(line, Run(2 * (radius := run.length // 2), run.first, run.step))
    else:
        syndromes, table = _tables(line, radius)
        nothing = dict.fromkeys(("base_start", "base_length", "border", "order", "polynomial"), 0)
        algebra = Algebra(run=Run(0, 0, 0), logs=_EMPTY, powers=_EMPTY, symbols=_EMPTY, **nothing)
    weight = 2 * radius + 1 + is_even
    return SoftLines(
        count=count,
        length=len(syndromes),
        flips=min(flips, len(syndromes) - is_even),
        is_even=int(is_even),
        radius=radius,
        least_beta=_least_beta(line, radius),
        parts=syndromes.shape[1],
        slots=max(1, radius * line.field.degree),
        syndromes=syndromes,
        patterns=table,
        algebra=algebra,
        weight=weight,
        subsets=_subsets(SEARCHED_RANKS, weight - radius) if _can_be_searched(line) else _EMPTY,
    )


def operation(code: Arrangement, flips: int, passes: int) -> Operation:
    (height, width), (of_rows, of_columns) = code.shape, code.line_codes()
    plan = TurboPlan(
        shape=SoftShape(code.n, code.field.degree),
        passes=passes,
        alphas=_ALPHAS,
        columns=soft_lines(of_columns, width, flips),
        rows=soft_lines(of_rows, height, flips),
    )
    return Operation(TURBO, binary_tower(), plan, 4 * code.n * code.field.degree, max(code.shape))
