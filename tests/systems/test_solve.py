"""`solve` on every back end, against ranks that are found the slow way."""

import numpy as np
import oracle
import pytest
from catalogue import assert_same

import cc2d_gpu as cc


@pytest.mark.parametrize("q", [2, 3, 16, 81, 101, 256, 929, 4096, 65537])
@pytest.mark.parametrize("shape", [(1, 1), (5, 5), (20, 8), (6, 19), (33, 33), (0, 3), (3, 0)])
def test_solve(q, shape, backend, rng):
    field, count = oracle.slow(cc.Field(q)), 67 if backend == "cpu" else 9
    a = rng.integers(q, size=(count, *shape)) * (rng.random((count, *shape)) < rng.random((count, 1, 1)) * 1.5)
    a[1::4, -1:] = a[1::4, :1]
    b = field.matmul(a, rng.integers(q, size=(count, shape[1], 1)))[..., 0]
    b[1::3] = rng.integers(q, size=b[1::3].shape)
    found, expected = cc.solve(q, a, b, backend=backend), cc.solve(q, a, b, backend="numpy")
    assert_same(vars(found).values(), vars(expected).values())
    assert_same(
        vars(cc.solve(q, a[:2], b[:2], backend=backend)).values(), [member[:2] for member in vars(expected).values()]
    )
    for system in range(5 if backend == "numpy" else 0):
        rank = field.rank(a[system])
        assert found.rank[system] == rank
        assert found.consistent[system] == (field.rank(np.column_stack([a[system], b[system]])) == rank)
        assert np.count_nonzero(found.x[system]) <= rank
    solved = field.matmul(a, found.x[..., None])[..., 0] == b
    np.testing.assert_array_equal(solved.all(axis=1), found.consistent)


def test_a_system_too_large_for_shared_memory(compiled, rng):
    a, b = rng.integers(256, size=(2, 240, 230)), rng.integers(256, size=(2, 240))
    a[0, 200:], b[0, 200:] = 0, 0
    assert_same(
        vars(cc.solve(256, a, b, backend=compiled)).values(), vars(cc.solve(256, a, b, backend="numpy")).values()
    )
