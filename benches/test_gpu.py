"""The GPU path without a GPU: what its kernels cost on a virtual one, and how fast the host can feed one."""

import ctypes
import json
import os
import subprocess
import sys
import time
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import numpy as np
import pytest

import cc2d_gpu as cc
from cc2d_gpu._backends.cuda import staging
from cc2d_gpu._backends.host import usable_cores
from cc2d_gpu._batches import inputs

FOLDER = Path(__file__).parent
STAGED_ROWS, CHUNKS, ROUNDS = 1 << 17, 8, 9  # a chunk of ccsds words, as the back end cuts it


def test_gpu_costs(section):
    pytest.importorskip("cupy")
    environment = os.environ | {
        "PYTHONPATH": os.pathsep.join(str(FOLDER.parent / name) for name in ("tests/emulator", "tests"))
    }
    printed = subprocess.check_output([sys.executable, FOLDER / "gpu_costs.py", "--json"], env=environment)
    section("for one array on the virtual GPU: counted, not timed", json.loads(printed))


def memcpy(pool, threads, source, target):
    """An equal part for each of the pool's threads, which are running already."""
    size = source.nbytes // threads
    parts = [(target.ctypes.data + start, source.ctypes.data + start, size) for start in range(0, source.nbytes, size)]
    list(pool.map(lambda part: ctypes.memmove(*part), parts))


def rates(ours, theirs, batch_bytes):
    """Gigabytes a second in the best round of each. They take turns."""
    seconds = np.empty((ROUNDS, 2))
    for place in np.ndindex(seconds.shape):
        started = time.perf_counter()
        (ours, theirs)[place[1]]()
        seconds[place] = time.perf_counter() - started
    return batch_bytes / seconds.min(axis=0) / 1e9


def staging_in(pool, threads, batch, order, buffer):
    source = inputs.symbols("batch", batch.reshape(-1, 255), cc.Field(order), (255,))

    def ours():
        for start in range(0, source.count, STAGED_ROWS):
            staging.stage(source, slice(start, start + STAGED_ROWS), buffer, threads)

    ours()
    np.testing.assert_array_equal(buffer, batch[-1])
    return rates(ours, lambda: [memcpy(pool, threads, chunk, buffer) for chunk in batch], batch.nbytes)


def staging_out(pool, threads, make_output, buffer):
    def ours():
        for chunk in (output := make_output()):
            staging.unstage(buffer, chunk, threads)
        return output

    output = ours()
    assert (output == buffer).all()
    return rates(ours, lambda: [memcpy(pool, threads, buffer, chunk) for chunk in make_output()], output.nbytes)


def test_staging(section):
    """No public call stages without a GPU, so this takes the back end's own two steps."""
    batch = np.random.default_rng(1).integers(16, size=(CHUNKS, STAGED_ROWS, 255), dtype=np.uint8)
    buffer, used = cc.pinned_empty(batch.shape[1:]), batch.copy()
    rows = [("staging", "threads", "ours", "memcpy", "ratio", "goal")]
    for threads in sorted({1, 1 << min(8, usable_cores()).bit_length() - 1}):
        with ThreadPoolExecutor(threads) as pool:
            found = {
                "in, bytes": staging_in(pool, threads, batch, 256, buffer),
                "in, symbols of GF(16), each checked": staging_in(pool, threads, batch, 16, buffer),
                "out, to a new array": staging_out(pool, threads, lambda: np.empty_like(batch), buffer),
                "out, to out=": staging_out(pool, threads, lambda: used, buffer),
            }
        for name, (ours, theirs) in found.items():
            verdict = "0.67" + " MISSED" * bool(ours < theirs * 2 / 3)
            rows.append((name, str(threads), f"{ours:.1f}", f"{theirs:.1f}", f"{ours / theirs:.2f}", verdict))
    section("gigabytes a second between a caller's array and a pinned buffer", rows)
