"""Other libraries' arrays, as the two protocols show them."""

import gc
import sys
import weakref

import numpy as np
import pytest
from catalogue import assert_same, mixed_damage, outcome

import cc2d_gpu as cc

CODE = cc.Code.reed_solomon(256, 30, 22)
_, RECEIVED, ERASED = mixed_damage(CODE, 40, np.random.default_rng(0))
EXPECTED = outcome(cc.Decoder(CODE, backend="numpy").decode(RECEIVED, ERASED))


class ByDlpack:
    """As a tensor of PyTorch or JAX, it makes the taker's stream wait for its own."""

    def __init__(self, array, stream=None):
        self.array, self.stream = array, stream

    def __dlpack_device__(self):
        return self.array.__dlpack_device__()

    def __dlpack__(self, **options):
        if self.stream is None:
            return self.array.__dlpack__(**options)
        with self.stream:
            return self.array.__dlpack__(**options)


class ByInterface:
    """As an array of Numba, it names its stream."""

    def __init__(self, array, stream):
        self.array = array
        self.__cuda_array_interface__ = array.__cuda_array_interface__ | {"stream": stream.ptr}


def test_host_arrays_by_dlpack():
    assert_same(outcome(cc.Decoder(CODE).decode(ByDlpack(RECEIVED), ByDlpack(ERASED.view(np.uint8)))), EXPECTED)
    assert cc.solve(5, ByDlpack(np.array([[1, 2], [3, 4]]).T), [0, 1]).x.tolist() == [4, 2]


@pytest.mark.parametrize("refusing", ["__dlpack__", "__dlpack_device__"])
def test_a_host_array_that_refuses_dlpack_is_converted(refusing):
    def refuse(*_, **__):
        raise TypeError("not for this type")

    kind = type("Refusing", (ByDlpack,), {refusing: refuse, "__array__": lambda self, *_, **__: self.array})
    assert_same(outcome(cc.Decoder(CODE).decode(RECEIVED, kind(ERASED))), EXPECTED)


@pytest.mark.parametrize("device", [0, -1], ids=["current", "last"])
@pytest.mark.parametrize("kind", [ByDlpack, ByInterface])
def test_device_arrays_go_in_after_their_stream_has_written_them(cupy, kind, device):
    with cupy.cuda.Device(device % cupy.cuda.runtime.getDeviceCount()), cupy.cuda.Stream(non_blocking=True) as theirs:
        received, erased = (kind(cupy.asarray(np.repeat(part, 2, axis=0))[::2], theirs) for part in (RECEIVED, ERASED))
        messages = kind(cupy.ones((3, CODE.k), np.uint8), theirs)
    result, sent = cc.Decoder(CODE).decode(received, erased), CODE.encode(messages)
    noisy, _ = cc.channels.Weight(errors=2)(CODE, received)
    assert result.codewords.device == received.array.device
    assert_same([member.get() for member in outcome(result)], EXPECTED)
    assert (sent.get() == CODE.encode([1] * CODE.k)).all() and (noisy.get() != RECEIVED).sum() == 2 * len(RECEIVED)


@pytest.mark.parametrize("kind", [ByDlpack, ByInterface])
def test_nothing_is_copied_or_waited_for_and_the_memory_outlives_the_work(cupy, virtual, kind):
    CODE.is_codeword(cupy.asarray(RECEIVED))
    with cupy.cuda.Stream(non_blocking=True) as theirs:
        given = kind(cupy.asarray(RECEIVED), theirs)
    virtual.record.clear()
    found = CODE.is_codeword(given)
    assert virtual.record.waits == 0 and not virtual.record.copies and len(virtual.record.launches) == 2
    with theirs:  # a fault, if the memory has gone back to its owner
        del given
        assert not cupy.zeros(RECEIVED.shape, np.uint8).any()
    np.testing.assert_array_equal(found.get(), CODE.is_codeword(RECEIVED))


