"""Storage channels from the command line, formats as tasks, and the raw error rate in results."""

import math
import pickle
import shutil
from pathlib import Path

import numpy as np
import pytest
from scipy import optimize, stats
from subruns import ROOT

import cc2d_gpu as cc
from cc2d_gpu._simulation import advice

SQUARE, BCH = "product:field=2,shape=15x15,distances=3x3,first=1x1,extended=true", "bch:n=63,distance=7"
SAMPLES, PAGE = ROOT / "tests/samples", "page:interleave=true+readback:snr=7"


def test_a_file_goes_through_samples_and_the_equaliser(cc2d, rng):
    Path("file").write_bytes(data := rng.bytes(500))
    assert cc2d("encode", SQUARE, "file", "--bytes", "-o", "stored")[0] == 0
    assert cc2d("damage", SQUARE, "stored", "--channel", PAGE, "--samples", "-o", "samples.npy")[0] == 0
    words = "decode", SQUARE, "samples.npy", "--soft=equalizer", "--bytes", "-o", "back"
    assert "add --channel" in cc2d(*words)[2]
    assert cc2d(*words, "--channel", PAGE)[0] == 0 and Path("back").read_bytes() == data
    assert cc2d(*words, "--channel", "readback:snr=7")[0] != 0
    assert cc2d("emulate", "file", "--code", SQUARE, "--channel", PAGE, "--soft=equalizer")[0] == 0


def test_the_equaliser_follows_a_sweep_and_its_failures_replay(cc2d):
    words = (
        "--channel",
        "readback",
        "--sweep",
        "snr=1,9",
        "--soft=equalizer",
        "--max-arrays",
        30,
        "--save-failures",
        "kept",
    )
    status, output, _ = cc2d("simulate", "--code", SQUARE, *words, "-o", "r.csv")
    noisy, clean = cc.Results.load("r.csv").records()
    assert status == 0 and noisy["rate"] > 0.5 and clean["rate"] == 0 and clean["decoder"] == "soft:equalizer"
    assert cc2d(*output.partition("replay: cc2d ")[2].replace("'", "").split())[0] == 1


def test_a_users_decoder_may_take_samples():
    class Detecting:
        code, name, takes = cc.Code.parse(SQUARE), "detect once", "samples"

        def decode(self, samples):
            return cc.SoftDecoder(self.code).decode(cc.detect(samples, "bpmr", 10**-0.2))

    own, ours = (
        cc.simulate(one, "readback:snr=4", max_errors=300).rate for one in (Detecting(), cc.SoftDecoder(Detecting.code))
    )
    assert own == pytest.approx(ours, rel=0.25)


def test_a_format_has_the_rate_of_its_word_and_is_judged_by_its_data(cc2d):
    assert (
        cc2d("simulate", "--format", "ts204", "--channel", "symmetric:p=0.03", "--max-errors", 1000, "-o", "r.csv")[0]
        == 0
    )
    assert cc.Results.load("r.csv").records()[0]["rate"] == pytest.approx(stats.binom.sf(8, 204, 0.03), rel=0.12)
    word = [(cc.Code.reed_solomon(256, 10, 6), np.arange(10)[None])]
    covered, bare = (
        cc.simulate(cc.Format(20, word, data=data), "weight:errors=1", max_arrays=800) for data in (range(6), [0, 19])
    )
    assert covered.errors == 0 and bare.failures == 0 and bare.miscorrections == pytest.approx(40, abs=25)
    assert (
        "--soft is for a --code"
        in cc2d("simulate", "--format", "ts204", "--soft", "--channel", "isi", "-o", "s.csv")[2]
    )


def test_a_channels_file_is_never_overwritten(cc2d):
    Path("chip.csv").write_text(text := "0,90,1\n1,9,9\n2,1,90\n")
    assert cc2d("simulate", "--code", BCH, "--channel", "binned:file=chip.csv", "-o", "chip.csv")[0] == 2
    assert Path("chip.csv").read_text() == text


