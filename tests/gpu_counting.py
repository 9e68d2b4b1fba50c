"""Counts the rows of the table of costs on the virtual GPU, with the designs that each architecture would get."""

import collections
from typing import NamedTuple

import numpy as np
from nvrtc_tools import SPILLS_OF_EQUALISATION, compile_text, multiprocessor

from cc2d_gpu._backends.cuda import backend
from cc2d_gpu._batches.devices import to_host
from cc2d_gpu._checking.costed import case_of

ARCHITECTURES = (75, 80, 86, 89)
FEWEST_WARPS, MOST_EXTRA = {75: 8, 86: 12, 89: 12}, 0.25  # the second is of instructions, over those on sm_80
NOTABLE_SHARE = 0.02  # of a row's instructions, from which a kernel's resident warps count
# The most instructions, and perhaps wavefronts.
GOALS = {
    "ccsds, 16 errors": (1500, 600),
    "ccsds, clean": (500, 220),
    "ccsds, encode": (500, 220),
    "hyperbolic 15×15, 4 errors": (1700, 400),
    "dvd, 1% errors": (260_000, 70_000),
    "dvd, encode": (110_000, 40_000),
    "ffft 15×15 over GF(16)": (700, 220),
    "solve 32×32 over GF(256)": (4400, 1500),
    "soft (32,26)², 2.5 dB": (60_000,),
    "soft RS(15,11)², 3.55 dB": (55_000,),
    "soft BCH(255,223), 5.5 dB": (2500,),
    "cadu, 30 wrong bytes": (4500,),
    "cdrom, 20 wrong bytes": (30_000,),
    "nand, 4 wrong bits": (4000,),
    "simulated ccsds on awgn:ebn0=6": (2000,),
}
FAILING, DECODING, MOST_FOR_FAILING = "dvd, 6% errors, where it fails", "dvd, 1% errors", 12


class Cost(NamedTuple):
    instructions: float
    wavefronts: float
    bytes: float
    lanes: float
    warps: int  # the fewest that are resident, among its notable kernels
    spills: int  # bytes, in those


def _launches(case, expected, architecture):
    """Those of a second call, which has nothing left to set up, and the bytes that the driver moves for it."""
    import cupy
    from virtual_gpu.state import hardware, record

    hardware.resemble(architecture)
    backend.backend()._launchers.clear()
    try:
        arguments = [cupy.asarray(argument) for argument in case.arguments]
        case.run("cuda", *(argument[:2] for argument in arguments))
        record.clear()
        results = case.run("cuda", *arguments)
        copied = sum(size * kinds.count("device") for *kinds, _, _, size in record.copies)
        launches, moved = list(record.launches), copied + record.filled_bytes
    finally:
        hardware.resemble(hardware.architecture)
        backend.backend()._launchers.clear()
    for ours, theirs in zip(results, expected, strict=True):
        np.testing.assert_array_equal(to_host(ours), theirs)
    return launches, moved


def _cost(launches, moved, arrays, architecture):
    total, shares = sum((launch.cost for launch in launches), collections.Counter()), collections.Counter()
    for launch in launches:
        if launch.source:  # CuPy's own kernels are small
            shares[launch.source, launch.name, launch.threads, launch.shared_bytes] += launch.cost["instructions"]
    warps, spills = [], 0
    for (source, name, threads, shared_bytes), instructions in shares.items():
        if instructions >= NOTABLE_SHARE * total["instructions"]:
            compiled = compile_text(source, name, architecture)
            warps.append(
                multiprocessor(architecture).resident_warps(
                    threads, shared_bytes + compiled.static_shared, compiled.registers
                )
            )
            spills += compiled.spills
    counts = total["instructions"], total["wavefronts"], total["bytes"] + moved
    return Cost(*(count / arrays for count in counts), total["lanes"] / total["instructions"], min(warps), spills)


def costs_of(row):
    """For each architecture. sm_89 has the shared memory of sm_86, and so its launches."""
    case = case_of(row)
    expected = case.run("cpu", *case.arguments)
    runs = {architecture: _launches(case, expected, architecture) for architecture in ARCHITECTURES[:-1]}
    return {number: _cost(*runs[min(number, 86)], len(case.arguments[0]), number) for number in ARCHITECTURES}


def misses(row, costs_by_row):
    """The goals that a row does not meet."""
    costs = costs_by_row[row]
    goals = GOALS.get(row, ())
    if row == FAILING and DECODING in costs_by_row:
        goals = (MOST_FOR_FAILING * costs_by_row[DECODING][80].instructions,)
    yield from (
        f"{name} over {goal:,.0f}"
        for name, count, goal in zip(Cost._fields, costs[80], goals, strict=False)
        if count > goal
    )
    for architecture, fewest in FEWEST_WARPS.items():
        if costs[architecture].warps < fewest:
            yield f"{fewest} warps on sm_{architecture}"
        if costs[architecture].instructions > (1 + MOST_EXTRA) * costs[80].instructions:
            yield f"instructions on sm_{architecture}"
    most_spills = SPILLS_OF_EQUALISATION if "equalisation" in row else 0
    yield from (f"spills on sm_{architecture}" for architecture, cost in costs.items() if cost.spills > most_spills)
