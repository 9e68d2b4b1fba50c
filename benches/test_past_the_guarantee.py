"""What the stages of docs/beyond.md recover, and what they cost, beside the same decoder without them."""

import functools
import itertools
import time

import numpy as np
import peers
import pytest
import workloads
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
    without_the_stages,
)

import cc2d_gpu as cc
from cc2d_gpu import Code
from cc2d_gpu._soft import turbo


def errors(*counts):
    return [f"weight:errors={count}" for count in counts]


def columns(*counts):
    return [f"lines:columns={count}" for count in counts]


def square(zeros, q=16, side=15):
    return Code(q, (side, side), zeros)


def with_messages(change, damage):
    """The damage, on `dvd` blocks whose 192 rows of message have been changed in place."""

    def send(code, sent, seed):
        messages = code.extract(sent).reshape(len(sent), 192, -1)
        change(messages)
        sent[...] = code.encode(messages.reshape(len(sent), -1))
        return damage(code, sent, seed)

    send.label = f"{change.__doc__}; {damage}"
    return send


def padded(messages):
    """the last 42 rows of the message zero"""
    messages[:, -42:] = 0


def gapped(messages):
    """16 rows of the message zero"""
    messages[:, 50:66] = 0


def repeated(messages):
    """all rows of the message equal"""
    messages[:] = messages[:, :1]


def inverted(code, sent, seed):
    is_hit = np.random.default_rng(seed).random((len(sent), 1, code.shape[1])).argsort(axis=2) < 17
    return sent ^ is_hit * np.uint8(0xFF), None


inverted.label = "17 columns inverted"

# Each code has its number of arrays, and its damages.
ROWS = {
    "rank": {
        "15x15 over GF(16), 4x4 block": (lambda: square(block(4)), 1000, errors(3, 4)),
        "15x15 over GF(16), 6x6 block": (
            *(lambda: square(block(6)), 1000),
            [*errors(4, 6, 9, 11, "6,erasures=4", "2,erasures=18"), "symmetric:p=0.9"],
        ),
        "the same, shortened to 10x12": (lambda: square(block(6)).shortened((10, 12)), 1000, errors(9)),
        "15x15 over GF(16), 8x8 block": (lambda: square(block(8)), 1000, errors(10, 16)),
        "63x63 over GF(64), 8x8 block": (lambda: square(block(8), 64, 63), 1000, errors(16, 19)),
        "15x15 over GF(16), u + v < 8": (lambda: square([z for z in block(8) if sum(z) < 8]), 1000, errors(10, 11)),
        "binary 15x15, 4x4 block": (lambda: square(block(4, 1), 2), 1000, errors(4, 6)),
        "binary 31x31, 6x6 block": (lambda: square(block(6, 1), 2, 31), 1000, errors(6, 11)),
        "twisted 8x8 over GF(17), 4x4 block": (lambda: Code(17, (8, 8), block(4), twist=(16, 16)), 1000, errors(4)),
        "twisted 10x10 over GF(3), 4x4 block": (
            *(lambda: Code(3, (10, 10), block(4), twist=(2, 2), order="descending"), 1000, errors(5)),
        ),
        "15x15 over GF(16), 36 random zeros": (lambda: square(random_zeros(36, 1)), 1000, errors(3)),
        "15x15 over GF(16), 64 random zeros": (lambda: square(random_zeros(64, 2)), 1000, errors(5)),
        "binary 15x15, 12 random zeros": (lambda: square(random_zeros(12, 3), 2), 1000, errors(3)),
        "hyperbolic 15x15, d=9": (lambda: Code.hyperbolic(16, (15, 15), 9), 1000, [*errors(5), *columns(1)]),
        "hyperbolic 15x15, d=21": (lambda: Code.hyperbolic(16, (15, 15), 21), 1000, errors(12)),
    },
    "interleaved": {
        "15 x RS(15,11)": (lambda: interleaved(16, 15, 15, 4), 1000, columns(3, 4)),
        "4 x RS(18,16)": (lambda: interleaved(256, 4, 18, 2), 1000, columns(1, 2)),
        "8 x RS(10,8)": (lambda: interleaved(256, 8, 10, 2), 1000, columns(1, 2)),
        "4 x RS(19,16)": (lambda: interleaved(256, 4, 19, 3), 1000, columns(2)),
        "4 x RS(20,16)": (lambda: interleaved(256, 4, 20, 4), 1000, columns(3)),
        "4 x RS(40,32)": (lambda: interleaved(256, 4, 40, 8), 1000, columns(6)),
        "4 x RS(255,223)": (
            *(lambda: interleaved(256, 4, 255, 32), 1000),
            [
                *columns(25, 26, "18+symmetric:p=0.003", "10,erase=true+lines:columns=16", "20+erasure:p=0.01"),
                *(*map(Burst, (64, 68, 96, 100)), "symmetric:p=0.05", inverted),
            ],
        ),
        "8 x RS(255,223)": (lambda: interleaved(256, 8, 255, 32), 1000, [*columns(28), *map(Burst, (128, 136, 216))]),
        "dvd": (
            *(lambda: Code.parse("dvd"), 200),
            [
                *("lines:rows=16", "lines:rows=17", Zeros(15 * 182, 182), Zeros(16 * 182, 182)),
                *(Stale(9), Stale(15), Stale(9, axis=1), *(Stale(12, then=f"symmetric:p={p}") for p in (0.005, 0.01))),
                *map(Zeros, (1820, 2366, 2548, 2730)),
                *(with_messages(padded, Zeros(1820)), with_messages(gapped, Stale(12))),
                *(with_messages(repeated, Zeros(10 * 182, 182)), "symmetric:p=0.06"),
            ],
        ),
        "RS(15,11)^2": (lambda: rs_product(16, 5), 2000, [Stale(3), "lines:rows=3", "symmetric:p=0.15"]),
    },
    "vetoes": {
        "(255,239)^2": (lambda: bch_product(255, 5), 1000, ["bsc:p=0.009", "bsc:p=0.01", "bsc:p=0.03"]),
        "(256,239)^2": (lambda: bch_product(255, 5).extended(), 500, ["bsc:p=0.011"]),
        "(127,113)^2": (lambda: bch_product(127, 5), 2000, ["bsc:p=0.017", "lines:rows=3"]),
        "(128,113)^2": (lambda: bch_product(127, 5).extended(), 2000, ["bsc:p=0.021"]),
        "(255,231)^2": (lambda: bch_product(255, 7), 200, ["bsc:p=0.0175"]),
        "(255,223)^2": (lambda: bch_product(255, 9), 200, ["bsc:p=0.025"]),
        "(511,484)^2": (lambda: bch_product(511, 7), 100, ["bsc:p=0.0088"]),
        "RS(15,11)^2": (lambda: rs_product(16, 5), 10_000, ["symmetric:p=0.13", "clusters:rate=2,size=3x3"]),
        "RS(31,27)^2": (lambda: rs_product(32, 5), 2000, ["symmetric:p=0.085"]),
        "RS(31,25)^2": (lambda: rs_product(32, 7), 2000, ["symmetric:p=0.15"]),
    },
}


