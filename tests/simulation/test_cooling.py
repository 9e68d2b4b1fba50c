"""Estimates by cooling, against rates that are known exactly or counted, and on every back end."""

import math
import pickle
import threading
import warnings
from types import SimpleNamespace

import numpy as np
import pytest
from references import shared_between_runs
from scipy import stats

import cc2d_gpu as cc
from cc2d_gpu import Code, Decoder, SoftDecoder
from cc2d_gpu._simulation import rare
from cc2d_gpu._simulation.cooling import plans, verdict
from cc2d_gpu._simulation.cooling.population import Population
from cc2d_gpu._simulation.cooling.routes import Effort
from cc2d_gpu._simulation.protocol import under_test
from cc2d_gpu._simulation.run import checked_task

pytestmark = pytest.mark.filterwarnings("ignore:the error rate on")
SQUARE = "product:field=2,shape=31x31,distances=3x3,first=1x1,extended=true"
RS_PRODUCT = "product:field=16,shape=15x15,distances=3x3"
Z_CHANNEL = cc.channels.Binned([[1, 0], [2e-4, 1 - 2e-4]])


def figures(found):
    return found.rate, found.low, found.high, found.arrays, found.converged, found.method, found.spread


def assert_near(found, truth, factor):
    assert found.converged and 1 / factor < found.rate / truth < factor, (found, truth)


class Vote:
    """Adds up the LLRs of a repetition code, which is the best that can be done. A tie fails."""

    name, takes = "vote", "llrs"

    def __init__(self, n):
        self.code = Code.bch(n, n)

    def decode(self, llrs):
        sums = llrs.astype(float).sum(axis=(1, 2))
        return SimpleNamespace(codewords=np.broadcast_to(sums[:, None, None] < 0, llrs.shape), ok=abs(sums) > 1e-3)


def test_the_bounded_ccsds_decoder_meets_its_binomial_tail():
    found = cc.estimate(Decoder(Code.parse("ccsds"), bounded=True), "symmetric:p=0.004", max_arrays=200_000)
    assert_near(found, stats.binom.sf(16, 255, 0.004), 1.2)
    assert found.arrays <= 200_000 and found.method == "whole"


@pytest.mark.parametrize(
    ("text", "channel", "symbol_error"),
    [
        ("reed_solomon:field=16,n=15,k=9", "bsc:p=1e-4", 1 - (1 - 1e-4) ** 4),
        ("reed_solomon:field=1024,n=40,k=34", "bsc:p=1e-5", 1 - (1 - 1e-5) ** 10),
        ("reed_solomon:field=8192,n=12,k=8", "bsc:p=1e-5", 1 - (1 - 1e-5) ** 13),
        ("reed_solomon:field=13,n=12,k=6", "symmetric:p=1e-4", 1e-4),
        ("bch:n=63,distance=7", "awgn:ebn0=10", stats.norm.sf(math.sqrt(2 * 45 / 63 * 10))),
        ("bch:n=63,distance=7", Z_CHANNEL, 1e-4),  # any four bits of a random codeword are random
        ("bch:n=63,distance=7", "tlc:days=1,page=lower", 9.43e-5),
        ("hyperbolic:field=16,shape=15x15,distance=9", "symmetric:p=1e-4", 1e-4),
    ],
    ids=str,
)
def test_each_hard_channel_meets_the_binomial_tail(text, channel, symbol_error):
    decoder = Decoder(Code.parse(text), bounded=True)
    assert_near(cc.estimate(decoder, channel), stats.binom.sf(decoder.radius, decoder.code.n, symbol_error), 1.4)


def test_erasures_past_the_parity_of_a_reed_solomon_code():
    found = cc.estimate(Decoder(Code.reed_solomon(256, 40, 32)), cc.channels.Erasure(0.002))
    assert_near(found, stats.binom.sf(8, 40, 0.002), 1.3)


