"""Fast noise: its generator, its tails, and that no back end, thread or chunk changes it."""

import hashlib
import json
import math

import numpy as np
import pytest
from scipy import stats
from subruns import ROOT

import cc2d_gpu as cc
from cc2d_gpu._backends import registry
from cc2d_gpu._backends.numpy import draws
from cc2d_gpu._plans.constants import REFINED_BELOW
from cc2d_gpu.channels import _distributions, _fast_noise, _sending

CODES = {
    "bytes": cc.Code.product(256, (15, 17), (2, 2)),
    "odd_bits": cc.Code(2, (9, 35), []),
    "wide": cc.Code.reed_solomon(1024, 70, 60),
    "gf9": cc.Code(9, (8, 10), []),
}
ANY_FIELD = [
    "symmetric:p=0.03+erasure:p=0.4+symmetric:p=1e-4",
    "weight:errors=5,erasures=3+weight:erasures=2+weight:errors=1",
    "clusters:rate=2,size=1x3,erase=true+scratches:length=9,width=2+lines:rows=1,columns=2",
    "markov:bad=0.3,p_good=0.01",
    "mode:weight=3+symmetric:p=0.1+mode:weight=1+page:width=7,interleave=true+clusters:erase=true",
]
OF_BITS = [
    "bsc:p=0.02+erasure:p=0.1",
    "awgn:ebn0=1+symmetric:p=0.05",
    "grains:p=0.2,size=2x3+isi:sigma=0.4",
    "flash:sigma=0.3",
    "tlc:reads=3",
    "page:interleave=true+readback:snr=8",
    "readback:detector=mmse,kernel=0 0.1 0.2 0 0.1/0.2 0.3 1 0.3 0/0 0 0.3 0 0",
]
CASES = [(name, text) for name in CODES for text in ANY_FIELD + OF_BITS * (name != "gf9")]


def random_arrays(code, count):
    """Without a generator, so that stored digests depend on nothing else."""
    mixed = np.arange(count * code.n, dtype=np.uint64) ** 2 * np.uint64(0x9E3779B97F4A7C15) >> np.uint64(40)
    return (mixed % code.field.order).astype(np.min_scalar_type(code.field.order - 1)).reshape(count, *code.shape)


def outputs(name, text, count=7, **options):
    code, channel = CODES[name], cc.channels.parse(text)
    sent = random_arrays(code, count)
    llrs = [channel.llrs(code, sent, 5, noise="fast", **options).view(np.uint32)] if text in OF_BITS else []
    return [*channel(code, sent, 5, noise="fast", **options), *llrs]


def digest(name, text):
    return hashlib.sha256(b"".join(part.tobytes() for part in outputs(name, text, 70))).hexdigest()[:10]


@pytest.mark.parametrize(
    ("words", "expected"),
    [
        ([0] * 8, [0x9C6CA96A, 0xE17EAE66, 0xFC10ECD4, 0x5256A7D8]),
        ([0xFFFFFFFF] * 8, [0x2A881696, 0x57012287, 0xF6C7446E, 0xA16A6732]),
    ],
)
def test_the_generator_gives_the_known_answers_of_random123(words, expected):
    assert draws.threefry(np.array([words[:4]], np.uint32), *words[4:])[:, 0].tolist() == expected


@pytest.mark.parametrize(("name", "text"), CASES)
def test_every_back_end_draws_numpys_bytes(compiled, name, text):
    for ours, expected in zip(outputs(name, text, backend=compiled), outputs(name, text, backend="numpy"), strict=True):
        np.testing.assert_array_equal(ours, expected)


def test_and_so_it_does_in_the_far_tail_and_across_strips(compiled):
    code = cc.Code(4, (63, 255), [])
    sent = random_arrays(code, 4)  # one word in 2^15 is refined
    for channel in (cc.channels.AWGN(0), cc.channels.Flash(bits=1)):
        ours, expected = (channel.llrs(code, sent, 1, noise="fast", backend=name) for name in (compiled, "numpy"))
        np.testing.assert_array_equal(ours, expected)


@pytest.mark.parametrize("coupling", [0, 0.05, 0.2, 0.6])
def test_the_cells_that_a_hard_read_skips_could_not_have_slipped(compiled, coupling):
    code = CODES["bytes"]
    for channel in (
        cc.channels.ISI(coupling, 0.3),
        cc.channels.Flash(2, 0.17, coupling / 10, 0.1),
        cc.channels.Flash(8, 0, coupling, 0),
    ):
        sent = random_arrays(code, 4 if compiled == "cuda" else 300)
        hard, llrs = (call(code, sent, 1, noise="fast", backend=compiled) for call in (channel, channel.llrs))
        np.testing.assert_array_equal(np.unpackbits(hard[0], axis=-1), llrs < 0)


def test_a_seed_keeps_its_noise():
    stored = json.loads((ROOT / "tests/samples/noise-digests.json").read_text())
    assert {f"{name} {text}": digest(name, text) for name, text in CASES} == stored


