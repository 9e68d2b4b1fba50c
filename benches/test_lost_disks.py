"""Erasures that the whole batch shares, and encoding, beside libraries for erasure codes."""

import functools

import numpy as np
import peers
import pytest
from workloads import SYMBOLS, best_seconds, equal_to, traffic

import cc2d_gpu as cc
from cc2d_gpu import Code

WIDTH = 255  # of a stripe, whose columns are words
# ISA-L always writes to memory that is in use already, and reads what has just been written. These rows do so too.
REUSED = "warm stripes with out="


def as_stripe(n, k):
    return Code.product(256, (255, WIDTH), (n - k + 1, 1), first=(1, 0), order="descending").shortened((n, WIDTH))


def batch(n, k, layout):
    """The code, its arrays, and the same as one word in each row."""
    word = Code.reed_solomon(256, n, k)
    words = traffic(word, "weight", SYMBOLS // (n * WIDTH) * n * WIDTH)[0]
    if layout == "words":
        return word, words, words[:, 0]
    return as_stripe(n, k), words.reshape(-1, WIDTH, n).swapaxes(1, 2).copy(), words[:, 0]


def isal_rebuilding(word, words, lost):
    """With the matrix from the first k positions that are left. Unlike ours, it tests no spare check."""
    kept = np.setdiff1d(np.arange(word.n), lost)[: word.k]
    units = np.eye(word.n, dtype=np.uint8)[kept, None]
    matrix = cc.Decoder(word).decode(units, ~word.mask(kept)).codewords[:, 0, lost]
    return peers.isal(matrix, words[:, kept], words[:, lost])


@pytest.mark.parametrize(
    ("n", "k", "erased", "layout", "goal"),
    [
        (255, 223, 32, "words", 1),
        (204, 188, 16, "words", None),
        (255, 127, 128, "words", 1),
        (192, 128, 64, "words", None),
        (14, 10, 4, "stripes", 0.7),
        (14, 10, 4, REUSED, 0.7),
        (20, 17, 3, REUSED, None),
        (14, 10, 2, REUSED, None),
        (14, 10, 4, "words", None),
    ],
    ids=str,
)
@pytest.mark.parametrize("peer", ["isal", "leopard"])
def test_rebuilding(race, target, n, k, erased, layout, goal, peer):
    (code, sent, words), lost = batch(n, k, layout), np.sort(np.random.default_rng(1).permutation(n)[:erased])
    mask = code.mask(lost) if layout == "words" else code.mask(rows=lost)
    received, decoder = np.where(mask, 0, sent), cc.Decoder(code, threads=1)
    out = np.zeros_like(sent) if layout == REUSED else None
    make_peer = {
        "isal": functools.partial(isal_rebuilding, Code.reed_solomon(256, n, k), words, lost),
        "leopard": functools.partial(peers.leopard, words[:, :k], n - k, lost),
    }[peer]
    race(
        f"RS({n},{k}) as {layout}, {erased} erased in all",
        target,
        len(words),
        lambda: decoder.decode(received, mask, out=out).codewords,
        equal_to(sent),
        make_peer,
        goal if (peer, target) == ("isal", "avx2") else None,
        warms=layout == REUSED,
    )


@pytest.mark.parametrize(
    ("n", "k", "layout", "goal"),
    [
        (255, 223, "words", 1),
        (204, 188, "words", 1),
        (182, 172, "words", None),
        (14, 10, "stripes", 0.7),
        (14, 10, REUSED, 0.7),
        (20, 17, REUSED, None),
        (14, 10, "words", None),
    ],
    ids=str,
)
@pytest.mark.parametrize("peer", ["isal", "leopard"])
def test_encoding(race, target, n, k, layout, goal, peer):
    code, sent, words = batch(n, k, layout)
    messages, matrix = code.extract(sent), Code.reed_solomon(256, n, k).generator_tensor[:, 0, k:]
    out = np.zeros_like(sent) if layout == REUSED else None
    make_peer = {
        "isal": functools.partial(peers.isal, matrix, words[:, :k], words[:, k:]),
        "leopard": functools.partial(peers.leopard, words[:, :k], n - k),
    }[peer]
    work, goal = f"encode RS({n},{k}) as {layout}", goal if (peer, target) == ("isal", "avx2") else None
    race(
        work,
        target,
        len(words),
        lambda: code.encode(messages, threads=1, out=out),
        equal_to(sent),
        make_peer,
        goal,
        warms=layout == REUSED,
    )


@pytest.mark.parametrize(
    ("text", "lost"),
    [
        ("dvd", {"rows": range(20, 36)}),
        ("dvd", {"columns": range(20, 30)}),
        ("hyperbolic:field=16,shape=15x15,distance=9", {"positions": [(row, row * 2) for row in range(8)]}),
        ("bch:n=8191,distance=17,shortened=1x4200", {"positions": range(100, 180)}),
        ("reed_solomon:field=65536,n=2048,k=1920", {"positions": range(0, 2048, 16)}),
    ],
    ids=["dvd_rows", "dvd_columns", "hyperbolic", "bch4200", "rs2048"],
)
def test_one_mask_beside_its_copies(target, note, text, lost):
    code = Code.parse(text)
    sent, mask, decoder = traffic(code, "weight")[0], code.mask(**lost), cc.Decoder(code, threads=1)
    received, times = np.where(mask, 0, sent), []
    for erasures in (mask, np.broadcast_to(mask, sent.shape).copy()):
        for _ in range(8 if erasures is mask else 1):  # until it is worth solving
            equal_to(sent)(decoder.decode(received, erasures).codewords)
        times.append(best_seconds(lambda erasures=erasures: decoder.decode(received, erasures), 3) / len(sent))
    note(
        f"{text}, {mask.sum()} erased in all, {target}",
        f"{times[0] * 1e6:.3g} us, {times[1] / times[0]:.1f}x its copies",
    )
