"""Whether a GPU can be used, and if not, what is missing."""

import functools
import importlib
import os
import warnings
from typing import Any

from ..protocol import BackendInfo

_INSTALL = 'From the project\'s folder run `pip install ".[cuda13]"`, or ".[cuda12]" for a CUDA 12 driver'
_TO_CUDA_12 = 'From the project\'s folder run `pip uninstall cupy-cuda13x`, then `pip install ".[cuda12]"`'
_OLDEST_FOR_CUDA_12 = 50  # compute capability
_FIRST_CUPY_TO_FIND_NVRTC = 14  # where pip installs it


def _first_line(error: Exception) -> str:
    return next(iter(str(error).strip(" =\n").splitlines()), type(error).__name__)


def info() -> BackendInfo:
    """Whether the current device can run the kernels, and what it is."""
    problem, process = _first_look()
    if problem:
        return BackendInfo(False, problem)
    if process != os.getpid():
        return BackendInfo(False, "CUDA does not survive a fork; start processes with 'spawn'")
    return _device_info(importlib.import_module("cupy").cuda.runtime.getDevice())


@functools.cache
def _first_look() -> tuple[str, int]:
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        return _software_problem(), os.getpid()


def _cuda_major(cupy: Any) -> int:
    """The version of CUDA that this CuPy is built for."""
    return cupy.cuda.driver.get_build_version() // 1000


def _reinstall(cupy: Any) -> str:
    """The other extra would put a second CuPy over this one."""
    if _cuda_major(cupy) not in (12, 13):
        return f"Uninstall this CuPy. {_INSTALL}"
    return f'From the project\'s folder run `pip install ".[cuda{_cuda_major(cupy)}]"`'


def _software_problem() -> str:
    # cupy.is_available() hides the reason and ignores NVRTC.
    try:
        cupy = importlib.import_module("cupy")
    except Exception as error:
        missing = isinstance(error, ModuleNotFoundError) and error.name == "cupy"
        problem = "CuPy is not installed" if missing else f"CuPy does not import ({_first_line(error)})"
        return f"{problem}. {_INSTALL}"
    problems = []
    try:
        if cupy.cuda.runtime.getDeviceCount() == 0:
            problems.append("the NVIDIA driver sees no GPU")
    except Exception as error:
        problems.append(f"no NVIDIA driver with a GPU answers ({_first_line(error)}). Install or update the driver")
    try:
        cupy.cuda.nvrtc.getVersion()
    except Exception as error:
        problem = f"NVRTC, CUDA's compiler, is missing ({_first_line(error)}). {_reinstall(cupy)}"
        if int(cupy.__version__.partition(".")[0]) < _FIRST_CUPY_TO_FIND_NVRTC:
            problem += f", which also upgrades CuPy: version {cupy.__version__} cannot find an NVRTC from pip"
        problems.append(problem)
    return "; ".join(problems)


def _device_problem(cupy: Any, name: str) -> str:
    capability, oldest = int(cupy.cuda.Device().compute_capability), min(cupy.cuda.nvrtc.getSupportedArchs())
    if capability < oldest:
        problem = f"{name} is an sm_{capability}, and NVRTC {cupy.cuda.nvrtc.getVersion()[0]} starts at sm_{oldest}"
        return f"{problem}. {_TO_CUDA_12}" if capability >= _OLDEST_FOR_CUDA_12 and _cuda_major(cupy) > 12 else problem
    try:  # only a real launch shows that the headers are there, and that the driver takes what NVRTC makes
        if cupy.arange(3).get().tolist() != [0, 1, 2]:
            return f"a trial kernel gives a wrong result on {name}"
    except Exception as error:
        return f"a trial kernel fails on {name} ({_first_line(error)}). {_reinstall(cupy)}, or update the driver"
    return ""


@functools.cache
def _device_info(device: int) -> BackendInfo:
    cupy = importlib.import_module("cupy")
    name = cupy.cuda.runtime.getDeviceProperties(device)["name"].decode()
    if problem := _device_problem(cupy, name):
        return BackendInfo(False, problem)
    return BackendInfo(
        True, detail="{}, CuPy {}, NVRTC {}.{}".format(name, cupy.__version__, *cupy.cuda.nvrtc.getVersion())
    )


def description() -> dict[str, Any]:
    """A description of the current device and its software, for a report. It must be available."""
    cupy = importlib.import_module("cupy")
    runtime, device = cupy.cuda.runtime, cupy.cuda.Device()
    versions = {"driver": runtime.driverGetVersion(), "runtime": runtime.runtimeGetVersion()}
    return {
        "name": runtime.getDeviceProperties(device.id)["name"].decode(),
        "architecture": f"sm_{device.compute_capability}",
        "multiprocessors": device.attributes["MultiProcessorCount"],
        "memory_bytes": device.mem_info[1],
        "shared_bytes": device.attributes["MaxSharedMemoryPerBlockOptin"],
        "devices": runtime.getDeviceCount(),
        "cupy": cupy.__version__,
        "nvrtc": "{}.{}".format(*cupy.cuda.nvrtc.getVersion()),
        **{name: f"{number // 1000}.{number % 1000 // 10}" for name, number in versions.items()},
    }
