"""Plans for arrays whose columns are words, and whose rows are wide enough to be worked on where they lie."""

from dataclasses import replace

import numpy as np

from .._backends.protocol import LANES, Operation
from .._fields.integers import Array
from .._fields.tower import tower
from .._plans.decoding import Guarantee
from .._plans.filling import STRIPES, StripesPlan
from .._zeros.structure import Arrangement

_MOST_WEIGHTS = 1 << 11  # with more, a transform is quicker than a matrix
_NO_GUARANTEE = Guarantee(distance=0, radius=0, bounded=False)


def suits(code: Arrangement) -> bool:
    (height, width), field = code.shape, code.field
    if code.is_extended or code.base.interleaves_along != 0 or field.characteristic != 2 or field.order > 256:
        return False
    message_rows = code.k // width
    return width >= LANES and 0 < message_rows * (height - message_rows) <= _MOST_WEIGHTS


def encoder(code: Arrangement, parities: Array) -> Operation:
    """`parities` is the matrix from a column's message to its parity."""
    rows, width = code.parity_mask[:, 0], code.shape[1]
    operation = filler(code, _NO_GUARANTEE, parities, np.flatnonzero(rows), filled=0)
    return replace(operation, plan=replace(operation.plan, input_size=code.k, sources=np.arange(0, code.k, width)))


def filler(code: Arrangement, guarantee: Guarantee, matrix: Array, targets: Array, filled: int) -> Operation:
    """The `matrix` gives the rows that are `targets` from the others. So many of the first targets are lost."""
    symbols, (height, width) = tower(code.field, code.field), code.shape
    others = np.setdiff1d(np.arange(height), targets)
    plan = StripesPlan(
        guarantee=guarantee,
        width=width,
        input_size=code.n,
        output_size=code.n,
        filled=filled,
        sources=width * others,
        copies=width * others,
        targets=width * targets,
        weights=symbols.ops.log(matrix),
    )
    return Operation(STRIPES, symbols, plan, code.n, width)
