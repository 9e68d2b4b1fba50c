"""What an array that is hard to decode costs, over an easy one of the same code."""

import numpy as np
import pytest
from catalogue import EXTENDED, NAMES, code_named, codewords
from workloads import best_seconds

import cc2d_gpu as cc
from cc2d_gpu import Code

BINARY = "product:field=2,shape={0}x{0},distances={1}x{1},first=1x1"
SMALLER = "product:field=256,shape=255x255,distances=13x9,order=descending,shortened=150x120"
LARGE = {
    "ccsds": "ccsds",
    "dvd": "dvd",
    "8 x RS(255,223)": "product:field=256,shape=255x255,distances=1x33,shortened=8x255",
    "RS(2048,1920)": "reed_solomon:field=65536,n=2048,k=1920",
    "BCH(4200,4096)": "bch:n=8191,distance=17,shortened=1x4200",
    "RS(31,25)^2": "product:field=32,shape=31x31,distances=7x7",
    "(63,51)^2": BINARY.format(63, 5),
    "(128,113)^2": BINARY.format(127, 5) + ",extended=true",
    "(255,239)^2": BINARY.format(255, 5),
    "hyperbolic 63x63": "hyperbolic:field=64,shape=63x63,distance=61",
}


def seconds_each(decoder, channel, symbols, rounds=3):
    """For one array. Every array within the guarantee must be right, and every other that is `ok` a codeword."""
    code = decoder.code
    sent = codewords(code, max(2, symbols // code.n), np.random.default_rng(1))
    received, erased = cc.channels.parse(channel)(code, sent, seed=1)
    result = decoder.decode(received, erased)
    assert code.is_codeword(result.codewords[result.ok]).all()
    is_right = (result.codewords == sent).all(axis=(1, 2))
    cost = 2 * ((received != sent) & ~erased).sum(axis=(1, 2)) + erased.sum(axis=(1, 2))
    assert is_right[cost < decoder.distance].all()
    return best_seconds(lambda: decoder.decode(received, erased), rounds) / len(sent)


def note_cliff(note, subject, easy, hard, goal):
    verdict = "" if goal is None else f"; at most {goal}x" + " MISSED" * (hard > goal * easy)
    note(subject, f"{easy * 1e6:,.1f} us and {hard * 1e6:,.0f} us: {hard / easy:.1f}x{verdict}")


def bsc(*rates):
    return [f"bsc:p={rate}" for rate in rates]


@pytest.mark.parametrize(
    ("text", "easy", "hard", "goal"),
    [
        ("dvd", "erasure:p=0.05", ["erasure:p=0.1"], 200),
        (SMALLER, "erasure:p=0.05", ["erasure:p=0.13"], None),
        ("dvd", "lines:rows=16,erase=true", ["lines:rows=17,erase=true"], 10),
        (SMALLER, "lines:columns=8,erase=true", ["lines:columns=9,erase=true"], None),
        (BINARY.format(255, 5), "erasure:p=0.01", ["erasure:p=0.04"], 100),
        (BINARY.format(127, 7), "erasure:p=0.02", ["erasure:p=0.15"], None),
        (BINARY.format(255, 5), "bsc:p=0.002", bsc(0.01, 0.011, 0.012, 0.014, 0.02, 0.5), 50),
        (BINARY.format(255, 7), "bsc:p=0.004", bsc(0.018, 0.02, 0.025, 0.5), None),
        (BINARY.format(1023, 7), "bsc:p=0.001", bsc(0.0045, 0.0048, 0.005, 0.006, 0.01, 0.5), 50),
        (BINARY.format(511, 5), "bsc:p=0.001", bsc(0.005, 0.006, 0.01, 0.5), None),
    ],
    ids=["dvd", "150", "dvd_rows", "150_columns", "255_erased", "127_erased", "255", "255_t3", "1023", "511"],
)
def test_hard_damage(target, note, text, easy, hard, goal):
    """Of several channels, the slowest counts."""
    decoder = cc.Decoder(Code.parse(text), threads=1)
    slowest, channel = max((seconds_each(decoder, channel, 1 << 22), channel) for channel in hard)
    note_cliff(note, f"{text}, {easy} and {channel}, {target}", seconds_each(decoder, easy, 1 << 23, 9), slowest, goal)


@pytest.mark.parametrize(
    ("text", "ebn0", "goal"),
    [("bch:n=65535,distance=411,shortened=1x36040", 5.6, 100), ("bch:n=16383,distance=81,shortened=1x8752", 6, None)],
    ids=["bch36040", "bch8752"],
)
def test_soft_beside_hard(target, note, text, ebn0, goal):
    code = Code.parse(text)
    sent = codewords(code, (1 << 22) // code.n, np.random.default_rng(1))
    llrs = cc.channels.AWGN(ebn0=ebn0).llrs(code, sent, seed=1)
    hard, soft, received = cc.Decoder(code, threads=1), cc.SoftDecoder(code, threads=1), (llrs < 0).view(np.uint8)
    for result in (hard.decode(received), soft.decode(llrs)):
        assert result.ok.mean() > 0.8 and np.array_equal(result.codewords[result.ok], sent[result.ok])
    times = best_seconds(lambda: hard.decode(received)), best_seconds(lambda: soft.decode(llrs), 2)
    note_cliff(note, f"{text} at {ebn0} dB, hard and soft, {target}", *(time / len(sent) for time in times), goal)


@pytest.mark.parametrize(
    ("text", "rate", "goal"), [("cdrom", 1, 20), ("cdrom:scrambled=true", 1, None), ("cdrom", 0.05, None)], ids=str
)
def test_ruined_sectors(target, note, text, rate, goal):
    form, rng = cc.Format.parse(text), np.random.default_rng(1)
    clean = form.encode(rng.integers(256, size=(3500, 2048), dtype=np.uint8))
    ruined = np.where(rng.random(clean.shape) < rate, rng.integers(256, size=clean.shape, dtype=np.uint8), clean)
    assert form.repair(clean).ok.all() and form.repair(ruined).ok.mean() < 0.01
    times = (best_seconds(lambda sectors=sectors: form.repair(sectors, threads=1)) for sectors in (clean, ruined))
    subject = f"{text}, clean and with {rate:.0%} of the bytes random, {target}"
    note_cliff(note, subject, *(time / len(clean) for time in times), goal)


def channels_for(code):
    """From no damage to pure noise, most finely where the parity is just enough. Errors, and then erasures."""
    share = max(code.n - code.k, 1) / code.n
    erasures = sorted({min(1, share * part) for part in (0.25, 0.5, 0.7, 0.85, 1, 1.2)} | {0.9, 1})
    errors = sorted(
        {share * part for part in (0.02, 0.04, 0.07, 0.1, 0.15, 0.2, 0.3, 0.45)} | {1 - 1 / code.field.order}
    )
    both = f"erasure:p={share / 2:.3g}+symmetric:p={share / 8:.3g}"
    return [f"symmetric:p={p:.3g}" for p in errors], [*(f"erasure:p={p:.3g}" for p in erasures), both]


def test_sweep_of_every_code(section):
    """On the best instruction set. The easy array has as many errors as the decoder guarantees to correct."""
    codes = {name: code_named(name) for name in [*NAMES, *EXTENDED]} | {
        name: Code.parse(text) for name, text in LARGE.items()
    }
    rows = [("code", "clean, us", "at the radius, us", "errors", "on", "erasures", "on")]
    for name, code in codes.items():
        decoder, symbols = cc.Decoder(code, threads=1, backend="cpu"), min(1 << 19, 4096 * code.n)
        clean, easy = (seconds_each(decoder, f"weight:errors={count}", symbols, 9) for count in (0, decoder.radius))
        rows.append((name, f"{clean * 1e6:,.2f}", f"{easy * 1e6:,.2f}"))
        for channels in channels_for(code):
            slowest, channel = max((seconds_each(decoder, channel, symbols, 1), channel) for channel in channels)
            rows[-1] += f"{slowest / easy:,.0f}x", channel
    section("the slowest damage for each code, over that at the radius", rows)
