"""The kernels that are compiled for one plan: they are chosen for whole kinds of code, and give NumPy's bytes."""

import contextlib
import os

import numpy as np
import pytest
from catalogue import assert_same, at_offset, codewords, damaged, kernels_used, mixed_damage, outcome

import cc2d_gpu as cc
from cc2d_gpu._backends.cuda import backend as cuda_backend
from cc2d_gpu._backends.cuda import specialised

# With the options of its decoder, and the kernels that must encode and decode it.
CODES = [
    ("ccsds", {}, "encoder", "words"),
    ("reed_solomon:field=256,n=255,k=127", {}, "encoder", "words"),
    ("reed_solomon:field=64,n=48,k=47,order=ascending", {}, "encoder", "words"),
    ("reed_solomon:field=16,n=15,k=8,order=ascending,first_root=3", {"bounded": True}, "encoder", "words"),
    ("reed_solomon:field=4096,n=101,k=84,root_step=11", {"locator": "erasures"}, "encoder", "words"),
    ("bch:n=85,distance=9,field=4", {}, "encoder", "words"),
    ("bch:n=63,distance=7", {}, "encoder", "words"),
    ("hyperbolic:field=16,shape=15x15,distance=9", {}, "program", "cascade"),
    ("hyperbolic:field=16,shape=15x15,distance=20,first=3x7", {"locator": "cascade"}, "program", "cascade"),
    ("hyperbolic:field=64,shape=63x9,distance=8,order=descending", {"bounded": True}, "program", "cascade"),
    ("hyperbolic:field=256,shape=51x255,distance=7,shortened=5x60", {}, "program", "cascade"),
    ("hyperbolic:field=1024,shape=11x31,distance=6", {}, "program", "cascade"),
    ("hyperbolic:field=2,shape=15x15,distance=7,first=1x1", {"locator": "cascade"}, "program", "cascade"),
    ("product:field=64,shape=7x63,distances=1x7", {}, "encoder", "cascade"),
    ("product:field=64,shape=63x7,distances=7x1", {}, "encoder", "cascade"),
    ("product:field=256,shape=15x51,distances=4x7,shortened=10x49", {"partial": True}, "encoder", "product"),
    ("product:field=512,shape=7x73,distances=3x6,order=descending", {}, "encoder", "product"),
    ("product:field=4,shape=15x15,distances=4x5,first=1x1", {}, "encoder", "product"),
    ("reed_solomon:field=256,n=255,k=244,extended=true", {}, "program", "words"),
    ("reed_solomon:field=1024,n=40,k=34,first_root=7,order=ascending,extended=true", {}, "program", "words"),
    ("bch:n=63,distance=7,extended=true", {"locator": "cascade"}, "program", "words"),
    ("product:field=2,shape=15x15,distances=3x5,first=1x1,extended=true", {}, "program", "product"),
    ("product:field=16,shape=5x15,distances=2x4,first=1x1,order=descending,extended=true", {}, "program", "product"),
]


def label(case):
    return "-".join([case[-1], case[0]])


@pytest.mark.parametrize("case", CODES, ids=label)
def test_results_are_numpys_at_any_alignment(cupy, case, rng):
    code, options = cc.Code.parse(case[0]), case[1]
    sent, received, erased = mixed_damage(code, 45, rng)
    assert_same([code.encode(at_offset(cupy, code.extract(sent), 3)).get()], [sent])
    for given in [(received,), (received, erased)]:
        expected = cc.Decoder(code, backend="numpy", **options).decode(*given)
        found = cc.Decoder(code, **options).decode(*(at_offset(cupy, part, 5 + 2 * k) for k, part in enumerate(given)))
        assert_same([member.get() for member in outcome(found)], outcome(expected))


