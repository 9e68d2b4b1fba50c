"""Soft decoding: its speed beside libfec, its curves beside AFF3CT, and its gains over hard decisions."""

import functools
import json
import math
from pathlib import Path

import numpy as np
import peers
import pytest
from scipy import stats
from workloads import SYMBOLS, traffic

import cc2d_gpu as cc
from cc2d_gpu import Code, Decoder, SoftDecoder

CURVES = Path(__file__).parents[2] / "shared" / "vectors" / "aff3ct_turbo_curves.json"
RATE = 1e-3  # of array errors: where the curves end, and where gains are measured
ERRORS, MOST_BITS, SIGNIFICANCE = 100, 1 << 30, 1e-3
RS = Code.reed_solomon(256, 255, 223)


def extended_square(n, t):
    return Code.product(2, (n - 1, n - 1), (2 * t + 1, 2 * t + 1), first=(1, 1)).extended()


def rs_square(k):
    return Code.product(16, (15, 15), (16 - k, 16 - k))


def noisy(code, ebn0, arrays, seed=1):
    messages = np.random.default_rng(seed).integers(code.field.order, size=(arrays, code.k))
    sent = code.encode(messages)
    return sent, cc.channels.AWGN(ebn0).llrs(code, sent, seed)


@pytest.mark.parametrize(
    ("work", "code", "options", "ebn0", "goal"),
    [
        ("(32,26)^2, turbo", extended_square(32, 1), {}, 2.5, 1.5),
        ("(16,11)^2, turbo", extended_square(16, 1), {}, 2.75, None),
        ("(32,21)^2, turbo", extended_square(32, 2), {}, 1.75, None),
        ("(64,57)^2, turbo", extended_square(64, 1), {}, 3, None),
        ("RS(15,11)^2, turbo", rs_square(11), {}, 3.55, None),
        ("BCH(255,223), Chase", Code.bch(255, 9), {"algorithm": "chase"}, 5.5, None),
    ],
    ids=["turbo32", "turbo16", "turbo32_21", "turbo64", "turbo_rs", "chase_bch"],
)
def test_speed(race, target, work, code, options, ebn0, goal):
    arrays = SYMBOLS // (8 if target == "portable" else 1) // (code.n * code.field.degree)
    (sent, llrs), decoder = noisy(code, ebn0, arrays), SoftDecoder(code, threads=1, **options)

    def check(result):
        assert code.is_codeword(result.codewords[result.ok]).all()
        assert (result.codewords == sent).all(axis=(1, 2)).mean() > 0.99

    peer = functools.partial(peers.libfec, RS, *reversed(traffic(RS, "weight:errors=16", SYMBOLS // 32)))
    goal = goal if target == "avx2" else None
    race(f"{work} at {ebn0} dB", target, arrays, lambda: decoder.decode(llrs), check, peer, goal)


def counted_both_ways(decoder, ebn0, most_arrays):
    """The arrays, those whose best guess has a wrong message, as AFF3CT counts, and our own array errors."""
    code, counts, step = decoder.code, np.zeros(3, int), max(16, min(2048, SYMBOLS // decoder.code.n))
    while counts[0] < most_arrays and counts[1] < 2 * ERRORS:
        sent, llrs = noisy(code, ebn0, step, seed=counts[0].item())
        result = decoder.decode(llrs)
        wrong_messages = (result.messages != code.extract(sent)).any(axis=1)
        counts += step, wrong_messages.sum(), (~result.ok | (result.codewords != sent).any(axis=(1, 2))).sum()
    return counts.tolist()


def test_curves_beside_aff3ct(section):
    """Ours always has the default settings, whatever theirs are."""
    if not CURVES.exists():
        pytest.skip("the published curves are not beside this checkout")
    rows, worse = [("line code", "their flips", "dB", "AFF3CT", "ours, so counted", "our array errors", "arrays")], []
    section("error rates of turbo decoding", rows)
    for curve in json.loads(CURVES.read_text())["curves"]:
        decoder = SoftDecoder(extended_square(curve["n"], curve["t"]), partial=True)
        assert decoder.code.k == curve["k"] ** 2
        for ebn0, frames, errors, _ in curve["ebn0_frames_errors_bit_errors"]:
            if errors / frames < RATE:
                break
            most = min(2 * frames, MOST_BITS // decoder.code.n)
            arrays, ours, strict = counted_both_ways(decoder, ebn0, most)
            rates = (f"{rate:.1e}" for rate in (errors / frames, ours / arrays, strict / arrays))
            rows.append((f"({curve['n']},{curve['k']})", curve["flips"], ebn0, *rates, arrays))
            if stats.fisher_exact([[ours, arrays - ours], [errors, frames - errors]], "greater").pvalue < SIGNIFICANCE:
                worse.append(rows[-1])
    assert not worse


def decibels_needed(decoder, start):
    """Walks in steps of 0.1 dB until two points lie on both sides of the rate, and interpolates its logarithm."""

    @functools.cache
    def excess(step):
        tally = cc.simulate(decoder, cc.channels.AWGN(round(start + step / 10, 2)), max_errors=ERRORS)
        return math.log(tally.rate / RATE)

    step = 0
    while excess(step) < 0:
        step -= 1
    while excess(step + 1) >= 0:
        step += 1
    return start + (step + excess(step) / (excess(step) - excess(step + 1))) / 10


def test_gains_of_chase_and_gmd(section):
    settings = {"GMD": ("gmd", 0), "Chase, 4": ("chase", 4), "Chase, 6": ("chase", 6), "auto": ("auto", 5)}
    rows = [("code", "hard, dB", *settings)]
    for name, code, start in [
        ("hyperbolic 15x15, d=9", Code.hyperbolic(16, (15, 15), 9), 7.2),
        ("hyperbolic 15x15, d=21", Code.hyperbolic(16, (15, 15), 21), 6.3),
        ("BCH(255,223)", Code.bch(255, 9), 6.2),
        ("RS(255,239)", Code.reed_solomon(256, 255, 239), 6.8),
    ]:
        hard = decibels_needed(Decoder(code), start)
        decoders = (SoftDecoder(code, algorithm=algorithm, flips=flips) for algorithm, flips in settings.values())
        gains = [hard - decibels_needed(decoder, round(hard - 0.6, 1)) for decoder in decoders]
        rows.append((name, *(f"{value:.2f}" for value in (hard, *gains))))
        assert min(gains) > 0
    section(f"gains in dB at an array error rate of {RATE}", rows)


def test_gains_of_turbo_decoding(section):
    rows = [("code", "hard, dB", "turbo, dB", "gain")]
    for name, code, starts in [
        ("(32,26)^2", extended_square(32, 1), (5.5, 2.5)),
        ("(31,25)^2", Code.product(2, (31, 31), (4, 4)), (5.6, 2.5)),
        ("RS(15,13)^2", rs_square(13), (6.8, 3.3)),
        ("RS(15,11)^2", rs_square(11), (5.8, 3.3)),
    ]:
        hard, soft = map(decibels_needed, (Decoder(code), SoftDecoder(code)), starts)
        rows.append((name, *(f"{value:.2f}" for value in (hard, soft, hard - soft))))
        assert soft < hard
    section(f"turbo decoding at an array error rate of {RATE}", rows)


def test_the_cost_of_evidence(section):
    """The cost is the rise in errors on the same noise, over the curve's slope near the rate."""
    rows = [
        ("code", "b", "noise accepted of 10,000, without the test", "with it", "dB", "errors", "with it", "cost, dB")
    ]
    for name, code, ebn0 in [
        ("RS(255,223)", Code.parse("ccsds"), 5.9),
        ("RS(255,239)", Code.reed_solomon(256, 255, 239), 6.45),
        ("BCH(255,223)", Code.bch(255, 9), 5.35),
        ("hyperbolic 15x15, d=9", Code.hyperbolic(16, (15, 15), 9), 6.5),
        ("Golay (24,12)", Code.bch(23, 5).extended(), 4.3),
        ("(16,11)^2", extended_square(16, 1), 2.85),
        ("(32,26)^2", extended_square(32, 1), 2.65),
    ]:
        untested, tested = SoftDecoder(code, evidence=0), SoftDecoder(code)
        errors = np.zeros(3, int)  # without the test, with it, and without it a quarter of a decibel lower
        for seed in range(20):
            for place, (decoder, decibels) in enumerate([(untested, ebn0), (tested, ebn0), (untested, ebn0 - 0.25)]):
                sent, llrs = noisy(code, decibels, 10_000, seed)
                result = decoder.decode(llrs)
                errors[place] += (~result.ok | (result.codewords != sent).any(axis=(1, 2))).sum()
        cost = 0.25 * math.log(errors[1] / errors[0]) / math.log(errors[2] / errors[0])
        noise = np.random.default_rng(1).standard_normal(llrs.shape, np.float32)
        accepted = (decoder.decode(noise).ok.sum() for decoder in (untested, tested))
        rows.append((name, tested.evidence, *accepted, ebn0, *errors[:2], f"{cost:.3f}"))
    section("the test of evidence, with the errors in 200,000 arrays", rows)
