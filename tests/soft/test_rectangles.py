"""The search for rectangles that takes away the floor of turbo decoding."""

import numpy as np
import pytest
from beyond import bch_product
from catalogue import assert_same, codewords, outcome

import cc2d_gpu as cc
from cc2d_gpu import Code
from cc2d_gpu._soft import turbo

CODES = {
    "extended": (lambda: bch_product(7, 3).extended(), 0),
    "hamming": (lambda: bch_product(15, 3), 1.5),
    "unequal": (lambda: Code.product(2, (7, 15), (2, 3), first=(0, 1)), 2),
    "long_rows": (lambda: Code.product(2, (7, 511), (3, 3), first=(1, 1)).shortened((7, 300)).extended(), 3.5),
}


def without_rectangles(code, llrs, monkeypatch):
    with monkeypatch.context() as patch:
        patch.setattr(turbo, "_can_be_searched", lambda _: False)
        return cc.SoftDecoder(code, evidence=0, backend="cpu").decode(llrs)


def noisy(code, ebn0, count, rng):
    sent = codewords(code, count, rng)
    return sent, cc.channels.AWGN(ebn0).llrs(code, sent, seed=1, noise="fast")


@pytest.mark.parametrize("name", CODES)
def test_rectangles_bring_codewords_nearer_on_every_back_end(name, backend, rng, monkeypatch):
    code, ebn0 = CODES[name][0](), CODES[name][1]
    sent, llrs = noisy(code, ebn0, 1000, rng)
    llrs[:, 0, :2] = np.where(sent[:, 0, :2], -np.inf, np.inf)
    before, after = (
        without_rectangles(code, llrs, monkeypatch),
        cc.SoftDecoder(code, evidence=0, backend="cpu").decode(llrs),
    )
    changed = np.flatnonzero(before.ok & (before.codewords != after.codewords).any(axis=(1, 2)))[:20]
    assert len(changed) and after.ok[changed].all() and code.is_codeword(after.codewords[changed]).all()
    flips = after.codewords[changed].astype(int) - before.codewords[changed]
    assert not flips[:, 0, :2].any()
    costs = (np.nan_to_num(llrs[changed], posinf=0, neginf=0) * flips).sum(axis=(1, 2))
    assert (costs < 0.15 * abs(llrs[:, 1:]).mean()).all()  # the search rounds each value
    ours = cc.SoftDecoder(code, evidence=0, backend=backend).decode(llrs[changed])
    assert_same(outcome(ours), [part[changed] for part in outcome(after)])


@pytest.mark.slow
def test_a_page_sized_product_has_no_floor(rng):
    """Without rectangles, 1 in 900 of these is wrong."""
    code = bch_product(255, 3).shortened((190, 189)).extended()
    tally = cc.simulate(cc.SoftDecoder(code), "awgn:ebn0=4.1", max_arrays=10_000, noise="fast")
    assert tally.arrays == 10_000 and tally.miscorrections <= 1