def counts_and_time(decoder, sent, received, erased):
    decoder.decode(received[:8], None if erased is None else erased[:8])
    started = time.perf_counter()
    result = decoder.decode(received, erased)
    seconds = time.perf_counter() - started
    assert decoder.code.is_codeword(result.codewords[result.ok]).all()
    right, wrong = right_and_wrong(result, sent)
    return f"{right} / {wrong} / {len(sent) - right - wrong}", f"{seconds / len(sent) * 1e6:.1f}"


@pytest.mark.parametrize("rule", ROWS)
def test_recovery(rule, section):
    rows = [("code", "damage", "without", "us", "with", "us", "set-up, s")]
    for name, (make, count, damages) in ROWS[rule].items():
        started = time.perf_counter()
        decoder = cc.Decoder(code := make(), backend="cpu", threads=1)
        for stage in decoder._strategy.locating:
            stage.launches()
        set_up = f"{time.perf_counter() - started:.2f}"
        for damage in damages:
            batch = traffic(code, damage, count)
            found = [text for one in (without_the_stages(code), decoder) for text in counts_and_time(one, *batch)]
            rows.append((name, getattr(damage, "label", str(damage)), *found, set_up))
    section(f"{rule}: right / wrong but ok / failed, and the time for an array", rows)


@pytest.mark.parametrize(
    ("name", "make", "channel", "low", "high", "count"),
    [
        ("(127,113)^2", lambda: bch_product(127, 5), "bsc", 0.012, 0.02, 2000),
        ("(128,113)^2", lambda: bch_product(127, 5).extended(), "bsc", 0.016, 0.023, 2000),
        ("(255,239)^2", lambda: bch_product(255, 5), "bsc", 0.007, 0.01, 1000),
        ("(31,26)^2", lambda: bch_product(31, 3), "bsc", 0.005, 0.015, 20_000),
        ("(63,57)^2", lambda: bch_product(63, 3), "bsc", 0.002, 0.008, 10_000),
        ("RS(15,13)^2", lambda: rs_product(16, 3), "symmetric", 0.01, 0.03, 20_000),
        ("RS(15,11)^2", lambda: rs_product(16, 5), "symmetric", 0.08, 0.15, 20_000),
    ],
    ids=["127", "128", "255", "31", "63", "rs13", "rs11"],
)
def test_the_noise_that_vetoes_bear(name, make, channel, low, high, count, note):
    """It climbs in small steps, as arrays that fail are slow."""
    code, found = make(), []
    for decoder in without_the_stages(code), cc.Decoder(code):
        for p in np.geomspace(low, high, 40):
            sent, received, _ = traffic(code, f"{channel}:p={p}", count)
            if right_and_wrong(decoder.decode(received), sent)[0] < 0.99 * count:
                break
        found.append(p)
    note(f"p at an array error rate of 1e-2, {name}", "{:.3g} without vetoes, {:.3g} with them".format(*found))


