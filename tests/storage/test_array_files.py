"""encode and decode, on files as people make them."""

import json
import os
import re
import resource
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
from catalogue import codewords, damaged

import cc2d_gpu as cc
from cc2d_gpu._cli import common

TEXT = "hyperbolic:field=16,shape=3x5,distance=4"
CODE = cc.Code.parse(TEXT)
SENT = codewords(CODE, 6, np.random.default_rng(0))
RECEIVED, ERASED = damaged(CODE, SENT, 1, 1, np.random.default_rng(1))


@pytest.fixture(autouse=True)
def small_pieces(monkeypatch):
    monkeypatch.setattr(common, "SYMBOLS_AT_ONCE", 4 * CODE.n)


def as_text(arrays, width=15, between=",", form="{}", newline="\n"):
    return (
        newline.join(between.join(map(form.format, row)) for row in arrays.reshape(-1, width).astype(int).tolist())
        + newline
    )


def decoded(cc2d, name, mask="mask.npy"):
    np.save("mask.npy", ERASED)
    status, _, errors = cc2d("decode", TEXT, name, "-o", "out.npy", "--erasures", mask)
    assert (status, errors) == (0, "")
    return np.load("out.npy")


@pytest.mark.parametrize("dtype", ["u1", "i1", ">i2", "<u8", ">f4"])
@pytest.mark.parametrize("order", ["C", "F"])
@pytest.mark.parametrize("shape", [(6, 3, 5), (3, 2, 3, 5), (6, 15)])
def test_npy_of_any_type_and_order(dtype, order, shape, cc2d):
    np.save("in.npy", RECEIVED.reshape(shape).astype(dtype, order=order))
    np.save("flat.npy", ERASED.reshape(shape).astype(dtype, order=order))
    np.testing.assert_array_equal(decoded(cc2d, "in.npy", "flat.npy").reshape(SENT.shape), SENT, strict=True)


@pytest.mark.parametrize("width", [15, 5], ids=["array_a_line", "row_a_line"])
@pytest.mark.parametrize(
    ("layout", "title", "encoding"),
    [
        ({}, "", "utf-8-sig"),
        ({"between": "\t", "newline": "\r\n"}, "", "utf-16"),
        ({"between": "  ", "newline": "\n\n"}, "Run 7 of 2024\n", "utf-8"),
        ({"between": ";", "form": "{},00"}, "Größen;;\na;b;c;d;e\n", "cp1252"),
        ({"between": " ", "form": "{},0"}, "# note\n", "utf-8"),
        ({"between": ", ", "form": '"{},0"', "newline": ",\r"}, "", "utf-8"),
        ({"between": " ", "form": "{:.18e}"}, "", "utf-16-le"),
    ],
)
def test_text_however_it_was_saved(width, layout, title, encoding, cc2d):
    for name, arrays in (("in.CSV", RECEIVED), ("mask.txt", ERASED)):
        Path(name).write_bytes((title + as_text(arrays, width, **layout)).encode(encoding))
    np.testing.assert_array_equal(decoded(cc2d, "in.CSV", "mask.txt"), SENT)


@pytest.mark.parametrize("kind", ["npy", "bin", "csv", "txt"])
def test_each_kind_is_written_and_read_back(kind, cc2d):
    text, messages = "reed_solomon:field=1024,n=9,k=5", np.arange(1000, 1020).reshape(4, 5)
    np.save("m.npy", messages)
    assert cc2d("encode", text, "m.npy", "-o", f"c.{kind}")[0] == 0
    load = {
        "npy": np.load,
        "bin": lambda path: np.fromfile(path, "<u2"),
        "csv": lambda path: np.loadtxt(path, delimiter=","),
        "txt": np.loadtxt,
    }[kind]
    np.testing.assert_array_equal(load(f"c.{kind}").ravel(), cc.Code.parse(text).encode(messages).ravel())
    assert cc2d("decode", text, f"c.{kind}", "--messages", "-o", f"d.{kind}")[0] == 0
    np.testing.assert_array_equal(load(f"d.{kind}").ravel(), messages.ravel())


def test_undecoded_arrays_give_status_1_and_are_written_as_received(cc2d):
    np.save("in.npy", np.where(np.arange(6)[:, None, None] == 4, SENT ^ 1, SENT))
    np.save("mask.npy", np.arange(5) == 2)
    status, output, _ = cc2d(
        "decode", TEXT, "in.npy", "--erasures", "mask.npy", "--bounded", "-o", "o.npy", "--status", "s.csv", "--json"
    )
    assert status == 1 and json.loads(output)["status"]["FAILED"] == 1
    assert Path("s.csv").read_text().split() == list("000040")
    np.testing.assert_array_equal(np.load("o.npy"), np.load("in.npy"))


