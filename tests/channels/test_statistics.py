"""Each channel against its definition."""

import itertools
import math

import numpy as np
import pytest
from catalogue import CHANNEL_ARGUMENTS
from scipy import stats

from cc2d_gpu import Code, channels
from cc2d_gpu.channels import _sending
from cc2d_gpu.channels._parsing import CHANNELS

BYTES, BITS, TERNARY = Code.product(256, (15, 17), (2, 2)), Code(2, (15, 17), []), Code(3, (10, 10), [])


@pytest.fixture(params=["numpy", "fast"])
def noise(request):
    """test_fast_noise.py shows that fast noise is the same on every back end."""
    return request.param


@pytest.fixture
def send(noise):
    def run(text, code, count=2000, sent=None):
        if sent is None:
            sent = np.random.default_rng(1).integers(code.field.order, size=(count, *code.shape), dtype=np.uint8)
        received, erased = channels.parse(text)(code, sent, seed=3, noise=noise)
        assert erased.dtype == bool and erased.shape == received.shape == sent.shape
        assert received.max() < code.field.order
        return sent, received, erased

    return run


def assert_share(events, p, dependence=1):
    """Within five standard deviations; `dependence` is how many events move together."""
    assert abs(events.mean() - p) <= 5 * math.sqrt(p * (1 - p) * dependence / events.size)


def bits_of(symbols):
    return np.unpackbits(symbols, axis=-1)


@pytest.mark.parametrize("p", [0, 1e-3, 0.2, 0.5, 1])
def test_symmetric_bsc_and_erasure(p, send):
    for code in (BYTES, BITS, TERNARY):
        sent, received, erased = send(f"symmetric:p={p}", code)
        q, wrong = code.field.order, received != sent
        assert not erased.any()
        assert_share(wrong, p)
        assert_share(wrong[:, 0, 0], p)
        assert_share(wrong[..., 1:] & wrong[..., :-1], p * p, 3)
        assert_share((received.astype(int) - sent) % q == q - 1, p / (q - 1))
        sent, received, erased = send(f"erasure:p={p}", code)
        assert_share(erased, p)
        assert_share(received != sent, p * (1 - 1 / q))
        assert (received == sent)[~erased].all()
    sent, received, _ = send(f"bsc:p={p}", BYTES)
    for bit in range(8):
        assert_share((sent ^ received) >> bit & 1, p)
    assert_share(sent != received, 1 - (1 - p) ** 8)


def test_awgn_counts_energy_for_each_message_bit(send):
    sent, received, _ = send("awgn:ebn0=3", BYTES)
    assert_share(bits_of(sent ^ received), stats.norm.sf(math.sqrt(2 * BYTES.rate * 10**0.3)))


@pytest.mark.parametrize(("errors", "erasures"), [(0, 0), (3, 0), (2, 5), (40, 30), (100, 0), (0, 100)])
def test_weight(errors, erasures, send):
    sent, received, erased = send(f"weight:errors={errors},erasures={erasures}", TERNARY, 6000)
    wrong = (received != sent) & ~erased
    assert (wrong.sum(axis=(1, 2)) == errors).all() and (erased.sum(axis=(1, 2)) == erasures).all()
    for position in [(0, 0), (9, 9), (4, 5)]:
        assert_share(wrong[(..., *position)], errors / 100)
        assert_share(erased[(..., *position)], erasures / 100)


def test_clusters(send):
    sent, received, erased = send("clusters:rate=0.3,size=2x3,erase=true", BYTES, 20_000)
    sizes, places = erased.sum(axis=(1, 2)), 14 * 15
    assert_share(sizes == 0, math.exp(-0.3))
    assert_share(erased[:, 0, 0], 1 - math.exp(-0.3 / places))
    assert_share(erased[:, 7, 7], 1 - math.exp(-0.3 * 6 / places))
    assert sizes[sizes > 0].min() == 6 and (erased[sizes == 6].any(axis=2).sum(axis=1) == 2).all()
    assert_share((received != sent)[erased], 255 / 256)
    assert not send("clusters", BYTES)[2].any()


def test_lines(send):
    sent, received, erased = send("lines:rows=2,columns=3,erase=true", TERNARY)
    assert (erased.all(axis=2).sum(axis=1) == 2).all() and (erased.sum(axis=(1, 2)) == 44).all()
    assert_share(erased.all(axis=1)[:, 9], 0.3)
    assert_share((received != sent)[erased], 2 / 3)


