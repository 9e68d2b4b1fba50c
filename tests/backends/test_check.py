"""`cc2d backends --check` gives its report whatever becomes of the GPU."""

import json
import signal
import sys
from pathlib import Path

import pytest
from subruns import ROOT, VIRTUAL_GPU, python

from cc2d_gpu._backends import registry
from cc2d_gpu._backends.protocol import BackendInfo
from cc2d_gpu._checking import report, supervising

# A worker with four checks, which meets its end in the second.
PRETENDED = """
import json, os, signal, sys, time
def say(**event):
    print(json.dumps(event), flush=True)
say(count=4)
for number in range(int(sys.argv[1]), 4):
    say(start=dict(subject=f"case {{number}}", operation="decode", backend="cuda", memory="device"))
    if number == 1:
        {}
    say(outcome=dict(problem="", symbols_per_second=1e6, arrays_per_second=1e3, arrays=5, kills_the_context=False))
"""


@pytest.fixture
def pretending(monkeypatch):
    monkeypatch.setattr(registry, "info", lambda _: BackendInfo(True, detail="pretended"))
    monkeypatch.setattr(report.probe, "description", lambda: {"name": "pretended"})
    return lambda script: monkeypatch.setattr(supervising, "_WORKER", ["-c", script])


@pytest.mark.parametrize(
    ("ending", "problem"),
    [
        ("os.kill(os.getpid(), signal.SIGKILL)", "CRASH with status -9"),
        ("print('{\"outc', end='', flush=True); sys.exit('no driver')", "CRASH with status 1: no driver"),
        ("time.sleep(60)", "TIMEOUT"),
        ("sys.exit(0)", "CRASH without a word"),
    ],
    ids=["killed", "in_mid_line", "stalled", "silent"],
)
def test_a_check_that_ends_its_process_is_named_and_the_rest_go_on(cc2d, pretending, monkeypatch, ending, problem):
    pretending(PRETENDED.format(ending))
    monkeypatch.setattr(supervising, "_PATIENCE_SECONDS", 2 if problem == "TIMEOUT" else 60)
    status, output, errors = cc2d("backends", "--check")
    assert status == 1 and f"case 1, decode, on cuda, device: {problem}" in output and "1 checks FAILED" in output
    assert output.count(" ok ") == 3 and "pretended" in errors


def test_a_worker_that_cannot_start_leaves_a_report_that_says_so(cc2d, pretending):
    pretending("raise ImportError('no such library')")
    status, output, _ = cc2d("backends", "--check", "--json")
    found = json.loads(output)
    assert status == 1 and not found["is_complete"] and "no such library" in found["problem"] and found["device"]


def test_an_interrupted_check_reports_what_it_has(cc2d, pretending, request):
    before = signal.signal(signal.SIGINT, signal.default_int_handler)  # a job in the background starts with it ignored
    request.addfinalizer(lambda: signal.signal(signal.SIGINT, before))
    pretending(PRETENDED.format("time.sleep(0.5); os.kill(os.getppid(), signal.SIGINT); time.sleep(60)"))
    status, output, _ = cc2d("backends", "--check", "--json")
    found = json.loads(output)
    assert status == 1 and found["problem"] == "interrupted" and len(found["checks"]) == 1


def test_a_report_has_all_that_its_sample_has():
    sample = json.loads((Path(__file__).parents[1] / "samples" / "backends-report-v2.json").read_text())
    assert report.opening().keys() == sample.keys() and report.opening()["version"] == sample["version"]


# The check with a few cases, in its own process and in those that it starts.
FEW_CASES = """
import itertools, sys
from cc2d_gpu._checking import cases, costed, supervising, worker
costed.ROWS = {name: costed.ROWS[name] for name in ("ccsds, clean", "ccsds, encode", "RS(204,188), clean")}
cases.cases = lambda: []
"""


@pytest.mark.slow
@pytest.mark.skipif(sys.platform != "linux", reason="the virtual GPU needs Linux")
def test_a_fault_that_kills_the_context_is_named_and_the_rest_go_on():
    script = f"""{FEW_CASES}
from cc2d_gpu._cli.main import main
supervising._WORKER = ["-c", {FEW_CASES + "worker._main()"!r}]
sys.exit(main(["backends", "--check", "--json"]))
"""
    done = python("-c", script, **VIRTUAL_GPU, CC2D_EMULATOR_FAULTY_KERNEL="specialised_encoder")
    found = json.loads(done.stdout)
    assert done.returncode == 1 and found["is_complete"] and found["device"]["architecture"] == "sm_80"
    (fatal,) = (check for check in found["checks"] if check["problem"])
    assert fatal["subject"] == "ccsds, encode" and fatal["kills_the_context"] and len(found["checks"]) == 6
    assert [row["arrays_per_second"] > 0 for row in found["costs"]] == [True, False, True]
    sample = json.loads((ROOT / "tests" / "samples" / "backends-report-v2.json").read_text())
    assert found["device"].keys() == sample["device"].keys()
    assert all(found[name][0].keys() == sample[name][0].keys() for name in ("costs", "checks"))
