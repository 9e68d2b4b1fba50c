"""NumPy's noise. A seed gives the same noise in every release, so none of them may change."""

import math
from typing import Any

import numpy as np

from .._fields.integers import symbol_type
from .._support import checks

_RELIABILITIES_BRANCH = 1 << 31
_DENSE = 0.25  # above this probability it is quicker to draw for every place


def seed_sequence(seed: Any) -> np.random.SeedSequence:
    if isinstance(seed, np.random.SeedSequence):
        return seed
    if isinstance(seed, tuple | list):
        return np.random.SeedSequence([checks.integer("seed", part, 0) for part in seed])
    return np.random.SeedSequence(None if seed is None else checks.integer("seed", seed, 0))


def branched(seed: np.random.SeedSequence, *branch: int) -> np.random.SeedSequence:
    return np.random.SeedSequence(seed.entropy, spawn_key=(*seed.spawn_key, *branch))


class Noise:
    xp = np

    def __init__(self, seed: np.random.SeedSequence, *branch: int) -> None:
        self._branch = seed, branch
        self.rng = np.random.Generator(np.random.PCG64(branched(seed, *branch)))

    def seeds(self) -> list[tuple[slice, int]]:
        """For noise that a user's own code draws: all the arrays, and their seed."""
        return [(slice(None), int(self.rng.integers(1 << 63)))]

    def for_reliabilities(self) -> "Noise":
        """For the draws that the hard channel does not make."""
        seed, branch = self._branch
        return Noise(seed, *branch, _RELIABILITIES_BRANCH)

    def of_part(self, number: int) -> "Noise":
        """Joined channels draw from one generator in turn."""
        return self

    def below(self, bound: int, size: Any) -> Any:
        return self.rng.integers(0, bound, size=size, dtype=np.int64)

    def symbols(self, order: int, shape: tuple[int, ...]) -> Any:
        dtype, count = symbol_type(order), math.prod(shape)
        if order & (order - 1):
            return self.rng.integers(order, size=shape, dtype=dtype)
        raw = self.rng.bit_generator.random_raw(-(-count * dtype.itemsize // 8)).view(dtype)[:count].reshape(shape)
        return raw if order == 256**dtype.itemsize else raw & (order - 1)

    def hits(self, places: int, p: float) -> Any:
        """The places that are each hit with probability p. The gaps between them are geometric."""
        if p > _DENSE or p == 0:
            return np.flatnonzero(self.rng.random(places if p else 0) < p)
        scale, runs, reached = min(-1 / math.log1p(-p), 1e300), [], -1
        while reached < places - 1:
            expected = (places - 1 - reached) * p
            gaps = self.rng.standard_exponential(int(expected + 4 * math.sqrt(expected)) + 4)
            gaps *= scale
            run = np.minimum(gaps, places).astype(np.int64)
            run += 1
            run[:1] += reached
            runs.append(run.cumsum())
            reached = int(runs[-1][-1])
        found = runs[0] if len(runs) == 1 else np.concatenate([np.zeros(0, np.int64), *runs])
        return found[: int((found < places).sum())]

    def distinct(self, arrays: int, places: int, count: int) -> Any:
        """For each array, `count` different places, in no useful order."""
        if count > arrays or 4 * count > places:
            lowest = np.argpartition(self.rng.random((arrays, places)), min(count, places - 1), axis=1)[:, :count]
            return np.sort(lowest, axis=1)  # their order would depend on the processor
        chosen, taken = np.empty((arrays, count), np.int64), np.zeros(arrays * places, np.bool_)
        starts = np.arange(arrays) * places
        for slot, last in enumerate(range(places - count, places)):  # Floyd's sampling
            drawn = self.below(last + 1, arrays)
            chosen[:, slot] = np.where(taken[starts + drawn], last, drawn)
            taken[starts + chosen[:, slot]] = True
        return chosen

    def corrupt(self, flat: Any, order: int, places: Any) -> None:
        """Turns each of these symbols into one of the other q - 1."""
        steps = self.rng.integers(1, order, size=len(places), dtype=np.int32)
        if order & (order - 1):
            flat[places] = ((flat[places] + steps) % order).astype(flat.dtype)
        else:
            flat[places] ^= steps.astype(flat.dtype)