def test_scratches_are_straight_and_lie_at_any_angle(send):
    code = Code(2, (63, 63), [])
    _, _, erased = send("scratches:rate=0.5,length=20,width=2,erase=true", code, 4000)
    assert_share(erased[:, 20:40, 20:40], 1 - math.exp(-0.5 * 40 / code.n), 40)
    angles, lengths = [], []
    for mask in erased[erased.sum(axis=(1, 2)) == 40]:
        spreads, directions = np.linalg.eigh(np.cov(np.nonzero(mask)))
        angles.append(math.atan2(*directions[:, 1]) % math.pi)
        lengths.append(np.sqrt(12 * spreads))
    assert np.allclose(np.median(lengths, axis=0), (2, 20), rtol=0.1)
    assert np.histogram(angles, 4, (0, math.pi))[0].min() > len(angles) / 8


def test_markov(send):
    sent, received, _ = send("markov:bad=0.2,length=4,p_bad=1", TERNARY, 20_000)
    bad = received != sent
    assert_share(bad[:, 3, 3], 0.2)
    for down, across in [(0, 1), (3, 0), (2, 2)]:
        assert_share(bad[:, 3, 3] & bad[:, 3 + down, 3 + across], 0.04 + 0.16 * math.exp(-(down + across) / 4))
    for bad_share, expected in [(0, 0.1), (0.5, 0.25), (1, 0.4)]:
        sent, received, _ = send(f"markov:bad={bad_share},p_bad=0.4,p_good=0.1", TERNARY)
        assert_share(received != sent, expected, 100)


def test_isi(send):
    sent, received, _ = send("isi:coupling=0.2,sigma=0.3", BYTES)
    weights = np.array([0.2] * 4 + [0.04] * 4)
    expected = np.mean([stats.norm.sf((1 + weights @ signs) / 0.3) for signs in itertools.product([-1, 1], repeat=8)])
    assert_share(bits_of(sent ^ received)[:, 1:-1, 1:-1], expected, 3)
    lone = np.zeros((1, 15, 17), np.uint8)
    lone[0, 5, 5] = 1
    assert not send("isi:coupling=0.3,sigma=0", BYTES, sent=lone)[1].any()


@pytest.mark.parametrize("p", [0, 0.5, 1])
def test_grains(p, send):
    sent, received, _ = send(f"grains:p={p},size=2x3", BYTES)
    assert_share(bits_of(sent ^ received)[:, :-1, :-2], p * (5 / 6) / 2, 6)
    steps = np.tile(np.arange(15)[:, None] >= 7, (500, 1, 17)).astype(np.uint8)
    changed = send(f"grains:p={p},size=2x1", BITS, sent=steps)[1] != steps
    assert changed.sum() == changed[:, 6].sum()  # the later row wins
    assert_share(changed[:, 6], p / 2, 17)


def test_flash(send):
    sent, received, _ = send("flash:bits=2,sigma=0.2,coupling=0,drift=0", BYTES)
    assert_share(bits_of(sent ^ received), 1.5 * stats.norm.sf(2.5) / 2)  # Gray labels: a slip costs one bit
    full = np.full((1, 15, 17), 0b10101010, np.uint8)  # level 3 in every cell
    assert (send("flash:bits=2,sigma=0,coupling=0,drift=0.2", BYTES, sent=full)[1] == 0b11111111).all()
    full[0, 5, 5] = 0b10001010
    assert send("flash:bits=2,sigma=0,coupling=0.05,drift=0", BYTES, sent=full)[1][0, 5, 5] == 0b10011010


@pytest.mark.parametrize("name", CHANNELS)
def test_noise_repeats_for_a_seed_and_never_between_chunks(name, noise):
    channel, step = channels.parse(name + CHANNEL_ARGUMENTS.get(name, "")), 2**20 // BYTES.n
    if noise == "fast" or not channel._has_numpy_noise:
        noise, step = "fast", 512
    assert channels.parse(str(channel)) == channel
    sent = np.tile(BYTES.encode(np.arange(BYTES.k)), (2 * step, 1, 1))
    first, again, other = (channel(BYTES, sent, seed, noise=noise)[0] for seed in (1, 1, 2))
    assert (first == again).all() and (first != other).any() and (first[:step] != first[step:]).any()
    assert (sent == sent[0]).all()


