"""The back end's own source and options, through NVRTC."""

import pytest
from nvrtc_tools import (
    ARCHITECTURES,
    FUSED,
    LARGEST,
    MEASURED,
    SPILLS_OF_EQUALISATION,
    compile_design,
    compile_variant,
    design_of,
    label,
    machine_code,
    variants,
)

nvrtc = pytest.importorskip("cupy").cuda.nvrtc

# dvd and ccsds use GF(256). The paper's example decodes over GF(81) and GF(3), and always fits in shared memory.
PRESETS = sorted(
    {
        *variants([256]),
        *variants([256], ["cascade", "product", "time"], is_extended=True),
        *(found for found in variants([81]) + variants([3], ["linear", "copy", "table"]) if found.shared_work),
    },
    key=label,
)
OTHERS = sorted(set(variants([3, 81, 929, 1024, 65537])) - set(PRESETS), key=label)


def check(compiled, spills_allowed=False):
    assert not compiled.warnings and compiled.registers > 0
    assert spills_allowed or compiled.spills == compiled.stack == 0
    return compiled


def instructions_of(compiled, entry):
    names = {name.partition(".")[0] for name in machine_code(check(compiled).cubin, entry)}
    assert not names & {"LDL", "STL", "MUFU", "I2F"}  # an integer division goes through a float reciprocal
    return names


@pytest.mark.parametrize("kernel", ["linear", "solve"])
def test_hot_general_kernels_use_no_local_memory_and_never_divide(kernel):
    instructions = instructions_of(compile_variant(variants([256], [kernel])[1], 80), "run_kernel")
    assert {"LDS", "BAR"} <= instructions and (instructions & {"VOTE", "VOTEU"} or kernel != "solve")


@pytest.mark.parametrize("name", MEASURED)
def test_nor_do_the_specialised_kernels(name):
    design = design_of(name, 80)
    instructions = instructions_of(compile_design(design, 80), f"specialised_{design.file}")
    assert "LDS" in instructions and not instructions & {"LD", "ST"}  # no access has to find out which memory it is in


@pytest.mark.slow
@pytest.mark.parametrize("name", MEASURED | FUSED | LARGEST)
def test_specialised_kernels_fit_every_architecture_and_spill_nothing(name):
    """test_cuda_costs.py compiles the kernels of the table of costs for the architectures before sm_90."""
    for architecture in (75, 80, 120) if name in LARGEST else (90, 100, 120):
        design = design_of(name, architecture)
        if design or name not in LARGEST or architecture == 80:  # the largest may fall back where memory is short
            check(compile_design(design, architecture))


@pytest.mark.slow
@pytest.mark.parametrize("variant", PRESETS, ids=label)
def test_the_presets_general_kernels_spill_nothing(variant):
    """On the first architecture, and in turn on the last or one of the others."""
    (first, *others, last), number = ARCHITECTURES, PRESETS.index(variant)
    for architecture in (first, others[number % len(others)] if number // 2 % 2 else last):
        compiled = check(compile_variant(variant, architecture), spills_allowed=variant.kernel.name == "equalize")
        assert compiled.spills <= SPILLS_OF_EQUALISATION


@pytest.mark.slow
@pytest.mark.parametrize("variant", OTHERS, ids=label)
def test_the_other_fields_kernels_compile_for_the_architectures_in_turn(variant):
    check(compile_variant(variant, ARCHITECTURES[OTHERS.index(variant) % len(ARCHITECTURES)]), spills_allowed=True)


@pytest.mark.slow
def test_every_source_compiles_for_the_oldest_architecture_of_this_nvrtc():
    """tests/project/test_installing.py runs this with NVRTC 12, which is what an sm_70 needs."""
    oldest = max(70, min(nvrtc.getSupportedArchs()))
    for name in MEASURED | FUSED:
        check(compile_design(design_of(name, oldest), oldest))
    for variant in variants([256]) if oldest < ARCHITECTURES[0] else []:
        if variant.shared_work:
            check(compile_variant(variant, oldest), spills_allowed=True)
