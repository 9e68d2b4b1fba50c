"""Finds filler: the runs of one value with which tools stand in for data that they could not read."""

from typing import Any

import numpy as np
import numpy.typing as npt


def constant_rows(rows: npt.NDArray[Any]) -> npt.NDArray[np.bool_]:
    """Which rows of unsigned integers hold one value alone. Two entries rule out most of them."""
    constant, limits = np.asarray(rows[:, 0] == rows[:, -1]), np.iinfo(rows.dtype)
    # Filler is mostly the least value or the greatest, and then one pass settles it.
    for extreme, limit in ((np.min, limits.min), (np.max, limits.max)):
        numbers = np.flatnonzero(constant)
        numbers = numbers[rows[numbers, 0] != limit]
        found = extreme(rows, axis=1)[numbers] if 2 * len(numbers) > len(rows) else extreme(rows[numbers], axis=1)
        constant[numbers] = found == rows[numbers, 0]
    return constant
