"""The back end's own source and options, through NVRTC."""

import pytest
from nvrtc_tools import ARCHITECTURES, compile_variant, label, machine_code, variants

pytest.importorskip("cuda.bindings.nvrtc")

# dvd and ccsds use GF(256). The paper's example decodes over GF(81) and GF(3), and always fits in shared memory.
PRESETS = sorted(
    {
        *variants([256]),
        *(found for found in variants([81]) + variants([3], ["linear", "copy", "table"]) if found.shared_work),
    },
    key=label,
)
OTHERS = sorted(set(variants([3, 81, 929, 1024, 65537])) - set(PRESETS), key=label)


def check(variant, architecture, spills_allowed=False):
    compiled = compile_variant(variant, architecture)
    print(f"{label(variant)} sm_{architecture}: {compiled[:4]} registers, static shared bytes, stack, spills")
    assert not compiled.warnings and 0 < compiled.registers <= 255
    assert spills_allowed or compiled.spills == compiled.stack == 0
    return compiled


@pytest.mark.parametrize("kernel", ["linear", "cascade", "solve"])
def test_hot_kernels_use_no_local_memory_and_never_divide(kernel):
    instructions = {name.partition(".")[0] for name in machine_code(check(variants([256], [kernel])[1], 80).cubin)}
    assert {"LDS", "BAR"} <= instructions and (instructions & {"VOTE", "VOTEU"} or kernel != "solve")
    assert not instructions & {"LDL", "STL", "MUFU", "I2F"}  # an integer division goes through a float reciprocal


@pytest.mark.slow
@pytest.mark.parametrize("variant", PRESETS, ids=label)
def test_the_presets_kernels_compile_for_every_architecture_and_spill_nothing(variant):
    for architecture in ARCHITECTURES:
        check(variant, architecture)


@pytest.mark.slow
@pytest.mark.parametrize("variant", OTHERS, ids=label)
def test_the_other_fields_kernels_compile_for_the_architectures_in_turn(variant):
    check(variant, ARCHITECTURES[OTHERS.index(variant) % len(ARCHITECTURES)], spills_allowed=True)