@pytest.mark.parametrize("case", CODES, ids=label)
def test_each_kind_of_code_gets_its_kernels(cupy, virtual, case):
    code, (options, *kernels) = cc.Code.parse(case[0]), case[1:]
    sent = code.encode(cupy.ones(code.k, np.uint8))
    assert cc.Decoder(code, **options).decode(sent, cupy.zeros(code.shape, bool)).ok
    assert set(kernels) <= kernels_used(virtual)


@pytest.mark.parametrize(("order", "shape"), [(256, (32, 32)), (8, (3, 21)), (32, (70, 66)), (2, (13, 128))])
def test_systems_of_any_shape(cupy, order, shape, rng):
    a = rng.integers(order, size=(11, *shape), dtype=np.uint8) * (rng.random((11, 1, shape[1])) < 0.9)
    b = rng.integers(order, size=(11, shape[0]), dtype=np.uint8)
    a[::2, shape[0] // 2 :], b[::4, shape[0] // 2 :] = 0, 0
    found = cc.solve(order, at_offset(cupy, a, 1), at_offset(cupy, b, 2))
    assert_same(
        [member.get() for member in vars(found).values()], vars(cc.solve(order, a, b, backend="numpy")).values()
    )


@pytest.fixture
def resembling(virtual, monkeypatch):
    """Gives the virtual GPUs the limits of an architecture."""

    def resemble(architecture):
        virtual.hardware.resemble(architecture)
        monkeypatch.setattr(cuda_backend.backend(), "_launchers", {})

    yield resemble
    virtual.hardware.resemble(virtual.hardware.architecture)


@pytest.mark.parametrize(
    "text",
    [
        "dvd",
        "ccsds",
        "product:field=512,shape=511x511,distances=3x6,shortened=150x141",
        "product:field=16,shape=255x255,distances=3x4,first=1x1,shortened=230x225,extended=true",
    ],
)
def test_results_are_the_same_where_shared_memory_is_short(cupy, virtual, resembling, rng, text):
    """Arrays and tables then stay in global memory."""
    resembling(75)
    code = cc.Code.parse(text)
    sent = codewords(code, 2, rng)
    given = damaged(code, sent, min(200, code.distance_bound // 4), code.distance_bound // 4, rng)
    found = cc.Decoder(code).decode(*(at_offset(cupy, part, 3) for part in given))
    assert_same([found.codewords.get(), code.encode(found.messages).get()], [sent, sent])
    assert {"words", "product"} & kernels_used(virtual)


def test_a_kernel_that_does_not_fit_falls_back(cupy, virtual, resembling, rng):
    resembling(75)
    virtual.hardware.opt_in_shared_bytes = 8 << 10
    code = cc.Code.parse("reed_solomon:field=4096,n=101,k=84")
    sent = codewords(code, 2, rng)
    assert_same([cc.Decoder(code).decode(cupy.asarray(damaged(code, sent, 8, 0, rng)[0])).codewords.get()], [sent])
    assert "words" not in kernels_used(virtual)


@pytest.mark.parametrize("text", ["ccsds", CODES[7][0], CODES[15][0], "reed_solomon:field=929,n=60,k=50"])
def test_no_copy_of_the_batch_comes_before_decoding(cupy, virtual, rng, text):
    decoder = cc.Decoder(cc.Code.parse(text))
    received = mixed_damage(decoder.code, 40, rng)[1]
    on_device = cupy.asarray(received)
    virtual.record.clear()
    found = decoder.decode(on_device)
    assert not [copy for copy in virtual.record.copies if copy[:3] == ("device", "device", on_device.data.ptr)]
    assert not any("copy" in launch.name for launch in virtual.record.launches)
    assert_same([member.get() for member in outcome(found)], outcome(decoder.decode(received)))


@pytest.mark.parametrize("distances", ["7x9", "3x3"], ids=["strong", "weak"])
def test_the_stages_after_iteration_are_specialised(cupy, virtual, rng, distances):
    """From arrays that iteration solves to those that are lost at the cascade's first level."""
    code = cc.Code.parse(f"product:field=256,shape=255x255,distances={distances},shortened=30x36")
    sent = codewords(code, 40, rng)
    wrong = rng.random(sent.shape) < np.linspace(0.02, 0.3, len(sent))[:, None, None]
    wrong[::5, rng.permutation(30)[:5]] = True
    received, erased = sent ^ wrong * rng.integers(1, 256, sent.shape, np.uint8), wrong & (rng.random(sent.shape) < 0.2)
    for given in [(received,), (received, erased)]:
        expected = cc.Decoder(code, backend="cpu").decode(*given)
        assert_same(outcome(cc.Decoder(code, backend="cuda").decode(*given)), outcome(expected))
        assert 0 < expected.ok.sum() < len(sent)
    assert "screen" in kernels_used(virtual)
    assert not any("ProductKernel\n" in (launch.source or "") for launch in virtual.record.launches)


@pytest.mark.parametrize("case", [CODES[0], CODES[7], CODES[15]], ids=label)
def test_the_general_kernels_serve_the_same_codes(cupy, monkeypatch, case, rng):
    monkeypatch.setattr(specialised, "design_for", lambda *_: None)
    monkeypatch.setattr(cuda_backend.backend(), "_launchers", {})
    code = cc.Code.parse(case[0])
    sent, received, erased = mixed_damage(code, 20, rng)
    assert_same([code.encode(code.extract(sent), backend="cuda")], [sent])
    assert_same(*(outcome(cc.Decoder(code, backend=name).decode(received, erased)) for name in ("cuda", "numpy")))


@pytest.mark.parametrize("case", CODES[-5:], ids=label)
def test_an_extended_code_waits_for_the_host_no_more_than_its_base(cupy, virtual, case, rng):
    """Both wait to check the range of their symbols, unless every byte is one."""
    waits = []
    for text in (case[0].removesuffix(",extended=true"), case[0]):
        decoder = cc.Decoder(cc.Code.parse(text), **case[1])
        given = [cupy.asarray(part) for part in mixed_damage(decoder.code, 30, rng)[1:]]
        decoder.decode(*given)  # the first call plans its launches
        virtual.record.clear()
        decoder.decode(*given)
        waits.append(virtual.record.waits)
    assert waits[0] == waits[1] <= 2 * (decoder.code.field.order != 256)


def random_code(rng):
    """Over GF(2^m), with any order, twist and shortening."""
    order, sides = [(4, [3, 5, 15]), (8, [7]), (16, [3, 5, 15]), (64, [7, 9, 21]), (256, [5, 17, 51])][rng.integers(5)]
    shape = (int(rng.choice([1, *sides])), int(rng.choice(sides)))
    options = {"first": tuple(rng.integers(shape)), "order": str(rng.choice(["ascending", "descending"]))}
    if order == 4 and max(shape) < 15:
        options["twist"] = tuple(rng.integers(1, 4, size=2))
    if rng.random() < 0.6:
        code = cc.Code.hyperbolic(order, shape, int(rng.integers(2, min(14, np.prod(shape)) + 1)), **options)
    else:
        code = cc.Code.product(order, shape, tuple(rng.integers(1, np.minimum(shape, 7) + 1)), **options)
    with contextlib.suppress(ValueError):  # not every code can lose any part
        code = code.shortened(tuple(shape - rng.integers(shape) // 2)) if rng.random() < 0.4 else code
    return code


@pytest.mark.parametrize("seed", range(int(os.environ.get("CC2D_TEST_CODES", 12))))
def test_random_codes(cupy, seed):
    code = random_code(rng := np.random.default_rng(seed))
    sent, received, erased = mixed_damage(code, 60, rng, with_erasures=seed % 3 > 0)
    assert_same([code.encode(code.extract(sent), backend="cuda")], [sent])
    options = {"locator": ["auto", "cascade"][seed % 2], "bounded": seed % 5 == 0}
    assert_same(
        *(outcome(cc.Decoder(code, backend=name, **options).decode(received, erased)) for name in ("cuda", "cpu"))
    )
