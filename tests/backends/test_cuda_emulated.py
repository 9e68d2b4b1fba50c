"""Runs the cuda tests on virtual GPUs."""

import json
import os
import subprocess
import sys

import pytest
from subruns import ROOT, VIRTUAL_GPU, assert_tests_pass, preloading, python

from cc2d_gpu._checking.costed import ROWS
from cc2d_gpu.channels._parsing import CHANNELS

slow = pytest.mark.slow
CONFORMANCE = ["tests/backends/test_conformance.py"]
SPECIALISED = "tests/backends/test_cuda_specialised.py"
FUSIONS = "tests/backends/test_cuda_fusions.py"
EVERY_KERNEL = [
    *CONFORMANCE,
    SPECIALISED,
    FUSIONS,
    "tests/backends/test_cuda_host.py",
    "tests/systems",
    "tests/formats/test_conformance.py",
    "tests/formats/test_synchronisation.py",
    "tests/decoding/test_packed_bits.py",
    "tests/decoding/test_beyond.py",
    "tests/decoding/test_peeling.py",
    "tests/decoding/test_shared_erasures.py",
    "tests/codes/test_extended.py",
    "tests/channels",
    "tests/simulation/test_cooling.py",
    "tests/soft",
]
# Every kernel, with its working memory shared and global, on a few kinds of field.
SANITISED = {
    "lines": "test_decoding and (hyperbolic_gf9] or rs929] or product17_twisted]) or dvd_blocks and auto"
    " or the_same_codes and not product",
    "specialised": "any_shape or alignment and (ccsds or 4096 or 3x7 or 51x255 or 7x73) or linear_maps and gf4",
    "fusions": "as_on_the_host and (ts204 or two_families or gpmi or crossing] or 31 or ascending or 7x15 or 63x15)"
    " or after_iteration and strong or simulation_can_stay",
    "extended": "same_on_every_back_end and (split_runs or by_shifts or rs_product) or alignment and extended"
    " or each_method and extended_residue",
    "others": "example or golay-search or shift_search or too_large or solve and 81"
    " or plain_elimination and (binary or other_zeros) or far_too_many and interleaved or stripes and 20x64"
    " or fills_them and rs929 or retries and tabled or every_trial and even",
    "beyond": "test_beyond and numpys_bytes and (rank] or rank_erased or together] or veto] or veto_erased"
    " or veto_packed or other_axis) or rectangles_bring and extended",
    "channels": "every_back_end_draws and (odd_bits or gf9) or gives_numpys_llrs and 5-6"
    " or equalises_as_numpy and bits or makes_numpys_moves and (erasures or soft_symbols)",
    "blocks": "packed_bits and (bch511 or product_even) or repairing and erasures and "
    "(scattered or unaligned or concatenated or cadu- or qualcomm or cdrom- or hamming or ten_bits or gpmi)"
    " or encoding and (bits or dvdrom or gpmi)"
    " or the_search_finds or bare_blocks_whose",
    "soft": "numpys_bytes and (unequal_short or long or two_limbs or by_algebra or rs_wide or gmd_on_rs or bch])"
    " or refuses_the_same and reed_solomon and not 1024",
}


LONG = "narrow or bfloat16 or a_lot_of"  # tests of the host's side that have many kernels to compile


def test_the_host_side_and_some_kernels():
    paths = ["tests/backends/test_virtual_gpu.py", "tests/backends/test_cuda_host.py", "tests/batches", *CONFORMANCE]
    assert_tests_pass(
        paths,
        f"on_cuda and not ({LONG}) and (not test_conformance or rs255 or errors-product16] or erasures-hyperbolic16])",
        20,
        **VIRTUAL_GPU,
    )


@slow
def test_the_rest_of_the_host_side():
    assert_tests_pass(["tests/backends/test_cuda_host.py", "tests/batches"], f"on_cuda and ({LONG})", 8, **VIRTUAL_GPU)


@slow
@pytest.mark.parametrize(
    "path",
    [
        *CONFORMANCE,
        SPECIALISED,
        FUSIONS,
        "tests/backends/test_cuda_costs.py",
        "tests/backends/test_shortcuts.py",
        "tests/systems",
        "tests/channels",
        "tests/codes",
        "tests/compiler",
        "tests/decoding",
        "tests/formats",
        "tests/simulation",
        "tests/soft",
    ],
)
def test_every_conformance_test(path):
    assert_tests_pass([path], "on_cuda", 1, **VIRTUAL_GPU)


@slow
def test_the_notebook_for_gpu_owners_with_its_check(tmp_path):
    """tests/project/test_installing.py runs its first cell, which installs."""
    command = [sys.executable, ROOT / "tests" / "notebooks.py", ROOT / "docs" / "first-gpu.ipynb", "1", "99"]
    done = subprocess.run(command, cwd=tmp_path, env=os.environ | VIRTUAL_GPU, capture_output=True, text=True)
    assert done.returncode == 0 and "agree with NumPy" in done.stdout, (done.stdout + done.stderr)[-5000:]
    assert "million words a second" in done.stdout and "ccsds, 16 errors" in done.stdout
    report = json.loads((tmp_path / "report.json").read_text())
    assert report["is_complete"] and not report["mismatches"] and report["device"]["architecture"] == "sm_80"
    assert [row["work"] for row in report["costs"] if row["cycles_an_array"] and row["host_arrays_per_second"]] == [
        *ROWS
    ]
    on_gpu = [check for check in report["checks"] if check["backend"] == "cuda" and check["symbols_per_second"] > 0]
    assert min(sum(check["memory"] == memory for check in on_gpu) for memory in ("host", "pinned", "device")) > 80
    assert {check["subject"].partition(":")[0] for check in on_gpu if check["operation"] == "noise"} == set(CHANNELS)


@slow
@pytest.mark.parametrize("sanitizer", ["thread", "address,undefined"])
def test_sanitizers_find_no_race_or_overrun(sanitizer):
    selection = " or ".join(SANITISED.values())
    assert_tests_pass(EVERY_KERNEL, f"on_cuda and ({selection})", 139, **VIRTUAL_GPU, **preloading(sanitizer))


@slow
@pytest.mark.parametrize(
    ("barrier", "after", "call"),
    [
        # Nearly every byte is an element of this field, so what is read too early leads to no wild look-up.
        ("    team.sync();", "\n    run_steps(team, f, plan, cells", "cc.Code(243, (11, 11), []).ffft(ones[:11, :11])"),
        (
            "if (COLUMN_PARITIES > 0) __syncthreads();",
            "\n    }\n    if constexpr (COLUMN_PARITIES",
            "cc.Code.product(16, (15, 15), (5, 5)).encode(cupy.ones((4, 121), int))",
        ),
    ],
    ids=["general", "specialised"],
)
def test_a_barrier_removed_from_a_real_kernel_is_caught(barrier, after, call):
    script = f"""
import cupy, cc2d_gpu as cc
from cc2d_gpu._backends.cuda import source
joined, ones = source.joined, cupy.ones((15, 15), int)
source.joined = lambda *names: joined(*names).replace({barrier + after!r}, {after!r})
{call}
"""
    done = python("-c", script, **VIRTUAL_GPU, **preloading("thread"))
    assert done.returncode and "data race" in done.stderr


@slow
def test_an_overrun_of_shared_memory_is_caught():
    script = "import sys; sys.path += ['tests']; import toy_kernel; toy_kernel.run(shared=252)"
    done = python("-c", script, **VIRTUAL_GPU, **preloading("address"))
    assert done.returncode and "heap-buffer-overflow" in done.stderr
