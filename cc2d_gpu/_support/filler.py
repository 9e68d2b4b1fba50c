"""Finds filler: the runs of one value with which tools stand in for data that they could not read."""

from typing import Any

import numpy as np
import numpy.typing as npt


def constant_rows(rows: npt.NDArray[Any]) -> npt.NDArray[np.bool_]:
    """Which rows hold one value alone. Two entries rule out most of them."""
    constant = np.asarray(rows[:, 0] == rows[:, -1])
    suspects = rows if constant.all() else rows[constant]
    constant[constant] = suspects.min(axis=1) == suspects.max(axis=1)
    return constant
