"""The host side of the cuda back end, on a GPU or on a virtual one."""

import gc
import pickle
import types
import weakref

import numpy as np
import pytest
from catalogue import assert_same, mixed_damage, outcome, pinned_copy

import cc2d_gpu as cc
from cc2d_gpu._backends import cpu, registry, weighing
from cc2d_gpu._backends.cuda import backend as cuda_backend
from cc2d_gpu._backends.cuda import occupancy, probe, resources, staging
from cc2d_gpu._simulation import lots, run
from cc2d_gpu._simulation.protocol import under_test
from cc2d_gpu._simulation.trials import Chunk, run_chunk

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
    monkeypatch.setattr(cupy, "get_default_memory_pool", cupy.cuda.MemoryPool)  # earlier tests leave bytes in the pool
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
    ours = [source for source in virtual.record.sources if "CC_INLINE" in source]
    assert counts[1] == counts[2] and len(ours) == len(set(ours)) > 0


@pytest.mark.parametrize("mask_is_on_device", [False, True])
def test_auto_can_share_a_batch_between_the_cpu_and_the_gpu(cupy, monkeypatch, mask_is_on_device):
    monkeypatch.setattr(registry, "LARGE_BATCH", 1)
    monkeypatch.setattr(weighing, "_is_worthwhile", lambda *_: True)
    erased = cupy.asarray(ERASED) if mask_is_on_device else ERASED
    assert_same(outcome(cc.Decoder(CODE).decode(RECEIVED, erased)), EXPECTED)


@pytest.fixture
def probing(virtual, monkeypatch):
    monkeypatch.setattr(probe, "_device_info", probe._device_info.__wrapped__)


def test_a_device_that_nvrtc_has_dropped_is_unavailable(cupy, probing, monkeypatch):
    monkeypatch.setattr(cupy.cuda, "Device", lambda: types.SimpleNamespace(compute_capability="70"))
    if cupy.cuda.nvrtc.getVersion()[0] < 13:
        assert cc.backends()["cuda"].available
        return
    with pytest.raises(RuntimeError, match=r"sm_70, and NVRTC 13 starts at sm_75.*uninstall cupy-cuda13x.*cuda12"):
        cc.Decoder(CODE, backend="cuda")


def test_a_device_that_runs_no_kernel_is_unavailable(cupy, probing, monkeypatch):
    monkeypatch.setattr(cupy, "arange", lambda _: cupy.RawModule(code="#include <absent.h>").get_function("none"))
    assert "a trial kernel fails" in cc.backends()["cuda"].reason


@pytest.mark.parametrize("threads", [1, 3])
@pytest.mark.parametrize("name", ["cuda", "cpu", "numpy"])
def test_every_call_reads_an_array_on_its_own_device_and_stream(cupy, virtual, name, threads, monkeypatch):
    """Its stream is not the default one, and does not wait for that."""
    monkeypatch.setattr(cpu, "_CHUNK_BYTES", 2000)
    options = {"backend": name, "threads": threads}
    with cupy.cuda.Device(1):
        stream = cupy.cuda.Stream(non_blocking=True)
    with cupy.cuda.Device(1), stream:
        received, erased = (cupy.asarray(np.repeat(part, 2, axis=-1))[..., ::2] for part in (RECEIVED, ERASED))
        wide = received.astype(np.int64)
        with cupy.cuda.Device(0):
            results = [cc.Decoder(CODE, **options).decode(given, erased) for given in (wide, received)]
            back = CODE.iffft(CODE.ffft(wide[:3], **options), **options)
            on_host = cc.Decoder(CODE, **options).decode(RECEIVED, erased)
        for result in results:
            assert_same([member.get() for member in outcome(result)], EXPECTED)
        assert_same([back.get(), *outcome(on_host)], [RECEIVED[:3], *EXPECTED])


@pytest.mark.parametrize("reading", ["ok", "messages", "data", "counts", "pickle"])
def test_a_result_can_be_read_from_another_stream(cupy, virtual, reading):
    form = cc.Format(30, [(CODE, np.arange(30)[None])])
    decode = (lambda words: form.repair(words[:, 0])) if reading == "data" else cc.Decoder(CODE).decode
    with cupy.cuda.Stream(non_blocking=True):
        result, expected = decode(cupy.asarray(RECEIVED)), decode(RECEIVED)
    with cupy.cuda.Stream(non_blocking=True):
        if reading == "counts":
            assert result.counts() == expected.counts()
        elif reading == "pickle":
            assert_same([pickle.loads(pickle.dumps(result)).codewords.get()], [expected.codewords])
        else:
            assert_same([getattr(result, reading).get()], [getattr(expected, reading)])


@pytest.mark.parametrize("order", [256, 251], ids=["specialised", "general"])
def test_a_dropped_decoders_plan_is_not_reused_while_it_is_read(cupy, virtual, order):
    code = cc.Code.reed_solomon(order, 25, 20)
    decoder, (first, second) = cc.Decoder(code), (cupy.cuda.Stream(non_blocking=True) for _ in range(2))
    for stream in (first, second):
        with stream:
            result = decoder.decode(code.encode(cupy.ones((3, 20), np.uint8)))
    gone = weakref.ref(decoder._strategy)
    del decoder
    gc.collect()
    with first:  # a fault, if one of these lies where the plan did
        reused = [cupy.zeros(size, np.uint8) for size in range(512, 1 << 15, 512) for _ in range(3)]
    assert gone() is None and reused and result.counts()[cc.Status.CLEAN] == 3


