"""One point of each algorithm's curve, and counts of bit errors. benches/test_soft.py has the whole curves."""

import dataclasses
import math
import pickle

import pytest
from scipy import stats

import cc2d_gpu as cc
from cc2d_gpu import Code, Decoder, SoftDecoder, Tally

SURE = 0.999
SQUARE = "product:field=2,shape=15x15,distances=3x3,first=1x1,extended=true"


@pytest.mark.parametrize(
    ("text", "options", "ebn0", "rate", "arrays"),
    [
        # AFF3CT's published curve has 100 errors in 5,423 arrays here.
        ("product:field=2,shape=31x31,distances=3x3,first=1x1,extended=true", {}, 2.25, 100 / 5423, 10_000),
        # A separate implementation of each rule reached 1e-3 at these points.
        ("product:field=16,shape=15x15,distances=3x3", {}, 3.42, 1e-3, 15_000),
        ("bch:n=255,distance=9", {"algorithm": "chase", "flips": 4}, 5.47, 1e-3, 50_000),
        ("bch:n=255,distance=9", {"algorithm": "gmd"}, 6.04, 1e-3, 50_000),
    ],
    ids=["turbo", "turbo_rs", "chase", "gmd"],
)
def test_a_point_of_each_algorithm(text, options, ebn0, rate, arrays):
    code, channel = Code.parse(text), cc.channels.AWGN(ebn0)
    soft = cc.simulate(SoftDecoder(code, **options), channel, max_errors=None, max_arrays=arrays)
    low, high = soft.interval(SURE)
    assert soft.errors and low < rate and high < cc.simulate(Decoder(code), channel).interval(SURE)[0]


def test_interleaved_words_each_get_their_own_flips():
    code = Code.product(16, (15, 15), (1, 5))
    by_default, as_one_word = (
        cc.simulate(SoftDecoder(code, algorithm=algorithm), "awgn:ebn0=6", max_arrays=1000)
        for algorithm in ("auto", "chase")
    )
    assert by_default.errors < 5 and as_one_word.errors > 30


@pytest.mark.parametrize(
    ("text", "channel", "arrays"),
    [
        ("dvd", "awgn:ebn0=5.3", 2),
        ("product:field=256,shape=255x255,distances=17x11,shortened=40x40", "awgn:ebn0=5.5", 10),
        ("product:field=16,shape=15x15,distances=9x9", "awgn:ebn0=4.5", 50),
    ],
)
def test_strong_lines_gain_too(text, channel, arrays):
    code = Code.parse(text)
    soft, hard = (cc.simulate(kind(code), channel, max_arrays=arrays).errors for kind in (SoftDecoder, Decoder))
    assert soft <= arrays // 10 and hard >= 0.3 * arrays


@pytest.mark.parametrize("damage", ["erasure:p=0.25", "symmetric:p=0.1", "lines:rows=2"])
def test_turbo_decoding_loses_no_more_than_hard_decoding_to_whole_symbols(damage, rng):
    code, channel = Code.product(16, (15, 15), (5, 5)), cc.channels.parse(f"awgn:ebn0=9+{damage}")
    sent = code.encode(rng.integers(16, size=(200, code.k)))
    hard, soft = Decoder(code).decode(*channel(code, sent, 1)), SoftDecoder(code).decode(channel.llrs(code, sent, 1))
    assert (soft.codewords == sent).all(axis=(1, 2)).sum() >= (hard.codewords == sent).all(axis=(1, 2)).sum() - 2 > 180


def test_a_failure_is_not_turned_into_a_chance_codeword():
    """Here the hard decoder ends on a wrong codeword for many arrays."""
    tally = cc.simulate(SoftDecoder(Code.product(16, (15, 15), (3, 3))), "awgn:ebn0=2", max_errors=400)
    assert tally.miscorrections < 0.04 * tally.failures


def test_soft_decoding_of_a_repetition_code_is_uncoded_bpsk():
    tally = cc.simulate(SoftDecoder(Code.bch(3, 3)), "awgn:ebn0=3", max_errors=4000)
    low, high = tally.interval(SURE)
    assert low < stats.norm.sf(math.sqrt(2 * 10**0.3)) < high and tally.bit_errors == tally.errors


@pytest.mark.parametrize("field", [2, 16, 1024])
def test_bit_errors_are_those_of_the_messages(field):
    """Detection alone leaves the channel's errors where they are."""
    code = Code.bch(63, 21) if field == 2 else Code.reed_solomon(field, 15, 6)
    tally = cc.simulate(Decoder(code, locator="erasures"), "bsc:p=0.05", max_errors=None, max_arrays=5000)
    low, high = stats.binom.interval(SURE, 5000 * code.k * code.field.degree, 0.05)
    assert low < tally.bit_errors < high


def test_every_bit_flipped_is_counted_exactly():
    code = Code.reed_solomon(1024, 15, 6)
    tally = cc.simulate(Decoder(code, locator="erasures"), "bsc:p=1", max_errors=None, max_arrays=70)
    assert tally.bit_errors == 70 * 6 * 10


def test_unknown_bit_errors_never_become_a_number():
    assert cc.simulate(Decoder(Code.parse("example")), "symmetric:p=0.1").bit_errors is None
    assert cc.simulate(Decoder(Code.bch(7, 3)), "bsc:p=0", max_arrays=9).bit_errors == 0
    known, unknown = Tally(10, 1, 0, 3, 0.5, 2), Tally(10, 1)
    assert dataclasses.fields(Tally)[-1].name == "bit_errors"
    assert sum([known, known, Tally(seconds=1)], Tally()).bit_errors == 4
    assert (known + unknown).bit_errors is (unknown + known).bit_errors is (Tally() + Tally()).bit_errors is None
    assert pickle.loads(pickle.dumps(known)).bit_errors == 2


def test_best_guesses_have_fewer_wrong_bits():
    plain, guessing = (
        cc.simulate(SoftDecoder(Code.parse(SQUARE), partial=partial), "awgn:ebn0=0.5", max_errors=None, max_arrays=4000)
        for partial in (False, True)
    )
    assert plain.failures > 100 and guessing.bit_errors < 0.95 * plain.bit_errors


def test_soft_counts_depend_on_the_seed_alone(backend):
    code, channel = Code.reed_solomon(16, 15, 11), "awgn:ebn0=3+erasure:p=0.02"
    ours, reference, other = (
        cc.simulate(SoftDecoder(code, flips=2, backend=name), channel, seed, None, 200)
        for name, seed in ((backend, 4), ("cpu", 4), ("cpu", 5))
    )
    assert ours == reference != other and ours.bit_errors == reference.bit_errors > 0


def test_noise_drawn_on_the_device_gives_the_same_rates(cupy):
    decoder = SoftDecoder(Code.bch(3, 3))
    tally = cc.simulate(decoder, "awgn:ebn0=0", max_errors=None, max_arrays=600, on_device=True)
    low, high = tally.interval(SURE)
    assert low < stats.norm.sf(math.sqrt(2)) < high and tally.bit_errors == tally.errors


def test_refusals():
    decoder = SoftDecoder(Code.bch(7, 3))
    with pytest.raises(ValueError, match="gives no LLRs"):
        cc.simulate(decoder, "symmetric:p=0.1")
    with pytest.raises(TypeError, match="must be a Decoder"):
        cc.estimate(decoder, 0.1)
