"""What one GPU has, and the constants that are kept on it."""

from typing import Any

import numpy as np

from ..._fields.integers import Array

_PLACEHOLDER_TYPES = {"void": np.uint8, "u8": np.uint8, "i32": np.int32, "u32": np.uint32, "u64": np.uint64}
_RESERVED_SHARED_BYTES = 1024  # by the driver, for each block


class Gpu:
    """It must be the current device whenever it is used. Operations keep what they have on it under it, as a key."""

    def __init__(self, cupy: Any, device: int) -> None:
        self.cupy = cupy
        runtime = cupy.cuda.runtime
        self.processors: int = runtime.deviceGetAttribute(runtime.cudaDevAttrMultiProcessorCount, device)
        self.most_shared_bytes: int = runtime.deviceGetAttribute(
            runtime.cudaDevAttrMaxSharedMemoryPerBlockOptin, device
        )
        self._most_threads: int = runtime.deviceGetAttribute(runtime.cudaDevAttrMaxThreadsPerMultiProcessor, device)
        # For buffers that are absent, by their C++ type.
        self.placeholders = {entry: cupy.empty(1, dtype) for entry, dtype in _PLACEHOLDER_TYPES.items()}

    def resident_blocks(self, threads: int, shared_bytes: int) -> int:
        """The most blocks of this size that run at a time."""
        by_memory = (self.most_shared_bytes + _RESERVED_SHARED_BYTES) // (shared_bytes + _RESERVED_SHARED_BYTES)
        return self.processors * max(1, min(self._most_threads // threads, by_memory))

    def upload(self, data: Array) -> Any:
        """Copies constants to the device, for use on any stream.

        A pool would hand the bytes out again while a kernel still read them; the driver waits.
        """
        cuda = self.cupy.cuda
        uploaded = self.cupy.ndarray(data.shape, data.dtype, cuda.MemoryPointer(cuda.Memory(data.nbytes), 0))
        uploaded.set(data)
        cuda.get_current_stream().synchronize()
        return uploaded
