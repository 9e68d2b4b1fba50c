"""Thresholds, against those that follow from a binomial tail."""

import json
import math
import pickle

import pytest
from scipy import optimize, stats

import cc2d_gpu as cc
from cc2d_gpu import Code, Decoder
from cc2d_gpu._simulation import crossing

BCH = Decoder(Code.bch(63, 7), bounded=True)


def exact_p(rate):
    return math.exp(optimize.brentq(lambda x: stats.binom.logsf(3, 63, math.exp(x)) - math.log(rate), -30, -1))


@pytest.mark.parametrize(("rate", "method"), [(1e-2, "count"), (1e-6, "estimate"), (1e-15, "estimate")])
def test_a_threshold_of_p(rate, method):
    edge = cc.threshold(BCH, "bsc", "p", rate=rate, between=(1e-7, 0.3))
    assert edge.converged and edge.method == method and edge.channel == cc.channels.BSC(edge.value)
    assert edge.low < edge.value < edge.high < 1.15 * edge.low
    assert edge.value == pytest.approx(exact_p(rate), rel=0.06)
    assert pickle.loads(pickle.dumps(edge)) == edge


def test_a_parameter_may_lessen_the_noise_or_change_a_table():
    edge = cc.threshold(BCH, "awgn", "EbN0", 1e-12, (14, 0))
    assert edge.value == pytest.approx(10 * math.log10(stats.norm.isf(exact_p(1e-12)) ** 2 / (2 * 45 / 63)), abs=0.05)
    edge = cc.threshold(BCH, cc.channels.TLC(page="lower"), "days", 1e-7, (1, 365))
    assert edge.converged and edge.channel.raw_error_rate() == pytest.approx(exact_p(1e-7), rel=0.06)


def test_a_channel_with_memory_is_counted_or_refused():
    decoder = Decoder(Code.reed_solomon(16, 15, 11))
    edge = cc.threshold(decoder, "clusters:size=1x3", "rate", 1e-2, (1e-4, 1))
    tally = cc.simulate(decoder, edge.channel, seed=9, max_errors=2000)
    assert edge.converged and tally.rate == pytest.approx(1e-2, rel=0.2)
    with pytest.raises(ValueError, match=r"has memory.*max_arrays of 2,000,000,000 or more"):
        cc.threshold(decoder, "clusters:size=1x3", "rate", 1e-6, (1e-9, 1))


@pytest.mark.slow
def test_most_intervals_cover_the_truth():
    for rate, most in ((0.05, 10**5), (1e-8, 400_000)):
        every = [cc.threshold(BCH, "bsc", "p", rate, (1e-5, 0.1), seed=seed, max_arrays=most) for seed in range(14)]
        assert sum(edge.low < exact_p(rate) < edge.high for edge in every) >= 12
        assert max(edge.arrays for edge in every) <= most


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (("bsc", "p", 1e-12, (1e-3, 1e-2)), "above 1e-12 over the whole range: at p=0.001"),
        (("bsc", "p", 1e-12, (1e-5, 2e-5)), "below 1e-12 over the whole range: at p=2e-05"),
        (("bsc", "p", 1e-12, (1e-9, 1e-8)), "towards more noise"),
        (("bsc", "ebn0", 1e-12, (1, 2)), "it has p"),
        (("tlc", "reads", 1e-12, (1, 7)), "it has days, widening"),
        (("bsc", "p", 1e-12, (0.1, 2)), "from 0 to 1"),
        (("bsc", "p", 1e-12, (0.1, 0.1)), "both ends"),
        (("bsc", "p", 0, (0.01, 0.1)), "rate must be"),
    ],
    ids=str,
)
def test_refusals(arguments, message):
    with pytest.raises(ValueError, match=message):
        cc.threshold(BCH, *arguments)


def test_a_crossing_rests_only_on_rates_that_have_converged():
    def curve(**second):
        return {0.4: cc.Estimate(4e-9, 3e-9, 5e-9, 1), 0.5: cc.Estimate(**{"arrays": 1} | second)}

    good = crossing.by_a_pair(curve(rate=3e-10, low=2e-10, high=4e-10), 1e-9)
    assert good.converged and 0.4 < good.noisiest < good.place < good.quietest < 0.5
    assert not crossing.by_a_pair(curve(rate=3e-10, low=1e-10, high=9e-10), 1e-9).converged
    assert not crossing.by_a_pair(curve(rate=3e-10, low=2e-10, high=4e-10), 1e-12)
    assert not crossing.by_a_pair(curve(rate=3e-14, low=2e-14, high=4e-14), 1e-9)
    too_low = curve(rate=3e-10, low=1e-11, high=1e-4, spread=3)
    assert not crossing.by_a_pair(too_low, 1e-9) and crossing.roughly(too_low, 1e-9, None)[1:] == (0.4, 1, False)


def test_the_command(cc2d):
    words = ["threshold", "--bounded", "--channel", "bsc", "--vary", "p=1e-6:0.05", "--rate", "1e-12", "--code"]
    (found,) = json.loads(cc2d(*words, "bch:n=63,distance=7", "--json")[1])["thresholds"]
    assert found["value"] == found["raw_error_rate"] == cc.threshold(BCH, "bsc", "p", 1e-12, (1e-6, 0.05)).value
    assert found["information"] == cc.channels.BSC(found["value"]).information()
    status, output, _ = cc2d(*words, "bch:n=63,distance=7", "bch:n=63,distance=3")
    assert status == 1 and f"{found['value']:.4g}" in output and "distance=3, auto:bounded=true, on bsc: the" in output
    assert "p=1e-4:0.05" in cc2d(*words, "example", "--vary", "p")[2]


@pytest.mark.slow
def test_the_command_says_when_it_has_not_converged(cc2d):
    words = ["threshold", "--code", "product:field=16,shape=15x15,distances=5x5", "--channel", "symmetric"]
    words += ["--vary", "p=0.001:0.1", "--rate", "1e-15", "--max-arrays", "1e5"]
    status, output, errors = cc2d(*words)
    assert status == 0 and "not converged" in output and "not converged" in errors
    (found,) = json.loads(cc2d(*words, "--json")[1])["thresholds"]
    assert found["value"] is None and not found["converged"] and found["low"] <= found["unconverged_value"]