@pytest.mark.parametrize("text", ANY_FIELD + OF_BITS[:6])
def test_threads_chunks_and_later_arrays_make_no_difference(text, monkeypatch):
    whole = outputs("bytes", text, 1100, threads=1)
    monkeypatch.setattr(_fast_noise, "_CELLS_A_THREAD", 1)
    monkeypatch.setattr(_sending, "arrays_at_once", lambda code, *_: _fast_noise.arrays_in_block(code) // 2)
    for count, threads in ((1100, 3), (513, 1), (1, 1)):
        for ours, expected in zip(outputs("bytes", text, count, threads=threads), whole, strict=True):
            np.testing.assert_array_equal(ours, expected[:count])


def test_device_arrays_get_it_by_default_and_numpys_if_they_ask(cupy):
    code, channel = CODES["bytes"], cc.channels.parse("awgn:ebn0=3+erasure:p=0.1")
    sent = random_arrays(code, 9)
    for asked, expected in ((None, "fast"), ("numpy", "numpy")):
        llrs = channel.llrs(code, cupy.asarray(sent), 1, noise=asked)
        np.testing.assert_array_equal(llrs.get(), channel.llrs(code, sent, 1, noise=expected))


@pytest.mark.parametrize("text", ANY_FIELD[:4] + OF_BITS)
def test_a_channel_never_waits(cupy, virtual, text):
    code, channel = CODES["bytes"], cc.channels.parse(text)
    channel(code, sent := cupy.asarray(random_arrays(code, 3)), seed=1)
    virtual.record.clear()
    channel(code, sent, seed=2)
    assert virtual.record.waits == 0 and virtual.record.launches


def test_a_run_on_the_gpu_is_replayed_on_the_cpu(cupy):
    for decoder, text in (
        (cc.Decoder(cc.Code.bch(63, 5)), "tlc+bsc:p=0.02"),
        (cc.SoftDecoder(cc.Code.bch(15, 5)), "isi"),
    ):
        there, here = (cc.simulate(decoder, text, max_arrays=300, noise="fast", on_device=on) for on in (True, False))
        assert there == here and there.bit_errors == here.bit_errors and (here.errors or text == "isi")


def test_every_bit_of_a_seed_counts():
    code, channel, bits = CODES["bytes"], cc.channels.Symmetric(0.5), range(3, 130, 7)
    noises = {channel(code, random_arrays(code, 1), 5 + (1 << bit), noise="fast")[0].tobytes() for bit in bits}
    assert len(noises) == len(bits)


@pytest.mark.parametrize("order", [2, 3, 16, 256, 929, 65537])
def test_random_messages_are_uniform_and_independent(order):
    noise = _fast_noise.FastNoise.of(np.random.SeedSequence(1), CODES["bytes"], range(400), registry.host_backend())
    symbols, bins = noise.symbols(order, (400, 251)).astype(np.int64).ravel(), min(order, 8)
    shares = np.bincount(np.arange(order) * bins // order) / order
    for lag in (1, 32, 251):
        pairs = symbols[lag:] * bins // order * bins + symbols[:-lag] * bins // order
        expected = np.outer(shares, shares).ravel() * len(pairs)
        assert symbols.max() < order and stats.chisquare(np.bincount(pairs), expected).pvalue > 1e-6


@pytest.mark.parametrize("beyond", [0.4, 1e-2, 1e-5, 1e-9, 1e-12, 1e-15, 1e-17])
def test_the_gaussians_tails_are_right_as_far_as_they_go(beyond, monkeypatch):
    """It feeds in the 64 bits at which so much of the distribution lies beyond."""
    coarse, fine = divmod(int(beyond * 2**64), 2**32)
    monkeypatch.setattr(draws, "threefry", lambda *_: np.full((4, 1), fine, np.uint32))
    table, words = _distributions.gaussian(1, unit := 2.0**-26), np.array([[[coarse, coarse + 2**31]]], np.uint32)
    low, high = draws.quantiles(table, 0, np.zeros((1, 4), np.uint32), words).ravel() * unit
    assert (coarse < REFINED_BELOW) == (beyond < 1.5e-5)
    assert [stats.norm.cdf(low), stats.norm.sf(high)] == pytest.approx(
        [beyond] * 2, rel=1e-2 if beyond < 1e-16 else 1e-3, abs=0
    )


def test_counts_in_the_gaussians_tails():
    code, channel, counts = cc.Code(2, (255, 255), []), cc.channels.Readback([[1]], snr=0), np.zeros(6)
    for seed in range(8):
        noise = channel.samples(code, np.zeros((128, *code.shape), np.uint8), seed) - 1
        counts += np.histogram(noise[abs(noise) > 3], [-9, -4.6, -4, 0, 4, 4.6, 9])[0]
    expected = -np.diff(stats.norm.sf([3, 4, 4.6, 9])) * 1024 * code.n
    assert (abs(counts - (expected := np.append(expected[::-1], expected))) < 5 * np.sqrt(expected)).all()


@pytest.mark.parametrize("p", [1e-18, 1e-9, 0.3])
def test_the_smallest_probabilities_are_kept(p):
    assert int(_distributions.gaps(p).thresholds[0]) / 2**64 == pytest.approx(p, rel=0.06 if p < 1e-15 else 1e-9, abs=0)
    assert (2**64 - int(_distributions.poisson(p)[0])) / 2**64 == pytest.approx(-math.expm1(-p), rel=0.06, abs=0)


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda code: cc.channels.parse("bsc:p=0.1+tlc")(code, [[0] * 7], noise="numpy"), "tlc.* has only fast noise"),
        (lambda code: cc.channels.BSC(0.1)(code, [[0] * 7], noise="quick"), "numpy, fast"),
        (lambda code: cc.simulate(cc.Decoder(code), "isi", noise="numpy", on_device=True), "choose fast"),
    ],
)
def test_refusals(call, message):
    with pytest.raises(ValueError, match=message):
        call(cc.Code.bch(7, 3))
