"""Simulated and estimated rates against theory and published curves."""

import math
import tracemalloc

import pytest
from scipy import stats

import cc2d_gpu as cc
from cc2d_gpu import Code, Decoder, Tally

SURE = 1 - 1e-4


def overlap(one, other):
    return one[0] <= other[1] and other[0] <= one[1]


@pytest.mark.parametrize("floor", [1e-2, pytest.param(5e-5, marks=pytest.mark.slow)])
def test_the_curves_of_aff3ct(floor, vectors):
    for curve in vectors("aff3ct_curves.json")["curves"]:
        code = Code.parse(curve["code"])
        decoder = Decoder(code, bounded=True)
        for ebn0, frames, errors in curve["ebn0_frames_errors"]:
            if errors / frames >= floor:
                tally = cc.simulate(decoder, cc.channels.AWGN(ebn0), max_errors=300)
                symbol_error = 1 - stats.norm.cdf(math.sqrt(2 * code.rate * 10 ** (ebn0 / 10))) ** code.field.degree
                low, high = tally.interval(SURE)
                assert low <= stats.binom.sf(decoder.radius, code.n, symbol_error) <= high
                assert overlap((low, high), Tally(frames, errors).interval(SURE)), (curve["code"], ebn0)


def test_intervals_are_exact():
    for errors, arrays in [(0, 50), (7, 50), (50, 50), (3, 10**9)]:
        assert Tally(arrays, errors).interval() == pytest.approx(
            tuple(stats.binomtest(errors, arrays).proportion_ci()), rel=1e-2
        )
    assert Tally().interval() == (0, 1)


def test_counts_mean_what_they_say():
    """A perfect code miscorrects every double error, to a word at distance 3."""
    hamming = Decoder(Code.bch(7, 3))
    assert cc.simulate(hamming, "weight:errors=2", max_errors=None, max_arrays=5001) == Tally(5001, 0, 5001, 3 * 5001)
    detecting = Decoder(hamming.code, locator="erasures")
    assert cc.simulate(detecting, "weight:errors=2", max_arrays=60) == Tally(60, 60, 0, 120)
    assert 100 <= cc.simulate(hamming, "symmetric:p=0.01").errors < 300


def test_counts_depend_on_the_seed_alone(backend):
    code, channel = Code.reed_solomon(16, 15, 11), "symmetric:p=0.1+erasure:p=0.05"
    ours, reference, other = (
        cc.simulate(Decoder(code, backend=name), channel, seed, None, 1500)
        for name, seed in ((backend, 4), ("cpu", 4), ("cpu", 5))
    )
    assert ours == reference != other


def test_memory_is_flat_in_the_number_of_arrays():
    decoder, peaks = Decoder(Code.parse("ccsds"), threads=1), []
    for arrays in (30_000, 300_000):
        tracemalloc.start()
        cc.simulate(decoder, "symmetric:p=0.001", max_arrays=arrays)
        peaks.append(tracemalloc.get_traced_memory()[1])
        tracemalloc.stop()
    assert peaks[1] < 1.2 * peaks[0]


@pytest.mark.parametrize(("text", "p"), [("ccsds", 0.004), ("ccsds", 0.06), ("example", 2e-9), ("dvd", 0.001)])
def test_the_estimate_of_a_bounded_decoder_is_the_binomial_tail(text, p):
    decoder = Decoder(Code.parse(text), bounded=True)
    found, tail = cc.estimate(decoder, p, max_arrays=300), stats.binom.sf(decoder.radius, decoder.code.n, p)
    assert found.rate == pytest.approx(tail, rel=1e-5, abs=0) and found.low < tail <= found.high * (1 + 1e-9)


@pytest.mark.parametrize(("text", "p"), [("example", 0.02), ("product:field=8,shape=7x7,distances=3x3", 0.08)])
def test_the_estimate_agrees_with_simulation_past_the_radius(text, p):
    decoder = Decoder(Code.parse(text))
    found = cc.estimate(decoder, p, max_arrays=30_000)
    assert overlap((found.low, found.high), cc.simulate(decoder, f"symmetric:p={p}", max_errors=1000).interval(SURE))
    assert found.high < 2 * found.low


def test_the_estimate_covers_what_it_did_not_see():
    found = cc.estimate(Decoder(Code.parse("dvd")), 0.01, max_arrays=50)
    assert found.rate == found.low == 0 and found.high > 1 / found.arrays
    assert cc.estimate(Decoder(Code.parse("example")), 0).high == 0
    limited = Decoder(Code.parse("ccsds"), method="exhaustive")  # it solves 3 errors, whatever the radius
    assert cc.estimate(limited, 1e-5, max_arrays=40).rate == pytest.approx(
        stats.binom.sf(3, 255, 1e-5), rel=1e-5, abs=0
    )


class Stuck(cc.channels.BSC):
    """Whatever its parent does, it then gets the first five bits wrong."""

    def __call__(self, code, codewords, seed=None):
        received, erased = super().__call__(code, codewords, seed)
        received[..., :5] = codewords[..., :5] ^ 1
        return received, erased


class Negated(cc.channels.AWGN):
    def llrs(self, code, codewords, seed=None):
        return -super().llrs(code, codewords, seed)


def test_a_subclass_is_simulated_through_its_own_methods():
    code = Code.bch(15, 5)
    hard, soft = Decoder(code), cc.SoftDecoder(code)
    for decoder, channel in ((hard, Stuck(0)), (hard, cc.channels.Erasure(0) + Stuck(0)), (soft, Negated(20))):
        assert cc.simulate(decoder, channel, max_errors=None, max_arrays=300).errors == 300
    assert cc.simulate(hard, Negated(20), max_arrays=300).errors == 0
    counts = [cc.simulate(hard, Stuck(0.2), seed, max_arrays=300).symbol_errors for seed in (1, 1, 2)]
    assert counts[0] == counts[1] != counts[2]
    with pytest.raises(ValueError, match="give it its own llrs too"):
        cc.simulate(soft, Stuck(0.1))
    with pytest.raises(ValueError, match="cannot be joined"):
        cc.simulate(soft, Negated(3) + cc.channels.Erasure(0.1))
