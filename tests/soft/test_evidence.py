"""Soft decoding refuses noise, and loses nothing by it."""

import itertools
import math
import shutil

import numpy as np
import pytest
from catalogue import assert_same, codewords, outcome
from subruns import ROOT

import cc2d_gpu as cc
from cc2d_gpu import Code, SoftDecoder, Status
from cc2d_gpu._codes import spheres

RS_239, BCH = "reed_solomon:field=256,n=255,k=239", "bch:n=255,distance=9"
HYPERBOLIC, GOLAY = "hyperbolic:field=16,shape=15x15,distance=9", "bch:n=23,distance=5,extended=true"
SQUARE = "product:field=2,shape={0}x{0},distances=3x3,first=1x1,extended=true"


def noise(code, count, rng):
    return rng.standard_normal((count, code.shape[0], code.shape[1] * code.field.degree), np.float32)


def right(result, sent):
    return result.ok & (result.codewords == sent).all(axis=(1, 2))


@pytest.mark.parametrize(("n", "k", "q"), [(255, 223, 256), (23, 12, 2), (40, 4, 2), (9, 2, 4)])
def test_spare_bits_are_those_of_the_exact_sphere(n, k, q):
    for errors, erasures in itertools.product(range(0, n - k, 3), (0, 2)):
        sphere = sum(math.comb(n - erasures, weight) * (q - 1) ** weight for weight in range(errors + 1))
        exact = (n - k - erasures) * math.log2(q) - math.log2(sphere)
        assert spheres.spare_bits(n, k, q, errors, erasures) == pytest.approx(exact, abs=1e-6)


def test_the_default_is_what_the_radius_leaves_spare():
    expected = {"ccsds": 16, RS_239: 15, BCH: 4, HYPERBOLIC: 16, GOLAY: 0}
    expected |= {SQUARE.format(7): 0, SQUARE.format(15): 6, SQUARE.format(31): 16}
    assert {text: SoftDecoder(Code.parse(text)).evidence for text in expected} == expected
    assert SoftDecoder(Code.parse(GOLAY), evidence=9).options["evidence"] == 9
    with pytest.raises(ValueError, match="evidence must be an integer from 0"):
        SoftDecoder(Code.parse(GOLAY), evidence=-1)


def test_none_of_10000_arrays_of_noise_is_ok(rng):
    code = Code.parse("ccsds")
    llrs = noise(code, 10_000, rng)
    result = SoftDecoder(code).decode(llrs)
    assert (result.status == Status.FAILED).all() and not result.corrected.any()
    np.testing.assert_array_equal(result.codewords, np.packbits(llrs < 0, axis=-1))
    assert SoftDecoder(code, evidence=0).decode(llrs[:200]).ok.mean() > 0.8


