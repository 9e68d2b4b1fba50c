"""The GPU path without a GPU: what its kernels cost on a virtual one, and how fast the host can feed one."""

import json
import os
import subprocess
import sys
from pathlib import Path

import pytest

FOLDER = Path(__file__).parent


def test_gpu_costs(section):
    pytest.importorskip("cupy")
    environment = os.environ | {"PYTHONPATH": str(FOLDER.parent / "tests" / "emulator")}
    printed = subprocess.check_output([sys.executable, FOLDER / "gpu_costs.py", "--json"], env=environment)
    section("for one array on a virtual sm_80: counted, not timed", json.loads(printed))
