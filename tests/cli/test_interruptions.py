"""Ctrl-C ends every call, and trouble with standard error ends none."""

import fcntl
import os
import signal
import struct
import termios
import time

import pytest
from subruns import python, started, wait_until

from cc2d_gpu.channels._parsing import CHANNELS

COMMAND = """
import sys
from cc2d_gpu._cli.main import main
sys.exit(main(sys.argv[1:]))
"""
# The bar appears after a second, which a sleep makes sure of.
SLOWED = (
    """
import time
from cc2d_gpu._simulation import run
quick = run.run_chunk
run.run_chunk = lambda *arguments: (time.sleep(0.8), quick(*arguments))[1]
"""
    + COMMAND
)
LONG_RUN = "simulate", "--code", "bch:n=127,distance=99", "--channel", "symmetric:p=0.01", "--max-arrays", 1900

# Each would take a minute or more.
LONG_CALLS = {
    "elimination": """
code = cc.Code.hyperbolic(65537, (128, 128), 1500)
arrays, mask = rng.integers(65537, size=(4, *code.shape)), rng.random(code.shape) < 0.2
call = lambda: cc.Decoder(code, locator="erasures", method="time", threads=2).decode(arrays, mask)
""",
    "solve": "a = rng.integers(65537, size=(3000, 3000)); call = lambda: cc.solve(65537, a, a[0])",
    "long word": """
decoder = cc.Decoder(cc.Code.reed_solomon(65537, 65536, 20000))
call = lambda: decoder.decode(rng.integers(65537, size=(1, 65536)))
""",
}


@pytest.mark.parametrize("name", LONG_CALLS)
def test_ctrl_c_ends_a_long_kernel(name):
    script = f"""
import threading, numpy as np, cc2d_gpu as cc
rng = np.random.default_rng(1)
{LONG_CALLS[name]}
try:
    print("started", flush=True)
    call()
except KeyboardInterrupt:
    print(threading.active_count(), cc.solve(7, [[2]], [3]).x)
"""
    process = started("-c", script)
    try:
        assert process.stdout.readline() == "started\n"
        time.sleep(1.5)
        process.send_signal(signal.SIGINT)
        assert process.communicate(timeout=20) == ("1 [5]\n", "")
    finally:
        process.kill()


@pytest.mark.parametrize("trouble", ["full", "closed pipe"])
def test_a_run_outlives_its_standard_error(trouble, tmp_path):
    if trouble == "full":
        errors = os.open("/dev/full", os.O_WRONLY)
    else:
        reading, errors = os.pipe()
        os.close(reading)
    script = "import sys; sys.stderr.isatty = lambda: True" + SLOWED
    process = started("-c", script, *LONG_RUN, "-o", tmp_path / "r.csv", stderr=errors)
    os.close(errors)
    assert "1,900" in process.communicate(timeout=90)[0] and process.returncode == 0


def test_progress_shows_on_a_terminal_alone_and_not_with_quiet(tmp_path):
    runs = []
    for number, (channel, flags) in enumerate([(os.openpty, []), (os.openpty, ["--quiet"]), (os.pipe, [])]):
        reading, errors = channel()
        if os.isatty(errors):
            fcntl.ioctl(errors, termios.TIOCSWINSZ, struct.pack("4H", 24, 120, 0, 0))
        runs.append(
            (reading, errors, started("-c", SLOWED, *LONG_RUN, "-o", tmp_path / str(number), *flags, stderr=errors))
        )
    shown = []
    for reading, errors, process in runs:
        process.communicate(timeout=90)
        os.write(errors, b"end")
        shown.append(b" arrays" in os.read(reading, 1 << 16))
        os.close(reading), os.close(errors)
    assert shown == [True, False, False]


@pytest.mark.parametrize("name", ["SIGHUP", "SIGTERM", "SIGINT"])
def test_being_stopped_leaves_no_draft(name, tmp_path):
    os.mkfifo(tmp_path / "pipe")
    script = f"import signal; signal.signal(signal.{name}, signal.SIG_DFL)" + COMMAND
    process = started("-c", script, "repair", "cadu", tmp_path / "pipe", "-o", tmp_path / "out")
    with open(tmp_path / "pipe", "wb"):
        wait_until(lambda: len(os.listdir(tmp_path)) == 2)
        process.send_signal(getattr(signal, name))
        assert process.communicate(timeout=20) == ("", "cc2d: interrupted\n")
    assert process.returncode == 130 and os.listdir(tmp_path) == ["pipe"]


def test_ctrl_c_while_a_progress_bar_is_built_shows_no_traceback(tmp_path):
    script = "import signal, tqdm; tqdm.tqdm.__init__ = lambda *_, **__: signal.raise_signal(signal.SIGINT)"
    words = "simulate", "--code", "example", "--channel", "symmetric:p=0.1", "-o", tmp_path / "r.csv"
    process = started("-c", script + COMMAND, *words)
    assert process.communicate(timeout=20) == ("", "cc2d: interrupted\n") and process.returncode == 130


def test_ctrl_c_while_the_command_loads_shows_no_traceback():
    script = """
import signal, sys
class Interrupter:
    def find_spec(self, name, *_):
        if name == "numpy":
            signal.raise_signal(signal.SIGINT)
sys.meta_path.insert(0, Interrupter())
"""
    process = started("-c", script + COMMAND, "info", "example")
    assert process.communicate(timeout=20) == ("", "cc2d: interrupted\n") and process.returncode == 130


def test_seeded_noise_is_the_same_without_vector_instructions():
    script = f"""
import hashlib, numpy as np, cc2d_gpu as cc
code = cc.Code.product(16, (15, 15), (3, 3))
sent = code.encode(np.random.default_rng(1).integers(16, size=(20, code.k)))
given = {{"symmetric": ":p=0.1", "bsc": ":p=0.1", "erasure": ":p=0.1", "awgn": ":ebn0=2", "lines": ":rows=5,columns=9"}}
given["weight"] = ":errors=70,erasures=9"
for name in {list(CHANNELS)}:
    received, erased = cc.channels.parse(name + given.get(name, ""))(code, sent, seed=3)
    print(name, hashlib.sha256(received.tobytes() + erased.tobytes()).hexdigest())
"""
    umath = pytest.importorskip("numpy._core._multiarray_umath")
    plain = python("-c", script, NPY_DISABLE_CPU_FEATURES=" ".join(umath.__cpu_dispatch__))
    assert plain.stdout.count("\n") == len(CHANNELS) and plain.stdout == python("-c", script).stdout
