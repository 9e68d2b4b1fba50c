"""What only a CPU does for speed changes no result: the additive transform, sums of bits, queued lines and patches."""

import galois
import numpy as np
import pytest
from catalogue import assert_same, codewords, damaged, outcome

import cc2d_gpu as cc
from cc2d_gpu import Code

WORDS = [
    (64, 63, 31, {}),
    (128, 120, 99, {"first_root": 0}),
    (256, 255, 223, {"first_root": 112, "root_step": 11}),
    (256, 200, 183, {}),
    (256, 255, 155, {}),
    (1024, 544, 514, {"first_root": 0}),
    (8192, 3000, 2936, {"order": "ascending"}),
]
ARRAYS = [
    "hyperbolic:field=2,shape=127x127,distance=13,first=1x1",
    "hyperbolic:field=2,shape=85x85,distance=9,order=descending,shortened=70x81",
    "hyperbolic:field=2,shape=73x511,distance=7,first=1x1",
    "hyperbolic:field=4,shape=85x51,distance=11,first=1x1",
    "hyperbolic:field=3,shape=80x80,distance=7",
    "hyperbolic:field=128,shape=127x127,distance=12,shortened=100x40",
    "product:field=128,shape=127x127,distances=17x21,shortened=90x127",
]


@pytest.mark.parametrize(("field", "n", "k", "options"), WORDS)
def test_the_additive_transform(compiled, rng, field, n, k, options):
    code = Code.reed_solomon(field, n, k, **options)
    tables = cc.Decoder(code)._strategy.locating[0].launches()[0].operation.plan.tables
    assert tables.additive and tables.transform[0].shortcuts[0].additive
    sent, radius = code.encode(rng.integers(field, size=(70, k)), backend=compiled), (n - k) // 2
    assert code.is_codeword(sent, backend="numpy").all()
    # Every degree of locator is the highest of some batch; past the radius, roots fall outside a shortened word.
    for errors in (*range(1, min(radius, 18)), radius, radius + 1):
        received, _ = damaged(code, sent[: 70 if errors >= radius else 9], errors, 0, rng)
        result = cc.Decoder(code, backend=compiled).decode(received)
        assert_same([result.codewords], [sent[: len(received)] if errors <= radius else received])
    assert_same([code.syndromes(received, backend=compiled)], [code.syndromes(received, backend="numpy")])


def test_sums_of_bits_against_galois(compiled, rng):
    code, theirs = Code.bch(63, 9), galois.BCH(63, d=9)
    messages = rng.integers(2, size=(70, code.k))
    assert code._compiled.encoder().plan.shortcuts[0].nibble_sums.size
    np.testing.assert_array_equal(code.encode(messages, backend=compiled)[:, 0], theirs.encode(messages))


@pytest.mark.parametrize("text", ARRAYS)
def test_large_arrays_with_little_damage(compiled, rng, text):
    code = Code.parse(text)
    count = 3 if compiled == "cuda" else 40
    sent = codewords(code, count, rng)
    assert code.is_codeword(sent, backend="numpy").all()
    assert_same([code.encode(code.extract(sent[:2]), backend=name) for name in ("numpy", compiled)], [sent[:2]] * 2)
    errors = rng.integers(min(code.distance_bound, 12), size=count)
    received = np.concatenate([damaged(code, sent, errors, 0, rng, squeezed)[0] for squeezed in (False, True)])
    expected = outcome(cc.Decoder(code, backend="numpy").decode(received))
    decoder = cc.Decoder(code, backend=compiled)
    assert_same(outcome(decoder.decode(received)), expected)
    assert_same(outcome(decoder.decode(received[-2:])), [part[-2:] for part in expected])
    within = np.flatnonzero(2 * errors < code.distance_bound)
    assert_same([expected[0][within]], [sent[within]])