def test_soft_channels_meet_the_exact_rates_of_a_repetition_code():
    assert_near(cc.estimate(Vote(7), "awgn:ebn0=14"), stats.norm.sf(math.sqrt(2 * 10**1.4)), 1.3)
    assert_near(cc.estimate(Vote(7), "bsc:p=1e-3"), stats.binom.sf(3, 7, 1e-3), 1.3)
    for channel in (cc.channels.TLC(days=1, reads=3), cc.channels.Binned([[0.99, 0.0099, 1e-4], [0.003, 0.02, 0.977]])):
        bins = np.indices([len(channel.bin_llrs)] * 3).reshape(3, -1)
        sums, (if_zero, if_one) = channel.bin_llrs[bins].sum(axis=0), channel.probabilities[:, bins].prod(axis=1)
        exact = (if_zero[sums <= 1e-3].sum() + if_one[sums >= -1e-3].sum()) / 2
        assert exact < 1e-4
        assert_near(cc.estimate(Vote(3), channel, max_arrays=300_000), exact, 1.5)


@pytest.mark.slow
def test_the_floor_of_a_product_is_its_smallest_stalls():
    decoder = Decoder(Code.product(16, (15, 15), (3, 3)), locator="product")
    found = cc.estimate(decoder, "erasure:p=0.003", max_arrays=600_000)
    assert_near(found, math.comb(15, 3) ** 2 * 0.003**9, 1.6)


@pytest.mark.slow
def test_an_estimate_agrees_with_a_direct_count():
    decoder = Decoder(Code.parse(RS_PRODUCT))
    found = cc.estimate(decoder, "symmetric:p=0.005", max_arrays=400_000)
    assert found.method != "count"
    assert_near(found, cc.simulate(decoder, "symmetric:p=0.005", noise="fast").rate, 1.6)


def test_common_errors_are_counted_as_simulate_counts_them():
    decoder = Decoder(Code.bch(63, 7))
    found, tally = cc.estimate(decoder, channel="bsc:p=0.02"), cc.simulate(decoder, "bsc:p=0.02", noise="fast")
    assert figures(found) == (tally.rate, *tally.interval(), tally.arrays, True, "count", None)


@pytest.mark.slow
def test_most_intervals_cover_the_truth():
    decoder, truth = Decoder(Code.reed_solomon(16, 15, 9), bounded=True), stats.binom.sf(3, 15, 1e-3)
    every = [cc.estimate(decoder, "symmetric:p=1e-3", seed, max_arrays=40_000) for seed in range(40)]
    assert sum(found.low < truth < found.high for found in every) >= 34
    assert np.mean([found.rate for found in every]) == pytest.approx(truth, rel=0.06)


CHAINS = {
    "odd_field": ("example", "symmetric:p=0.02"),
    "erasures": ("product:field=256,shape=5x17,distances=2x3", "erasure:p=0.05"),
    "wide_bits": ("reed_solomon:field=1024,n=40,k=36", "bsc:p=0.002"),
    "wide_symbols": ("reed_solomon:field=1024,n=40,k=36", "tlc"),
    "unequal_flips": ("product:field=2,shape=15x15,distances=3x3,first=1x1", "tlc"),
    "flips_in_bytes": ("product:field=16,shape=5x15,distances=2x3", "tlc"),
    "many_sweeps": ("product:field=2,shape=7x15,distances=3x3,first=1x1", "bsc:p=0.001"),
    "soft_bits": ("product:field=2,shape=7x7,distances=3x3,first=1x1", "awgn:ebn0=3"),
    "soft_symbols": ("product:field=8,shape=7x7,distances=2x2", "tlc:reads=3"),
}


def history(name, backend):
    """The log ratios and the last states of a few steps along both routes."""
    text, channel = CHAINS[name]
    decoder = (SoftDecoder if "soft" in name else Decoder)(Code.parse(text), backend=backend)
    task = checked_task(under_test(decoder), channel, False, "fast")
    outcomes, found = rare.outcomes_of(task), []
    cold, cool, hot = (
        plans.exact_tilt(outcomes.tilt + share * (outcomes.hottest - outcomes.tilt)) for share in (0, 0.45, 0.5)
    )
    for patch in (plans.Patch(0.5, 0.4, cold), None):
        population = Population(task, outcomes, np.random.SeedSequence(3).spawn(2), 3, lambda arrays: None)
        found.append(population.draw(plans.Step(hot, None, patch), 3))
        found += [population.move(plans.Step(*tilts, patch), 3) for tilts in ((hot, cool), (cool, hot))]
        found += population.states(3)
    return found


@shared_between_runs
def numpys_history(name):
    return history(name, "numpy")


