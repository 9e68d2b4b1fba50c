"""Compiles the back end's own source with NVRTC, which needs no GPU. Run it to print the kernels' resources."""

import functools
import itertools
import re
import subprocess
import sys
import tempfile
from pathlib import Path
from typing import NamedTuple

from cc2d_gpu import Field
from cc2d_gpu._backends.cuda.source import OPTIONS, source_text, variant_for
from cc2d_gpu._plans.kernel import Fields
from cc2d_gpu._plans.table import KERNELS

ARCHITECTURES = (75, 80, 86, 89, 90, 100, 120)


class Compiled(NamedTuple):
    registers: int
    static_shared: int
    stack: int
    spills: int
    warnings: list
    cubin: bytes


def variants(orders, names=None):
    """Those that the back end can ask for over these fields. A kernel that needs no field is given GF(2)."""
    found = set()
    for kernel, order, shared in itertools.product(KERNELS, orders, (False, True)):
        if (names is None or kernel.name in names) and (kernel.fields is not Fields.BYTE_FIELDS or order == 256):
            found.add(variant_for(kernel, Field(2 if kernel.fields is Fields.NO_FIELD else order), shared))
    return sorted(found, key=label)


def label(variant):
    return "-".join(map(str, (variant.kernel.name, *variant[1:])))


@functools.cache
def compile_variant(variant, architecture):
    from cuda.bindings import nvrtc

    _, program = nvrtc.nvrtcCreateProgram(source_text(variant).encode(), b"entry.cu", 0, [], [])
    # CuPy adds the architecture and -ftz to the back end's options.
    options = [*OPTIONS, "-ftz=true", f"-arch=sm_{architecture}", "--ptxas-options=-v"]
    (status,) = nvrtc.nvrtcCompileProgram(program, len(options), [option.encode() for option in options])
    log = b" " * nvrtc.nvrtcGetProgramLogSize(program)[1]
    nvrtc.nvrtcGetProgramLog(program, log)
    text = log.decode()
    assert status == nvrtc.nvrtcResult.NVRTC_SUCCESS, text
    cubin = b" " * nvrtc.nvrtcGetCUBINSize(program)[1]
    nvrtc.nvrtcGetCUBIN(program, cubin)
    nvrtc.nvrtcDestroyProgram(program)
    report = text.partition("Function properties for run_kernel")[2].partition("Compiling entry")[0]

    def figure(pattern):
        return sum(map(int, re.findall(pattern, report)))

    warnings = [line for line in text.splitlines() if "warning" in line]
    return Compiled(
        figure(r"(\d+) registers"),
        figure(r"(\d+) bytes smem"),
        figure(r"(\d+) bytes stack"),
        figure(r"(\d+) bytes spill"),
        warnings,
        cubin,
    )


def machine_code(cubin):
    """The instructions of run_kernel."""
    tool = next(found for folder in sys.path for found in Path(folder).glob("nvidia/*/bin/nvdisasm"))
    with tempfile.NamedTemporaryFile(suffix=".cubin") as file:
        file.write(cubin)
        file.flush()
        listing = subprocess.run([tool, "-c", file.name], capture_output=True, text=True, check=True).stdout
    section = listing.partition(".text.run_kernel:")[2].partition("//-----")[0]
    return re.findall(r"/\*[0-9a-f]{4,}\*/\s+(?:@!?U?P\d+ )?([A-Z0-9_.]+)", section)


if __name__ == "__main__":
    print("kernel          memory  " + "".join(f"  sm_{architecture:<5}" for architecture in ARCHITECTURES))
    for variant in variants([256]):
        found = [compile_variant(variant, architecture) for architecture in ARCHITECTURES]
        cells = "".join(f"  {one.registers:3}/{one.spills:<4}" for one in found)
        print(f"{variant.kernel.name:16}{'shared' if variant.shared_work else 'global':8}{cells}", flush=True)
    print("Each entry is registers/spilled bytes.")
