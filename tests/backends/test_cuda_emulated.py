"""Runs the cuda tests on the emulator, and checks the emulator itself."""

import importlib.util
import inspect
import json
import re

import pytest
from subruns import STAND_IN, assert_tests_pass, preloading, python

slow = pytest.mark.slow
CONFORMANCE = ["tests/backends/test_conformance.py"]
EVERY_KERNEL = [
    *CONFORMANCE,
    "tests/systems",
    "tests/formats/test_conformance.py",
    "tests/decoding/test_packed_bits.py",
]
# Every kernel, with its working memory shared and global, on a few kinds of field.
SANITISED = {
    "lines": "hyperbolic_far or rs_aes or product16-cascade or product_short- or dvd_blocks and auto",
    "others": "example or golay-search or shift_search or too_large or solve and 256",
    "blocks": "packed_bits and (bch511 or product_even) or repairing and erasures and "
    "(scattered or unaligned or concatenated or cadu- or qualcomm or cdrom-) or encoding and (bits or dvdrom)",
}

TOY = r"""
import cupy, numpy as np
source = '''extern "C" __global__ void reverse(const int* in, int* out, unsigned count) {
  extern __shared__ int held[];
  held[threadIdx.x] = in[threadIdx.x];
  __syncthreads();
  out[threadIdx.x] = held[count - 1 - threadIdx.x];
  out[threadIdx.x] += __ballot_sync(~0u, threadIdx.x % 32 < 3) + __shfl_xor_sync(~0u, threadIdx.x, 1);
}'''
def run(source=source, block=64, shared=256, arguments=None):
    out = cupy.empty(64, np.int32)
    given = (cupy.arange(64, dtype=np.int32), out, np.uint32(64))
    cupy.RawModule(code=source).get_function("reverse")((1,), (block,), arguments or given, shared_mem=shared)
    return out.get()
"""


def test_the_host_side_and_some_kernels():
    paths = ["tests/backends/test_cuda_host.py", *CONFORMANCE]
    assert_tests_pass(paths, "on_cuda and (cuda_host or rs255 or errors-product16])", 20, **STAND_IN)


@slow
@pytest.mark.parametrize(
    "path",
    [
        "tests/backends",
        "tests/systems",
        "tests/codes",
        "tests/compiler",
        "tests/decoding",
        "tests/formats",
        "tests/simulation",
    ],
)
def test_every_conformance_test(path):
    assert_tests_pass([path], "on_cuda", 1, **STAND_IN)


@slow
def test_the_command_for_gpu_owners():
    done = python("-m", "cc2d_gpu", "backends", "--check", "--json", **STAND_IN)
    assert done.returncode == 0 and sum(check["backend"] == "cuda" for check in json.loads(done.stdout)["checks"]) > 80


@slow
@pytest.mark.parametrize("sanitizer", ["thread", "address,undefined"])
@pytest.mark.parametrize("kernels", SANITISED)
def test_sanitizers_find_no_race_or_overrun(sanitizer, kernels):
    assert_tests_pass(EVERY_KERNEL, f"on_cuda and ({SANITISED[kernels]})", 8, **STAND_IN, **preloading(sanitizer))


@slow
def test_a_barrier_removed_from_a_real_kernel_is_caught():
    script = """
import numpy as np, cc2d_gpu as cc
from cc2d_gpu._backends.cuda import source
from cc2d_gpu._plans.linear import LINEAR
barrier = "    team.sync();\\n    run_steps(team, f, plan, cells"
text = source._joined(LINEAR)
assert text.count(barrier) == 1
source._joined = lambda _: text.replace(barrier, "    run_steps(team, f, plan, cells")
cc.Code(256, (15, 15), []).ffft(np.ones((15, 15), int), backend="cuda")
"""
    done = python("-c", script, **STAND_IN, **preloading("thread"))
    assert done.returncode and "data race" in done.stderr


@slow
def test_an_overrun_of_shared_memory_is_caught():
    done = python("-c", TOY + "run(shared=252)", **STAND_IN, **preloading("address"))
    assert done.returncode and "heap-buffer-overflow" in done.stderr


def test_the_stand_in_computes_and_is_strict():
    script = """
import pytest
assert run().tolist() == [63 - t + 7 + (t ^ 1) for t in range(64)]
good, count = cupy.arange(128, dtype=np.int32), np.uint32(64)
wrong_arrays = [(first, good, count) for first in (good.get(), good[::2], good.astype(np.int64))]
for arguments in [*wrong_arrays, (good, good, 64), (good, good)]:
    with pytest.raises((TypeError, ValueError)):
        run(arguments=arguments)
for limits in [{"block": 2048}, {"block": 0}, {"shared": 49153}]:
    with pytest.raises(ValueError, match="limits"):
        run(**limits)
with pytest.raises(RuntimeError, match="diverged"):
    run(source.replace("__syncthreads();", "if (threadIdx.x) __syncthreads();"))
for implicit in (np.asarray, np.sin, lambda array: array + np.ones(128)):
    with pytest.raises(TypeError):
        implicit(good)
assert cupy.empty(100, np.uint8).get().any()
"""
    done = python("-c", TOY + script, **STAND_IN)
    assert done.returncode == 0, done.stderr


LISTING = """
import inspect, json, types, cupy
def parameters(function):
    return ["*" * (one.kind is one.KEYWORD_ONLY) + name for name, one in inspect.signature(function).parameters.items()]
def walk(owner, prefix):
    for name, value in vars(owner).items():
        public = not name.startswith("_") or (inspect.isclass(owner) and name.endswith("__") and callable(value))
        home = value.__name__ if isinstance(value, types.ModuleType) else getattr(value, "__module__", "cupy")
        if not public or name == "np" or (isinstance(value, types.ModuleType) and home != prefix + name):
            continue
        yield prefix + name, parameters(value) if inspect.isfunction(value) else None
        if (inspect.isclass(value) or isinstance(value, types.ModuleType)) and home.startswith("cupy"):
            yield from walk(value, prefix + name + ".")
print(json.dumps(dict(walk(cupy, "cupy."))))
"""


def parameters_of(function, owner):
    """Compiled functions give their signature on the first line of their docstring, or of their class's."""
    if hasattr(function, "nin"):
        return {1: ["x"], 2: ["x1", "x2"]}[function.nin]
    try:
        names = list(inspect.signature(function).parameters)
    except ValueError:
        names = ["args"]
    if "args" in names and (
        found := re.match(r"[\w.]+\((.*)\)", (owner if function.__name__ == "__init__" else function).__doc__ or "")
    ):
        names = [
            part.partition("=")[0].partition(":")[0].split()[-1].lstrip("*")
            for part in found[1].split(",")
            if part.strip()
        ]
    return [name for name in names if name not in ("self", "")]


@pytest.mark.skipif(not importlib.util.find_spec("cupy"), reason="CuPy is not installed")
def test_the_stand_in_offers_only_what_cupy_has():
    import cupy

    offered = json.loads(python("-c", LISTING, **STAND_IN).stdout)
    assert len(offered) > 100
    for path, parameters in offered.items():
        owner = real = cupy
        for name in path.split(".")[1:]:
            owner, real = real, getattr(real, name)
        if parameters is not None and (not name.startswith("__") or name in ("__init__", "__call__")):
            positional, theirs = (
                [name for name in parameters if name[0] != "*" and name != "self"],
                parameters_of(real, owner),
            )
            assert positional == theirs[: len(positional)], path
            assert all(name[1:] in theirs or name[1:] in real.__doc__ for name in parameters if name[0] == "*"), path
