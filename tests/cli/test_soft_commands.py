"""--soft in decode, damage, emulate and simulate, and files of LLRs."""

import json
import shlex
from pathlib import Path

import numpy as np
import pytest
from catalogue import codewords

import cc2d_gpu as cc
from cc2d_gpu._simulation import curves, plots, results

SQUARE = "product:field=2,shape=15x15,distances=3x3,first=1x1,extended=true"  # it holds the array of ones
RS = "reed_solomon:field=16,n=14,k=8"  # it does not
DECODE = ["decode", RS, "--soft=auto", "-o", "out.npy"]


@pytest.fixture
def traffic(rng):
    code = cc.Code.parse(RS)
    sent = codewords(code, 40, rng)
    return sent, cc.channels.AWGN(6).llrs(code, sent, seed=2)


def as_int8(llrs):
    return np.clip(np.rint(8 * llrs), -128, 127).astype(np.int8)


@pytest.mark.parametrize(
    ("name", "stored", "flags"),
    [
        ("l.npy", lambda llrs: llrs, []),
        ("l.npy", lambda llrs: np.asfortranarray(llrs.astype(">f8")), []),
        ("l.npy", lambda llrs: llrs.astype(np.float16).reshape(40, 56), []),
        ("l.npy", lambda llrs: as_int8(llrs).reshape(40, 1, 14, 4), []),
        ("l.f32", lambda llrs: llrs, []),
        ("L.I8", as_int8, []),
        ("l.bin", lambda llrs: llrs, ["--raw", "Float32"]),
        ("capture", lambda llrs: as_int8(-50 * llrs), ["--raw", "int8", "--negate"]),
    ],
    ids=range(8),
)
def test_every_kind_of_file_decodes(name, stored, flags, traffic, cc2d):
    sent, llrs = traffic
    np.save(name, stored(llrs)) if name.endswith(".npy") else stored(llrs).tofile(name)
    status, output, errors = cc2d(*DECODE, name, *flags, "--json")
    assert (status, errors) == (0, "") and json.loads(output)["corrected"] > 10
    np.testing.assert_array_equal(np.load("out.npy"), sent)


def test_a_mask_erases_every_bit_of_a_symbol(traffic, cc2d):
    sent, llrs = traffic
    llrs[..., :16] *= -1000
    np.save("l.npy", llrs)
    np.save("mask.npy", np.arange(14)[None] < 4)
    assert cc2d(*DECODE, "l.npy", "--erasures", "mask.npy")[0] < 2
    assert (np.load("out.npy") == sent).all(axis=(1, 2)).mean() > 0.9


@pytest.mark.parametrize("arrays", [1, 40])
@pytest.mark.parametrize(("sign", "flags", "advice"), [(-1, [], "add --negate"), (1, ["--negate"], "leave out --neg")])
def test_the_other_sign_is_noticed(arrays, sign, flags, advice, traffic, cc2d):
    np.save("l.npy", sign * traffic[1][:arrays])
    status, _, errors = cc2d(*DECODE, "l.npy", *flags)
    assert status == 1 and advice in errors


def test_it_is_noticed_where_every_array_decodes_all_the_same(rng, cc2d):
    """A shortened Hamming code finds a codeword beside any word."""
    code = cc.Code.bch(15, 3).shortened((1, 13))
    np.save("l.npy", -cc.channels.AWGN(8).llrs(code, codewords(code, 50, rng), seed=1))
    status, output, errors = cc2d("decode", "bch:n=15,distance=3,shortened=1x13", "l.npy", "--soft", "-o", "o.npy")
    assert status == 1 and "0 FAILED" in output and "add --negate" in errors


def test_noise_alone_is_not_blamed_on_the_sign(rng, cc2d):
    np.save("l.npy", rng.standard_normal((200, 1, 56)))
    assert cc2d(*DECODE, "l.npy")[2] == ""


def test_probabilities_are_noticed(traffic, cc2d):
    np.save("l.npy", 1 / (1 + np.exp(traffic[1])))
    status, _, errors = cc2d(*DECODE, "l.npy")
    assert status == 1 and "bits or probabilities" in errors


def test_any_file_comes_back_and_its_label_shows_the_sign(rng, cc2d):
    Path("file").write_bytes(data := rng.bytes(3000))
    assert cc2d("encode", SQUARE, "file", "--bytes", "-o", "stored")[0] == 0
    assert cc2d("damage", SQUARE, "stored", "--channel", "awgn:ebn0=4.5", "--soft", "-o", "read.f32")[0] == 0
    (-np.fromfile("read.f32", np.float32)).tofile("read.f32")
    words = ["decode", SQUARE, "read.f32", "--bytes", "-o", "back", "--soft"]
    status, _, errors = cc2d(*words)
    assert status == 2 and "add --negate" in errors and not Path("back").exists()
    assert cc2d(*words, "--negate")[0] == 0 and Path("back").read_bytes() == data


