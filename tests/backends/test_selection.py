"""Which back end runs, and what is said when one cannot."""

import sys
import types

import pytest

import cc2d_gpu as cc
from cc2d_gpu._backends import cpu, registry
from cc2d_gpu._backends.cuda import probe


def missing(message):
    def call():
        raise RuntimeError(message)

    return call


def pretend_cupy(count, version):
    runtime, nvrtc = types.SimpleNamespace(getDeviceCount=count), types.SimpleNamespace(getVersion=version)
    return types.SimpleNamespace(cuda=types.SimpleNamespace(runtime=runtime, nvrtc=nvrtc))


@pytest.mark.parametrize(
    ("cupy", "reason"),
    [
        (None, "CuPy is not installed.*cuda13"),
        (pretend_cupy(missing("insufficient"), lambda: (13, 0)), ": no NVIDIA driver[^;]*$"),
        (pretend_cupy(lambda: 1, missing("libnvrtc.so")), ": NVRTC.*libnvrtc.so.*pip install"),
    ],
)
def test_a_missing_gpu_says_what_is_missing(cupy, reason, monkeypatch):
    monkeypatch.setitem(sys.modules, "cupy", cupy)
    monkeypatch.setattr(probe, "info", probe._look)
    assert not cc.backends()["cuda"].available
    with pytest.raises(RuntimeError, match=reason):
        cc.Decoder(cc.Code.parse("example"), backend="cuda")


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