def test_joined_channels_act_in_turn_with_their_own_noise(send):
    sent, received, erased = send("bsc:p=1e-1 + BSC:p=+0.1+lines:rows=1,erase=yes", BITS)
    assert_share((sent != received)[~erased], 0.18)
    assert (erased.sum(axis=(1, 2)) == 17).all()


@pytest.fixture
def read(noise):
    """The signs that were sent, and their LLRs."""

    def run(text, code, count=300):
        sent = np.random.default_rng(1).integers(code.field.order, size=(count, *code.shape), dtype=np.uint8)
        llrs = channels.parse(text).llrs(code, sent, seed=3, noise=noise)
        assert llrs.dtype == np.float32
        return 1 - 2.0 * (bits_of(sent) if code is BYTES else sent), llrs

    return run


@pytest.mark.parametrize(
    "text",
    [
        *(
            "awgn:ebn0=0",
            "awgn:ebn0=300",
            "bsc:p=0",
            "bsc:p=0.5",
            "bsc:p=0.9",
            "isi:sigma=0.5",
            "isi:coupling=0,sigma=0",
        ),
        *("flash:sigma=0.4", "flash:bits=8,sigma=0", "erasure:p=0.1+awgn:ebn0=1+clusters+lines:rows=1,erase=true"),
        "grains:p=0.2+isi+symmetric:p=0.1",
    ],
)
def test_the_signs_of_llrs_are_the_hard_output(text, read, send, monkeypatch):
    monkeypatch.setattr(_sending, "_SYMBOLS_AT_ONCE", 7 * BYTES.n)
    (_, llrs), (_, received, erased) = read(text, BYTES, 20), send(text, BYTES, 20)
    erased = np.repeat(erased, 8, axis=-1)
    assert (
        np.isfinite(llrs).all() and ((llrs == 0) == erased).all() and ((llrs < 0) == bits_of(received))[~erased].all()
    )


@pytest.mark.parametrize("ebn0", [-20, 0, 4])
def test_awgn_llrs_are_gaussian_on_both_sides(read, ebn0):
    signs, llrs = read(f"awgn:ebn0={ebn0}", BITS)
    mean, aligned = 4 * 10 ** (ebn0 / 10), (signs * llrs).ravel()
    gaussian = stats.norm(mean, math.sqrt(2 * mean))
    assert stats.kstest(aligned, gaussian.cdf).pvalue > 1e-5
    assert stats.kstest(aligned[aligned < 0], lambda value: gaussian.cdf(value) / gaussian.cdf(0)).pvalue > 1e-5


@pytest.mark.parametrize(
    "text", ["bsc:p=0.1", "isi:coupling=0.1,sigma=0.6", "flash:bits=2,sigma=0.3,coupling=0,drift=0"]
)
def test_llrs_say_how_often_a_bit_is_wrong(read, text):
    signs, llrs = read(text, BYTES, 100)
    for low, high in [(0, 1), (1, 2.5), (2.5, 4)]:
        if (chosen := (low <= abs(llrs)) & (abs(llrs) < high)).any():
            promised = (1 / (1 + np.exp(abs(llrs[chosen])))).mean()
            assert (signs * llrs < 0)[chosen].mean() == pytest.approx(promised, rel=0.12)


def test_what_is_overwritten_is_confidently_wrong(read):
    for text in ("awgn:ebn0=10+lines:rows=1", "lines:rows=1+awgn:ebn0=10"):
        signs, llrs = read(text, BITS)
        assert abs(llrs[signs * llrs < 0]).mean() == pytest.approx(40, rel=0.05)


@pytest.mark.parametrize(("text", "message"), [("erasure:p=0.1", "join one"), ("awgn:ebn0=3+isi", "no soft meaning")])
def test_a_join_without_soft_meaning_is_refused(read, text, message):
    with pytest.raises(ValueError, match=message):
        read(text, BITS, 1)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        *[(name, "2\\^m") for name in ("bsc:p=0", "awgn:ebn0=1", "isi", "grains", "flash")],
        ("symmetric:p=1.5", "from 0 to 1"),
        ("symmetric:p=nan", "from 0 to 1"),
        ("symmetric:p=0,1", "decimals with a point"),
        ("symmetric", "needs p"),
        ("symetric:p=0", "Did you mean 'symmetric'"),
        ("weight:errors=101", "101 positions"),
        ("clusters:size=11x1", "must fit"),
        ("lines:rows=11", "more lines"),
        ("markov+", "a channel must"),
    ],
)
def test_refusals(text, message, send):
    with pytest.raises(ValueError, match=message):
        send(text, TERNARY, 1)
