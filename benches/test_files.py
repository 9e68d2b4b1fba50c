"""The command on a large file in the page cache, from its start until the output is on the disk."""

import filecmp
import subprocess
import sys

import numpy as np
import pytest
from workloads import best_seconds, traffic

import cc2d_gpu as cc

BYTES, PIECE = 2 * 10**9, 1 << 25


def decoding(text, channel):
    code = cc.Code.parse(text)
    return *traffic(code, channel, PIECE), cc.Decoder(code, threads=1).decode


def repairing(text, share):
    form, rng = cc.Format.parse(text), np.random.default_rng(1)
    sent = form.encode(rng.integers(256, size=(PIECE // form.size, form.data_size), dtype=np.uint8))
    errors = (rng.random(sent.shape) < share).astype(np.uint8)
    if text == "nand":  # no word covers the filler of a spare area, so a repair leaves it as it was read
        errors &= np.bitwise_or.reduce(sent ^ sent[0])
    return sent, sent ^ errors, lambda blocks: form.repair(blocks, threads=1)


@pytest.mark.parametrize(
    ("command", "text", "damage"),
    [
        ("decode", "ccsds", "weight:errors=16"),
        ("decode", "dvd", "symmetric:p=0.01"),
        ("decode", "ccsds", "weight:errors=0"),
        ("repair", "cadu", 0.008),
        ("repair", "nand", 0.0001),
    ],
    ids=str,
)
def test_a_large_file(note, tmp_path, command, text, damage):
    """On the best instruction set, with one thread."""
    sent, received, in_memory = {"decode": decoding, "repair": repairing}[command](text, damage)
    paths = [tmp_path / name for name in ("sent.bin", "received.bin", "output.bin")]
    for piece, path in zip((sent, received), paths, strict=False):
        np.concatenate([piece] * (BYTES // piece.nbytes)).tofile(path)
    whole = np.fromfile(paths[1], sent.dtype).reshape(-1, *sent.shape[1:])
    words = [sys.executable, "-m", "cc2d_gpu", command, text, paths[1], "-o", paths[2], "--threads", "1"]
    subprocess.run(["sync"], check=True)
    rounds = []
    for _ in range(3):
        paths[2].unlink(missing_ok=True)
        calls = lambda: in_memory(whole), lambda: subprocess.run(words, check=True, capture_output=True)
        rounds.append([best_seconds(call, 1) for call in calls])
    assert filecmp.cmp(paths[0], paths[2], shallow=False)
    for path in paths:
        path.unlink()
    memory, files = np.min(rounds, axis=0).tolist()
    verdict = "; at least 0.6x" + " MISSED" * (memory < 0.6 * files)
    note(
        f"cc2d {command} {text}, {damage}",
        f"{files:.1f} s, and {memory:.1f} s in memory: {memory / files:.2f}x{verdict}",
    )
