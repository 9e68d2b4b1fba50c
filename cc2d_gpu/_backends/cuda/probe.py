"""Whether a GPU can be used, and if not, what is missing."""

import functools
import importlib
import os
import time
import warnings
from typing import Any

from ..protocol import BackendInfo

_INSTALL = 'From the project\'s folder run `pip install ".[cuda13]"`, or ".[cuda12]" for a CUDA 12 driver'
# CuPy would take CUDA 13's compiler, if that stayed beside the other.
_TO_CUDA_12 = (
    "From the project's folder run `pip uninstall cupy-cuda13x nvidia-cuda-nvrtc nvidia-cuda-runtime`, "
    'then `pip install ".[cuda12]"`'
)
_OLDEST_FOR_CUDA_12 = 50  # compute capability
_CLOCK_KILOHERTZ = 13  # a cudaDeviceAttr
_COPIED_BYTES, _COPIES = 1 << 27, 4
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


def _for_the_driver(cupy: Any) -> str:
    """On a hosted machine, the driver is the one thing that a user cannot change."""
    try:
        major = cupy.cuda.runtime.driverGetVersion() // 1000
    except Exception:
        major = 0
    if not 0 < major < _cuda_major(cupy):
        return "Install or update the driver"
    found = f"The driver is for CUDA {major}, and this CuPy for CUDA {_cuda_major(cupy)}"
    return f"{found}. {_TO_CUDA_12}; or update the driver" if major == 12 else f"{found}. Update the driver"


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
        problems.append(f"no NVIDIA driver with a GPU answers ({_first_line(error)}). {_for_the_driver(cupy)}")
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


def description() -> dict[str, Any] | None:
    """The current device and its software, for a report. It runs no kernel, and is None if no driver answers."""
    problem, process = _first_look()
    if problem or process != os.getpid():
        return None
    try:
        return _described(importlib.import_module("cupy"))
    except Exception as error:
        return {"problem": _first_line(error)}


def _described(cupy: Any) -> dict[str, Any]:
    runtime, device = cupy.cuda.runtime, cupy.cuda.Device()
    versions = {"driver": runtime.driverGetVersion(), "runtime": runtime.runtimeGetVersion()}
    return {
        "name": runtime.getDeviceProperties(device.id)["name"].decode(),
        "architecture": f"sm_{device.compute_capability}",
        "multiprocessors": device.attributes["MultiProcessorCount"],
        "clock_hertz": 1000 * runtime.deviceGetAttribute(_CLOCK_KILOHERTZ, device.id),
        "memory_bytes": device.mem_info[1],
        "shared_bytes": device.attributes["MaxSharedMemoryPerBlockOptin"],
        "devices": runtime.getDeviceCount(),
        "cupy": cupy.__version__,
        "nvrtc": "{}.{}".format(*cupy.cuda.nvrtc.getVersion()),
        **{name: f"{number // 1000}.{number % 1000 // 10}" for name, number in versions.items()},
    }


def copying_speed() -> float:
    """The bytes a second that a copy within the current device reads and writes."""
    cupy = importlib.import_module("cupy")
    source, target = cupy.zeros((2, _COPIED_BYTES), "u1")
    cupy.cuda.runtime.deviceSynchronize()
    started = time.perf_counter()
    for _ in range(_COPIES):
        target.data.copy_from_device_async(source.data, _COPIED_BYTES)
    cupy.cuda.runtime.deviceSynchronize()
    return 2 * _COPIES * _COPIED_BYTES / (time.perf_counter() - started)
