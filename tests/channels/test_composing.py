"""Pages, mixtures, captures and users' functions."""

import pickle

import numpy as np
import pytest
from scipy import stats

import cc2d_gpu as cc
from cc2d_gpu.channels import BSC, ISI, Custom, Lines, Mixture, OnPage, Replay, Weight, parse

WORD, SQUARE, TERNARY = cc.Code.bch(1023, 5), cc.Code(2, (31, 31), []).extended(), cc.Code(9, (4, 10), [])


def arrays(code, count, rng):
    return rng.integers(code.field.order, size=(count, *code.shape), dtype=np.uint8)


def test_on_a_page_a_word_gets_the_errors_of_an_array():
    in_a_row, folded, square = (
        one.raw_error_rate(code) for one, code in ((ISI(), WORD), (OnPage(ISI()), WORD), (ISI(), SQUARE))
    )
    assert folded == pytest.approx(square, rel=0.06) and in_a_row < square / 3
    assert OnPage("awgn:ebn0=2").raw_error_rate(WORD) == pytest.approx(stats.norm.sf(np.sqrt(2 * WORD.rate * 10**0.2)))


def test_comparing_a_row_with_a_page_is_warned_of(recwarn):
    decoders = [cc.Decoder(WORD), cc.Decoder(cc.Code.product(4, (3, 3), (2, 2)))]
    cc.collect(decoders, ["page+isi", "bsc:p=0.1"], max_arrays=1)
    assert not recwarn
    with pytest.warns(UserWarning, match="write page\\+"):
        cc.collect(decoders, "isi", max_arrays=1)


def test_the_interleaver_is_two_shears(rng):
    sent, (i, j), seen = arrays(SQUARE, 3, rng), np.indices((32, 32)), []
    received, _ = OnPage(Custom(lambda code, page, rng: seen.append(page) or page, name="spy"), interleave=True)(
        SQUARE, sent
    )
    assert (seen[0] == sent[:, (i + 3 * j) % 32, (5 * i + 16 * j) % 32]).all() and (received == sent).all()


