"""Binary codes that are divided and decoded as packed bits."""

import galois
import numpy as np
import pytest
from catalogue import assert_same, codewords, damaged, outcome

import cc2d_gpu as cc
from cc2d_gpu import Code
from cc2d_gpu._compiler import encoding
from cc2d_gpu._decoding import binary

CODES = {
    "bch511": lambda: Code.bch(511, 9),
    "one_error": lambda: Code.bch(1023, 3, order="ascending").shortened((1, 129)),
    "even_weight": lambda: Code.bch(511, 10, first_root=0).shortened((1, 300)),
    "short": lambda: Code.bch(4095, 7).shortened((1, 50)),
    "three_limbs": lambda: Code.bch(1023, 31, order="ascending").shortened((1, 700)),
    "not_primitive": lambda: Code.bch(585, 7),
    "extended": lambda: Code.bch(511, 7).extended(),
    "extended_ascending": lambda: Code.bch(1023, 5, order="ascending").shortened((1, 191)).extended(),
    "product": lambda: Code.product(2, (511, 511), (5, 5), first=(1, 1)).shortened((40, 130)),
    "product_even": lambda: Code.product(2, (73, 511), (4, 6), order="descending").shortened((30, 101)),
}


def kernels(decoder):
    return [stage.launches()[0].operation.kernel.name for stage in decoder._strategy.locating[:6]]


@pytest.mark.parametrize("name", CODES)
def test_packed_bits_give_the_results_of_the_general_kernels(name, backend, rng, monkeypatch):
    code = CODES[name]()
    count, decoder = (
        150 if code.shape[0] == 1 else 24,
        cc.Decoder(code, locator="cascade" if code.shape[0] == 1 else "auto", backend=backend),
    )
    messages = rng.integers(2, size=(count, code.k))
    sent = code.encode(messages, backend=backend)
    errors = np.arange(count) % (decoder.radius + 3) if code.shape[0] == 1 else np.arange(count) * 4
    received = damaged(code, sent, errors, 0, rng)[0]
    result = decoder.decode(received)
    assert kernels(decoder)[0].startswith("binary")
    np.testing.assert_array_equal(result.codewords[errors <= decoder.radius], sent[errors <= decoder.radius])

    monkeypatch.setattr(binary, "has_wide_elements", lambda _: False)
    monkeypatch.setattr(encoding, "_SHORTEST_DIVIDED", 10**9)
    general = cc.Decoder(CODES[name](), **decoder.options | {"backend": "cpu"})
    assert not kernels(general)[0].startswith("binary")
    np.testing.assert_array_equal(general.code.encode(messages), sent)
    assert_same(outcome(result), outcome(general.decode(received)))


def test_words_with_and_without_erasures_share_a_batch(backend, rng):
    code = CODES["bch511"]()
    sent, erasures = codewords(code, 40, rng), np.arange(40) % 3 * 4
    received, erased = damaged(code, sent, 4 - erasures // 2, erasures, rng)
    np.testing.assert_array_equal(cc.Decoder(code, backend=backend).decode(received, erased).codewords, sent)


def test_division_gives_the_codewords_of_galois(rng):
    theirs = galois.BCH(511, d=15, extension_field=galois.GF(512, compile="python-calculate"))
    messages = rng.integers(2, size=(5, theirs.k))
    np.testing.assert_array_equal(Code.bch(511, 15).encode(messages)[:, 0], theirs.encode(galois.GF2(messages)))


@pytest.mark.parametrize(
    "text",
    [
        "shape=511x511,distances=5x5,first=1x1,shortened=30x40",
        "shape=511x73,distances=6x3,order=descending,shortened=33x21",
        "shape=127x127,distances=5x7,first=1x1,shortened=24x40",
    ],
    ids=["tabled", "even", "bytes"],
)
def test_so_do_retries_and_all_that_follows_them(text, backend, rng, monkeypatch):
    """Lost lines and clusters stall iteration, and the heaviest damage goes through every stage."""
    monkeypatch.setattr(binary, "_LEAST_SIDES", 0)
    code = Code.parse(f"product:field=2,{text}")
    sent = codewords(code, 6 if backend == "cpu" else 1, rng)
    lost = [f"lines:{side}={count}+bsc:p=0.002" for side in ("rows", "columns") for count in (2, 3, 4)]
    channels = [*lost, "clusters:size=4x5", "bsc:p=0.06", "bsc:p=0.25"]
    received = np.concatenate([cc.channels.parse(channel)(code, sent, seed=1)[0] for channel in channels])
    decoder = cc.Decoder(code, backend=backend)
    result = decoder.decode(received)
    assert "binary_product" in kernels(decoder) and 0 < result.ok.mean() < 1

    monkeypatch.setattr(binary, "products", lambda *_: None)
    assert_same(outcome(result), outcome(cc.Decoder(code, backend="cpu").decode(received)))
