"""The C++ kernels under sanitizers and under clang, and the units of processors that are not at hand."""

import platform
import shutil
import subprocess
import sys
from pathlib import Path

import pytest
from arm import bridge
from subruns import ROOT, SANITIZER_FLAGS, assert_tests_pass, preloading

from cc2d_gpu._plans import header

pytestmark = [pytest.mark.slow, pytest.mark.skipif(platform.machine() != "x86_64", reason="for x86-64")]
PATHS = ["tests/backends/test_conformance.py", "tests/compiler", "tests/systems", "tests/decoding/test_locators.py"]
SHORTCUTS, EXTENDED = "tests/backends/test_shortcuts.py", "tests/codes/test_extended.py"
OTHER_KERNELS = [
    "tests/channels",
    "tests/simulation/test_cooling.py",
    "tests/formats/test_conformance.py",
    "tests/formats/test_synchronisation.py",
    "tests/decoding/test_packed_bits.py",
    "tests/decoding/test_peeling.py",
    "tests/decoding/test_shared_erasures.py",
]
QUICKLY = "-O1 -DCC_FORCED="  # forced inlining would double the time to compile


def build(folder, *options):
    cmake = shutil.which("cmake", path=str(Path(sys.executable).parent)) or "cmake"
    subprocess.run([cmake, "-S", ROOT, "-B", folder, "-DCC2D_WERROR=ON", *options], check=True)
    subprocess.run([cmake, "--build", folder, "--parallel", "2"], check=True)
    return str(folder / "libcc2d.so")


def test_the_avx512_units_on_simde(tmp_path):
    if not Path("/usr/include/simde").exists():
        pytest.skip("SIMDe is missing: apt install libsimde-dev")
    library = build(
        tmp_path, f"-DCMAKE_CXX_FLAGS={QUICKLY}", "-DCC2D_UNITS=avx512bw;avx512", "-DCC2D_EMULATE_AVX512=ON"
    )
    paths = [*PATHS, SHORTCUTS, *OTHER_KERNELS, "tests/soft"]
    # The two differ only in the arithmetic of binary fields.
    of_arithmetic = "test_conformance and backends or test_shortcuts or systems"
    assert_tests_pass(paths, f"on_avx512 and (not on_avx512bw or {of_arithmetic})", 400, CC2D_TEST_LIBRARY=library)


def test_the_neon_unit_under_qemu(tmp_path):
    if not (shutil.which(bridge.COMPILER) and shutil.which("qemu-aarch64")):
        pytest.skip("apt install g++-aarch64-linux-gnu qemu-user")
    target = [
        "-DCMAKE_SYSTEM_NAME=Linux",
        "-DCMAKE_SYSTEM_PROCESSOR=aarch64",
        f"-DCMAKE_CXX_COMPILER={bridge.COMPILER}",
    ]
    build(
        tmp_path, *target, f"-DPython_EXECUTABLE={sys.executable}", f"-DCMAKE_CXX_FLAGS={QUICKLY}", "-DCC2D_UNITS=neon"
    )
    bridge.build_runner(tmp_path)
    paths = [PATHS[0], SHORTCUTS, *OTHER_KERNELS, "tests/systems", "tests/soft/test_soft_decoder.py"]
    assert_tests_pass(paths, "on_neon and not past_2_to_the_31", 250, CC2D_TEST_ARM_BUILD=str(tmp_path))


def test_address_and_undefined_behaviour_sanitizers(tmp_path):
    flags = f"{QUICKLY} -fsanitize=address,undefined -fno-sanitize-recover=all {SANITIZER_FLAGS}"
    library = build(tmp_path, f"-DCMAKE_CXX_FLAGS={flags}", "-DCC2D_UNITS=avx2")
    others = ["tests/systems", "tests/codes/test_weights.py", "tests/soft", "tests/formats/test_blind.py"]
    assert_tests_pass(
        [PATHS[0], SHORTCUTS, *OTHER_KERNELS, *others, EXTENDED],
        "on_avx2 or all_codewords or planted_words or two_commands",
        250,
        CC2D_TEST_LIBRARY=library,
        **preloading("address"),
    )


@pytest.mark.parametrize(
    ("unit", "options"),
    [
        ("portable", "-mssse3"),
        ("avx2", "-mavx2 -mpclmul"),
        ("avx512bw", "-march=skylake-avx512"),
        ("avx512", "-march=icelake-server"),
        ("neon", f"--target=aarch64-linux-gnu -isystem {bridge.SYSTEM}/include"),
    ],
    ids=lambda text: text.partition(" ")[0],
)
def test_clang_has_no_warning(unit, options, tmp_path):
    if not (shutil.which("clang++") and shutil.which(bridge.COMPILER)):
        pytest.skip("apt install clang g++-aarch64-linux-gnu")
    header.write(tmp_path / "generated")
    command = ["clang++", "-std=c++17", "-Wall", "-Wextra", "-Werror", "-fsyntax-only", *options.split()]
    for fields in ("binary",) if unit == "avx512" else ("none", "binary", "other"):
        defined = [f"-DCC2D_UNIT={unit}_{fields}", f"-DCC2D_FIELDS_{fields}", f"-I{tmp_path}", f"-I{ROOT}/kernels"]
        subprocess.run([*command, *defined, ROOT / f"kernels/cpu/{unit}.cpp"], check=True)
