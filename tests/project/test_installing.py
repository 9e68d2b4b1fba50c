"""Installs the project in new environments, as a stranger would."""

import importlib.metadata
import os
import platform
import shutil
import subprocess
import sys
import zipfile
from pathlib import Path

import pytest
from subruns import ROOT, VIRTUAL_GPU

import cc2d_gpu as cc

pytestmark = pytest.mark.slow
OLDEST = ["numpy==1.24.*", "scipy==1.10.*", "matplotlib==3.7.*", "galois==0.4.0", "tqdm==4.64.0"]


def run(*command, folder, **variables):
    done = subprocess.run(
        list(map(str, command)), cwd=folder, env=os.environ | variables, capture_output=True, text=True
    )
    assert done.returncode == 0, (done.stdout + done.stderr)[-5000:]
    return done.stdout


def installed(folder, *requirements, python=sys.executable, **variables):
    run(python, "-m", "venv", "new", folder=folder)
    run("new/bin/pip", "install", "-q", "--no-compile", *requirements, folder=folder, **variables)
    assert "intact" in run("new/bin/cc2d", "emulate", folder=folder)
    packets = cc.Format.parse("ts204").encode(b"\x47" * 188 * 3).tobytes()
    (folder / "dump").write_bytes(packets[:300] + b"\0\0" + packets[302:])
    assert "1 repaired" in run("new/bin/cc2d", "repair", "ts204", "dump", "-o", "restored", folder=folder)
    assert (folder / "restored").read_bytes() == packets
    options = "--code", "example", "--channel", "weight:errors=1", "--max-arrays", 500, "-o", "rates.csv", "--json"
    assert '"arrays": 500' in run("new/bin/cc2d", "simulate", *options, folder=folder)
    return run("new/bin/cc2d", "backends", folder=folder)


def oldest_python():
    candidates = [*Path.home().glob(".pyenv/versions/3.10*/bin/python"), shutil.which("python3.10")]
    return next(
        (path for path in candidates if path and not subprocess.run([path, "-V"], capture_output=True).returncode), None
    )


def test_a_wheel_from_the_source_archive_on_the_oldest_versions_and_an_old_processor(tmp_path):
    # The archive, then the wheel from it. On x86-64, leaving out the unit that is not run saves a third of the time.
    # Less inlining saves more, and would sooner show a function of one unit being taken for another's.
    units = ["-Ccmake.define.CC2D_UNITS=portable;avx2"] * (platform.machine() == "x86_64")
    run(
        sys.executable,
        "-m",
        "build",
        *units,
        "-Ccmake.define.CMAKE_CXX_FLAGS_RELEASE=-O1 -DCC_FORCED=",
        "-o",
        tmp_path,
        ROOT,
        folder=tmp_path,
    )
    (wheel,) = tmp_path.glob("*.whl")
    assert {"cc2d_gpu/py.typed", "cc2d_gpu/_kernels/cuda/entry.cu"} <= set(zipfile.ZipFile(wheel).namelist())
    python = oldest_python()
    assert "cpu    available" in installed(
        tmp_path, wheel, "pytest", "hypothesis", *OLDEST * bool(python), python=python or sys.executable
    )
    shutil.copytree(ROOT / "tests", tmp_path / "tests")
    some = [
        "tests/codes/test_construction.py",
        "tests/decoding/test_mistakes.py",
        "tests/channels",
        "tests/cli",
        "tests/storage",
        "tests/formats/test_synchronisation.py",
        "tests/project/test_pickles.py",
        "tests/simulation/test_rates.py",
    ]
    run(
        "new/bin/python",
        "-m",
        "pytest",
        "-q",
        "-o",
        "pythonpath=tests",
        "-o",
        "filterwarnings=ignore::DeprecationWarning:matplotlib",  # of its own dependencies; Python hides them from users
        "-m",
        "not slow",
        "-k",
        "not on_portable",
        *some,
        folder=tmp_path,
    )
    if not (python and shutil.which("qemu-x86_64") and platform.machine() == "x86_64"):
        pytest.skip("the wheel works, but without Python 3.10 and qemu-user the oldest set-up is untried")
    # The environment may have pinned NumPy's OpenBLAS to the host's processor, whose instructions this one lacks.
    command = "qemu-x86_64", "-cpu", "Nehalem", "new/bin/python", "-m", "cc2d_gpu", "emulate"
    output = run(*command, folder=tmp_path, OPENBLAS_CORETYPE="Nehalem")
    assert "portable" in output and "intact" in output


def test_from_git_with_cuda_12_and_without_a_compiler(tmp_path):
    """The other tests run on the packages of the cuda13 extra."""
    requirements = [f"cc2d-gpu[cuda12] @ git+file://localhost{ROOT}", "networkx", "pytest", "hypothesis"]
    output = installed(tmp_path, *requirements, CXX="no-such-compiler")
    assert "cpu    unavailable" in output and "g++" in output and "numpy  available" in output
    assert "NVRTC" not in output or "NVRTC 12" in output  # whether or not there is a GPU, it is not missing
    # The notebook's first cell installs from the clone that it lies in, for the CuPy that is there.
    cell = tmp_path / "new/bin/python", ROOT / "tests/notebooks.py", "first-gpu.ipynb", 0, 1
    assert "[cuda12]" in run(*cell, folder=ROOT / "docs", CXX="no-such-compiler")
    assert "NVRTC 12" in run("new/bin/cc2d", "backends", folder=tmp_path, **VIRTUAL_GPU)
    assert "intact" in run("new/bin/cc2d", "emulate", "--backend", "cuda", folder=tmp_path, **VIRTUAL_GPU)
    shutil.copytree(ROOT / "tests", tmp_path / "tests")
    pytest_there = ["new/bin/python", "-m", "pytest", "-q", "-o", "pythonpath=tests", "-k"]
    run(*pytest_there, "oldest_architecture", "tests/backends/test_cuda_compiles.py", folder=tmp_path)
    some = [
        "tests/batches",
        "tests/channels/test_fast_noise.py::test_a_channel_never_waits",
        "tests/backends/test_cuda_host.py",
    ]
    run(*pytest_there, "on_cuda and not cpu", *some, folder=tmp_path, **VIRTUAL_GPU)


def test_the_virtual_gpus_have_the_packages_of_the_cuda13_extra():
    extras = {"cuda13": set(), "cuda-test": set()}
    for requirement in importlib.metadata.requires("cc2d-gpu"):
        package, _, marker = requirement.partition(";")
        extras.get(marker.partition("==")[2].strip(" '\""), set()).add(package)
    assert set() < extras["cuda13"] <= extras["cuda-test"]
