"""No command drops, misreads or joins its user's data without a word."""

import csv
import errno
import json
import os
import shutil
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import cc2d_gpu as cc
from cc2d_gpu._simulation import curves, results
from cc2d_gpu._storage import text

SAMPLES = Path(__file__).parents[1] / "samples"
RS = "reed_solomon:field=256,n=6,k=4"
PRODUCT = "product:field=16,shape=15x15,distances=5x5"


def simulate(cc2d, code, channel, *others, output="r.csv"):
    return cc2d("simulate", "--code", code, "--channel", channel, "--max-arrays", 200, "-o", output, *others)


def curves_in(*paths, names=()):
    found = curves.points(row for path in paths for row in results.read(path).rows)
    return {
        label: len(curve) for panel in curves.panels(found, None, dict(names)) for label, curve in panel.curves.items()
    }


def test_hexadecimal_text(cc2d):
    Path("m.txt").write_text("1f 2e 3d 4c\n10 20 30 40\n")
    status, _, errors = cc2d("encode", RS, "m.txt", "-o", "c.txt")
    assert status == 2 and "line 1" in errors and "--hex" in errors
    assert cc2d("encode", RS, "m.txt", "-o", "c.txt", "--hex")[0] == 0
    assert (
        bytes.fromhex(Path("c.txt").read_text())
        == cc.Code.parse(RS).encode([[31, 46, 61, 76], [16, 32, 48, 64]]).tobytes()
    )
    assert cc2d("damage", RS, "c.txt", "--channel", "weight:errors=1", "-o", "d.csv", "--hex")[0] == 0
    assert cc2d("decode", RS, "d.csv", "-o", "back.txt", "--messages", "--hex")[0] == 0
    assert Path("back.txt").read_text() == Path("m.txt").read_text()
    assert text.parse("10, 20, 30, 40\n", (4,), 256, "m", in_hex=True).tolist() == [[16, 32, 48, 64]]
    assert text.parse("0x1F 0x2e 10 0\n", (4,), 256, "m").tolist() == [[31, 46, 10, 0]]


@pytest.mark.parametrize("first", ["ff ee dd cc", "1O 2O 3O 4O", "c0,c1,c2,c3", "1f_2e_3d_4c", "1f 2e 3d"])
def test_a_line_that_may_be_data_is_not_dropped_in_silence(cc2d, first):
    Path("m.txt").write_text(f"{first}\n10 20 30 40\n")
    assert "line 1" in cc2d("encode", RS, "m.txt", "-o", "c.txt")[2]


@given(st.text("0123456789abcdefx ,;\n.-+_g", max_size=40))
def test_any_hexadecimal_text_is_read_or_refused(written):
    try:
        assert text.parse(written, (2,), 256, "m", in_hex=True).max() < 256
    except ValueError as error:
        assert str(error).startswith("m")


@pytest.mark.parametrize(
    ("name", "content"), [("photo.bin", b"12345"), ("photo.jpg", b"1234"), ("a.txt", b"Dear all,\n")]
)
def test_an_ordinary_file_needs_the_bytes_option(cc2d, name, content):
    Path(name).write_bytes(content)
    assert "add --bytes" in cc2d("encode", RS, name, "-o", "c.bin")[2]
    assert cc2d("encode", RS, name, "-o", "c.bin", "--bytes")[0] == 0


@pytest.mark.parametrize(("axes", "status"), [((3, 2), 2), ((6,), 2), ((2, 3), 0), ((1, 2, 3), 0), ((3,), 0)])
def test_a_mask_has_the_batch_axes_of_its_arrays(cc2d, axes, status):
    np.save("r.npy", cc.Code.parse(RS).encode(np.arange(24).reshape(2, 3, 4)))
    np.save("e.npy", np.zeros((*axes, 1, 6), bool))
    found, _, errors = cc2d("decode", RS, "r.npy", "--erasures", "e.npy", "-o", "d.npy")
    assert found == status and ("does not broadcast" in errors) == bool(status)


@pytest.mark.parametrize("rest", ["", ",", ",,,,,,,,"])
def test_resuming_keeps_a_row_without_a_line_end(cc2d, rest):
    simulate(cc2d, "example", "symmetric:p=0.01")
    with open("r.csv", "a") as file:
        file.write("theirs,auto,symmetric:p=0.01,5000,7,0,9,1.5" + rest)
    assert simulate(cc2d, "example", "symmetric:p=0.02")[0] == 0
    assert [row.tally.arrays for row in results.read("r.csv").rows] == [200, 5000, 200]


def test_a_last_line_that_is_no_row_is_set_aside(cc2d):
    simulate(cc2d, "example", "symmetric:p=0.01")
    with open("r.csv", "a") as file:
        file.write("rerun this on Monday")
    assert "r.csv.unfinished" in simulate(cc2d, "example", "symmetric:p=0.02")[2]
    assert Path("r.csv.unfinished").read_text() == "rerun this on Monday\n" and len(results.read("r.csv").rows) == 2


