"""Trials that are passed over change no result."""

import numpy as np
import pytest
from catalogue import codewords

import cc2d_gpu as cc
from cc2d_gpu import Code
from cc2d_gpu._decoding.strategy import Strategy
from cc2d_gpu._plans.decoding import FAILED

# Each has a sieve but the last, with Eb/N0 in decibels at which the hard decoder often fails.
CODES = {
    "bch": (lambda: Code.bch(511, 21).shortened((1, 300)), 4.0),
    "even": (lambda: Code.bch(1023, 12, first_root=0, order="ascending").shortened((1, 200)), 4.0),
    "quaternary": (lambda: Code.product(4, (1, 341), (1, 11), first=(0, 3)).shortened((1, 150)), 4.5),
    "reed_solomon": (lambda: Code.reed_solomon(64, 63, 51), 4.7),
}


def nearest_of_every_trial(code, llrs, flips):
    """Chase and GMD as they are defined, on the hard decoder. The last trial of GMD must keep a check."""
    bits, decoder, count = code.field.degree, cc.Decoder(code), len(llrs)
    reliabilities, signs, values = np.abs(llrs[:, 0]), llrs[:, 0] < 0, 1 << np.arange(code.field.degree)[::-1]
    of_bits, of_symbols = (
        some.argsort(axis=1).argsort(axis=1)
        for some in (reliabilities, reliabilities.reshape(count, -1, bits).min(axis=2))
    )
    most = code.distance_bound - 1
    trials = [(signs ^ (number >> np.minimum(of_bits, flips) & 1), None) for number in range(1 << flips)]
    trials += [
        (signs, (of_symbols < erased)[:, None]) for erased in range(2 - most % 2, min(most + 1, code.n - code.k), 2)
    ]
    best, least = np.zeros((count, 1, code.n), int), np.full(count, np.inf)
    for word, erased in trials:
        found = decoder.decode(word.reshape(count, 1, -1, bits) @ values, erased)
        differs = (found.codewords[:, 0, :, None] & values != 0).reshape(count, -1) != signs
        metrics = np.where(found.ok, (reliabilities * differs).sum(axis=1), np.inf)
        best[metrics < least], least = found.codewords[metrics < least], np.minimum(metrics, least)
    return best, least < np.inf


@pytest.mark.parametrize("name", CODES)
def test_the_result_is_the_nearest_of_every_trial(name, backend, rng):
    code, count = CODES[name][0](), 300 if backend == "cpu" else 16
    llrs = cc.channels.AWGN(ebn0=CODES[name][1]).llrs(code, codewords(code, count, rng), seed=1)
    decoder = cc.SoftDecoder(code, flips=2, evidence=0, backend=backend)
    result, (best, is_found) = decoder.decode(llrs), nearest_of_every_trial(code, llrs, 2)
    assert (decoder._searcher._sieve is None) == (name == "reed_solomon")
    np.testing.assert_array_equal(result.codewords[is_found], best[is_found])
    assert (result.status[~is_found & result.ok] <= cc.Status.CORRECTED).all()  # by a proved trial without a check
    if backend == "cpu":
        assert (
            cc.SoftDecoder(code, algorithm="chase", flips=2, evidence=0).decode(llrs).ok.sum() < is_found.sum() < count
        )


def test_few_trials_of_a_long_word_reach_the_hard_decoder(monkeypatch, rng):
    code, words, decode = Code.bch(8191, 81).shortened((1, 4600)), [], Strategy.decode_failures

    def counting(strategy, workspace):
        words.append(int((workspace.status == FAILED).sum()))
        decode(strategy, workspace)

    monkeypatch.setattr(Strategy, "decode_failures", counting)
    sent = codewords(code, 50, rng)
    result = cc.SoftDecoder(code, algorithm="gmd", backend="cpu").decode(
        cc.channels.AWGN(ebn0=5.1).llrs(code, sent, seed=1)
    )
    assert 0.3 < result.ok.mean() < 1 and np.array_equal(result.codewords[result.ok], sent[result.ok])
    assert 0 < sum(words) < 100  # of 2,000