def test_strided_batches_of_several_axes_never_wait(cupy, virtual):
    received, decoder = cupy.asarray(RECEIVED).reshape(4, 5, 6, 1, 30).swapaxes(0, 2), cc.Decoder(CODE)
    erased = cupy.asarray(ERASED).reshape(4, 5, 6, 1, 30).swapaxes(0, 2)
    decoder.decode(received, erased)
    virtual.record.clear()
    found = decoder.decode(received, erased).codewords
    assert virtual.record.waits == 0
    np.testing.assert_array_equal(found.get().swapaxes(0, 2).reshape(RECEIVED.shape), EXPECTED[0])


def test_pinned_arrays_go_to_the_device_and_back_with_no_other_copy(virtual, monkeypatch):
    monkeypatch.setattr(cuda_backend, "_STREAMED_BYTES", 2000)
    received, erased, out = map(pinned_copy, (RECEIVED, ERASED, RECEIVED))
    assert_same(outcome(cc.Decoder(CODE, backend="cuda").decode(received, erased, out=out)), EXPECTED)
    for array in (received, erased, out):
        inside = range(array.ctypes.data, array.ctypes.data + array.nbytes)
        moved = [size for *_, source, target, size in virtual.record.copies if source in inside or target in inside]
        assert sum(moved) == array.nbytes and len(moved) > 3


@pytest.mark.parametrize(
    "place", [np.array, pinned_copy, lambda array: array.astype(int)], ids=["plain", "pinned", "wide"]
)
def test_several_threads_stage_and_check(cupy, monkeypatch, place, rng):
    for size in ("_FEWEST_BYTES", "_CACHED_BYTES"):
        monkeypatch.setattr(staging, size, 100)
    code = cc.Code.reed_solomon(16, 15, 11)
    messages = place(rng.integers(16, size=(101, 11), dtype=np.uint8))
    assert_same([code.encode(messages, backend="cuda", threads=3)], [code.encode(messages, backend="numpy")])
    messages[[70, 90], 2] = 99
    with pytest.raises(ValueError, match=r"messages\[70, 2\] is 99"):
        code.encode(messages, backend="cuda", threads=3)


@pytest.mark.parametrize("name", ["cuda", "cpu"])
def test_out_on_the_device(cupy, name):
    decoder, received = cc.Decoder(CODE, backend=name), cupy.asarray(RECEIVED)
    out, on_host = cupy.empty_like(received), np.empty_like(RECEIVED)
    assert decoder.decode(received, ERASED, out=out).codewords is out
    decoder.decode(RECEIVED, cupy.asarray(ERASED), out=on_host)
    assert_same([out.get(), on_host], [EXPECTED[0]] * 2)
    with pytest.raises(TypeError, match="out must be a CuPy array on GPU 0"):
        decoder.decode(received, out=on_host)
    with pytest.raises(ValueError, match="shares memory"):
        decoder.decode(received, out=received)


def test_a_simulation_can_stay_on_the_device(cupy):
    tally = cc.simulate(cc.Decoder(CODE), "weight:errors=5", max_arrays=100, on_device=True)
    assert tally.arrays == tally.errors == 100 and tally.symbol_errors >= 500


SIMULATED = {
    "hard": (lambda: cc.Decoder(cc.Code.reed_solomon(16, 15, 11)), "symmetric:p=0.15"),
    "soft": (lambda: cc.SoftDecoder(cc.Code.parse("bch:n=15,distance=5"), flips=2), "awgn:ebn0=1"),
    "format": (lambda: cc.Format(30, [(CODE, np.arange(30)[None])]), "symmetric:p=0.12"),
}


@pytest.mark.parametrize("kind", SIMULATED)
def test_a_lot_of_chunks_has_the_hosts_counts_and_reads_back_nothing_else(cupy, virtual, kind):
    tested, channel = under_test(SIMULATED[kind][0]()), SIMULATED[kind][1]
    there, here = (run.checked_task(tested, channel, on_device, "fast") for on_device in (True, False))
    lot = lots.Lot([Chunk(1, number, 70) for number in range(3)])
    lots.run_lot(there, lot)
    virtual.record.clear()
    found, expected = lots.run_lot(there, lot), [run_chunk(here, chunk) for chunk in lot.chunks]
    assert [size for source, target, *_, size in virtual.record.copies if source == "device" != target] == [3 * 4 * 8]
    assert found == expected and [one.bit_errors for one in found] == [one.bit_errors for one in expected]
    assert all(one.failures or one.miscorrections for one in found)


def test_a_users_decoder_gets_device_arrays_and_may_return_the_hosts(cupy):
    class Guessing:
        code, name = CODE, "as received"

        def decode(self, received, erasures):
            assert isinstance(received, cupy.ndarray) and isinstance(erasures, cupy.ndarray)
            return types.SimpleNamespace(codewords=received.get(), ok=cupy.ones(len(received), bool))

    tally = cc.simulate(Guessing(), "weight:errors=5", max_arrays=100, on_device=True)
    assert tally == cc.Tally(100, 0, 100, 500)


def test_a_launch_has_whole_waves_of_the_blocks_that_its_registers_allow(cupy):
    """Shared memory would hold five of these blocks, and 65,536 registers hold four."""
    gpu = resources.Gpu(cupy, 0)
    gpu.processors, gpu.multiprocessor = 132, occupancy.Multiprocessor(228 << 10, 1 << 10, 2048, 32)
    wave = gpu.wave(128, 38_496, 128)
    assert wave == 4 * 132
    assert [gpu.grid(groups, wave, 0)[0] for groups in (0, 100, 700, 5000, 10**6)] == [1, 100, 528, 1056, 4224]
    blocks, scratch = gpu.grid(10**6, wave, 16)
    assert blocks == wave and scratch.nbytes == 16 * wave
