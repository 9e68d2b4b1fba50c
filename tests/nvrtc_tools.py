"""Compiles the back end's own source with NVRTC, which needs no GPU. Run it to print the kernels' resources."""

import functools
import itertools
import re
import subprocess
import sys
import tempfile
import time
from pathlib import Path
from typing import NamedTuple

from emulator.multiprocessors import limits_of

from cc2d_gpu import Code, Decoder, Field, Format, SoftDecoder
from cc2d_gpu._backends.cuda import specialised
from cc2d_gpu._backends.cuda.occupancy import Multiprocessor
from cc2d_gpu._backends.cuda.source import OPTIONS, source_text, variant_for
from cc2d_gpu._backends.protocol import Use
from cc2d_gpu._plans.kernel import Fields
from cc2d_gpu._plans.table import KERNELS
from cc2d_gpu._systems.solve import _solver

ARCHITECTURES = (75, 80, 86, 89, 90, 100, 120)
SPILLS_OF_EQUALISATION = 512  # bytes; it is the one kernel that gives up some registers for more warps
HYPERBOLIC = "hyperbolic:field=16,shape=15x15,distance=9"


class Compiled(NamedTuple):
    registers: int
    static_shared: int
    stack: int
    spills: int
    warnings: list
    seconds: float
    cubin: bytes


def variants(orders, names=None, is_extended=False):
    """Those that the back end can ask for over these fields. A kernel that needs no field is given GF(2)."""
    found = set()
    for kernel, order, shared in itertools.product(KERNELS, orders, (False, True)):
        if (names is None or kernel.name in names) and (kernel.fields is not Fields.BYTE_FIELDS or order == 256):
            found.add(variant_for(kernel, Field(2 if kernel.fields is Fields.NO_FIELD else order), shared, is_extended))
    return sorted(found, key=label)


def label(variant):
    return "-".join(map(str, (variant.kernel.name, *variant[1:])))


def encoding(text):
    return Code.parse(text)._compiled.encoder()


def decoding(text, stage=0):
    return Decoder(Code.parse(text))._strategy.locating[stage].launches()[0].operation


def crossing(scheme):
    return scheme.crossing._stepper(scheme._mode_1_seal)


def series(text, number):
    searcher = SoftDecoder(Code.parse(text))._searcher
    return searcher._fusion(searcher._series()[number])


EXTENDED_SQUARE = "product:field=2,shape=31x31,distances=3x3,first=1x1,extended=true"
# The work of the cost benchmark, with whether it has erasures, and then the largest plans that are specialised.
MEASURED = {
    "ccsds, decode": (lambda: decoding("ccsds"), False),
    "ccsds, with erasures": (lambda: decoding("ccsds"), True),
    "ccsds, encode": (lambda: encoding("ccsds"), False),
    "hyperbolic, decode": (lambda: decoding(HYPERBOLIC), False),
    "dvd, decode": (lambda: decoding("dvd"), False),
    "(32,26)^2, decode": (lambda: decoding(EXTENDED_SQUARE), True),
    "dvd, encode": (lambda: encoding("dvd"), False),
    "ffft 15x15": (lambda: Code.parse(HYPERBOLIC)._compiled.transform(), False),
    "solve 32x32": (lambda: _solver(Field(256), 32, 32), False),
}
LARGEST = {
    "128 syndromes": (lambda: decoding("reed_solomon:field=256,n=255,k=127"), True),
    "extended word": (lambda: decoding("reed_solomon:field=256,n=255,k=128,extended=true"), True),
    "128 parities": (lambda: encoding("reed_solomon:field=256,n=255,k=127"), False),
    "wide symbols": (lambda: decoding("reed_solomon:field=1024,n=1023,k=959"), True),
    "long product": (lambda: decoding("product:field=256,shape=255x255,distances=65x65,shortened=120x130"), True),
    "large cascade": (lambda: decoding("hyperbolic:field=256,shape=255x255,distance=33"), True),
    "many steps": (lambda: encoding("hyperbolic:field=64,shape=63x63,distance=60"), False),
    "unrolled system": (lambda: _solver(Field(256), 48, 48), False),
    "large system": (lambda: _solver(Field(256), 384, 128), False),
}
# Those that stand for several kernels, or for a part of one, with what they are compiled for.
FUSED = {
    "cadu": (lambda: Format.parse("cadu")._scheme._fusions[0], Use(has_erasures=True, is_first=True)),
    "nand": (lambda: Format.parse("nand")._scheme._fusions[0], Use(has_erasures=True, is_first=True)),
    "cdrom": (lambda: crossing(Format.parse("cdrom")._scheme), Use(is_selective=True)),
    "chase": (lambda: series("bch:n=255,distance=9", 0), Use()),
    "gmd": (lambda: series("ccsds", 1), Use()),
    "turbo": (lambda: SoftDecoder(Code.parse(EXTENDED_SQUARE))._searcher.turbo, Use(has_extrinsic=True)),
    "dvd, screen": (lambda: decoding("dvd", -2), Use(has_erasures=True, is_selective=True)),
}


