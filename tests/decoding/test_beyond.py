"""The stages that go past the guarantee: the rank locator, interleaved words, vetoes and the other axis."""

import itertools

import numpy as np
import pytest
from beyond import (
    Burst,
    Stale,
    Zeros,
    bch_product,
    block,
    interleaved,
    random_zeros,
    right_and_wrong,
    rs_product,
    traffic,
    transposed,
    without_the_stages,
)
from catalogue import EXTENDED, NAMES, assert_same, code_named, codewords, outcome
from references import shared_between_runs

import cc2d_gpu as cc
from cc2d_gpu import Code, Status


def errors(count, erasures=0):
    return f"weight:errors={count},erasures={erasures}"


def dvd():
    return Code.parse("dvd")


# The code, its damage, the arrays, and the least share that is right and the greatest that is wrong but ok.
RATES = {
    "block": (lambda: Code(16, (15, 15), block(6)), errors(9), 3000, 0.92, 0.006),
    "block_partly_sure": (lambda: Code(16, (15, 15), block(6)), errors(11), 1000, 0.7, 0.015),
    "block_erased": (lambda: Code(16, (15, 15), block(6)), errors(2, 18), 1000, 0.93, 0.002),
    "block_miscorrected": (lambda: Code(16, (15, 15), block(4)), errors(3), 2000, 0.98, 0.006),
    "block_shortened": (lambda: Code(16, (15, 15), block(6)).shortened((10, 12)), errors(9), 1000, 0.86, 0.006),
    "block_binary": (lambda: Code(2, (31, 31), block(6, 1)), errors(11), 2000, 0.95, 0.005),
    "block_twisted": (lambda: Code(17, (8, 8), block(4), twist=(16, 16)), errors(4), 3000, 0.85, 0.01),
    "block_wide": (lambda: Code(1024, (11, 93), block(6)), errors(8), 300, 0.85, 0.01),
    "random_zeros": (lambda: Code(16, (15, 15), random_zeros(64, 2)), errors(5), 1000, 0.9, 0.002),
    "columns": (lambda: interleaved(256, 4, 255, 32), "lines:columns=25", 1000, 0.99, 0.001),
    "rows": (lambda: transposed(interleaved(256, 4, 255, 32)), "lines:rows=25", 1000, 0.99, 0.001),
    "burst": (lambda: interleaved(256, 8, 255, 32), Burst(216), 300, 0.99, 0),
    "columns_odd": (lambda: interleaved(25, 6, 24, 6), "lines:columns=4", 1000, 0.99, 0.002),
    "columns_erased": (lambda: interleaved(256, 4, 255, 32), "lines:columns=20+erasure:p=0.01", 300, 0.99, 0),
    "dvd_zeros": (dvd, Zeros(2366), 100, 0.99, 0),
    "dvd_stale_rows": (dvd, Stale(12, then="symmetric:p=0.005"), 200, 0.99, 0),
    "dvd_stale_and_erased": (dvd, Stale(12, then="erasure:p=0.02"), 30, 0.99, 0),
    "dvd_stale_columns": (dvd, Stale(9, axis=1), 30, 0.99, 0),
    "dvd_too_many_columns": (dvd, Stale(6, axis=1, then="lines:columns=4+symmetric:p=0.01"), 100, 0, 0),
    "extended_stale": (lambda: bch_product(127, 5).extended(), Stale(3), 200, 0.99, 0),
    "veto": (lambda: bch_product(255, 5), "bsc:p=0.009", 1000, 0.99, 0.002),
    "veto_extended": (lambda: bch_product(127, 5).extended(), "bsc:p=0.021", 1000, 0.97, 0.002),
    "veto_three_errors": (lambda: bch_product(255, 7), "bsc:p=0.017", 100, 0.97, 0),
    "veto_packed": (lambda: bch_product(511, 5), "bsc:p=0.0045", 20, 0.99, 0),
    "veto_symbols": (lambda: rs_product(16, 5), "symmetric:p=0.13", 5000, 0.98, 0.0006),
}


@pytest.mark.parametrize("name", RATES)
def test_the_default_decoder_recovers(name):
    make, damage, count, least_right, most_wrong = RATES[name]
    sent, received, erased = traffic(code := make(), damage, count)
    result = cc.Decoder(code, backend="cpu").decode(received, erased)
    right, wrong = right_and_wrong(result, sent)
    assert right >= least_right * count and wrong <= most_wrong * count
    assert code.is_codeword(result.codewords[result.ok]).all()
    np.testing.assert_array_equal(result.codewords[~result.ok], received[~result.ok])
    np.testing.assert_array_equal(result.corrected, (result.codewords != received).sum(axis=(1, 2)))