def test_slow_noise_is_pointed_out_once_unless_it_was_asked_for(cc2d, monkeypatch):
    monkeypatch.setattr(advice, "SECONDS_BEFORE_ASKING", 0)
    monkeypatch.setattr(
        advice, "_seconds_an_array", lambda task: 1 if task.noise == "fast" or "bsc" in str(task.channel) else 9
    )
    words = "simulate", "--code", BCH, "--max-arrays", 10, "--channel", "bsc:p=0.1"
    assert cc2d(*words, "-o", "a.csv")[2] == "" == cc2d(*words, "isi", "--noise", "numpy", "-o", "b.csv")[2]
    (line,) = cc2d(*words, "isi", "flash", "-o", "c.csv")[2].splitlines()
    assert "isi" in line and "--noise fast would be about 9 times" in line


def test_the_raw_error_rate_as_the_x_axis_with_the_capacity():
    from matplotlib.figure import Figure

    code = cc.Code.bch(63, 7)
    found = cc.collect([cc.Decoder(code), cc.SoftDecoder(code)], "awgn", sweep={"ebn0": [1, 2]}, max_arrays=200)
    lines = found.plot(Figure().add_subplot(), x="raw", capacity=True).lines
    np.testing.assert_allclose(
        lines[0].get_xdata(), stats.norm.sf(np.sqrt(2 * code.rate * 10 ** np.array([0.2, 0.1]))), rtol=1e-5
    )
    hard, soft = (line.get_xdata()[0] for line in lines[-2:])
    assert hard == pytest.approx(
        optimize.brentq(lambda p: 1 - stats.entropy([p, 1 - p], base=2) - code.rate, 1e-6, 0.5), rel=1e-4
    )
    assert hard < soft < 2 * hard


def test_the_limit_of_rate_one_half_is_the_known_one():
    from matplotlib.figure import Figure

    found = cc.collect(cc.SoftDecoder(cc.Code.bch(7, 3).extended()), "awgn:ebn0=1", max_arrays=100)
    assert math.isclose(found.plot(Figure().add_subplot(), capacity=True).lines[-1].get_xdata()[0], 0.187, abs_tol=1e-3)


def test_results_of_version_4_resume_and_older_ones_have_no_raw_rate(cc2d):
    shutil.copy(SAMPLES / "results-v4.csv", "r.csv")
    words = (
        "--channel",
        "tlc",
        "--sweep",
        "days=91,365",
        "--max-arrays",
        500,
        "--plot",
        "p.svg",
        "--x",
        "raw",
        "--capacity",
    )
    assert cc2d("simulate", "--code", "bch:n=255,distance=5", *words, "-o", "r.csv")[::2] == (0, "")
    assert Path("r.csv").read_bytes() == (SAMPLES / "results-v4.csv").read_bytes()
    assert [record["raw_error_rate"] for record in cc.Results.load("r.csv").records()] == pytest.approx(
        [3.967e-3, 5.929e-3], rel=1e-3
    )
    assert "no raw error rates" in cc2d("plot", SAMPLES / "results-v3.csv", "--x", "raw", "-o", "q.svg")[2]


def stored_objects():
    code, made = cc.Code.parse(SQUARE), cc.channels
    replay = made.Replay(np.zeros((2, 16, 16), int), [np.eye(16), np.zeros((16, 16))])
    mixture = made.Mixture({made.Binned([[0.9, 0.1], [0.2, 0.8]]): 1, made.TLC(reads=3) + replay: 2})
    return [mixture, cc.TurboEqualizer(code, made.OnPage(made.Readback([[0.2, 1, 0.1]]), 8, True), flips=3)]


def test_pickles_of_the_storage_channels_keep_opening():
    (mixture, equalizer), expected = pickle.loads((SAMPLES / "channels-v1.pickle").read_bytes()), stored_objects()
    sent = equalizer.code.encode(np.ones((40, equalizer.code.k), int))
    assert equalizer.options == expected[1].options and b"cc2d_gpu.channels._" not in pickle.dumps(expected)
    assert b"numpy" not in pickle.dumps(expected)
    np.testing.assert_array_equal(mixture.llrs(equalizer.code, sent, 1), expected[0].llrs(equalizer.code, sent, 1))
