"""Runs the real CuPy without a GPU.

`api` stands where the driver and the runtime would. Kernels are the PTX that NVRTC makes, run and counted by `ptx`.
Under a sanitizer, raw kernels run on `fibers` instead. `memory`, `streams` and `strict` refuse what a device might
let pass. `state.record` tells what has happened, and `state.hardware` what the devices are.
"""

import os

from . import building


def install():
    """Must come before CuPy is imported, which is when its modules look each other's functions up."""
    os.environ.update(CUPY_COMPILE_WITH_PTX="1", CUPY_ACCELERATORS="", CUPY_CACHE_DIR=str(building.cache() / "cupy"))
    from . import api

    api.install()
    from . import strict

    strict.install()
