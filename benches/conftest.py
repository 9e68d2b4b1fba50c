"""Times our calls with pytest-benchmark, with a peer's run between the rounds, and prints the tables."""

import os
import platform
from pathlib import Path

import pytest

os.environ["NUMBA_NUM_THREADS"] = os.environ["OPENBLAS_NUM_THREADS"] = "1"

import peers

import cc2d_gpu as cc
from cc2d_gpu._cli.common import table

ROUNDS = 9
_rows, _figures, _sections = [], [], {}


@pytest.fixture
def cupy():
    """With a real GPU."""
    gpu = cc.backends()["cuda"]
    if not gpu.available or "emulated" in gpu.detail:
        pytest.skip("no real GPU")
    return pytest.importorskip("cupy")


@pytest.fixture(params=["portable", "neon", "avx2", "avx512bw", "avx512", "cuda"])
def target(request, monkeypatch):
    """An instruction set, or a real GPU."""
    if request.param == "cuda":
        request.getfixturevalue("cupy")
    else:
        monkeypatch.setenv("CC2D_ISA", request.param)
        if not cc.backends()["cpu"].detail.startswith(request.param):
            pytest.skip(f"this processor has no {request.param}")
    monkeypatch.setenv("CC2D_BACKEND", "cuda" if request.param == "cuda" else "cpu")
    return request.param


@pytest.fixture
def race(benchmark):
    """`ours()` handles `count` arrays, and `check` sees its result. The best round of each side counts.

    The peer's run leaves our arrays out of the caches, unless the race `warms` them with a call that is not timed.
    """

    def run(work, target, count, ours, check, make_peer, goal=None, warms=False):
        theirs = []
        try:
            peer = make_peer()
        except peers.MissingPeerError as error:
            peer = peers.Peer(str(error), lambda: float("nan"))

        def between_rounds():
            theirs.append(peer.run())
            if warms:
                ours()

        check(ours())
        check(benchmark.pedantic(ours, setup=between_rounds, rounds=ROUNDS))
        each, ratio = benchmark.stats["min"] / count, min(theirs) * count / benchmark.stats["min"]
        benchmark.extra_info.update(arrays=count, peer=peer.name, peer_seconds=min(theirs), ratio=ratio)
        verdict = "" if goal is None else f"{goal:.3g}" + " MISSED" * (ratio < goal)
        _rows.append(
            (work, target, f"{each * 1e6:.4f}", peer.name, f"{min(theirs) * 1e6:.4f}", f"{ratio:.2f}", verdict)
        )

    return run


@pytest.fixture
def note():
    """Records a figure that has no peer."""
    return lambda subject, figure: _figures.append((subject, figure))


@pytest.fixture
def section():
    """Records a table of its own, by its title and its rows."""
    return _sections.__setitem__


def pytest_terminal_summary(terminalreporter):
    cpuinfo = Path("/proc/cpuinfo").read_text() if Path("/proc/cpuinfo").exists() else ""
    model = cpuinfo.partition("model name")[2].partition("\n")[0].strip(": \t") or platform.processor()
    terminalreporter.section(f"microseconds an array, on one thread of {model}")
    for line in [*table([("work", "on", "ours", "peer", "theirs", "ratio", "goal"), *_rows]), "", *table(_figures)]:
        terminalreporter.line(line)
    for title, rows in _sections.items():
        terminalreporter.section(title)
        for line in table(rows):
            terminalreporter.line(line)
