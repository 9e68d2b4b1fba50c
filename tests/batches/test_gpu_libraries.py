"""The GPU arrays of PyTorch, JAX and Numba. Each test needs a real GPU, and that library's build for it."""

import sys

import numpy as np
import pytest
from catalogue import assert_same, mixed_damage, outcome
from tensors import KINDS

import cc2d_gpu as cc

CODE = cc.Code.parse("bch:n=31,distance=5")  # the word of all ones is in it, so negated LLRs decode too
SENT, RECEIVED, ERASED = mixed_damage(CODE, 400, np.random.default_rng(0))
LLRS = cc.channels.AWGN(5).llrs(CODE, SENT, seed=1)
DELAY = 1 << 28  # cycles before an input is written, so that a call which does not wait for it reads zeros


@pytest.fixture
def library(cupy):
    if "virtual_gpu" in sys.modules:
        pytest.skip("only CuPy runs on a virtual GPU")
    return pytest.importorskip


@pytest.fixture
def torch(library):
    if not (torch := library("torch")).cuda.is_available():
        pytest.skip("this PyTorch has no CUDA")
    return torch


def assert_decodes_as(found, decoder, *on_the_host):
    assert_same(
        [member.get() for member in outcome(found)], outcome(decoder(CODE, backend="numpy").decode(*on_the_host))
    )


@pytest.mark.parametrize("kind", KINDS)
def test_a_tensor_decodes_as_its_values_do(torch, kind):
    tensor = KINDS[kind](torch, torch.from_numpy(LLRS).cuda())
    assert_decodes_as(cc.SoftDecoder(CODE).decode(tensor), cc.SoftDecoder, tensor.detach().to_dense().tolist())


def test_pytorchs_stream_is_waited_for_and_takes_the_result_back(cupy, torch):
    decoder, ready = cc.Decoder(CODE), [torch.from_numpy(part).cuda() for part in (RECEIVED, ERASED)]
    late = [torch.zeros_like(part) for part in ready]
    with torch.cuda.stream(torch.cuda.Stream()), cupy.cuda.Stream(non_blocking=True):
        torch.cuda.synchronize()
        decoder.decode(*late).codewords.get()
        torch.cuda._sleep(DELAY)
        result = decoder.decode(*(target.copy_(part) for target, part in zip(late, ready, strict=True)))
        np.testing.assert_array_equal(torch.from_dlpack(result.codewords).cpu(), result.codewords.get())
        assert_decodes_as(result, cc.Decoder, RECEIVED, ERASED)


def test_jax_arrays(library, monkeypatch):
    monkeypatch.setenv("XLA_PYTHON_CLIENT_PREALLOCATE", "false")
    if (jax := library("jax")).default_backend() != "gpu":
        pytest.skip("this JAX has no CUDA")
    result = cc.Decoder(CODE).decode(jax.numpy.asarray(RECEIVED), jax.numpy.asarray(ERASED))
    assert_decodes_as(result, cc.Decoder, RECEIVED, ERASED)
    np.testing.assert_array_equal(jax.numpy.from_dlpack(result.codewords), result.codewords.get())
    llrs = jax.numpy.asarray(LLRS, "bfloat16")
    assert_decodes_as(cc.SoftDecoder(CODE).decode(llrs), cc.SoftDecoder, np.asarray(llrs, np.float32))


@pytest.mark.parametrize("has_a_stream", [False, True], ids=["default_stream", "own_stream"])
def test_numba_arrays(cupy, library, has_a_stream):
    if not (cuda := library("numba.cuda")).is_available():
        pytest.skip("this Numba has no CUDA")
    stream = cuda.stream() if has_a_stream else 0
    given = [cuda.to_device(part, stream) for part in (RECEIVED, ERASED)]
    with cupy.cuda.Stream(non_blocking=True):
        assert_decodes_as(cc.Decoder(CODE).decode(*given), cc.Decoder, RECEIVED, ERASED)
