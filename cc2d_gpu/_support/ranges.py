"""Lists of whole numbers as ranges, in bounded memory."""

from typing import Any

import numpy as np
import numpy.typing as npt

_MOST_KEPT, MOST_SHOWN = 10_000, 40


class Ranges:
    """`kept` holds the first ranges as [first, last]. One that touches the range before it joins it."""

    def __init__(self) -> None:
        self.kept: list[list[int]] = []
        self.is_complete = True

    def add(self, firsts: npt.NDArray[Any], lasts: npt.NDArray[Any]) -> None:
        if not len(firsts) or not self.is_complete:
            return
        apart = np.flatnonzero((firsts[1:] > lasts[:-1] + 1) | (firsts[1:] < firsts[:-1]))
        joined = np.column_stack([firsts[np.append(0, apart + 1)], lasts[np.append(apart, -1)]])[
            : _MOST_KEPT + 2
        ].tolist()
        if self.kept and self.kept[-1][0] <= joined[0][0] <= self.kept[-1][1] + 1:
            self.kept[-1][1] = max(self.kept[-1][1], joined.pop(0)[1])
        self.kept += joined
        self.is_complete = len(self.kept) <= _MOST_KEPT
        del self.kept[_MOST_KEPT:]


def text_of(ranges: list[list[int]]) -> str:
    shown = [str(first) if first == last else f"{first} to {last}" for first, last in ranges[:MOST_SHOWN]]
    return ", ".join(shown) + " and more" * (len(ranges) > MOST_SHOWN)
