"""A line of symbols has conjugate values at conjugate points, so one point of each class is enough to work on."""

from typing import NamedTuple

import numpy as np

from .._fields.integers import Array
from .._fields.tower import Tower
from .._plans.linear import StepKind
from .builder import Builder, Region


class Classes(NamedTuple):
    """Point k of a list is point `leaders[origins[k]]` of the same list, conjugated `times[k]` times."""

    leaders: Array
    origins: Array
    times: Array

    @classmethod
    def of(cls, tower: Tower, points: Array) -> "Classes":
        """The first point of each class leads it. Points are exponents of alpha."""
        if tower.degree == 1:
            return cls.apart(len(points))
        leaders: list[int] = []
        found: dict[int, tuple[int, int]] = {}
        for number, point in enumerate(points.tolist()):
            if point not in found:
                for times in range(tower.degree):
                    found.setdefault(point * tower.field.order**times % tower.ops.group, (len(leaders), times))
                leaders.append(number)
        origins, all_times = np.array([found[point] for point in points.tolist()], int).reshape(-1, 2).T
        return cls(np.array(leaders, int), origins, all_times)

    @classmethod
    def apart(cls, count: int) -> "Classes":
        """Every point leads a class of its own."""
        return cls(np.arange(count), np.arange(count), np.zeros(count, int))

    @property
    def are_apart(self) -> bool:
        return len(self.leaders) == len(self.origins)

    def spread(self, builder: Builder, at_leaders: Region, positions: Array, at_all: Region) -> None:
        """Fills in every point's value from the values at the leaders, which are at these positions."""
        builder.step(StepKind.CONJUGATE, at_leaders, at_all, np.column_stack([positions[self.origins], self.times]))