@pytest.mark.parametrize("name", CHAINS)
def test_every_back_end_makes_numpys_moves(name, compiled, monkeypatch):
    if name == "many_sweeps":  # NumPy is slow on an array that really is large
        monkeypatch.setattr(plans, "_LARGE_SYMBOLS_A_LINE", 1)
    expected = numpys_history(name)
    assert np.isfinite(expected[5]).any() and expected[1].all() and expected[-1].any()
    for ours, theirs in zip(history(name, compiled), expected, strict=True):
        np.testing.assert_array_equal(ours, theirs)


def test_the_gpu_keeps_the_noise_and_gives_the_same_estimate(cupy):
    class OnDevice:
        code, name = Code.bch(7, 3), "auto"

        def decode(self, received, erasures):
            kinds.add(type(received))
            return Decoder(self.code).decode(received, erasures)

    kinds, options = set(), {"channel": "bsc:p=1e-3", "max_arrays": 11_000}
    on_device = cc.estimate(OnDevice(), on_device=True, **options)
    assert kinds == {cupy.ndarray} and on_device.method == "whole"
    assert figures(on_device) == figures(cc.estimate(OnDevice(), **options))


def test_threads_do_not_change_an_estimate():
    class Recording(Decoder):
        def decode(self, *arrays):
            threads.add(threading.get_ident())
            return super().decode(*arrays)

    threads, code, options = set(), Code.parse("ccsds"), {"channel": "symmetric:p=0.01", "max_arrays": 100_000}
    alone = cc.estimate(Recording(code), **options)
    assert len(threads) == 1  # a user's decoder need not be safe in threads
    assert figures(cc.estimate(Recording(code), threads=3, **options)) == figures(alone) and len(threads) > 1
    assert figures(cc.estimate(Decoder(code, threads=2), **options)) == figures(alone)
    assert cc.estimate(Decoder(code), seed=2, **options).rate != alone.rate


def test_a_decoder_that_answers_zero_is_not_flattered():
    class Zero:
        code, name = Code.bch(15, 5), "zero when in doubt"

        def decode(self, received, erasures):
            result = Decoder(self.code, bounded=True).decode(received)
            return SimpleNamespace(
                codewords=result.codewords * result.ok[:, None, None], ok=np.ones(len(received), bool)
            )

    assert_near(cc.estimate(Zero(), "bsc:p=1e-4", max_arrays=60_000), stats.binom.sf(2, 15, 1e-4), 1.4)


@pytest.mark.slow
def test_a_count_overrules_routes_that_miss_its_failures():
    class FailsWhenClean(Decoder):
        """Its weakness shows only where there is no noise, so no route starts from it."""

        def decode(self, received, erasures):
            result = super().decode(received)
            is_weak = (result.status == cc.Status.CLEAN) & received[:, 0, :11].all(axis=1)
            return SimpleNamespace(codewords=result.codewords, ok=result.ok & ~is_weak)

    found = cc.estimate(FailsWhenClean(Code.bch(1023, 21)), "bsc:p=1e-5", max_arrays=200_000)
    assert found.method == "count" and found.low < 0.99 / 2**11 < found.high


def test_too_few_arrays_never_give_a_plain_number():
    decoder = Decoder(Code.parse(RS_PRODUCT))
    with pytest.warns(UserWarning, match="not converged"):
        rough = cc.estimate(decoder, "symmetric:p=1e-4", max_arrays=50_000)
    assert rough.rate > 0 and not rough.converged and rough.arrays <= 50_000
    assert "not converged" in str(rough) and "converged=False" in repr(rough)
    assert figures(pickle.loads(pickle.dumps(rough))) == figures(rough)
    for channel, most in (("symmetric:p=1e-4", 500), ("symmetric:p=0", 20_000)):
        with pytest.warns(UserWarning, match="not converged"):
            bound = cc.estimate(decoder, channel, max_arrays=most)
        assert figures(bound) == (0, 0, cc.Tally(most).interval()[1], most, False, "count", None)
        assert str(bound).startswith("< ")


def summaries(**log_rates):
    return {route: verdict.summary_of(np.array(logs, float), Effort(24, 64), -99) for route, logs in log_rates.items()}