@pytest.mark.parametrize("bits", [3, 7])
@pytest.mark.parametrize("text", [BCH, SQUARE.format(7)])
def test_noise_passes_no_more_often_than_the_bound(text, bits, rng):
    code = Code.parse(text)
    within_the_radius = 2.0 ** -spheres.spare_bits(code.n, code.k, 2, (code.distance_bound - 1) // 2)
    passed = SoftDecoder(code, evidence=bits).decode(noise(code, 4000, rng)).ok.mean()
    assert (
        passed < within_the_radius + 2.0 ** (1 - bits)
        and SoftDecoder(code, evidence=0).decode(noise(code, 400, rng)).ok.mean() > 0.3
    )


@pytest.mark.parametrize("erased_bits", [4, 8], ids=["half symbols", "whole symbols"])
@pytest.mark.parametrize("erased", [6, 16])
def test_erasures_do_not_let_noise_through(erased, erased_bits, rng):
    code = Code.parse("ccsds")
    llrs = noise(code, 1000, rng)
    llrs.reshape(-1, 255, 8)[:, 40 : 40 + erased, :erased_bits] = 0
    assert not SoftDecoder(code).decode(llrs).ok.any()


@pytest.mark.parametrize("text", ["reed_solomon:field=64,n=40,k=26", "bch:n=63,distance=11"])
def test_errors_and_erasures_within_the_guarantee_are_never_refused(text, backend, rng):
    code = Code.parse(text)
    sent = codewords(code, 60, rng)
    erasures = np.arange(60) % code.distance_bound
    ranks = rng.random(sent.shape).argsort(axis=2) - erasures[:, None, None]
    wrong = (ranks >= 0) & (ranks < ((code.distance_bound - 1 - erasures) // 2)[:, None, None])
    bits = (sent ^ wrong)[..., None] >> np.arange(code.field.degree)[::-1] & 1
    llrs = ((1 - 2.0 * bits) * (ranks >= 0)[..., None]).reshape(60, 1, -1)
    strict, lax = (SoftDecoder(code, evidence=bits, backend=backend).decode(llrs) for bits in (1000, 0))
    assert right(lax, sent).sum() > 50 and (right(strict, sent) == right(lax, sent)).all()


@pytest.mark.parametrize(
    ("text", "channel"),
    [
        ("ccsds", "awgn:ebn0=5.2"),
        (RS_239, "awgn:ebn0=6"),
        (BCH, "awgn:ebn0=5"),
        (HYPERBOLIC, "awgn:ebn0=6"),
        ("ccsds", "awgn:ebn0=6+weight:erasures=12"),
        ("ccsds", "awgn:ebn0=7+clusters:rate=0.3,size=1x8"),
        (SQUARE.format(7), "awgn:ebn0=3"),
        (SQUARE.format(15), "awgn:ebn0=2.5"),
    ],
)
def test_hardly_a_right_word_is_refused(text, channel, rng):
    code = Code.parse(text)
    sent = codewords(code, 2000, rng)
    llrs = cc.channels.parse(channel).llrs(code, sent, seed=1)
    tested, untested = (SoftDecoder(code, evidence=bits).decode(llrs) for bits in (None, 0))
    assert 1000 < right(untested, sent).sum() <= right(tested, sent).sum() + 4
    assert (tested.ok & ~right(tested, sent)).sum() <= (untested.ok & ~right(untested, sent)).sum() > 0


@pytest.mark.parametrize("text", [BCH, "reed_solomon:field=1024,n=100,k=94", "reed_solomon:field=16,n=15,k=9"])
def test_every_back_end_refuses_the_same_arrays(text, compiled, rng):
    code = Code.parse(text)
    llrs = noise(code, 60, rng)
    llrs[::3, :, : 4 * code.field.degree] = 0
    ours, numpys = (SoftDecoder(code, flips=3, evidence=2, backend=name).decode(llrs) for name in (compiled, "numpy"))
    assert_same(outcome(ours), outcome(numpys))
    assert 0 < ours.ok.sum() < SoftDecoder(code, flips=3, evidence=0, backend="cpu").decode(llrs).ok.sum()


def test_voyagers_fading_frame_is_not_ok_and_wrong(dump):
    llrs = np.fromfile(dump("voyager1_soft.f32"), np.float32).reshape(3, 4, 1, -1)
    result = SoftDecoder(Code.reed_solomon(256, 239, 207)).decode(llrs)
    assert result.ok[[0, 2]].all() and (result.codewords[:, :, 0, 0] == [0x03, 0x91, 0x5E, 0xD3])[result.ok].all()
    assert not result.ok[1].any()


def test_counts_without_the_test_stay_a_task_of_their_own(cc2d):
    shutil.copy(ROOT / "tests/samples/results-v3-soft.csv", "r.csv")
    words = "simulate", "--code", BCH, "--channel", "awgn:ebn0=4", "--soft", "--max-arrays", 64, "-o", "r.csv"
    assert "not counted" in cc2d(*words)[1] and "evidence=0" in cc2d(*words, "--evidence", 0)[1]