def multiprocessor(architecture):
    return Multiprocessor(*limits_of(architecture))


def design_of(name, architecture):
    make_operation, use = (MEASURED | LARGEST | FUSED)[name]
    use = use if name in FUSED else Use(has_erasures=use, is_first=True)
    return specialised.design_for(make_operation(), use, multiprocessor(architecture))


def compile_design(design, architecture):
    """None for no design."""
    return design and compile_text(design.source_text(), f"specialised_{design.file}", architecture)


def compile_variant(variant, architecture):
    return compile_text(source_text(variant), "run_kernel", architecture)


@functools.cache
def compile_text(source, entry, architecture):
    from cupy.cuda import nvrtc

    program, started = nvrtc.createProgram(source, "entry.cu", [], []), time.process_time()
    try:  # CuPy adds the architecture and -ftz to the back end's options
        nvrtc.compileProgram(program, [*OPTIONS, "-ftz=true", f"-arch=sm_{architecture}", "--ptxas-options=-v"])
    except nvrtc.NVRTCError:
        raise AssertionError(nvrtc.getProgramLog(program)) from None
    seconds, text, cubin = time.process_time() - started, nvrtc.getProgramLog(program), nvrtc.getCUBIN(program)
    nvrtc.destroyProgram(program)
    report = text.partition(f"Function properties for {entry}")[2].partition("Compiling entry")[0] if entry else text

    def figure(pattern):
        return sum(map(int, re.findall(pattern, report)))

    warnings = [line for line in text.splitlines() if "warning" in line and "Architectures prior to" not in line]
    return Compiled(
        figure(r"(\d+) registers"),
        figure(r"(\d+) bytes smem"),
        figure(r"(\d+) bytes stack"),
        figure(r"(\d+) bytes spill"),
        warnings,
        seconds,
        cubin,
    )


def machine_code(cubin, entry):
    """The instructions of one kernel."""
    tool = next(found for folder in sys.path for found in Path(folder).glob("nvidia/*/bin/nvdisasm"))
    with tempfile.NamedTemporaryFile(suffix=".cubin") as file:
        file.write(cubin + b"\0")  # CuPy cuts off the last byte, as if it ended a text
        file.flush()
        listing = subprocess.run([tool, "-c", file.name], capture_output=True, text=True, check=True).stdout
    section = listing.partition(f".text.{entry}:")[2].partition("//-----")[0]
    return re.findall(r"/\*[0-9a-f]{4,}\*/\s+(?:@!?U?P\d+ )?([A-Z0-9_.]+)", section)


def _print_row(title, found):
    cells = "".join(f"  {one.registers:3}/{one.spills:<4}" if one else "  general " for one in found)
    print(f"{title:24}{cells}  {max(one.seconds for one in found if one):.1f} s", flush=True)


if __name__ == "__main__":
    print(f"{'kernel':24}" + "".join(f"  sm_{architecture:<5}" for architecture in ARCHITECTURES))
    for name in MEASURED | FUSED | LARGEST:
        _print_row(name, [compile_design(design_of(name, number), number) for number in ARCHITECTURES])
        design = design_of(name, 80)
        print(f"  on sm_80: {design.threads} threads, {design.members} arrays, {design.shared_bytes:,} shared bytes")
    for variant in variants([256]):
        title = f"{variant.kernel.name}, {'shared' if variant.shared_work else 'global'}"
        _print_row(title, [compile_variant(variant, architecture) for architecture in ARCHITECTURES])
    print("Each entry is registers/spilled bytes. The time is that of the slowest compilation.")
