"""What one GPU has, and the constants that are kept on it."""

from typing import Any

import numpy as np

from ..._fields.integers import Array
from .occupancy import Multiprocessor

_PLACEHOLDER_TYPES = {"void": np.uint8, "u8": np.uint8, "i32": np.int32, "u32": np.uint32, "u64": np.uint64}
SCRATCH_BYTES = 1 << 29  # of one launch, unless one block needs more
_MOST_WAVES, _GROUPS_A_BLOCK = 8, 4  # fewer groups would not repay a block's staging of its tables
# cudaDeviceAttr, in the order of a Multiprocessor. CuPy does not name them all.
_MULTIPROCESSOR_ATTRIBUTES = 81, 111, 39, 106


def multiprocessor_of(cupy: Any, device: int) -> Multiprocessor:
    return Multiprocessor(*(cupy.cuda.runtime.deviceGetAttribute(one, device) for one in _MULTIPROCESSOR_ATTRIBUTES))


class Gpu:
    """It must be the current device whenever it is used. Operations keep what they have on it under it, as a key."""

    def __init__(self, cupy: Any, device: int) -> None:
        self.cupy = cupy
        runtime = cupy.cuda.runtime
        self.processors: int = runtime.deviceGetAttribute(runtime.cudaDevAttrMultiProcessorCount, device)
        self.multiprocessor = multiprocessor_of(cupy, device)
        # For buffers that are absent, by their C++ type.
        self.placeholders = {entry: cupy.empty(1, dtype) for entry, dtype in _PLACEHOLDER_TYPES.items()}

    def wave(self, threads: int, shared_bytes: int, registers: int) -> int:
        """The blocks of a kernel that run at a time. One more would run alone, when those have ended."""
        return self.processors * max(1, self.multiprocessor.resident_blocks(threads, shared_bytes, registers))

    def grid(self, groups: int, wave: int, scratch_bytes: int) -> tuple[int, Any]:
        """The blocks of a launch, and the scratch for them all. Several waves even out groups of unequal work."""
        if not scratch_bytes:
            waves = min(_MOST_WAVES, max(1, groups // (wave * _GROUPS_A_BLOCK)))
            return max(1, min(groups, waves * wave)), self.placeholders["u8"]
        blocks = max(1, min(groups, wave, SCRATCH_BYTES // scratch_bytes))
        return blocks, self.cupy.empty(blocks * scratch_bytes, np.uint8)

    def upload(self, data: Array) -> Any:
        """Copies constants to the device, for use on any stream.

        A pool would hand the bytes out again while a kernel still read them; the driver waits.
        """
        cuda = self.cupy.cuda
        uploaded = self.cupy.ndarray(data.shape, data.dtype, cuda.MemoryPointer(cuda.Memory(data.nbytes), 0))
        uploaded.set(data)
        cuda.get_current_stream().synchronize()
        return uploaded
