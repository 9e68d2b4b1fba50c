"""The host side of the cuda back end, on a GPU or on a virtual one."""

import pickle

import numpy as np
import pytest
from catalogue import assert_same, mixed_damage, outcome

import cc2d_gpu as cc
from cc2d_gpu._backends import registry
from cc2d_gpu._backends.cuda import backend as cuda_backend

CODE = cc.Code.reed_solomon(256, 30, 22)
_, RECEIVED, ERASED = mixed_damage(CODE, 120, np.random.default_rng(0))
EXPECTED = outcome(cc.Decoder(CODE, backend="numpy").decode(RECEIVED, ERASED))


@pytest.fixture
def launches(virtual):
    return virtual.record.launches


@pytest.mark.parametrize("name", ["auto", "cpu"])
def test_device_arrays_of_any_layout_give_device_arrays(cupy, name):
    wide = cupy.asarray(np.repeat(RECEIVED, 2, axis=-1).astype(np.int32).reshape(12, 10, 1, 60).swapaxes(0, 1))
    decoder, strided, erased = (
        cc.Decoder(CODE, backend=name),
        wide.swapaxes(0, 1)[..., ::2],
        ERASED.reshape(12, 10, 1, 30),
    )
    for mask in (cupy.asarray(erased), erased):
        result = decoder.decode(strided, mask)
        assert all(
            isinstance(member, cupy.ndarray) for member in (result.ok, result.messages, decoder.locate(strided, mask))
        )
        assert_same([member.get().reshape(120, *member.shape[2:]) for member in outcome(result)], EXPECTED)
    np.testing.assert_array_equal(CODE.is_codeword(result.codewords).get(), result.ok.get())
    np.testing.assert_array_equal(strided.get().reshape(RECEIVED.shape), RECEIVED)
    assert cc.solve(256, cupy.asarray([[1, 2], [0, 1]]), [2, 1], backend=name).x.get().tolist() == [0, 1]
    assert decoder.decode(strided[:0]).status.shape == (0, 10)
    with pytest.raises(ValueError, match=r"received\[0, 0, 0, 0\] is"):
        decoder.decode(strided - 256)


def test_work_stays_on_the_callers_device_and_stream(cupy, launches):
    with cupy.cuda.Device(1):
        received, stream = cupy.asarray(RECEIVED), cupy.cuda.Stream()
        with stream, cupy.cuda.Device(0):
            result = cc.Decoder(CODE).decode(received, ERASED)
            assert result.ok.device.id == CODE.is_codeword(received).device.id == 1
    assert {(launch.device, launch.stream) for launch in launches} == {(1, stream.ptr)}
    with pytest.raises(ValueError, match="different GPUs"):
        cc.Decoder(CODE).decode(received, cupy.asarray(ERASED))


def test_host_arrays_stream_in_chunks_that_fit(cupy, virtual, launches, monkeypatch):
    monkeypatch.setattr(cupy.cuda.runtime, "memGetInfo", lambda: (40_000, 40_000))
    cupy.get_default_memory_pool().free_all_blocks()
    assert_same(outcome(cc.Decoder(CODE, backend="cuda").decode(RECEIVED, ERASED)), EXPECTED)
    assert len({launch.stream for launch in launches}) == 3
    assert_same([member.get() for member in outcome(cc.Decoder(CODE).decode(cupy.asarray(RECEIVED), ERASED))], EXPECTED)


def test_many_chunks(cupy, monkeypatch):
    monkeypatch.setattr(cuda_backend, "_STREAMED_BYTES", 1000)
    assert_same(outcome(cc.Decoder(CODE, backend="cuda").decode(RECEIVED, ERASED)), EXPECTED)


def test_launches_do_not_grow_with_the_batch_and_kernels_compile_once(virtual, launches):
    decoder, counts = cc.Decoder(CODE, backend="cuda"), []
    for size in (120, 120, 3):
        launches.clear()
        decoder.decode(RECEIVED[:size], ERASED[:size])
        counts.append(len(launches))
    pickle.loads(pickle.dumps(decoder)).decode(RECEIVED, ERASED)
    assert counts[1] == counts[2] and len(virtual.record.sources) == len(set(virtual.record.sources))


def test_auto_takes_the_gpu_for_large_batches(cupy):
    assert [registry.resolve("auto", symbols).name for symbols in (1000, registry.LARGE_BATCH)] == ["cpu", "cuda"]


def test_a_simulation_can_stay_on_the_device(cupy):
    tally = cc.simulate(cc.Decoder(CODE), "weight:errors=5", max_arrays=100, on_device=True)
    assert tally.arrays == tally.errors == 100 and tally.symbol_errors >= 500
