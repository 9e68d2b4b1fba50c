"""The soft output of turbo decoding."""

import pickle

import numpy as np
import pytest

import cc2d_gpu as cc

SQUARE = cc.Code.parse("product:field=2,shape=15x15,distances=3x3,first=1x1,extended=true")


def received(code, count, ebn0, rng):
    sent = code.encode(rng.integers(code.field.order, size=(count, code.k)))
    return sent, cc.channels.AWGN(ebn0).llrs(code, sent, 1)


@pytest.mark.parametrize("code", [SQUARE, cc.Code.product(8, (7, 7), (3, 5))], ids=["bits", "symbols"])
def test_every_back_end_gives_the_same_and_decides_as_without(compiled, code, rng):
    llrs = np.concatenate([received(code, 4, ebn0, rng)[1] for ebn0 in (0, 3, 20)])
    decoder, reference = (cc.SoftDecoder(code, flips=3, passes=3, backend=name) for name in (compiled, "numpy"))
    result, plain = decoder.decode(llrs, extrinsic=True), decoder.decode(llrs)
    np.testing.assert_array_equal(result.extrinsic, reference.decode(llrs, extrinsic=True).extrinsic)
    assert (
        (result.codewords == plain.codewords).all()
        and (result.status == plain.status).all()
        and plain.extrinsic is None
    )


@pytest.mark.parametrize("ebn0", [3, 15])
def test_it_points_to_the_bits_that_were_sent_in_the_scale_of_the_input(ebn0, rng):
    (sent, llrs), decoder = received(SQUARE, 200, ebn0, rng), cc.SoftDecoder(SQUARE)
    extrinsic = pickle.loads(pickle.dumps(decoder.decode(llrs, extrinsic=True))).extrinsic
    assert extrinsic.dtype == np.float32 and ((llrs + extrinsic < 0) != sent).mean() < 1e-3
    assert (extrinsic * (1 - 2.0 * sent)).mean() > abs(llrs).mean()
    np.testing.assert_array_equal(decoder.decode(llrs / 1024, extrinsic=True).extrinsic, extrinsic / 1024)


def test_other_algorithms_have_none():
    with pytest.raises(ValueError, match="runs chase and gmd"):
        cc.SoftDecoder(cc.Code.bch(7, 3)).decode(np.ones((1, 7)), extrinsic=True)