def npy_bytes(array):
    np.save("made.npy", array, allow_pickle=True)
    return Path("made.npy").read_bytes()


class Explosive:
    def __reduce__(self):
        return os.mkdir, ("exploded",)


@pytest.mark.parametrize(
    ("name", "content", "message"),
    [
        ("in.npy", lambda: b"", "is empty"),
        ("in.npy", lambda: npy_bytes(RECEIVED)[:-1], "truncated"),
        ("in.npy", lambda: npy_bytes(RECEIVED)[:30], "header"),
        (
            "in.npy",
            lambda: npy_bytes(RECEIVED).replace(b"(6, 3, 5), }" + b" " * 12, b"(9999999999999, 3, 5), }"),
            "truncated",
        ),
        ("in.npy", lambda: npy_bytes(np.array([Explosive()])), "pickled"),
        ("in.npy", lambda: npy_bytes(RECEIVED.swapaxes(1, 2)), r"shape \(\.\.\., 3, 5\)"),
        (
            "in.npy",
            lambda: npy_bytes(np.where(np.arange(6)[:, None, None] == 5, 16, RECEIVED)),
            r"in.npy\[5, 0, 0\] is 16",
        ),
        ("in.bin", lambda: RECEIVED.tobytes()[:-2], "truncated"),
        ("in.csv", lambda: b"title\n\n", "no arrays"),
        ("in.csv", lambda: as_text(RECEIVED, 5).encode() + b"1,2,3,4,5\n", "line 19.*1 of its 3 rows"),
        ("in.csv", lambda: as_text(RECEIVED, 5).encode() + b"1,2,3\n", "line 19.*3 values"),
        ("in.csv", lambda: b"1,2,x,4,5\n" + as_text(RECEIVED, 5).encode(), "line 1.*'x'"),
        ("in.csv", lambda: b"#DIV/0!" + as_text(RECEIVED).encode().lstrip(b"0123456789"), "line 1.*#DIV/0!"),
        ("in.csv", lambda: b"\n1;2;2,5;4;5\n", "line 2.*2,5"),
        ("in.csv", lambda: b"1,2,3,4,5\n1,2,3,4,-1\n", "line 2.*-1"),
        ("in.nyp", lambda: b"1", "must end in"),
    ],
)
def test_a_bad_file_gets_a_message_and_nothing_is_lost(name, content, message, cc2d):
    Path(name).write_bytes(content())
    Path("out.npy").write_text("precious")
    before = sorted(os.listdir())
    status, _, errors = cc2d("decode", TEXT, name, "-o", "out.npy", "--status", "s.npy")
    assert status == 2 and re.search(message, errors), errors
    assert Path("out.npy").read_text() == "precious" and sorted(os.listdir()) == before


def test_an_input_is_never_replaced(cc2d):
    np.save("in.npy", RECEIVED)
    os.symlink("in.npy", "link.npy")
    for outputs in (["-o", "link.npy"], ["-o", "o.npy", "--status", "./in.npy"], ["-o", "o.npy", "--status", "o.npy"]):
        assert cc2d("decode", TEXT, "in.npy", *outputs)[0] == 2
    np.testing.assert_array_equal(np.load("in.npy"), RECEIVED)


def test_ctrl_c_leaves_nothing_half_written(cc2d, monkeypatch):
    def interrupted(*_):
        yield 0, 2
        raise KeyboardInterrupt

    np.save("in.npy", RECEIVED)
    monkeypatch.setattr(common, "pieces", interrupted)
    assert cc2d("decode", TEXT, "in.npy", "-o", "out.npy")[0] == 130 and os.listdir() == ["in.npy"]


def test_a_full_disk_leaves_the_old_output(tmp_path):
    np.save(tmp_path / "in.npy", np.tile(SENT, (1000, 1, 1)))
    (tmp_path / "out.npy").write_text("precious")
    done = subprocess.run(
        [sys.executable, "-B", "-m", "cc2d_gpu", "decode", TEXT, "in.npy", "-o", "out.npy"],
        cwd=tmp_path,
        capture_output=True,
        text=True,
        preexec_fn=lambda: resource.setrlimit(resource.RLIMIT_FSIZE, (5000, 5000)),
    )
    assert done.returncode == 2 and "out.npy: File too large" in done.stderr
    assert (tmp_path / "out.npy").read_text() == "precious" and len(os.listdir(tmp_path)) == 2
