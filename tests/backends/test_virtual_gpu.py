"""The virtual GPUs compute, count, and refuse what a real one might let pass."""

import numpy as np
import pytest
from toy_kernel import SOURCE, run


def test_a_kernel_computes(virtual):
    assert run().tolist() == [63 - thread + 7 + (thread ^ 1) for thread in range(64)]


def test_wrong_arguments_are_refused(cupy, virtual):
    good, count = cupy.arange(128, dtype=np.int32), np.uint32(64)
    with cupy.cuda.Device(1):
        elsewhere = cupy.arange(128, dtype=np.int32)
    arrays = {"device array": good.get(), "strided": good[::2], "int32": good.astype(np.int64), "device 1": elsewhere}
    for message, first in arrays.items():
        with pytest.raises((TypeError, ValueError), match=message):
            run(arguments=(first, good, count))
    for arguments in [(good, good, 64), (good, good)]:
        with pytest.raises(TypeError):
            run(arguments=arguments)
    with pytest.raises(virtual.DeviceFault, match="outside any device array"):
        run(arguments=(cupy.arange(60, dtype=np.int32), good, count))


@pytest.mark.parametrize("limits", [{"block": 2048}, {"block": 0}, {"shared": 49153}], ids=str)
def test_a_launch_past_the_limits_is_refused(virtual, limits):
    with pytest.raises((ValueError, virtual.DeviceFault), match="limits"):
        run(**limits)


def test_a_divergent_barrier_is_caught(virtual):
    with pytest.raises(virtual.DeviceFault, match="diverged"):
        run(SOURCE.replace("__syncthreads();", "if (threadIdx.x) __syncthreads();"))


@pytest.mark.parametrize("entries", [61, 63])
def test_a_read_just_past_an_array_is_a_fault_and_it_persists(cupy, virtual, entries):
    good = cupy.arange(64, dtype=np.int32)
    with pytest.raises(virtual.DeviceFault, match="outside any device array"):
        run(arguments=(cupy.arange(entries, dtype=np.int32), good, np.uint32(64)))
    for call in (good.get, lambda: good + 1, cupy.cuda.runtime.memGetInfo, cupy.cuda.runtime.deviceSynchronize):
        with pytest.raises(cupy.cuda.runtime.CUDARuntimeError, match="IllegalAddress"):
            call()


def test_fresh_memory_holds_garbage(cupy, virtual):
    cupy.zeros(100, np.uint8)  # goes back to the pool
    assert cupy.empty(100, np.uint8).get().all()


def test_a_missing_wait_between_streams_is_caught(cupy, virtual):
    writing, reading = (cupy.cuda.Stream(non_blocking=True) for _ in range(2))
    with writing:
        numbers = cupy.arange(10)
    with reading:
        with pytest.raises(virtual.DeviceFault, match="a wait is missing"):
            numbers + 1
        reading.wait_event(writing.record())
        assert (numbers + 1).get().tolist() == list(range(1, 11))


def test_a_copy_to_pinned_memory_arrives_with_the_wait(cupy, virtual):
    import cupyx

    pinned, stream = cupyx.empty_pinned(10, np.uint8), cupy.cuda.Stream()
    cupy.zeros(10, np.uint8).get(stream=stream, out=pinned, blocking=False)
    assert pinned.all()
    stream.synchronize()
    assert not pinned.any()


@pytest.mark.parametrize(("stride", "wavefronts"), [(0, 1), (1, 1), (2, 2), (32, 32), (33, 1)])
def test_bank_conflicts_and_lines_are_counted(cupy, virtual, stride, wavefronts):
    source = """extern "C" __global__ void count(const int* in, unsigned stride) {
      extern __shared__ int held[];
      *static_cast<volatile int*>(&held[threadIdx.x * stride]) = in[threadIdx.x * 2];
    }"""
    kernel = cupy.RawModule(code=f"// {stride}\n{source}").get_function("count")
    kernel((3,), (32,), (cupy.zeros(64, np.int32), np.uint32(stride)), shared_mem=33 * 128)
    cost = virtual.record.launches[-1].cost
    assert cost["wavefronts"] == 3 * (2 + wavefronts) and cost["lanes"] == 32 * cost["instructions"] > 0
    assert cost["bytes"] == 256
