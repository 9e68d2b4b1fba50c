"""`partial=True`: the best guess for an array that is not ok."""

import pickle

import numpy as np
import pytest
from catalogue import assert_same, code_named, codewords, mixed_damage, outcome

import cc2d_gpu as cc


def test_the_rows_that_decode_are_kept_when_a_block_is_lost(backend, rng):
    code = cc.Code.product(256, (255, 255), (17, 11), order="descending").shortened((50, 60))
    sent = codewords(code, 3, rng)
    received = sent.copy()
    received[:, :, 7] ^= 1
    received[1:, 10:30] = rng.integers(256, size=(2, 20, 60))
    result = cc.Decoder(code, partial=True, backend=backend).decode(received)
    assert result.ok.tolist() == [True, False, False]
    rows = [*range(10), *range(30, 50)]
    np.testing.assert_array_equal(result.codewords[:, rows], sent[:, rows])
    np.testing.assert_array_equal(result.corrected, (result.codewords != received).sum(axis=(1, 2)))


def test_interleaved_words_are_each_decoded(rng):
    code = cc.Code.product(256, (15, 255), (1, 17))
    sent = codewords(code, 1, rng)[0]
    received = sent.copy()
    received[:, :8] ^= 9
    received[4, :30] = rng.integers(256, size=30)
    result = cc.Decoder(code, partial=True).decode(received)
    assert not result.ok and (result.codewords != sent).any(axis=1).nonzero()[0].tolist() == [4]


@pytest.mark.parametrize("options", [{}, {"bounded": True}, {"locator": "cascade"}, {"method": "time"}], ids=str)
@pytest.mark.parametrize("name", ["product16", "product_plus", "interleaved", "rs_aes", "example"])
def test_it_changes_no_status_and_no_array_that_is_ok(name, options, compiled, rng):
    code = code_named(name)
    _, received, erased = mixed_damage(code, 40, rng)
    plain = cc.Decoder(code, backend="cpu", **options).decode(received, erased)
    ours, reference = (
        cc.Decoder(code, partial=True, backend=backend, **options).decode(received, erased)
        for backend in (compiled, "numpy")
    )
    assert_same(outcome(ours), outcome(reference))
    np.testing.assert_array_equal(ours.status, plain.status)
    np.testing.assert_array_equal(ours.codewords[plain.ok], plain.codewords[plain.ok])


def test_the_option_survives_pickling():
    decoder = cc.Decoder(code_named("product16"), partial=True)
    assert pickle.loads(pickle.dumps(decoder)).options["partial"] and "partial=True" in repr(decoder)
