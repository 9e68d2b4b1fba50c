"""Whether a GPU can be used, and if not, what is missing."""

import functools
import importlib
import os
import warnings

from ..protocol import BackendInfo

_INSTALL = 'From the project\'s folder run `pip install ".[cuda13]"`, or ".[cuda12]" for a CUDA 12 driver'


def _first_line(error: Exception) -> str:
    return next(iter(str(error).strip(" =\n").splitlines()), type(error).__name__)


def info() -> BackendInfo:
    found, process = _first_look()
    if found.available and process != os.getpid():
        return BackendInfo(False, "CUDA does not survive a fork; start processes with 'spawn'")
    return found


@functools.cache
def _first_look() -> tuple[BackendInfo, int]:
    return _look(), os.getpid()


def _look() -> BackendInfo:
    # cupy.is_available() hides the reason and ignores NVRTC.
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        try:
            cupy = importlib.import_module("cupy")
        except Exception as error:
            missing = isinstance(error, ModuleNotFoundError) and error.name == "cupy"
            problem = "CuPy is not installed" if missing else f"CuPy does not import ({_first_line(error)})"
            return BackendInfo(False, f"{problem}. {_INSTALL}")
        problems = []
        try:
            if cupy.cuda.runtime.getDeviceCount() == 0:
                problems.append("the NVIDIA driver sees no GPU")
        except Exception as error:
            problems.append(f"no NVIDIA driver with a GPU answers ({_first_line(error)}). Install or update the driver")
        try:
            major, minor = cupy.cuda.nvrtc.getVersion()
        except Exception as error:
            problems.append(f"NVRTC, CUDA's compiler, is missing ({_first_line(error)}). {_INSTALL}")
    if problems:
        return BackendInfo(False, "; ".join(problems))
    name = cupy.cuda.runtime.getDeviceProperties(cupy.cuda.runtime.getDevice())["name"].decode()
    return BackendInfo(True, detail=f"{name}, CuPy {cupy.__version__}, NVRTC {major}.{minor}")
