"""Fast noise beside NumPy's, the detector beside libfec, and whole simulations."""

import functools

import numpy as np
import peers
import pytest
from scipy import stats
from workloads import best_seconds, traffic

import cc2d_gpu as cc

BITS = 1 << 22
SQUARE = "product:field=2,shape=31x31,distances=3x3,first=1x1,extended=true"
GOALS = {"isi": 10, "flash": 10, "grains": 10, "awgn:ebn0=6, LLRs": 5, "isi, LLRs": 5}
OTHERS = [
    *("flash, LLRs", "bsc:p=0.01, LLRs", "awgn:ebn0=6", "bsc:p=0.001", "symmetric:p=0.01", "symmetric:p=0.3"),
    *("erasure:p=0.05", "weight:errors=8", "clusters:size=1x3", "lines:columns=2", "scratches", "markov"),
]


@pytest.mark.parametrize("text", ["dvd", "ccsds", SQUARE], ids=["dvd", "ccsds", "square"])
@pytest.mark.parametrize("work", [*GOALS, *OTHERS])
def test_noise(race, target, text, work):
    code, (name, _, llrs) = cc.Code.parse(text), work.partition(", ")
    channel, sent = cc.channels.parse(name), traffic(code, "weight", BITS // code.field.degree)[0]
    run = functools.partial(channel.llrs if llrs else channel, code, sent, 1, threads=1)
    bits = np.unpackbits(sent, axis=-1) if code.field.order > 2 else sent

    def errors(found):
        return ((found < 0) != bits if llrs else found[0] != sent).sum(axis=(1, 2))

    def check(found):
        ours, theirs = errors(found), errors(run(noise="numpy"))
        assert abs(ours.mean() - theirs.mean()) <= 6 * np.hypot(stats.sem(ours), stats.sem(theirs)) + 0.1

    peer = peers.Peer("NumPy's noise", lambda: best_seconds(functools.partial(run, noise="numpy"), 1) / len(sent))
    race(
        f"{work} on {text[:7]}",
        target,
        len(sent),
        functools.partial(run, noise="fast"),
        check,
        lambda: peer,
        GOALS.get(work, 1),
    )


@pytest.mark.parametrize(
    ("side", "kernel", "goal"),
    [
        (64, "bpmr", 1 / 6),
        (50, [[0, 0.3, 0.3], [0.3, 1, 0.3], [0.3, 0.3, 0]], None),
        (64, np.outer(*[[0.02, 0.38, 1, 0.38, 0.02]] * 2), None),
    ],
    ids=["bpmr", "skewed", "five"],
)
def test_detect(race, target, side, kernel, goal):
    code, page = cc.Code(2, (65, 65), []).shortened((side, side)), cc.channels.Readback(kernel, snr=12)
    bits = np.random.default_rng(1).integers(2, size=(128, side, side))
    detect = functools.partial(cc.detect, page.samples(code, bits, 1), kernel, page.sigma, threads=1)
    sent, received = traffic(word := cc.Code.reed_solomon(256, 255, 223), "weight:errors=16", 1 << 17)

    def check(llrs):
        assert ((llrs < 0) != bits).mean() < 1e-3

    work = f"detect {side}x{side} with {'x'.join(map(str, page.taps.shape))} taps"
    race(work, target, len(bits), detect, check, functools.partial(peers.libfec, word, received, sent), goal)


def test_simulating_awgn(note):
    arrays, decoder = 200_000, cc.Decoder(cc.Code.parse("ccsds"), threads=1)
    sent, received = traffic(decoder.code, "awgn:ebn0=6", arrays * 255)
    expected = (decoder.decode(received).codewords != sent).any(axis=(1, 2)).mean()
    simulate = functools.partial(cc.simulate, decoder, "awgn:ebn0=6", max_errors=None, max_arrays=arrays, noise="fast")
    assert simulate().rate == pytest.approx(expected, rel=0.2)
    rounds = [[best_seconds(call, 1) for call in (simulate, lambda: decoder.decode(received))] for _ in range(9)]
    note("simulating ccsds on awgn:ebn0=6", f"{np.divide(*np.min(rounds, axis=0)):.1f} times decoding alone (goal: 3)")


@pytest.mark.parametrize(
    ("kind", "text"),
    [
        (cc.SoftDecoder, "page:interleave=true+readback:snr=5.9"),
        (cc.TurboEqualizer, "page:interleave=true+readback:snr=5.1"),
        (cc.TurboEqualizer, "page:interleave=true+readback:snr=2"),
    ],
)
def test_simulating_a_read_channel(note, kind, text):
    """At 2 dB every array fails."""
    decoder, fails = kind(cc.Code.parse(SQUARE), threads=1), text.endswith("=2")
    tally = cc.simulate(decoder, text, max_errors=None, max_arrays=2000 if fails else 50_000)
    assert tally.rate > 0.99 if fails else tally.rate < 1e-3
    note(
        f"{decoder.name} on {text}",
        f"{tally.seconds / tally.arrays * 1e6:.0f} us an array, error rate {tally.rate:.1e}",
    )
