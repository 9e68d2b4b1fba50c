"""emulate, info, search and backends, and the command line itself."""

import filecmp
import json
import subprocess
import sys
from dataclasses import MISSING, fields
from pathlib import Path

import numpy as np
import pytest

import cc2d_gpu as cc
from cc2d_gpu._backends.cpu import CpuBackend
from cc2d_gpu._checking import cases
from cc2d_gpu._cli import common
from cc2d_gpu.channels._parsing import CHANNELS


def test_the_demo_survives_scratches(cc2d):
    status, output, _ = cc2d("emulate", "--picture", "p.png")
    assert status == 0 and all(word in output for word in ("scratches", "cpu", "0 FAILED", "MB/s", "intact"))
    assert Path("p.png").read_bytes().startswith(b"\x89PNG")


@pytest.mark.parametrize(
    "code",
    ["example", "bch:n=63,distance=7", *(f"reed_solomon:field={q},n=6,k=2" for q in (7, 16, 256, 512, 929, 65537))],
)
@pytest.mark.parametrize("size", [0, 1, 3001])
def test_any_file_comes_back_through_any_field(code, size, cc2d, rng, monkeypatch):
    monkeypatch.setattr(common, "SYMBOLS_AT_ONCE", 1000)
    Path("file").write_bytes((b"\xff" * 20 + rng.bytes(size))[:size])
    status, output, _ = cc2d("emulate", "file", "--code", code, "--channel", "weight:errors=1", "-o", "back", "--json")
    summary = json.loads(output)
    assert (
        status == 0 and summary["intact"] and summary["errors"] == summary["arrays"] == summary["status"]["CORRECTED"]
    )
    assert Path("back").read_bytes() == Path("file").read_bytes()


@pytest.mark.parametrize("name", [name for name, kind in CHANNELS.items() if fields(kind)[0].default is not MISSING])
def test_dvd_blocks_survive_each_mediums_defaults(name, cc2d):
    assert cc2d("emulate", "--channel", name)[0] == 0


def test_damage_is_reported_even_when_every_array_is_ok(cc2d):
    status, output, _ = cc2d(
        "emulate", "--code", "bch:n=7,distance=3", "--channel", "weight:errors=2", "-o", "back", "--picture", "p.png"
    )
    assert status == 1 and "DAMAGED" in output and "miscorrected" in output and Path("back").exists()


def peak_megabytes(*words):
    script = (
        "import sys; from cc2d_gpu._cli.main import main; assert not main(); print(open('/proc/self/status').read())"
    )
    done = subprocess.run([sys.executable, "-c", script, *words], capture_output=True, text=True, check=True)
    return int(done.stdout.partition("VmHWM:")[2].split()[0]) / 1000


@pytest.mark.slow
def test_large_files_stream(cc2d):
    libraries = sorted(Path(np.__file__).parents[1].rglob("*.so*"), key=lambda path: -path.stat().st_size)
    with open("real.bin", "wb") as file:
        for library in libraries:
            file.write(library.read_bytes()[: 33024 * 3030 - file.tell()])
    assert Path("real.bin").stat().st_size > 100e6
    assert peak_megabytes("emulate", "real.bin", "-o", "back", "--backend", "cpu") < 500
    assert filecmp.cmp("real.bin", "back", shallow=False)
    Path("large.bin").write_bytes(Path("real.bin").read_bytes() * 5)
    assert peak_megabytes("encode", "dvd", "large.bin", "-o", "c.npy", "--backend", "cpu") < 250
    assert peak_megabytes("decode", "dvd", "c.npy", "--messages", "-o", "back.bin", "--backend", "cpu") < 250
    assert filecmp.cmp("large.bin", "back.bin", shallow=False)


def test_info(cc2d):
    summary = json.loads(cc2d(" INFO ", " Example", "--JSON")[1])
    assert [summary[key] for key in ("n", "k", "minimum_distance", "radius", "clusters")] == [20, 12, 3, 1, [[1, 2]]]
    assert "0 0 . 0 0" in cc2d("info", "example")[1]
    output = cc2d("info", "dvd")[1]
    assert all(part in output for part in ("8x182", "16x10", "208x5", "172x. 10xP"))
    assert json.loads(cc2d("info", "bch:n=1023,distance=101", "--json")[1])["minimum_distance"] is None


def test_search(cc2d):
    found = json.loads(cc2d("search", "--field", 16, "--shape", "15x15", "--distance", 9, "-o", "c.json", "--json")[1])
    assert cc.Code.parse("c.json").k == found["best"]["k"] == 205
    assert cc.Code.parse(found["product"]["code"]).k == found["product"]["k"] == 169


def test_the_check_passes_and_catches_a_wrong_back_end(cc2d, monkeypatch):
    monkeypatch.setattr(cases, "_CODES", {"example": [{}]})
    monkeypatch.setattr(cases, "_FORMATS", {"cadu": 0.03})
    assert cc2d("backends", "--check")[0] == 0
    launch = CpuBackend.launch

    def faulty(self, operation, buffers, chosen=None):
        launch(self, operation, buffers, chosen)
        if operation.kernel.name == "table":
            buffers.corrected[-1] += 1

    monkeypatch.setattr(CpuBackend, "launch", faulty)
    status, output, _ = cc2d("backends", "--check")
    named = [line.removesuffix(", on cpu: MISMATCH") for line in output.splitlines() if line.endswith(": MISMATCH")]
    assert status == 1 and named == ["example, decode", "example, decode, no erasures"]


@pytest.mark.parametrize(
    ("words", "message"),
    [
        (["emulat"], "Did you mean 'emulate'"),
        (["emulate", "--chanel", "isi"], "Did you mean '--channel'"),
        (["emulate", "--backend", "nunpy"], "Did you mean 'numpy'"),
        (["emulate", "--seed", "x"], "expected an integer"),
        (["emulate", "nowhere"], "nowhere: No such file"),
        (["emulate", "-o", "no/folder"], "no/folder: No such file"),
        (["emulate", "--picture", "p.doc"], ".png"),
        (["info"], "required: CODE"),
        (["info", "hyperbolic:field=2^99,shape=3x3,distance=2"], "2^24"),
    ],
)
def test_mistakes_get_one_line_and_status_2(words, message, cc2d):
    status, output, errors = cc2d(*words)
    assert (status, output) == (2, "") and message in errors and errors.count("\n") == 1


def test_version_and_help(cc2d):
    assert cc2d("--version")[:2] == (0, f"cc2d {cc.__version__}\n")
    assert "simulate" in cc2d()[1] and "--sweep" in cc2d("simulate", "-h")[1]