def test_the_verdict_on_two_routes():
    steady, wild = np.array([0.1, -0.1] * 4), np.array([2.0, -2.0] * 4)
    larger = verdict.estimate_of(summaries(whole=steady - 26, patch=steady - 18), 1e-3, 5)
    assert larger.converged and larger.method == "patch" and larger.rate == pytest.approx(math.exp(-18), rel=0.01)
    assert verdict.unsettled(summaries(whole=steady - 18, patch=wild - 40)) == []
    assert verdict.unsettled(summaries(whole=steady - 18, patch=[-np.inf] * 8)) == []
    assert verdict.unsettled(summaries(whole=7 * steady - 18, patch=steady - 19)) == ["whole"]
    threatened = verdict.estimate_of(summaries(whole=steady - 18, patch=2 * wild - 22), 1e-3, 5)
    assert not threatened.converged and threatened.high == 1e-3 and "probably too low" in str(threatened)
    assert not verdict.summary_of(steady, Effort(4, 6), -99).has_converged


def test_a_plain_p_goes_on_where_it_saw_no_failure():
    """Direct counts gave 47 failures in 2e8 arrays at p = 0.056, so the rate is far lower here."""
    decoder = Decoder(Code.product(16, (15, 15), (5, 5)))
    found, bound = cc.estimate(decoder, 0.03, max_arrays=100_000), cc.estimate(decoder, p=0.03, max_arrays=2000)
    assert bound.rate == 0 and not bound.converged and bound.method == "weights"
    assert found.method in ("whole", "patch") and 1e-12 < found.rate < 1e-9 and found.high < bound.high


class Noisier(cc.channels.BSC):
    def __call__(self, code, codewords, seed=None):
        return cc.channels.BSC(2 * self.p)(code, codewords, seed)


@pytest.mark.parametrize(
    ("channel", "reason"),
    [
        *((text, "has memory") for text in ("markov", "isi", "clusters", "weight:errors=2", "flash", "readback")),
        *((text, "several channels") for text in ("bsc:p=0.1+erasure:p=0.1", "mode+bsc:p=0.1+mode+bsc:p=0")),
        (Noisier(1e-3), "code of your own"),
        (cc.channels.Custom(lambda code, words, rng: words, name="mine"), "code of your own"),
    ],
    ids=str,
)
def test_other_channels_are_refused_with_the_reason(channel, reason):
    with pytest.raises(ValueError, match=f"{reason}.*simulate"):
        cc.estimate(Decoder(Code.product(2, (7, 7), (3, 3))), channel)


def test_other_refusals():
    decoder = Decoder(Code.bch(7, 3))
    for arguments, options, error, message in [
        ((decoder,), {}, TypeError, "one channel"),
        ((decoder, 0.1), {"channel": "bsc:p=0.1"}, TypeError, "one channel"),
        ((decoder, [0.1]), {}, TypeError, "unless it is a channel"),
        ((cc.Format.parse("ts204"), "bsc:p=0.1"), {}, ValueError, "stored format"),
        ((SoftDecoder(decoder.code), "erasure:p=0.1"), {}, ValueError, "gives no LLRs"),
        ((decoder, "bsc:p=0.1"), {"max_arrays": 0}, ValueError, "max_arrays"),
    ]:
        with pytest.raises(error, match=message):
            cc.estimate(*arguments, **options)


@pytest.mark.parametrize("channel", ["bsc:p=1e-300", "awgn:ebn0=300", "awgn:ebn0=-300", "bsc:p=1", "erasure:p=1"])
def test_the_ends_of_a_channels_range(channel):
    code = Code.bch(15, 5)
    with warnings.catch_warnings():
        warnings.simplefilter("error", RuntimeWarning)
        found = cc.estimate((SoftDecoder if "awgn" in channel else Decoder)(code), channel, max_arrays=20_000)
    assert found.low <= found.rate <= found.high <= 1
    assert found.rate > 0.9 if channel.endswith(("=1", "=-300")) else not found.converged


@pytest.mark.slow
def test_the_floor_of_turbo_decoding_is_near_the_union_bound():
    """There are 1,240 words of weight 4 in each direction."""
    code = Code.parse(SQUARE)
    union = 1240**2 * stats.norm.sf(math.sqrt(2 * 16 * code.rate * 10**0.5))
    assert_near(cc.estimate(SoftDecoder(code), "awgn:ebn0=5", max_arrays=10**6), union, 3)


@pytest.mark.slow
def test_the_depths_of_a_waterfall_are_not_converged():
    found = cc.estimate(Decoder(Code.parse("dvd")), "symmetric:p=0.02", max_arrays=50_000)
    assert "not converged, probably too low" in str(found)
