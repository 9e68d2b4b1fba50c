"""What every decoder promises, and that its statuses are true."""

import itertools

import numpy as np
import oracle
import pytest
from catalogue import NAMES, assert_same, code_named, codewords, damaged, mixed_damage, outcome

from cc2d_gpu import Code, Decoder, Status

SMALL = {
    "rs5": lambda: Code.reed_solomon(7, 6, 2),
    "hyperbolic4": lambda: Code.hyperbolic(4, (3, 3), 5),
    "binary": lambda: Code.product(2, (3, 7), (2, 3), first=(0, 1)),
    "ternary": lambda: Code.best(3, (2, 5), 4),
}


@pytest.mark.parametrize("name", NAMES)
@pytest.mark.parametrize("squeezed", [False, True])
@pytest.mark.parametrize("options", [{}, {"locator": "cascade", "bounded": True}], ids=["auto", "cascade"])
def test_random_patterns_within_the_guarantee_are_corrected(name, squeezed, options, rng):
    code = code_named(name)
    decoder, sent = Decoder(code, **options), codewords(code, 400, rng)
    erasures = rng.integers(decoder.distance, size=400) * (np.arange(400) % 3 > 0)
    errors = np.where(erasures, (decoder.distance - 1 - erasures) // 2, decoder.radius)
    received, erased = damaged(code, sent, np.maximum(errors - (np.arange(400) % 5 == 0), 0), erasures, rng, squeezed)
    result, changed = decoder.decode(received, erased), (received != sent).sum(axis=(1, 2))
    np.testing.assert_array_equal(result.codewords, sent)
    np.testing.assert_array_equal(result.corrected, changed)
    np.testing.assert_array_equal(result.status, np.where(changed, Status.CORRECTED, Status.CLEAN))
    np.testing.assert_array_equal(decoder.locate(received, erased), erased | (received != sent))


@pytest.mark.parametrize("name", [*SMALL, "example"])
def test_every_pattern_within_the_guarantee_is_corrected(name, backend, rng):
    code = SMALL[name]() if name in SMALL else code_named(name)
    decoder, q, patterns, masks = Decoder(code, locator="cascade", backend=backend), code.field.order, [], []
    for errors in range(decoder.radius + 1):
        for places in itertools.combinations(range(code.n), errors):
            others = sorted(set(range(code.n)) - set(places))
            erasable = [s for f in range(decoder.distance - 2 * errors) for s in itertools.combinations(others, f)]
            for values, erased in itertools.product(itertools.product(range(1, q), repeat=errors), erasable):
                patterns.append(np.zeros(code.n, int))
                masks.append(np.zeros(code.n, bool))
                patterns[-1][list(places)], masks[-1][list(erased)] = values, True
    patterns, masks = (np.reshape(found, (-1, *code.shape)) for found in (patterns, masks))
    sent = codewords(code, len(patterns), rng)
    received = (sent + np.where(masks, rng.integers(q, size=sent.shape), patterns)) % q
    np.testing.assert_array_equal(decoder.decode(received, masks).codewords, sent)


@pytest.mark.parametrize("name", NAMES)
@pytest.mark.parametrize("locator", ["auto", "cascade", "erasures", "published"])
def test_statuses_are_true_on_any_damage(name, locator, rng):
    code = code_named(name)
    decoder, (_, received, erased) = Decoder(code, locator=locator), mixed_damage(code, 150, rng)
    result = decoder.decode(received, erased)
    changed = result.codewords != received
    errors, erasures = (changed & ~erased).sum(axis=(1, 2)), erased.sum(axis=(1, 2))
    within = (errors <= decoder.radius) & ((erasures == 0) | (2 * errors + erasures < decoder.distance))
    assert not code.syndromes(result.codewords[result.ok]).any()
    assert not changed[~result.ok].any()
    np.testing.assert_array_equal(result.corrected, changed.sum(axis=(1, 2)))
    expected = np.where(result.corrected, np.where(within, Status.CORRECTED, Status.BEYOND_RADIUS), Status.CLEAN)
    np.testing.assert_array_equal(result.status[result.ok], expected[result.ok])

    bounded = Decoder(code, locator=locator, bounded=True).decode(received, erased)
    np.testing.assert_array_equal(bounded.status, np.where(result.ok & within, result.status, Status.FAILED))


@pytest.mark.parametrize("name", SMALL)
@pytest.mark.parametrize("locator", ["auto", "cascade", "search", "erasures"])
def test_statuses_agree_with_a_list_of_all_codewords(name, locator, rng):
    code = SMALL[name]()
    decoder, (_, received, erased) = Decoder(code, locator=locator), mixed_damage(code, 600, rng)
    result, everything = decoder.decode(received, erased), oracle.all_codewords(code)
    distances = ((received[:, None] != everything) & ~erased[:, None]).sum(axis=(2, 3))
    fitting, nearest = (distances == 0).sum(axis=1), everything[distances.argmin(axis=1)]
    sure = result.status <= Status.CORRECTED
    np.testing.assert_array_equal(result.codewords[sure], nearest[sure])
    assert ((distances == distances.min(axis=1, keepdims=True)).sum(axis=1)[sure] == 1).all()
    assert not result.ok[fitting > 1].any()
    assert (fitting[result.status == Status.AMBIGUOUS] > 1).all()
    if locator in ("auto", "erasures"):
        assert result.ok[fitting == 1].all()
        assert (result.status[fitting > 1] == Status.AMBIGUOUS).all()
    assert (result.status[(fitting == 1) & code.is_codeword(received)] == Status.CLEAN).all()


@pytest.mark.parametrize(
    "name", ["example", "hyperbolic_far", "gf5_twisted", "golay", "scattered", "column", "nothing", "everything"]
)
@pytest.mark.parametrize("locator", ["erasures", "cascade", "published"])
def test_the_three_methods_agree(name, locator, rng):
    code = code_named(name)
    _, received, erased = mixed_damage(code, 120, rng)
    small = Decoder(code, locator=locator).locate(received, erased).sum(axis=(1, 2)) * np.log2(code.field.order) <= 16
    by_time, by_frequency = (
        Decoder(code, locator=locator, method=m).decode(received, erased) for m in ("time", "frequency")
    )
    assert_same(outcome(by_frequency), outcome(by_time))
    by_search = Decoder(code, locator=locator, method="exhaustive").decode(received[small], erased[small])
    assert_same(outcome(by_search), [member[small] for member in outcome(by_time)])
    if locator != "cascade":
        assert_same(outcome(Decoder(code, locator=locator).decode(received, erased)), outcome(by_time))


def test_methods_fail_past_their_limits(backend, rng):
    code = Code.reed_solomon(256, 20, 12)
    sent = codewords(code, 2, rng)
    received, erased = damaged(code, sent, 0, np.array([2, 4]), rng)
    result = Decoder(code, locator="erasures", method="exhaustive", backend=backend).decode(received, erased)
    assert result.status.tolist() == [Status.CORRECTED, Status.FAILED]
    with pytest.raises(ValueError, match=r"4,096.*method='time'"):
        Decoder(Code.parse("dvd"), method="frequency", backend=backend)


def test_elimination_fails_past_its_limit_and_solves_up_to_it(rng):
    code = Code.parse("dvd")
    sent = codewords(code, 2, rng)
    erased = np.zeros(sent.shape, bool)
    erased[0, :2], erased[1, :23] = True, True
    result = Decoder(code, locator="erasures", method="time").decode(np.where(erased, 0, sent), erased)
    assert result.status.tolist() == [Status.BEYOND_RADIUS, Status.FAILED]
    np.testing.assert_array_equal(result.codewords[0], sent[0])