@pytest.mark.parametrize(("second_file", "second_p"), [("r.csv", 0.01), ("r.csv", 0.02), ("other.csv", 0.02)])
def test_two_codes_under_one_name_get_two_curves(cc2d, second_file, second_p):
    for distance, path, p in ((3, "r.csv", 0.01), (5, second_file, second_p)):
        Path("code.json").write_text(cc.Code.bch(15, distance).to_json())
        simulate(cc2d, "code.json", f"symmetric:p={p}", output=path)
    with pytest.warns(UserWarning, match="different codes"):
        assert curves_in(*{"r.csv", second_file}) == {"code.json (1)": 1, "code.json (2)": 1}


def test_counts_of_the_earlier_product_decoder_stay_apart(cc2d):
    shutil.copy(SAMPLES / "results-v1-product.csv", "r.csv")
    before = sum(row.tally.arrays for row in results.read("r.csv").rows)
    output = simulate(cc2d, PRODUCT, "awgn:ebn0=5")[1]
    assert "not counted" in output
    assert [point.tally.arrays for point in curves.points(results.read("r.csv").rows)] == [before, 200]
    with pytest.warns(UserWarning, match="decoder that has changed"):
        assert len(curves_in("r.csv")) == 2


def test_the_sample_of_version_3_opens_and_resumes(cc2d):
    shutil.copy(SAMPLES / "results-v3.csv", "r.csv")
    with open("r.csv") as file:
        stored = [(row["fingerprint"], int(row["arrays"])) for row in csv.DictReader(file)]
    assert [(row.fingerprint, row.tally.arrays) for row in results.read("r.csv").rows] == stored
    simulate(cc2d, "example", "symmetric:p=0.01")
    simulate(cc2d, "example", "symmetric:p=0.05")
    assert curves_in("r.csv") == {"example": 3}


def test_the_x_axis_and_the_names_of_curves(cc2d):
    for option, message in ((["--x", "ebn0"], "they have p"), (["--name", "dvd", "Disc"], "'example'")):
        assert message in simulate(cc2d, "example", "symmetric:p=0.01", "--plot", "p.svg", *option)[2]
    assert not Path("r.csv").exists()
    simulate(cc2d, "example", "symmetric:p=0.01")
    assert "they have p" in cc2d("plot", "r.csv", "-o", "p.svg", "--x", "ebn0")[2]
    assert cc2d("plot", "r.csv", "-o", "p.svg", "--x", "p", "--name", "example", "The paper")[0] == 0
    assert "The paper" in Path("p.svg").read_text()


def test_a_rate_of_zero_is_shown_as_a_bound(cc2d):
    words = "estimate", "--code", "dvd", "--p", 0.01, "--max-arrays", 30
    assert "  < " in (output := cc2d(*words)[1]) and output.count("0.000e+00") == 1
    assert json.loads(cc2d(*words, "--json")[1])["estimates"][0]["is_bound_only"]
    assert "  < 1.83e-02" in simulate(cc2d, "example", "weight:errors=1")[1]


def test_emulate_keeps_to_its_options(cc2d):
    Path("small").write_bytes(bytes(range(256)) * 20)
    status, output, _ = cc2d("emulate", "small", "--threads", 1, "--backend", "cpu", "--method", "exhaustive")
    assert status == 0 and ", 1 thread)" in output and "intact" in output


@pytest.mark.parametrize("fails", [False, True])
def test_a_long_output_is_synced_on_the_way_and_a_failure_there_is_reported(cc2d, monkeypatch, fails):
    """The system reports a failed write to one sync alone."""
    code, synced, fsync = cc.Code.parse("ccsds"), [], os.fsync

    def sync(descriptor):
        synced.append(descriptor)
        if fails and len(synced) == 1:
            raise OSError(errno.EIO, os.strerror(errno.EIO))
        fsync(descriptor)

    monkeypatch.setattr(os, "fsync", sync)
    monkeypatch.setattr("cc2d_gpu._support.syncing._STRETCH", 1000)
    np.save("in.npy", sent := code.encode(np.arange(20 * code.k).reshape(20, -1) % 256))
    Path("out.npy").write_text("earlier")
    status, _, errors = cc2d("decode", "ccsds", "in.npy", "-o", "out.npy")
    assert sorted(os.listdir()) == ["in.npy", "out.npy"]
    if fails:
        assert status == 2 and "out.npy: Input/output error" in errors and Path("out.npy").read_text() == "earlier"
    else:
        assert status == 0 and len(synced) == 2 and np.array_equal(np.load("out.npy"), sent)


def test_no_file_is_open_when_it_is_renamed_or_removed(cc2d, monkeypatch):
    """Windows would refuse both."""
    moved, psutil = [], pytest.importorskip("psutil")

    def unless_open(method):
        def call(path, *given, **options):
            assert str(path.resolve()) not in [file.path for file in psutil.Process().open_files()]
            moved.append(method.__name__)
            return method(path, *given, **options)

        return call

    Path("file.bin").write_bytes(b"some data")
    for method in (Path.replace, Path.unlink):
        monkeypatch.setattr(Path, method.__name__, unless_open(method))
    assert cc2d("encode", "ccsds", "file.bin", "--bytes", "-o", "stored")[0] == 0
    assert cc2d("decode", "ccsds", "stored", "--bytes", "-o", "back.bin")[0] == 0
    assert Path("back.bin").read_bytes() == b"some data" and moved.count("replace") == 2
