"""Distances, weight distributions and the search for good codes."""

import itertools

import numpy as np
import oracle
import pytest
from catalogue import code_named, codewords, damaged

from cc2d_gpu import Code, Decoder, Field
from cc2d_gpu._backends import cpu
from cc2d_gpu._codes import design, weights


def random_code(seed):
    rng = np.random.default_rng(seed)
    q, shape, twist = [(2, (3, 7), 1), (3, (2, 8), 2), (4, (3, 3), 2), (5, (2, 4), 4), (2, (1, 17), 1), (7, (3, 3), 1)][
        seed % 6
    ]
    while True:
        code = Code(q, shape, np.argwhere(rng.random(shape) < rng.random() * 0.6), twist=(1, twist))
        if code.k and q**code.k < 70_000:
            return (
                code.shortened((shape[0] - 1, shape[1])) if seed % 4 == 0 and not code.parity_mask[:-1].all() else code
            )


@pytest.mark.parametrize("seed", range(36))
def test_against_a_list_of_all_codewords(seed, monkeypatch):
    code = random_code(seed)
    listed = np.bincount(np.count_nonzero(oracle.all_codewords(code), axis=(1, 2)), minlength=code.n + 1)
    distance = np.flatnonzero(listed)[1]
    if seed % 5 == 0:
        monkeypatch.setattr(cpu, "is_built", lambda: False)
    if seed % 2:
        monkeypatch.setattr(weights, "_TABLE_ENTRIES", 600)  # so that every level of the enumeration is used
    assert code.weight_distribution() == listed.tolist()
    assert code.distance_bound <= code.minimum_distance() == distance
    monkeypatch.setattr(weights, "distribution_work", lambda _: 10**90)
    assert code.minimum_distance() == distance


def test_known_distributions():
    golay = code_named("golay").weight_distribution()
    assert {w: count for w, count in enumerate(golay) if count} == {
        0: 1,
        7: 253,
        8: 506,
        11: 1288,
        12: 1288,
        15: 506,
        16: 253,
        23: 1,
    }
    assert Code.bch(511, 3).weight_distribution()[:4] == [1, 0, 0, 511 * 510 // 6]
    assert code_named("nothing").minimum_distance() == 9
    assert Code.parse("ccsds").minimum_distance() == 33


def test_past_the_work_limit_the_bounds_are_given():
    with pytest.raises(ValueError, match=r"from \d+ to \d+.*limit"):
        Code.bch(127, 21).shortened((1, 120)).minimum_distance(limit=1e5)
    with pytest.raises(ValueError, match=r"256\^32.*from 33 to 33"):
        Code.parse("ccsds").weight_distribution()


@pytest.mark.parametrize(
    ("q", "shape", "distance", "k"),
    [(3, (4, 5), 4, 13), (3, (10, 10), 6, 82), (2, (15, 15), 9, 182), (16, (15, 15), 9, 205)],
)
def test_best_codes_reach_the_table_and_their_distance(q, shape, distance, k, rng):
    code = Code.best(q, shape, distance)
    decoder, sent = Decoder(code), codewords(code, 300, rng)
    assert code.k >= k and decoder.distance >= distance
    erasures = np.arange(300) % distance
    np.testing.assert_array_equal(
        decoder.decode(*damaged(code, sent, (distance - 1 - erasures) // 2, erasures, rng)).codewords, sent
    )


@pytest.mark.filterwarnings("ignore:.*holds no message")
@pytest.mark.parametrize(("q", "shape"), [(2, (3, 5)), (3, (2, 5)), (4, (3, 3)), (5, (2, 3))])
def test_no_code_beats_the_best(q, shape):
    largest, products = {}, {}
    for twist in itertools.product(range(1, q), repeat=2):
        classes = Code(q, shape, np.ndindex(shape), twist=twist).essential_zeros
        for chosen in itertools.product([False, True], repeat=len(classes)):
            code = Code(q, shape, itertools.compress(classes, chosen), twist=twist)
            largest[code.distance_bound] = max(largest.get(code.distance_bound, 0), code.k)
        for first, (down, across) in itertools.product(np.ndindex(shape), repeat=2):
            k = Code.product(q, shape, (down + 1, across + 1), first=first, twist=twist).k
            products[(down + 1) * (across + 1)] = max(products.get((down + 1) * (across + 1), 0), k)
    for distance in range(1, np.prod(shape) + 1):
        assert Code.best(q, shape, distance).k == max(k for bound, k in largest.items() if bound >= distance)
        found = design._best_product_within(Field(q), shape, shape, distance)
        assert (found[0].k if found else 0) == max(k for bound, k in products.items() if bound >= distance)
