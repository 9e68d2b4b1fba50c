"""Dumps, from their files to the repaired files: beside a plain loop over the same blocks, and when they slip."""

import functools

import numpy as np
import peers
import pytest
from workloads import best_seconds

from cc2d_gpu import Format

BYTES, PIECE = 1 << 26, 1 << 24


def sent_blocks(form, rng):
    data = rng.integers(256, size=(BYTES // form.size, form.data_size), dtype=np.uint8)
    if str(form).startswith("ts204"):
        data[:, 0] = 0x47
    return data, form.encode(data, backend="cpu")


def with_bit_errors(stream, share, rng):
    received, places = stream.copy(), rng.integers(stream.size, size=int(8 * share * stream.size))
    received.ravel()[places] ^= (1 << rng.integers(8, size=len(places))).astype(np.uint8)
    return received


def plain_loop(form, path):
    """What a user would write with `Format.repair` alone. It looks for no slip, and keeps no account."""
    statuses = []
    with open(path, "rb") as dump, open("/dev/null", "wb") as output:
        while piece := dump.read(PIECE // form.size * form.size):
            result = form.repair(piece, threads=1)
            output.write(result.blocks)
            statuses.append(result.status)
    return np.concatenate(statuses)


@pytest.mark.parametrize(
    ("text", "bit_errors", "lost"),
    [
        ("cadu", 0, 0),
        ("cadu", 1e-3, 0.05),
        ("ts204", 0, 0),
        ("ts204", 1e-3, 0.05),
        ("cdrom", 0, 0),
        ("dvdrom", 1e-3, 0),
        ("nand", 1e-4, 0),
    ],
)
def test_a_dump_that_never_slips(race, target, text, bit_errors, lost, tmp_path):
    form, rng = Format.parse(text), np.random.default_rng(1)
    received = with_bit_errors(sent_blocks(form, rng)[1], bit_errors, rng)
    is_noise = rng.random(len(received)) < lost
    received[is_noise] = rng.integers(256, size=(is_noise.sum(), form.size))
    received.tofile(path := tmp_path / "dump")
    expected = form.repair(received).status

    def check(report):
        assert list(report.status.values()) == np.bincount(expected, minlength=5).tolist() and not report.events

    race(
        f"repair_file {text}, bit errors {bit_errors}, lost {lost}",
        target,
        len(received),
        functools.partial(form.repair_file, path, "/dev/null", threads=1),
        check,
        functools.partial(peers.python_peer, "a plain loop", functools.partial(plain_loop, form, path), expected),
    )


@pytest.mark.parametrize("every", [10, 10_000])
@pytest.mark.parametrize("text", ["cadu", "ts204", "cdrom", "dvdrom"])
def test_a_dump_that_slips(note, target, text, every, tmp_path):
    """A byte is lost in the middle of one block in so many."""
    form, rng = Format.parse(text), np.random.default_rng(1)
    data, sent = sent_blocks(form, rng)
    cut = np.arange(5, len(sent) - 1, every)
    np.delete(sent, cut * form.size + form.size // 2).tofile(path := tmp_path / "dump")
    report = form.repair_file(path, tmp_path / "data", data=True)
    found = np.fromfile(tmp_path / "data", np.uint8).reshape(data.shape)
    assert report.slips == len(cut) and np.array_equal(np.delete(found, cut, axis=0), np.delete(data, cut, axis=0))
    seconds = best_seconds(functools.partial(form.repair_file, path, "/dev/null", threads=1), 3)
    note(f"repair_file {text} on {target}, a slip in one block of {every:,}", f"{BYTES / seconds / 1e6:.0f} MB/s")
