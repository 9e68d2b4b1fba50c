"""Every compiled back end gives the bytes that NumPy gives."""

import numpy as np
import pytest
from catalogue import NAMES, assert_same, code_named, codewords, damaged, mixed_damage, outcome
from references import shared_between_runs

import cc2d_gpu as cc
from cc2d_gpu._backends import registry
from cc2d_gpu._backends.protocol import Work
from cc2d_gpu._batches import inputs
from cc2d_gpu._plans.decoding import DecodingBuffers

SIZES = [1, 3, 15, 16, 17, 31, 33, 63, 64, 65, 131]
DECODERS = [
    *[(name, {}) for name in NAMES],
    *[(name, {"locator": "cascade", "bounded": True}) for name in ("hyperbolic16", "product_short", "ternary_twisted")],
    *[
        (name, {"locator": "cascade"})
        for name in ("example", "golay", "product16", "product_binary", "product17_twisted")
    ],
    *[(name, {"locator": "product"}) for name in ("product_plus", "interleaved", "hyperbolic_far", "rs1024", "column")],
    *[(name, {"locator": "search"}) for name in ("golay", "scattered", "gf5_twisted", "nothing", "everything")],
    *[(name, {"locator": "published"}) for name in ("example", "product16", "hyperbolic_short")],
    *[
        (name, {"locator": "erasures", "method": method})
        for name in ("example", "golay", "column", "everything", "nothing")
        for method in ("exhaustive", "time", "frequency")
    ],
    *[(name, {"method": "time"}) for name in ("rs929", "rs1024", "rs729", "product17_twisted")],
    ("rs65537", {"method": "frequency"}),
    ("product17_twisted", {"method": "frequency"}),
    ("example", {"locator": "cluster", "cluster": (1, 2)}),
    ("product17_twisted", {"locator": "cluster", "cluster": (2, 2)}),
    ("product_short", {"cluster": (4, 6)}),
    ("rs1024", {"locator": "cluster", "cluster": (1, 6)}),
    ("hyperbolic_binary", {"cluster": (2, 2)}),
]


def label(case):
    return "-".join([case[0], *map(str, case[1].values())])


@shared_between_runs
def reference(number, with_erasures):
    (name, options), rng = DECODERS[number], np.random.default_rng(number)
    code = code_named(name)
    sent, received, erased = mixed_damage(code, SIZES[-1], rng, with_erasures)
    if "cluster" in options:
        patches = cc.channels.Clusters(1, options["cluster"])
        received[::2] = patches(code, sent[::2], seed=1)[0]
    if options.get("method") == "exhaustive" and with_erasures:  # keeps the search short
        erased &= erased.reshape(len(sent), -1).cumsum(axis=1).reshape(sent.shape) * np.log2(code.field.order) <= 13
    decoder = cc.Decoder(code, backend="numpy", **options)
    return (
        received,
        erased,
        outcome(decoder.decode(received, erased)),
        decoder.locate(received[:9], erased if erased is None else erased[:9]),
    )


@pytest.mark.parametrize("number", range(len(DECODERS)), ids=map(label, DECODERS))
@pytest.mark.parametrize("with_erasures", [False, True], ids=["errors", "erasures"])
def test_decoding(number, with_erasures, compiled):
    received, erased, expected, located = reference(number, with_erasures)
    decoder = cc.Decoder(code_named(DECODERS[number][0]), backend=compiled, **DECODERS[number][1])
    for size in SIZES if compiled == "cpu" else [3, 70]:
        part = slice(-size, None)
        result = decoder.decode(received[part], erased[part] if with_erasures else None)
        assert_same(outcome(result), [member[part] for member in expected])
    np.testing.assert_array_equal(decoder.locate(received[:9], erased[:9] if with_erasures else None), located)


@pytest.mark.parametrize("name", NAMES)
def test_linear_maps(name, compiled, rng):
    code = code_named(name)
    count = 131 if np.prod(code.shape) < 100 and code.extension.order < 1024 and compiled == "cpu" else 66
    arrays, messages = (rng.integers(code.field.order, size=(count, *shape)) for shape in (code.shape, (code.k,)))
    arrays[::3] = codewords(code, len(arrays[::3]), rng)
    calls = {"encode": messages, "extract": arrays, "syndromes": arrays, "is_codeword": arrays}
    if code.extension.order < 2048 or code.n == 32:  # a long shortened code's transform is slow on NumPy
        calls |= {"ffft": arrays, "iffft": code.ffft(arrays)}
    for call, values in calls.items():
        expected = getattr(code, call)(values, backend="numpy")
        for size in [*SIZES[:-1], count] if compiled == "cpu" else [count]:
            np.testing.assert_array_equal(
                getattr(code, call)(values[:size], backend=compiled), expected[:size], strict=True
            )


