"""Any name can stand in a picture, and a picture that fails costs nothing else."""

import os
import subprocess
from pathlib import Path
from xml.etree import ElementTree

import pytest
from matplotlib.figure import Figure

from cc2d_gpu import Code, Format

NAMES = ["US$5 #1 US$.bin", os.fsdecode(b"caf\xe9 \x01.bin"), "\u30c7\u30a3\u30b9\u30af $\\frac$.bin"]
SIMULATE = "simulate", "--channel", "weight:errors=1", "--max-arrays", 9, "-o", "r.csv", "--code"


@pytest.mark.parametrize("name", NAMES, ids=ascii)
def test_names_stay_text(name, cc2d, rng):
    Format.parse("cadu").encode(rng.bytes(3 * 892)).tofile(name)
    assert cc2d("repair", "cadu", name, "--picture", "map.svg")[::2] == (0, "")
    ElementTree.parse("map.svg")
    command = cc2d("identify", name)[1].splitlines()[-1]
    words = subprocess.check_output(["bash", "-c", f"printf '%s\\0' {command}"]).split(b"\0")
    assert words[3] == os.fsencode(name)

    Path(name).write_text(Code.parse("example").to_json())
    assert cc2d(*SIMULATE, name, "--plot", "curves.png")[::2] == (0, "") and Path("curves.png").exists()


@pytest.mark.parametrize(
    ("words", "output"),
    [
        (("repair", "cadu", "dump", "-o", "out", "--picture"), "out"),
        (("emulate", "dump", "--code", "ccsds", "-o", "out", "--picture"), "out"),
        ((*SIMULATE, "example", "--plot"), "r.csv"),
    ],
    ids=["repair", "emulate", "simulate"],
)
def test_a_picture_that_fails_costs_nothing_else(words, output, cc2d, rng, monkeypatch):
    Format.parse("cadu").encode(rng.bytes(3 * 892)).tofile("dump")
    monkeypatch.setattr(Figure, "savefig", lambda *_, **__: 1 / 0)
    status, summary, errors = cc2d(*words, "p.png")
    assert status == 0 and summary and errors == "cc2d: warning: p.png could not be drawn: division by zero\n"
    assert sorted(os.listdir()) == ["dump", output]