def test_a_named_stream_waits_before_it_overwrites_and_the_array_is_let_go(cupy, virtual):
    with cupy.cuda.Stream(non_blocking=True) as theirs:
        given = ByInterface(cupy.asarray(RECEIVED), theirs)
    CODE.is_codeword(given)
    with theirs:
        given.array.fill(1)
        other = ByInterface(given.array, theirs)
    theirs.synchronize()
    gone = weakref.ref(given)
    del given
    CODE.is_codeword(other)
    gc.collect()
    assert gone() is None


def test_numbas_default_stream_is_waited_for_and_waits(cupy, virtual):
    """It names no stream then, and a non-blocking one does not wait for the default one by itself."""
    given = ByInterface(cupy.asarray(RECEIVED), cupy.cuda.Stream.null)
    given.__cuda_array_interface__["stream"] = None
    with cupy.cuda.Stream(non_blocking=True) as ours:
        CODE.is_codeword(cupy.asarray(RECEIVED))
        with cupy.cuda.Stream.null:
            given.array ^= 0
        found = CODE.is_codeword(given)
    given.array.fill(1)
    np.testing.assert_array_equal(found.get(stream=ours), CODE.is_codeword(RECEIVED))


@pytest.mark.parametrize("name", ["bfloat16", "float8_e4m3fn", "float8_e5m2", "int4"])
def test_narrow_types_are_llrs_as_their_values_are(backend, name):
    dtype, code = getattr(pytest.importorskip("ml_dtypes"), name), cc.Code.parse("bch:n=15,distance=5")
    llrs = cc.channels.AWGN(2).llrs(code, code.encode([[1] * code.k] * 30), seed=1).clip(-7, 7).astype(dtype)
    decoder = cc.SoftDecoder(code, flips=2, backend=backend)
    assert_same(outcome(decoder.decode(llrs[::2])), outcome(decoder.decode(llrs[::2].astype(np.float32))))
    if name != "int4":
        llrs[3, 0, 2] = np.nan
        with pytest.raises(ValueError, match=r"llrs\[3, 0, 2\] is NaN"):
            decoder.decode(llrs)


def test_a_narrow_type_without_a_sign_is_refused():
    with pytest.raises(TypeError, match="no sign"):
        cc.SoftDecoder(cc.Code.parse("bch:n=15,distance=5")).decode(
            np.ones((1, 15), pytest.importorskip("ml_dtypes").uint4)
        )


def test_bfloat16_on_a_device(cupy):
    code = cc.Code.parse("bch:n=15,distance=5")
    llrs = (
        cc.channels.AWGN(2)
        .llrs(code, code.encode([[1] * code.k] * 30), seed=1)
        .astype(pytest.importorskip("ml_dtypes").bfloat16)
    )
    decoder = cc.SoftDecoder(code, flips=2)
    assert_same(
        [member.get() for member in outcome(decoder.decode(ByDlpack(cupy.asarray(llrs))))],
        outcome(decoder.decode(llrs)),
    )


class OnAGpu:
    def __dlpack_device__(self):
        return 2, 0

    def __dlpack__(self, **_):
        raise BufferError("it requires a gradient")


def test_an_array_that_cannot_be_shared_says_why(cupy):
    with pytest.raises(TypeError, match=r"received is a OnAGpu on a GPU.*requires a gradient"):
        cc.Decoder(CODE).decode(OnAGpu())


def test_without_cupy_a_device_array_must_bring_itself_to_the_host(monkeypatch):
    monkeypatch.setitem(sys.modules, "cupy", None)
    with pytest.raises(TypeError, match="needs CuPy"):
        cc.Decoder(CODE).decode(OnAGpu())
    monkeypatch.setattr(OnAGpu, "__array__", lambda *_, **__: RECEIVED, raising=False)
    assert_same(outcome(cc.Decoder(CODE).decode(OnAGpu(), ERASED)), EXPECTED)
