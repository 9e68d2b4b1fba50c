import json
import os
import sys
from pathlib import Path

import numpy as np
import pytest
import references
from arm import bridge
from hypothesis import settings

import cc2d_gpu as cc
from cc2d_gpu._backends import cpu

settings.register_profile("quick", derandomize=True, deadline=None, max_examples=300, database=None)
settings.load_profile("quick")

VECTORS, DUMPS = (Path(__file__).parents[2] / "shared" / name for name in ("vectors", "dumps"))

if special_build := os.environ.get("CC2D_TEST_LIBRARY"):  # with sanitizers, or with AVX-512 emulated
    cpu.library_path = lambda: Path(special_build)
if arm_build := os.environ.get("CC2D_TEST_ARM_BUILD"):
    bridge.install(arm_build)
HAS_GPU = cc.backends()["cuda"].available
COMPILED = [*cpu.usable_instruction_sets(), "cuda"]
SECONDS_A_TEST, SECONDS_A_SLOW_TEST = 180, 1800


def pytest_configure(config):
    references.make_folder(config)


def pytest_terminal_summary(terminalreporter):
    if missing := [name for name in cpu.INSTRUCTION_SETS if name not in COMPILED] + ["cuda"] * (not HAS_GPU):
        terminalreporter.line(
            f"Left out, as they cannot run here: {', '.join(missing)}. `make test-slow` emulates them."
        )
    if not VECTORS.exists():
        terminalreporter.line("Left out: the published vectors and dumps, which are not beside this checkout.")


def _can_run(item):
    if not HAS_GPU and "on_cuda" in item.name:
        return False
    return VECTORS.exists() or not {"vectors", "dump"} & set(getattr(item, "fixturenames", ()))


def pytest_collection_modifyitems(config, items):
    """The longest tests start first, so that no worker is left with one at the end."""
    items[:] = filter(_can_run, items)
    longest = "test_special_builds.py", "test_installing.py", "test_cuda_emulated.py"
    items.sort(key=lambda item: longest.index(item.path.name) if item.path.name in longest else len(longest))
    is_emulated = special_build or arm_build or "virtual_gpu" in sys.modules
    for item in items if config.pluginmanager.hasplugin("timeout") else []:
        is_slow = is_emulated or item.get_closest_marker("slow")
        item.add_marker(pytest.mark.timeout(SECONDS_A_SLOW_TEST if is_slow else SECONDS_A_TEST))


def _backend(name, monkeypatch):
    if name not in cpu.INSTRUCTION_SETS:
        return name
    monkeypatch.setenv("CC2D_ISA", name)
    return "cpu"


@pytest.fixture(params=["numpy", *COMPILED], ids="on_{}".format)
def backend(request, monkeypatch):
    return _backend(request.param, monkeypatch)


@pytest.fixture(params=COMPILED, ids="on_{}".format)
def compiled(request, monkeypatch):
    return _backend(request.param, monkeypatch)


@pytest.fixture(params=["on_cuda"])
def cupy(monkeypatch):
    _backend("cuda", monkeypatch)
    return sys.modules["cupy"]


@pytest.fixture
def virtual_or_none(cupy):
    """The `hardware` of the virtual GPUs, and the `record` of what they have been asked since this test began."""
    if "virtual_gpu" not in sys.modules:
        yield None
        return
    cupy.cuda.Device().synchronize()
    state = sys.modules["virtual_gpu"].state
    state.record.clear()
    yield state
    state.hardware.fault = ""  # only a test that asks for them provokes one


@pytest.fixture
def virtual(virtual_or_none):
    return virtual_or_none or pytest.skip("only a virtual GPU keeps a record")


@pytest.fixture
def rng():
    return np.random.default_rng(2024)


@pytest.fixture
def vectors():
    def load(name):
        if not (VECTORS / name).exists():
            pytest.skip("the published vectors are not beside this checkout")
        return json.loads((VECTORS / name).read_text())

    return load


@pytest.fixture
def dump():
    """The path of other people's coded data."""

    def find(name):
        if not (DUMPS / name).exists():
            pytest.skip("the dumps are not beside this checkout")
        return DUMPS / name

    return find


@pytest.fixture
def cc2d(capsys, tmp_path, monkeypatch):
    """Runs the command in an empty folder, and returns its status, output and errors."""
    from cc2d_gpu._cli.main import main

    monkeypatch.chdir(tmp_path)

    def run(*words):
        status = main([str(word) for word in words])
        return status, *capsys.readouterr()

    return run


@pytest.fixture
def short_search(monkeypatch):
    """A blind search that finds nothing would take ten seconds."""
    monkeypatch.setattr("cc2d_gpu._formats.identification.blind.search._MOST_WORK", 10**8)
