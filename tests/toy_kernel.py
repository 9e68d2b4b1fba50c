"""A small kernel with shared memory, a barrier, a vote and a shuffle, for testing the virtual GPUs."""

import numpy as np

SOURCE = """extern "C" __global__ void reverse(const int* in, int* out, unsigned count) {
  extern __shared__ int held[];
  held[threadIdx.x] = in[threadIdx.x];
  __syncthreads();
  out[threadIdx.x] = held[count - 1 - threadIdx.x];
  out[threadIdx.x] += __ballot_sync(~0u, threadIdx.x % 32 < 3) + __shfl_xor_sync(~0u, threadIdx.x, 1);
}"""


def run(source=SOURCE, block=64, shared=256, arguments=None):
    import cupy

    out = cupy.empty(64, np.int32)
    given = (cupy.arange(64, dtype=np.int32), out, np.uint32(64))
    cupy.RawModule(code=source).get_function("reverse")((1,), (block,), arguments or given, shared_mem=shared)
    return out.get()