@pytest.mark.parametrize(("side", "count"), [(6, 9), (4, 4)])
def test_the_rank_locator_beside_libfec(race, target, side, count):
    decoder, word = cc.Decoder(square(block(side)), threads=1), Code.reed_solomon(256, 255, 223)
    sent, received, _ = traffic(decoder.code, f"weight:errors={count}", 2000)
    peer = functools.partial(peers.libfec, word, *workloads.traffic(word, "weight:errors=16", 1 << 18)[::-1])

    def check(result):
        assert right_and_wrong(result, sent)[0] > 0.88 * len(sent)

    work = f"{side}x{side} block of zeros, {count} errors"
    race(work, target, len(sent), lambda: decoder.decode(received), check, peer, 1 if target == "avx2" else None)


def test_the_papers_claim(section):
    codes = {
        "example": Code.parse("example"),
        **{f"{side}x{side} block": square(block(side)) for side in (4, 6, 8)},
        "u + v < 8": square([zero for zero in block(8) if sum(zero) < 8]),
        **{f"hyperbolic, d={distance}": Code.hyperbolic(16, (15, 15), distance) for distance in (9, 21)},
    }
    rows = [("zeros", "count", "half", "always", "nine times in ten")]
    for name, code in codes.items():
        decoder = cc.Decoder(code)
        for count in itertools.count(decoder.radius + 1):
            sent, received, _ = traffic(code, f"weight:errors={count}", 2000)
            if right_and_wrong(decoder.decode(received), sent)[0] < 0.9 * len(sent):
                break
        rows.append((name, *map(str, (len(code.zeros), len(code.zeros) // 2, decoder.radius, count - 1))))
    section("errors that are corrected, beside half of the zeros", rows)


def turbo_decoders(code, monkeypatch):
    """Without rectangles, and with them."""
    with monkeypatch.context() as patch:
        patch.setattr(turbo, "_can_be_searched", lambda _: False)
        plain = cc.SoftDecoder(code, threads=1)
        plain.decode(np.ones(code.shape))
    return plain, cc.SoftDecoder(code, threads=1)


@pytest.mark.parametrize(
    ("name", "make", "ebn0", "count"),
    [
        ("191x190", lambda: bch_product(255, 3).shortened((190, 189)).extended(), 4.1, 28_000),
        ("191x190", lambda: bch_product(255, 3).shortened((190, 189)).extended(), 4.4, 56_000),
        ("(32,26)^2", lambda: bch_product(31, 3).extended(), 3.0, 300_000),
        ("(64,57)^2", lambda: bch_product(63, 3).extended(), 3.5, 180_000),
        ("(255,247)^2", lambda: bch_product(255, 3), 4.8, 6000),
    ],
    ids=["page41", "page44", "32", "64", "255"],
)
def test_the_turbo_floor(name, make, ebn0, count, note, monkeypatch):
    code, rng = make(), np.random.default_rng(1)
    decoders, step = turbo_decoders(code, monkeypatch), count // 200
    wrong, seconds = np.zeros(2, int), np.zeros((200, 2))
    for number in range(200):
        sent = code.encode(rng.integers(2, size=(step, code.k), dtype=np.uint8))
        llrs = cc.channels.AWGN(ebn0).llrs(code, sent, seed=number, noise="fast")
        for side in (0, 1) if number % 2 else (1, 0):
            started = time.perf_counter()
            result = decoders[side].decode(llrs)
            seconds[number, side] = time.perf_counter() - started
            wrong[side] += right_and_wrong(result, sent)[1]
    ratio = np.median(seconds[:, 1] / seconds[:, 0])
    note(
        f"turbo, {name} at {ebn0} dB",
        f"{wrong[0]} wrong of {count:,}; with rectangles {wrong[1]}, in {ratio:.2f} of the time",
    )
