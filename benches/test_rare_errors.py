"""Estimates beside exact rates and direct counts, how often their intervals hold, and where their time goes."""

import math
import time
import warnings

import pytest
from scipy import stats

import cc2d_gpu as cc

SQUARE = "product:field=2,shape=31x31,distances=3x3,first=1x1,extended=true"
STALLING = "product:field=64,shape=63x63,distances=4x4"


def hard(text, **options):
    return lambda: cc.Decoder(cc.Code.parse(text), threads=1, **options)


def soft(text):
    return lambda: cc.SoftDecoder(cc.Code.parse(text), threads=1)


def binary(side, distance):
    return hard(f"product:field=2,shape={side}x{side},distances={distance}x{distance},first=1x1")


# The decoder, the channel, the most arrays, and the true rate. Where that is None, it is counted.
CASES = {
    "ccsds": (hard("ccsds", bounded=True), "symmetric:p=0.004", 200_000, stats.binom.sf(16, 255, 0.004)),
    "stalls_0.06": (hard(STALLING, locator="product"), "erasure:p=0.06", 10**6, math.comb(63, 4) ** 2 * 0.06**16),
    "stalls_0.03": (hard(STALLING, locator="product"), "erasure:p=0.03", 10**6, math.comb(63, 4) ** 2 * 0.03**16),
    "rs_3x3": (hard("product:field=16,shape=15x15,distances=3x3"), "symmetric:p=0.0025", 10**6, None),
    "rs_5x5": (hard("product:field=16,shape=15x15,distances=5x5"), "symmetric:p=0.056", 10**6, None),
    "hyperbolic": (hard("hyperbolic:field=16,shape=15x15,distance=21"), "symmetric:p=0.01", 10**6, None),
    "hamming_31": (binary(31, 3), "symmetric:p=0.0014", 10**6, None),
    "hamming_63": (binary(63, 3), "symmetric:p=0.0007", 10**6, None),
    "bch_31": (binary(31, 5), "symmetric:p=0.025", 10**6, None),
    "bch_63": (binary(63, 5), "symmetric:p=0.014", 10**6, None),
    "bch_127": (binary(127, 5), "symmetric:p=0.009", 10**6, None),
    "turbo_3dB": (soft(SQUARE), "awgn:ebn0=3", 2 * 10**6, None),
    "turbo_5dB": (
        soft(SQUARE),
        "awgn:ebn0=5",
        2 * 10**6,
        1240**2 * stats.norm.sf(math.sqrt(32 * 676 / 1024 * 10**0.5)),
    ),
    "turbo_tlc": (soft("product:field=2,shape=31x31,distances=2x3,first=0x1"), "tlc:days=30,reads=7", 2 * 10**6, None),
}
COVERED = ["ccsds", "rs_3x3", "hamming_31"]
SEEDS = 20

pytestmark = pytest.mark.filterwarnings("ignore:the error rate on")


def truth_of(name):
    """The true rate, and the words for it."""
    make, channel, _, exact = CASES[name]
    if exact:
        return exact, f"{exact:.3g}"
    tally = cc.simulate(make(), channel, noise="fast", max_errors=50, max_arrays=2 * 10**8)
    return tally.rate, f"{tally.rate:.2g}: {tally.errors} in {tally.arrays:,} arrays, {tally.seconds:.0f} s"


def timed_estimate(name, monkeypatch):
    """The estimate, its seconds, and the share of those that the decoder took."""
    make, channel, most, _ = CASES[name]
    decoder, decoding = make(), []
    decode = type(decoder).decode

    def timed_decode(self, *arrays):
        started, result = time.perf_counter(), decode(self, *arrays)
        decoding.append(time.perf_counter() - started)
        return result

    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        cc.estimate(decoder, channel, max_arrays=100)  # plans are made, and SciPy is imported, on first use
    monkeypatch.setattr(type(decoder), "decode", timed_decode)
    started, found = time.perf_counter(), cc.estimate(decoder, channel, max_arrays=most)
    seconds = time.perf_counter() - started
    return found, seconds, sum(decoding) / seconds


@pytest.mark.parametrize("name", CASES)
def test_accuracy(name, note, monkeypatch):
    (truth, words), (found, seconds, share) = truth_of(name), timed_estimate(name, monkeypatch)
    note(f"{name}: the truth", words)
    note(f"{name}: {found.method}", f"{found}; {found.arrays:,} arrays, {seconds:.1f} s, {share:.0%} in the decoder")
    assert not found.converged or 1 / 3 < found.rate / truth < 3


@pytest.mark.parametrize("name", COVERED)
def test_coverage(name, note):
    make, channel, most, exact = CASES[name]
    decoder = make()
    truth = exact or cc.simulate(decoder, channel, noise="fast", max_errors=400, max_arrays=10**10).rate
    every = [cc.estimate(decoder, channel, seed, max_arrays=most) for seed in range(1, SEEDS + 1)]
    covering, ratios = sum(one.low <= truth <= one.high for one in every), [one.rate / truth for one in every]
    note(
        f"{name}: intervals that hold {truth:.3g}",
        f"{covering} of {SEEDS}; {min(ratios):.2f} to {max(ratios):.2f} of it",
    )
    assert covering > SEEDS / 2
