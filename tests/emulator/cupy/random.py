import numpy as np

from . import _array


class Generator:
    def __init__(self, bit_generator):
        self._host = np.random.Generator(bit_generator)

    def random(self, size=None, dtype=np.float64):
        return _array.wrap(self._host.random(size, dtype))

    def integers(self, low, high=None, size=None, dtype=np.int64):
        return _array.wrap(self._host.integers(low, high, size, dtype))

    def standard_exponential(self, size=None, dtype=np.float64):
        return _array.wrap(self._host.standard_exponential(size, dtype))

    def standard_normal(self, size=None, dtype=np.float64):
        return _array.wrap(self._host.standard_normal(size, dtype))


def default_rng(seed=None):
    return Generator(np.random.Philox(seed))  # other numbers than NumPy's default, as on a GPU