@pytest.mark.parametrize("width", [1, 7, 40])
def test_a_page_gives_back_each_symbol_and_flag_in_its_place(width, rng):
    sent = arrays(TERNARY, 200, rng)
    received, erased = OnPage("lines:columns=1,erase=true", width, interleave=True)(TERNARY, sent, 1)
    assert (received == sent)[~erased].all() and set(erased.sum(axis=(1, 2))) <= {40 // width, -(-40 // width)}


def test_each_array_meets_one_mode_with_its_share(rng):
    sent, mixture = (
        arrays(TERNARY, 40_000, rng),
        Mixture({Weight(): 90, "weight:errors=2": 9.5, Weight(5): 0.5, Weight(9): 0}),
    )
    counts = np.bincount((mixture(TERNARY, sent, 1)[0] != sent).sum(axis=(1, 2)))
    assert (
        counts.nonzero()[0].tolist() == [0, 2, 5]
        and stats.chisquare(counts[[0, 2, 5]], [36_000, 3800, 200]).pvalue > 1e-5
    )


def test_a_mixture_gives_each_modes_llrs(rng):
    sent, mixture = arrays(WORD, 50, rng), Mixture({BSC(0.1): 1, OnPage(BSC(0.01)): 1})
    llrs = mixture.llrs(WORD, sent, 1)
    assert ((llrs < 0) == mixture(WORD, sent, 1)[0]).all()
    np.testing.assert_allclose(np.unique(abs(llrs).mean(axis=(1, 2)).round(3)), np.log([9, 99]), atol=1e-3)


@pytest.mark.parametrize(
    "channel",
    [
        OnPage(ISI() + Lines(1), 8, True),
        OnPage(ISI()) + Lines(1),
        BSC(0.1) + Mixture({OnPage(ISI()): 1, OnPage(ISI()) + Lines(1): 1e-20}) + Lines(2),
        OnPage(Mixture({ISI(): 1e20, Weight(): 2}) + Lines(1)),
    ],
    ids=str,
)
def test_text_and_pickles_keep_what_acts_on_what(channel):
    assert parse(str(channel)) == channel == pickle.loads(pickle.dumps(channel))


@pytest.mark.parametrize("code", [TERNARY, cc.Code(16, (3, 5), [])], ids=str)
def test_a_replay_adds_whole_patterns_of_the_capture(code, rng):
    field = pytest.importorskip("galois").GF(
        code.field.order, irreducible_poly=code.field.poly, compile="python-calculate"
    )
    written, sent = arrays(code, 5, rng), arrays(code, 1000, rng)
    read = parse("clusters:rate=1,size=1x2")(code, written, 2)[0]
    found, patterns = field(Replay(written, read)(code, sent, 1)[0]) - field(sent), field(read) - field(written)
    matches = (np.asarray(found)[:, None] == np.asarray(patterns)).all(axis=(2, 3))
    assert matches.any(axis=1).all() and matches.sum(axis=0).min() > 150


def test_a_users_function_gets_seeded_blocks_and_may_erase(rng):
    def first_lost(code, codewords, rng):
        codewords[..., 0] = rng.integers(2, size=(len(codewords), 1))
        return codewords, np.arange(code.n) == 0

    channel, sent = Custom(first_lost, name="first lost"), arrays(WORD, 2048, rng)
    (received, erased), (again, _) = (channel(WORD, sent, 1, threads=threads) for threads in (1, 3))
    assert (received == again).all() and (received[:1024, 0, 0] != received[1024:, 0, 0]).any()
    assert erased[..., 0].all() and erased.sum() == 2048 and (received == sent)[~erased].all()
    assert cc.simulate(cc.Decoder(WORD), channel + Weight(1), max_arrays=500).errors == 0


def test_a_users_llrs_are_decoded_soft_and_hard():
    channel = Custom(llrs=lambda code, words, rng: 8 * (1 - 2.0 * words + rng.normal(0, 0.5, words.shape)), name="mine")
    code = cc.Code.bch(63, 5)
    hard, soft = (
        cc.simulate(kind(code), channel, max_errors=None, max_arrays=3000).rate for kind in (cc.Decoder, cc.SoftDecoder)
    )
    assert hard == pytest.approx(stats.binom.sf(2, 63, stats.norm.sf(2)), rel=0.15) and soft < hard / 2


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda sent: Replay(sent, sent[:1]), "same shape"),
        (lambda sent: Replay(sent[:, :2], sent[:, :2])(TERNARY, sent), r"shape \(2, 10\)"),
        (lambda sent: Replay(sent + 9, sent + 9)(TERNARY, sent), r"written\[0, 0, 0\] .* outside GF"),
        (lambda sent: Custom(lambda code, words, rng: words[0], name="a")(TERNARY, sent), "1 arrays for 3"),
        (lambda sent: Custom(lambda code, words, rng: words + 9, name="a")(TERNARY, sent), "outside GF"),
        (lambda sent: Custom(lambda code, words, rng: (words, [1, 0]), name="a")(TERNARY, sent), "mask of shape"),
        (lambda sent: cc.collect(cc.Decoder(WORD), [Custom(min, name="a"), Custom(max, name="a")]), "its own name"),
        (lambda sent: Mixture({"isi": -1}), "weight of isi"),
        (lambda sent: Mixture({"isi": 1, "weight": 1}).llrs(WORD, sent), "weight.* gives no LLRs"),
        (lambda sent: OnPage("weight", 41)(TERNARY, sent), "wider than"),
        (lambda sent: parse("isi+page:width=3"), "has none"),
        (lambda sent: parse("isi+end"), "none is open"),
        (lambda sent: OnPage(OnPage("isi")), "cannot hold another"),
    ],
)
def test_refusals(call, message, rng):
    with pytest.raises(ValueError, match=message):
        call(arrays(TERNARY, 3, rng))
