"""Figures that have no peer: threads, latency, batch size, array size, the three methods and simulation."""

import functools
import multiprocessing
import subprocess
import sys
import tracemalloc
from pathlib import Path

import numpy as np
import pytest
from matplotlib.figure import Figure
from workloads import SYMBOLS, best_seconds, traffic

import cc2d_gpu as cc
from cc2d_gpu import Code, Decoder

RS = Code.reed_solomon(256, 255, 223)
PLOT = Path(__file__).parents[1] / "build" / "time-per-symbol.png"


@pytest.fixture(autouse=True)
def on_the_cpu(monkeypatch):
    monkeypatch.setenv("CC2D_BACKEND", "cpu")


def decoding(code, channel, symbols=SYMBOLS, **options):
    """A call whose output has been checked, and its number of arrays."""
    (sent, received), decoder = traffic(code, channel, symbols), Decoder(code, **{"threads": 1, **options})
    np.testing.assert_array_equal(decoder.decode(received).codewords, sent)
    return functools.partial(decoder.decode, received), len(sent)


def side_by_side(*functions, rounds=9):
    """In turn, so that all meet the same load from the rest of the machine."""
    return np.min([[best_seconds(function, 1) for function in functions] for _ in range(rounds)], axis=0)


def test_two_threads(note):
    (one, _), (two, _) = (decoding(RS, "weight:errors=16", 3 * SYMBOLS, threads=threads) for threads in (1, 2))
    context = multiprocessing.get_context("fork")
    barrier = context.Barrier(2)

    def in_step():
        barrier.wait()
        one()
        barrier.wait()

    other = context.Process(target=lambda: [in_step() for _ in range(9)])
    other.start()
    alone, threaded, apart = side_by_side(one, two, in_step)
    other.join()
    note("two threads, over one", f"{alone / threaded:.2f} times (two processes: {2 * alone / apart:.2f})")


@pytest.mark.parametrize(
    ("text", "channel"),
    [
        ("product:field=2,shape=31x31,distances=3x3,first=1x1", "bsc:p=0.02"),
        ("product:field=2,shape=63x63,distances=5x5,first=1x1", "bsc:p=0.02"),
        ("product:field=16,shape=15x15,distances=4x4,first=1x1", "symmetric:p=0.04"),
        ("reed_solomon:field=256,n=255,k=224", "weight:errors=15"),
        ("bch:n=4095,distance=17", "weight:errors=8"),
    ],
)
def test_extended_beside_plain(note, text, channel):
    """Some arrays of the products fail, and are timed too."""
    calls = []
    for code in (Code.parse(text), Code.parse(text).extended()):
        sent, received = traffic(code, channel, SYMBOLS)
        calls.append((functools.partial(Decoder(code, threads=1).decode, received), len(sent)))
        result = calls[-1][0]()
        assert code.is_codeword(result.codewords[result.ok]).all()
        assert (result.codewords == sent).all(axis=(1, 2)).mean() > 0.7
    plain, extended = side_by_side(*(call for call, _ in calls)) / [count for _, count in calls]
    note(f"{text} on {channel}, extended", f"{extended * 1e6:.2f} us, {extended / plain:.2f} times the plain code's")


@pytest.mark.parametrize(
    "text", ["example", "reed_solomon:field=16,n=15,k=9", "hyperbolic:field=16,shape=15x15,distance=9"]
)
def test_one_small_array(note, text):
    code = Code.parse(text)
    (sent, received), decoder = traffic(code, "weight:errors=1", 1), Decoder(code)
    np.testing.assert_array_equal(decoder.decode(received[0]).codewords, sent[0])
    note(
        f"one array of {text}",
        f"{best_seconds(functools.partial(decoder.decode, received[0]), 20_000) * 1e6:.0f} us a call",
    )


def test_first_decode(note):
    script = """
import numpy as np, cc2d_gpu as cc
code = cc.Code.hyperbolic(256, (255, 255), 65)
sent = code.encode(np.arange(code.k) % 256)
assert (cc.Decoder(code).decode(sent ^ np.eye(255, dtype=np.uint8) * (np.arange(255) < 32)).codewords == sent).all()
"""
    seconds = best_seconds(lambda: subprocess.run([sys.executable, "-c", script], check=True))
    note("start Python, build a 255x255 code, decode", f"{seconds:.2f} s")