# Each has arrays that its stage decodes, and some that it does not.
SMALL = {
    "rank": (lambda: Code(16, (15, 15), block(6)), errors(11)),
    "rank_erased": (lambda: Code(9, (8, 8), block(5, 2), order="descending").shortened((7, 8)), errors(4, 5)),
    "rank_wide": (lambda: Code(2, (7, 73), block(4, 1)), errors(5)),
    "together": (lambda: interleaved(256, 3, 70, 9), "lines:columns=5+erasure:p=0.01+symmetric:p=0.005"),
    "together_odd": (lambda: transposed(interleaved(25, 6, 24, 6)), "lines:rows=4+symmetric:p=0.01"),
    "together_extended": (
        lambda: Code.product(16, (15, 15), (5, 5), first=(1, 1), order="descending").extended(),
        Stale(3, axis=1, then="erasure:p=0.05+symmetric:p=0.05"),
    ),
    "veto": (lambda: rs_product(16, 5), "symmetric:p=0.14"),
    "veto_erased": (lambda: rs_product(13, 5), "symmetric:p=0.12+erasure:p=0.1"),
    "veto_packed": (lambda: bch_product(511, 5).shortened((200, 200)), "bsc:p=0.015"),
    "other_axis": (lambda: Code.product(16, (15, 15), (5, 2)), errors(24)),
    "columns_first": (lambda: Code.product(8, (7, 7), (3, 4), first=(1, 1)).extended(), errors(18)),
}


@shared_between_runs
def reference(name):
    make, damage = SMALL[name]
    sent, received, erased = traffic(code := make(), damage, 70 if code.n < 1000 else 4)
    return code, sent, received, erased, cc.Decoder(code, backend="numpy").decode(received, erased)


@pytest.mark.parametrize("name", SMALL)
def test_every_back_end_gives_numpys_bytes(name, compiled):
    code, sent, received, erased, expected = reference(name)
    assert_same(outcome(cc.Decoder(code, backend=compiled).decode(received, erased)), outcome(expected))
    assert (
        right_and_wrong(expected, sent)[0] > right_and_wrong(without_the_stages(code).decode(received, erased), sent)[0]
    )


@pytest.mark.parametrize("name", [*NAMES, *EXTENDED])
def test_they_lose_nothing_and_let_next_to_no_more_noise_pass(name, rng):
    code = code_named(name)
    decoders = cc.Decoder(code, backend="cpu"), without_the_stages(code)
    assert len({(decoder.distance, decoder.radius) for decoder in decoders}) == 1
    noise = rng.integers(code.field.order, size=(1000, *code.shape))
    with_them, without = (int(decoder.decode(noise).ok.sum()) for decoder in decoders)
    assert with_them <= without + 8
    for count in (code.distance_bound + 1) // 2, code.distance_bound:
        sent, received, _ = (
            traffic(code, errors(min(count, code.n)), 300) if code.field.order < 1 << 16 else (noise,) * 3
        )
        with_them, without = (right_and_wrong(decoder.decode(received), sent)[0] for decoder in decoders)
        assert with_them >= without - 2


def test_a_pair_proves_the_radius_of_hartmann_and_tzeng(backend):
    """Every pattern of positions, with random values."""
    code = Code(32, (1, 31), [(0, run + shift) for run in range(3) for shift in (0, 7)])
    assert (code.distance_bound, cc.Decoder(code, locator="cascade").radius) == (4, 1)
    decoder, rng = cc.Decoder(code, locator="rank", bounded=True, backend=backend), np.random.default_rng(0)
    assert (decoder.radius, decoder.distance) == (2, 4) and code.minimum_distance() >= 5
    positions = np.array(list(itertools.combinations(range(31), 2)))
    received = (sent := codewords(code, len(positions), rng)).copy()
    received[np.arange(len(sent))[:, None], 0, positions] ^= rng.integers(1, 32, positions.shape, np.uint8)
    result = decoder.decode(received)
    assert (result.status == Status.CORRECTED).all() and (result.codewords == sent).all()


def test_a_block_of_zeros_proves_no_more_than_the_cascade():
    code = Code(16, (15, 15), block(6))
    assert cc.Decoder(code, locator="rank").radius == cc.Decoder(code).radius == 3
    assert not cc.Decoder(code, locator="rank", bounded=True).decode(traffic(code, errors(4), 50)[1]).ok.any()


