"""Every compiled back end gives the bytes that NumPy gives, for every kind of format."""

import sys

import numpy as np
import pytest
from catalogue import assert_same
from references import shared_between_runs
from stored import NAMES, format_named, outcome, random_blocks, spoilt

import cc2d_gpu as cc


def traffic(name):
    """From clean to pure noise, with marks that are mostly right."""
    form, rng = format_named(name), np.random.default_rng(NAMES.index(name))
    count = 4 if name.startswith("dvd") else 10 if form.size > 2000 or name == "crossing_bits" else 35
    data, sent = random_blocks(form, count, rng)
    if name == "cdrom":
        sent[::2, 15:24], sent[::4, 18:23:4] = 2, 0x20
        sent = form.reencode(sent)
    parity = form.size - form.data_size
    errors = (np.arange(count) / (count - 2)) ** 2 * (parity if form.size < 2000 else parity // 2)
    errors[-1] = form.size
    received, wrong = spoilt(sent, errors.astype(int), rng, one_bit=name.startswith(("nand", "hamming")))
    if name == "hamming":  # it loses any word with a mark
        wrong[::3] = False
    return data, received, (wrong & (rng.random(wrong.shape) < 0.9)) | (rng.random(wrong.shape) < 0.001)


@shared_between_runs
def reference(name, marked):
    data, received, marks = traffic(name)
    marks = marks if marked else None
    return data, received, marks, outcome(format_named(name).repair(received, marks, backend="numpy"))


@pytest.mark.parametrize("marked", [False, True], ids=["errors", "erasures"])
@pytest.mark.parametrize("name", NAMES)
def test_repairing(name, marked, compiled):
    _, received, marks, expected = reference(name, marked)
    assert_same(outcome(format_named(name).repair(received, marks, backend=compiled)), expected)
    assert expected[2].any() and (name == "golay" or not expected[3].all())  # a perfect code never fails


@pytest.mark.parametrize("name", NAMES)
def test_encoding(name, compiled):
    form, (data, received, _) = format_named(name), traffic(name)
    for call, values in ((form.encode, data), (form.reencode, received)):
        np.testing.assert_array_equal(call(values, backend=compiled), call(values, backend="numpy"), strict=True)


@pytest.mark.parametrize("name", ["cdrom:scrambled=true", "cadu", "nand", "crossing"])
def test_threads_chunks_and_full_lanes_change_nothing(name):
    _, received, marks, expected = reference(name, True)
    kept = np.resize(np.arange(len(received) // 2), 3_000_000 // received.shape[1])
    assert_same(
        outcome(format_named(name).repair(received[kept], marks[kept], threads=3)),
        [member[kept] for member in expected],
    )


@pytest.mark.parametrize("where", ["on_cuda"])
@pytest.mark.parametrize("name", ["cdrom", "dvdrom:frame=2384", "cadu", "nand", "crossing"])
def test_device_bytes_give_device_bytes(name, where):
    if not cc.backends()["cuda"].available:
        pytest.skip("no GPU: tests/backends/test_cuda_emulated.py runs this on a virtual one")
    cupy, form, (data, received, marks, expected) = sys.modules["cupy"], format_named(name), reference(name, True)
    with cupy.cuda.Device(cupy.cuda.runtime.getDeviceCount() - 1):
        data_there, received_there, marks_there = map(cupy.asarray, (data, received, marks))
    for backend in ("auto", "cpu"):
        assert_same(
            [member.get() for member in outcome(form.repair(received_there, marks_there, backend=backend))], expected
        )
        np.testing.assert_array_equal(form.encode(data_there, backend=backend).get(), form.encode(data, backend="cpu"))
