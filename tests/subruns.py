"""Runs tests in another process, with a sanitizer, another build or virtual GPUs."""

import os
import re
import signal
import subprocess
import sys
import time
from pathlib import Path

ROOT = Path(__file__).parents[1]
VIRTUAL_GPU = {"PYTHONPATH": str(ROOT / "tests" / "emulator")}
# AddressSanitizer covers what the three checks left out would find, and they treble the time to compile.
SANITIZER_FLAGS = (
    "-fno-sanitize=null,pointer-overflow,object-size -fno-sanitize-address-use-after-scope"
    " --param=asan-instrumentation-with-call-threshold=0"
)


def preloading(sanitizer):
    """A sanitised library loads into Python only if the sanitizer's own is there first."""
    names = [f"lib{sanitizer[0]}san.so", "libstdc++.so"]
    paths = [subprocess.check_output(["g++", f"-print-file-name={name}"], text=True).strip() for name in names]
    # A sanitizer opens libraries in its own name, so NVRTC does not find the one that lies beside it.
    nvidia = [str(found) for folder in sys.path for found in Path(folder).glob("nvidia/*/lib")]
    options = {
        "LD_LIBRARY_PATH": os.pathsep.join(filter(None, [os.environ.get("LD_LIBRARY_PATH"), *nvidia])),
        # New memory is filled with junk, which must not change a result.
        "ASAN_OPTIONS": "detect_leaks=0:malloc_context_size=0:quarantine_size_mb=8:max_malloc_fill_size=16777216",
        "TSAN_OPTIONS": "halt_on_error=1",
        "OPENBLAS_NUM_THREADS": "1",
        "CXXFLAGS": SANITIZER_FLAGS,
    }
    return {"LD_PRELOAD": " ".join(paths), "CC2D_EMULATOR_SANITIZE": sanitizer, **options}


def python(*arguments, **variables):
    environment = {name: value for name, value in os.environ.items() if not name.startswith("PYTEST_")} | variables
    command = [sys.executable, *map(str, arguments)]
    if "tsan" in variables.get("LD_PRELOAD", ""):  # ThreadSanitizer cannot cope with widely randomised addresses
        command = ["setarch", "-R", *command] if subprocess.run(["setarch", "-R", "true"]).returncode == 0 else command
    return subprocess.run(command, cwd=ROOT, env=environment, capture_output=True, text=True)


def started(*arguments, stderr=subprocess.PIPE):
    """Python, in a process group of its own. It heeds Ctrl-C, which a background job would have it ignore."""
    return subprocess.Popen(
        [sys.executable, *map(str, arguments)],
        stdout=subprocess.PIPE,
        stderr=stderr,
        text=True,
        start_new_session=True,
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),
    )


def wait_until(condition, seconds=90):
    end = time.monotonic() + seconds
    while not condition():
        assert time.monotonic() < end, "it did not happen in time"
        time.sleep(0.02)


def assert_tests_pass(paths, selection, at_least, **variables):
    done = python("-m", "pytest", "-q", "-x", "-s", "-p", "no:cacheprovider", *paths, "-k", selection, **variables)
    assert done.returncode == 0, (done.stdout + done.stderr)[-8000:]
    assert int(re.search(r"(\d+) passed", done.stdout)[1]) >= at_least, done.stdout