@pytest.mark.parametrize("locator", ["rank", "interleaved"])
@pytest.mark.parametrize("method", ["auto", "time", "frequency"])
def test_the_named_locators_take_every_method(locator, method):
    code, damage = (Code(16, (15, 15), block(6)), errors(6)) if locator == "rank" else (rs_product(16, 5), Stale(3))
    sent, received, _ = traffic(code, damage, 100)
    decoder = cc.Decoder(code, locator=locator, method=method)
    result = decoder.decode(received)
    assert right_and_wrong(result, sent)[0] >= 97 and set(result.status[result.ok]) <= {Status.BEYOND_RADIUS}
    np.testing.assert_array_equal(decoder.locate(received)[result.ok], (result.codewords != received)[result.ok])


def test_locators_that_do_not_fit_a_code_say_why():
    with pytest.raises(ValueError, match="locator='interleaved' needs full lines"):
        cc.Decoder(Code(16, (15, 15), block(6)), locator="interleaved")
    with pytest.raises(ValueError, match="locator='rank' works on the spectrum"):
        cc.Decoder(code_named("extended_rs"), locator="rank")


@pytest.mark.parametrize("checks", [3, 5])
def test_words_that_say_the_same_or_nothing_are_no_evidence(checks, rng):
    """With an odd number of checks, a locator of one word's errors often has all its roots by chance."""
    code = interleaved(256, 8, 255, checks)
    sent = codewords(code, 2000, rng)
    one_word, same_errors = sent.copy(), sent.copy()
    one_word[:, 0] = rng.integers(256, size=(2000, 255))
    same_errors ^= rng.integers(256, size=(2000, 1, 255), dtype=np.uint8)
    for received in one_word, same_errors:
        assert_same(outcome(cc.Decoder(code).decode(received)), outcome(without_the_stages(code).decode(received)))


@pytest.mark.parametrize(("words", "checks", "noisy"), [(8, 8, 1), (16, 32, 1), (12, 9, 2)])
def test_words_with_a_few_errors_do_not_vouch_for_noise(words, checks, noisy, backend):
    """With all but a few roots fixed by the others, a word of noise finds the rest once in ten times or more."""
    code = interleaved(256, words, 255, checks)
    light = f"weight:errors={checks - 2 - noisy}"
    sent, received, _ = traffic(code, f"lines:rows={noisy}+{light}", 100)
    results = [decoder.decode(received) for decoder in (cc.Decoder(code, backend=backend), without_the_stages(code))]
    assert right_and_wrong(results[0], sent) == right_and_wrong(results[1], sent)


def test_one_word_past_its_radius_gains_from_its_neighbours():
    sent, received, _ = traffic(code := interleaved(256, 4, 255, 8), Burst(17), 300)
    assert right_and_wrong(cc.Decoder(code).decode(received), sent)[0] >= 285


def test_erasures_that_hide_a_codeword_stay_ambiguous(rng):
    code = Code(16, (15, 15), block(4))
    erased = code.mask(rows=[3])
    assert (cc.Decoder(code).decode(codewords(code, 20, rng), erased).status == Status.AMBIGUOUS).all()


def test_interleaved_columns_are_decoded_one_by_one(backend, rng):
    code = Code.product(16, (15, 15), (3, 1))
    received = (sent := codewords(code, 20, rng)).copy()
    received[:, [0, 1], [0, 1]] ^= rng.integers(1, 16, (20, 2), np.uint8)
    for locator in "auto", "cascade":
        assert right_and_wrong(cc.Decoder(code, locator=locator, backend=backend).decode(received), sent) == (20, 0)


@pytest.mark.parametrize(
    "code",
    [
        Code.product(16, (15, 15), (3, 1)),
        Code.product(16, (15, 15), (5, 2)),
        Code.product(2, (15, 15), (5, 1), first=(1, 1)),
        Code.product(32, (31, 31), (3, 6)).shortened((20, 31)),
        Code.hyperbolic(16, (15, 15), 9),
        Code.hyperbolic(32, (31, 31), 7).shortened((9, 20)),
        Code.hyperbolic(8, (7, 7), 17),
        Code(16, (15, 15), [(u, v) for u in range(4) for v in range(7)]),
    ],
    ids=str,
)
def test_a_code_does_as_well_as_its_transpose(code):
    decoders, past = [cc.Decoder(one) for one in (code, transposed(code))], (code.distance_bound + 1) // 2
    recovered = 0
    for damage in errors(past), errors(2 * past), errors(past - 1, past), "lines:rows=1", "lines:columns=2":
        sent, received, erased = traffic(code, damage, 400)
        right = right_and_wrong(decoders[0].decode(received, erased), sent)[0]
        turned = [None if batch is None else batch.swapaxes(1, 2) for batch in (sent, received, erased)]
        assert abs(right - right_and_wrong(decoders[1].decode(*turned[1:]), turned[0])[0]) <= 12
        recovered += right
    assert recovered > 250