@pytest.mark.parametrize("locator", ["auto", "cascade"])
def test_dvd_blocks(locator, compiled, rng):
    code = cc.Code.parse("dvd")
    sent = codewords(code, 3, rng)
    np.testing.assert_array_equal(code.encode(code.extract(sent, backend=compiled), backend=compiled), sent)
    received, erased = damaged(code, sent, np.array([90, 400, 2600]), np.array([6, 100, 0]), rng)
    ours, theirs = (
        cc.Decoder(code, locator=locator, backend=name).decode(received, erased) for name in (compiled, "numpy")
    )
    assert_same(outcome(ours), outcome(theirs))


def test_shift_search(compiled, rng):
    code = cc.Code.from_generators(
        7, (1, 16), [[[5, 4, 1, 3, 3, 4, 0, 0, 3, 1, 2, 6, 6, 1]]], twist=(1, 2), order="descending"
    )
    sent = codewords(code, 30, rng)
    received, _ = damaged(code, sent, np.arange(30) % 8, 0, rng)
    ours, theirs = (cc.Decoder(code, locator="search", backend=name).decode(received) for name in (compiled, "numpy"))
    assert_same(outcome(ours), outcome(theirs))
    np.testing.assert_array_equal(ours.codewords[np.arange(30) % 8 <= 5], sent[np.arange(30) % 8 <= 5])


@pytest.mark.parametrize("threads", [1, 2, 5])
def test_threads_and_chunks_change_nothing(threads, rng):
    code = code_named("hyperbolic16")
    _, received, erased = mixed_damage(code, 101, rng)
    expected = outcome(cc.Decoder(code, locator="cascade", backend="numpy").decode(received, erased))
    many = [np.broadcast_to(part, (150, *part.shape)) for part in (received, erased)]
    result = cc.Decoder(code, locator="cascade", backend="cpu", threads=threads).decode(*many)
    assert_same(outcome(result), [np.broadcast_to(member, (150, *member.shape)) for member in expected])


def test_kernels_reach_arrays_past_2_to_the_31_symbols(backend, rng):
    """One launch on the last array of a huge buffer, whose other pages are never touched."""
    code = cc.Code.reed_solomon(256, 255, 251)
    count, sent = 2**31 // 255 + 9, codewords(code, 1, rng)
    operation = cc.Decoder(code)._strategy.locating[0].launches()[0].operation

    def run(device, chunks, outputs):
        xp = device.xp
        received, decoded = (xp.zeros((count, 255), np.uint8) for _ in range(2))
        received[-1:] = chunks[0]
        status, counts, chosen = (
            xp.zeros(count, np.uint8),
            xp.zeros(count, np.int32),
            xp.asarray([1, count - 1], np.uint32),
        )
        device.launch(operation, DecodingBuffers(received, None, decoded, status, counts), chosen)
        outputs[0][...] = decoded[-1:]

    source = inputs.symbols("received", damaged(code, sent, 2, 0, rng)[0], code.field, code.shape)
    (found,) = registry.resolve(backend).map(Work(run, [(255, np.dtype(np.uint8))], 1), [source], 1)
    np.testing.assert_array_equal(found, sent[0])


@pytest.mark.parametrize(
    "text",
    [
        "hyperbolic:field=128,shape=127x127,distance=70,order=descending",
        "hyperbolic:field=2,shape=127x127,distance=11,first=1x1",
        "hyperbolic:field=243,shape=121x121,distance=30,shortened=110x90",
        "hyperbolic:field=257,shape=128x128,distance=40",
        "reed_solomon:field=65536,n=301,k=231,first_root=7",
        "reed_solomon:field=512,n=511,k=475,order=ascending",
    ],
)
def test_large_codes_alone_and_side_by_side(text, compiled, rng):
    """A CPU takes two arrays one at a time, and forty in the lanes of a vector."""
    code, count = cc.Code.parse(text), 2 if compiled == "cuda" else 40
    messages, decoder = (
        rng.integers(code.field.order, size=(count, code.k)),
        cc.Decoder(code, backend=compiled, threads=1),
    )
    sent = code.encode(messages, backend=compiled, threads=1)
    assert not code.syndromes(sent[-2:], backend="numpy").any()
    np.testing.assert_array_equal(sent[:, ~code.parity_mask], messages)
    np.testing.assert_array_equal(code.encode(messages[:2], backend=compiled), sent[:2])
    received, _ = damaged(code, sent, decoder.radius, 0, rng)
    for arrays in {2, count}:
        np.testing.assert_array_equal(decoder.decode(received[:arrays]).codewords, sent[:arrays])