@pytest.mark.parametrize(
    ("words", "message"),
    [
        ([*DECODE, "nan.npy"], "nan.npy[33, 0, 7] is NaN"),
        ([*DECODE, "symbols.npy"], "leave out --soft"),
        ([*DECODE, "narrow.npy"], "must have shape (..., 1, 56)"),
        ([*DECODE, "l.bin"], "add --raw float32 or --raw int8"),
        ([*DECODE, "cut.f32"], "arrays of 56 LLRs in float32"),
        ([*DECODE, "cut.f32", "--raw", "int8"], "says float32"),
        ([*DECODE, "nan.npy", "--raw", "int8"], "leave out --raw"),
        ([*DECODE, "l.csv"], "not read from text"),
        ([*DECODE, "l.bin", "--bounded"], "--bounded is for hard decoding"),
        (["decode", RS, "symbols.npy", "-o", "out.npy", "--flips", 3], "add --soft"),
        (["decode", RS, "symbols.npy", "-o", "out.npy", "--negate"], "add --soft"),
        (["decode", "--soft", RS, "l.bin", "-o", "out.npy"], "write --soft=auto"),
        (["decode", "example", "l.bin", "-o", "out.npy", "--soft"], "not GF(3)"),
        (["decode", RS, "l.bin", "-o", "out.npy", "--soft", "turbo"], "cannot decode"),
        (["damage", RS, "symbols.npy", "--channel", "bsc:p=0.1", "--soft", "-o", "out.bin"], ".npy or .f32"),
        (["emulate", "--soft", "--channel", "scratches"], "gives no LLRs"),
    ],
    ids=range(16),
)
def test_bad_input_names_its_cause_and_writes_nothing(words, message, traffic, cc2d):
    sent, llrs = traffic
    np.save("symbols.npy", sent)
    np.save("narrow.npy", llrs[..., :14])
    for name, values in (("l.bin", llrs), ("l.csv", llrs), ("cut.f32", llrs.ravel()[:-1])):
        values.tofile(name)
    llrs[33, 0, 7] = np.nan
    np.save("nan.npy", llrs)
    status, _, errors = cc2d(*words)
    assert status == 2 and message in errors and not list(Path().glob("*out*"))


def test_emulate_survives_softly_what_it_loses_hard(rng, cc2d):
    Path("file").write_bytes(rng.bytes(5000))
    words = ["emulate", "file", "--code", SQUARE, "--json"]
    hard, soft = (json.loads(cc2d(*words, "--channel", "awgn:ebn0=3.7", *flags)[1]) for flags in ([], ["--soft"]))
    assert hard["errors"] == soft["errors"] and not hard["intact"] and soft["intact"]
    chosen = json.loads(cc2d("emulate", "file", "--code", "ccsds", "--json", "--soft", "gmd")[1])
    assert chosen["intact"] and chosen["errors"] and chosen["channel"].startswith("awgn")


def test_one_command_draws_hard_and_soft_curves(cc2d):
    words = ["simulate", "--code", SQUARE, "--channel", "awgn", "--sweep", "ebn0=2:8:3", "--max-arrays", 500]
    status, output, _ = cc2d(*words, "--soft", "--hard", "--until-clean", "-o", "r.csv", "--plot", "c.png", "--json")
    tasks = json.loads(output)["tasks"]
    assert status == 0 and Path("c.png").read_bytes().startswith(b"\x89PNG")
    assert [task["decoder"] for task in tasks] == 3 * ["auto"] + 2 * ["soft:turbo"] and "1 of 3 points are" in output
    expected = cc.simulate(cc.SoftDecoder(cc.Code.parse(SQUARE)), "awgn:ebn0=2", max_arrays=500)
    assert tasks[3]["bit_errors"] == expected.bit_errors and tasks[3]["bit_rate"] == expected.bit_errors / (500 * 121)
    legend = plots.curves_figure(curves.points(results.read("r.csv").rows), None).axes[0].get_legend()
    assert [text.get_text() for text in legend.get_texts()][:2] == [f"{SQUARE}, hard", f"{SQUARE}, soft:turbo"]


def test_settings_that_change_results_are_other_tasks(cc2d):
    words = ["simulate", "--code", RS, "--channel", "awgn:ebn0=4", "--max-arrays", 50, "-o", "r.csv"]
    for flags in (["--soft", "--soft", "gmd"], ["--soft", "gmd", "--soft", "chase", "--flips", 2], ["--partial"]):
        assert cc2d(*words, *flags)[0] == 0
    found = [(point.decoder, point.tally.arrays) for point in curves.points(results.read("r.csv").rows)]
    assert found == [(name, 50) for name in ("soft:chase+gmd", "soft:gmd", "soft:chase,flips=2", "auto:partial=true")]


def test_saved_soft_failures_replay(cc2d):
    words = ["simulate", "--code", RS, "--channel", "awgn:ebn0=2", "-o", "r.csv", "--save-failures", "kept"]
    replay = shlex.split(cc2d(*words, "--soft", "chase", "--flips", 1)[1].partition("replay: cc2d ")[2])
    assert cc2d(*replay, "--status", "s.npy")[0] == 1
    sent, decoded = (np.load(next(Path("kept").glob(f"*.{name}.npy"))) for name in ("sent", "decoded"))
    assert len(sent) == 100 and ((sent != decoded).any(axis=(1, 2)) | (np.load("s.npy") > 2)).all()
