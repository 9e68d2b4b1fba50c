"""Which back end runs, and what is said when one cannot."""

import itertools
import sys
import types

import numpy as np
import pytest
from catalogue import assert_same, mixed_damage, outcome

import cc2d_gpu as cc
from cc2d_gpu._backends import cpu, registry, weighing
from cc2d_gpu._backends.cuda import probe
from cc2d_gpu._backends.numpy.backend import NumpyBackend


def missing(message):
    def call():
        raise RuntimeError(message)

    return call


def pretend_cupy(count, version, release="14.0.0", cuda=13000, driver_version=0):
    runtime, nvrtc = types.SimpleNamespace(getDeviceCount=count), types.SimpleNamespace(getVersion=version)
    runtime.driverGetVersion = lambda: driver_version
    driver = types.SimpleNamespace(get_build_version=lambda: cuda)
    return types.SimpleNamespace(
        __version__=release, cuda=types.SimpleNamespace(runtime=runtime, nvrtc=nvrtc, driver=driver)
    )


@pytest.mark.parametrize(
    ("cupy", "reason"),
    [
        (None, "CuPy is not installed.*cuda13"),
        (pretend_cupy(missing("insufficient"), lambda: (13, 0)), ": no NVIDIA driver[^;]*$"),
        (
            pretend_cupy(missing("insufficient"), lambda: (13, 0), driver_version=12040),
            r"driver is for CUDA 12, and this CuPy for CUDA 13.*uninstall cupy-cuda13x nvidia-cuda-nvrtc.*\[cuda12\]",
        ),
        (pretend_cupy(missing("insufficient"), lambda: (12, 9), cuda=12090, driver_version=11080), "CUDA 11.*Update"),
        (pretend_cupy(lambda: 1, missing("libnvrtc.so")), r': NVRTC.*libnvrtc.so.*pip install ".\[cuda13\]"`$'),
        (pretend_cupy(lambda: 1, missing("libnvrtc.so"), "13.6.0", 12090), "cuda12.*upgrades CuPy: version 13.6.0"),
    ],
)
def test_a_missing_gpu_says_what_is_missing(cupy, reason, monkeypatch):
    monkeypatch.setitem(sys.modules, "cupy", cupy)
    monkeypatch.setattr(probe, "_first_look", probe._first_look.__wrapped__)
    assert not cc.backends()["cuda"].available
    with pytest.raises(RuntimeError, match=reason):
        cc.Decoder(cc.Code.parse("example"), backend="cuda")


@pytest.fixture
def weighed(monkeypatch):
    """Decodes a large batch by `auto`, as if a call to the CPU took so long. Returns how many the GPU took."""
    code, taken = cc.Code.reed_solomon(16, 15, 11), []
    sent, received, erased = mixed_damage(code, 1000, np.random.default_rng(0))
    decoder, expected = cc.Decoder(code), outcome(cc.Decoder(code, backend="numpy").decode(received, erased))

    class Gpu(NumpyBackend):
        def map(self, work, sources, *others):
            taken.append(sources[0].count)
            return super().map(work, sources, *others)

    monkeypatch.setattr(registry, "LARGE_BATCH", sent.size)
    monkeypatch.setattr(weighing.cuda, "backend", Gpu)

    def decode(seconds, gpu=lambda: cc.BackendInfo(True), received=received):
        monkeypatch.setattr(probe, "info", gpu)
        monkeypatch.setattr(weighing, "time", types.SimpleNamespace(perf_counter=itertools.count(0, seconds).__next__))
        taken.clear()
        assert_same(
            outcome(
                decoder.decode(np.asfortranarray(received.reshape(10, 100, 1, 15)), erased.reshape(10, 100, 1, 15))
            ),
            [member.reshape(10, 100, *member.shape[1:]) for member in expected],
        )
        return sum(taken)

    return decode


def test_auto_does_not_even_look_for_a_gpu_when_the_cpu_is_quick(weighed):
    assert weighed(0.01, gpu=missing("looking takes a second")) == 0


def test_auto_takes_the_gpu_once_it_would_have_paid_for_compiling(weighed):
    """The sample is 125 arrays after 7, so each call has 868 left, which would take 3.5 s."""
    assert [weighed(0.5) for _ in range(4)] == [0, 0, 868, 868]
    assert weighed(1e-8) == 0  # quicker than the bus
    assert weighed(0.5, gpu=lambda: cc.BackendInfo(False)) == 0


def test_auto_names_a_bad_symbol_wherever_it_lies(weighed):
    received = np.zeros((1000, 1, 15), np.uint8)
    received[987, 0, 3] = 16
    with pytest.raises(ValueError, match=r"received\[9, 87, 0, 3\] is 16"):
        weighed(100, received=received)


def test_without_the_library_auto_warns_once(monkeypatch, recwarn):
    monkeypatch.setattr(cpu, "_library", lambda: "no compiler")
    registry._warn_of_fallback.cache_clear()
    assert [registry.resolve("auto").name for _ in range(2)] == ["numpy", "numpy"]
    assert ["no compiler" in str(warning.message) for warning in recwarn] == [True]


def test_the_environment_chooses(monkeypatch):
    monkeypatch.setenv("CC2D_BACKEND", " NumPy ")
    monkeypatch.setenv("CC2D_ISA", "portable")
    assert [registry.resolve(name).name for name in ("auto", "cpu")] == ["numpy", "cpu"]
    assert cc.backends()["cpu"].detail.startswith("portable")
    monkeypatch.setenv("CC2D_ISA", "avx")
    with pytest.raises(ValueError, match=r"CC2D_ISA.*Did you mean 'avx2'"):
        registry.resolve("cpu")