def test_ten_times_the_batch(note):
    (small, _), (large, count) = (decoding(RS, "weight:errors=16", symbols) for symbols in (4 * SYMBOLS, 40 * SYMBOLS))
    tracemalloc.start()
    large()
    working = tracemalloc.get_traced_memory()[1] - count * (RS.n + 5)
    tracemalloc.stop()
    times = side_by_side(small, large, rounds=3)
    note(
        "ten times the batch",
        f"{times[1] / times[0]:.1f} times as long, {working / 1e6:.2f} MB of arrays beyond input and output",
    )


@pytest.mark.parametrize("text", ["ccsds", "hyperbolic:field=16,shape=15x15,distance=9", "dvd"])
def test_clean_arrays(note, text):
    code = Code.parse(text)
    clean, _ = decoding(code, "weight")
    times = side_by_side(clean, functools.partial(code.syndromes, clean.args[0], threads=1))
    note(f"clean {text}", f"{times[0] / times[1]:.2f} times its syndromes")


def test_time_per_symbol(note):
    sides, curves = [15, 17, 51, 85, 255], {"ffft": [], "encode": [], "decode, 4 errors": []}
    for side in sides:
        code = Code.hyperbolic(256, (side, side), 9)
        decode, count = decoding(code, "weight:errors=4")
        received, messages = decode.args[0], code.extract(decode.args[0])
        np.testing.assert_array_equal(code.iffft(code.ffft(received)), received)
        calls = (
            functools.partial(code.ffft, received, threads=1),
            functools.partial(code.encode, messages, threads=1),
            decode,
        )
        for curve, seconds in zip(curves.values(), side_by_side(*calls), strict=True):
            curve.append(seconds / count / code.n * 1e9)
    figure = Figure(figsize=(6, 3.6), layout="constrained")
    axes = figure.add_subplot(
        xscale="log", xlabel="side of the array", ylabel="ns a symbol", title="Hyperbolic codes over GF(256), d = 9"
    )
    for name, curve in curves.items():
        axes.plot(sides, curve, "o-", label=name)
        note(f"{name}: ns a symbol at sides {sides}", " ".join(f"{value:.1f}" for value in curve))
    axes.set(ylim=0, xticks=sides, xticklabels=sides)
    axes.minorticks_off()
    axes.legend()
    PLOT.parent.mkdir(exist_ok=True)
    figure.savefig(PLOT)


@pytest.mark.parametrize(
    ("k", "sizes"), [(223, (1, 2, 8, 32)), (127, (2, 32, 128)), (31, (2, 16, 32, 64, 224)), (7, (2, 8, 32, 248))]
)
def test_the_three_methods(note, k, sizes):
    code = Code.reed_solomon(256, 255, k)
    sent = traffic(code, "weight", 100 * 255)[0]
    for size in sizes:
        received, erased = cc.channels.Weight(erasures=size)(code, sent, seed=1)
        methods = ["exhaustive"] * (size <= 2) + ["time", "frequency"]
        decoders = [Decoder(code, locator="erasures", method=method, threads=1) for method in methods]
        for decoder in decoders:
            np.testing.assert_array_equal(decoder.decode(received, erased).codewords, sent)
        times = side_by_side(*(functools.partial(decoder.decode, received, erased) for decoder in decoders), rounds=5)
        chosen = "frequency" if size >= cc._decoding.methods.Methods(code._structure, "auto").crossover() else "time"
        figures = ", ".join(
            f"{method} {seconds / len(sent) * 1e6:.0f}" for method, seconds in zip(methods, times, strict=True)
        )
        note(f"methods, RS(255,{k}), |E| = {size}", f"{figures} us; auto takes {chosen}")


def test_simulation(note):
    arrays, decoder = 400_000, Decoder(RS, threads=1)
    sent, received = traffic(RS, "symmetric:p=0.04", arrays * RS.n)
    expected = (decoder.decode(received).codewords != sent).any(axis=(1, 2)).mean()
    simulate = functools.partial(cc.simulate, decoder, "symmetric:p=0.04", max_errors=None, max_arrays=arrays)
    assert simulate().rate == pytest.approx(expected, rel=0.1)
    times = side_by_side(simulate, functools.partial(decoder.decode, received), rounds=3)
    note("simulating RS(255,223) at p = 0.04", f"{times[0] / times[1]:.1f} times decoding alone")
