"""Standard input, output and error: data, summaries and progress each keep to their own."""

import json
import subprocess
import sys

import numpy as np
import pytest

from cc2d_gpu import Code, Format

RS = "reed_solomon:field=256,n=40,k=30"


def run(folder, line):
    """A line of the shell, in which cc2d is the command."""
    script = f'cc2d() {{ "{sys.executable}" -m cc2d_gpu "$@"; }}; {line}'
    return subprocess.run(["bash", "-c", script], cwd=folder, capture_output=True)


@pytest.mark.parametrize("name", ["-", "/dev/stdout", "/dev/fd/1", "link"])
def test_data_go_to_the_open_descriptor_and_the_summary_to_standard_error(name, tmp_path, rng):
    sent = Format.parse("cadu").encode(rng.bytes(3 * 892))
    (sent ^ (np.arange(1024) == 99)).tofile(tmp_path / "dump")
    (tmp_path / "link").symlink_to("/dev/stdout")
    (tmp_path / "log").write_bytes(b"earlier")
    done = run(tmp_path, f"cc2d repair cadu dump -o {name} --json >> log")
    assert (tmp_path / "log").read_bytes() == b"earlier" + sent.tobytes() and json.loads(done.stderr)["repaired"] == 3


def test_every_command_writes_to_a_pipe(tmp_path, rng):
    messages = rng.integers(256, size=(4, 30), dtype=np.uint8)
    messages.tofile(tmp_path / "m.bin")
    assert run(tmp_path, f"cc2d encode {RS} m.bin -o -").stdout == Code.parse(RS).encode(messages).tobytes()
    done = run(tmp_path, f"cc2d encode {RS} m.bin --bytes -o - > stored; cc2d decode {RS} stored --bytes -o -")
    assert done.stdout == messages.tobytes() and b"intact" in done.stderr
    done = run(tmp_path, "cc2d simulate --code example --channel weight:errors=1 --max-arrays 9 -o -")
    assert [line.split(b",")[0] for line in done.stdout.splitlines()] == [b"code", b"example"]
    done = run(tmp_path, f"cc2d encode {RS} m.bin -o - >> m.bin")
    assert b"is an input too" in done.stderr and (tmp_path / "m.bin").read_bytes() == messages.tobytes()
    assert not (tmp_path / "-").exists()
