"""What follows from the checks of all the families together: a screen, an elimination and a distance."""

import numpy as np

from .._backends.numpy.hamming import parities_of
from .._backends.protocol import Operation
from .._backends.registry import host_backend
from .._compiler.builder import Builder, Region
from .._fields.integers import Array
from .._fields.tower import tower
from .._plans.blocks import FILL, FamilyChecks, FillPlan
from .._plans.linear import StepKind
from .family import Family
from .hamming import NandHamming
from .layout import Layout

MOST_UNKNOWNS = 1024
_MOST_MATRIX_ENTRIES = 1 << 20  # of one code
_MOST_SCREENED_SYMBOLS = 1 << 13  # so that a vector's worth of blocks stays in cache


def _check_matrix(family: Family) -> Array:
    assert not isinstance(family.code, NandHamming)  # its words cross no other
    return family.code.check_tensor.reshape(family.code.n, -1)


def _form_one_system(layout: Layout) -> bool:
    codes = [family.code for family in layout.families]
    small = all(0 < code.n * (code.n - code.k) <= _MOST_MATRIX_ENTRIES for code in codes)
    return small and len({code.field for code in codes}) == 1


def is_valid(layout: Layout, symbols: Array) -> bool:
    """Whether all the words of one block are codewords. It is for set-up work, on the host."""
    for family in layout.families:
        code, words = family.code, family.words_in(symbols[None])[0]
        if isinstance(code, NandHamming):
            valid = parities_of(words[:, : code.k]) == words[:, code.k :]
        else:
            valid = code.is_codeword(words.reshape(-1, *code.shape), backend=host_backend().name)
        if not valid.all():
            return False
    return True


def screen(layout: Layout) -> Operation | None:
    """A program that flags each block with a word that is no codeword, if that is quicker than decoding."""
    families = layout.families
    symbols = layout.size + max(family.positions.size for family in families)
    plain = all(not family.in_bits and (family.positions >= 0).all() for family in families)
    if not (plain and symbols <= _MOST_SCREENED_SYMBOLS and _form_one_system(layout)):
        return None
    builder = Builder(tower(families[0].code.field, families[0].code.field))
    block, flag = builder.region(layout.size, 1), builder.region(1, 1)
    builder.loads.append(block.lines_as_rows())
    for number, family in enumerate(families):
        (words, length), matrix = family.positions.shape, _check_matrix(family)
        gathered, values = (
            builder.gather(block.cell + family.positions.T.ravel()),
            builder.region(matrix.shape[1], words),
        )
        builder.matrix(Region(gathered.cell, length, words, words), values, matrix)
        builder.flag(StepKind.NONZERO, values, flag, accumulate=number > 0)
        builder.release(gathered)
        builder.release(values)
    return builder.operation(builder.program(input_size=layout.size, flags=flag))


def filler(layout: Layout) -> Operation | None:
    """Elimination for the flagged symbols, if the families are over one field of at most 256 elements."""
    if (width := layout.common_width) is None or width > 8 or not _form_one_system(layout):
        return None
    families = tuple(
        FamilyChecks(
            len(family.positions),
            family.code.n,
            family.code.n - family.code.k,
            (family.positions // (width or 1)).astype(np.uint32),
            _check_matrix(family).T,
        )
        for family in layout.families
    )
    unknowns = min(MOST_UNKNOWNS, sum(family.words * family.checks for family in families))
    field = layout.families[0].code.field
    return Operation(
        FILL, tower(field, field), FillPlan(layout.size, width, unknowns, families), 8 * layout.size, unknowns
    )


def _meet_once(one: Family, other: Family) -> bool:
    """Whether each symbol lies in a word of both, and no two words share more than one."""
    ones, others = (np.unique(np.append(family.positions, -1)) for family in (one, other))
    if one.width != other.width or not np.array_equal(ones, others):
        return False
    first, second = (
        np.argsort(family.positions, axis=None)[(family.positions < 0).sum() :] // family.code.n
        for family in (one, other)
    )
    return len(np.unique(first * len(other.positions) + second)) == len(first)


def distance(layout: Layout) -> int:
    """Two blocks whose words are all codewords differ in at least this many symbols."""
    families = layout.families
    distances = [family.code.distance_bound for family in families]
    return distances[0] * distances[1] if len(families) == 2 and _meet_once(*families) else min(distances)
