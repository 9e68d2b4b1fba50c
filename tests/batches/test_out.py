"""`out=` and `pinned_empty`."""

import numpy as np
import pytest
from catalogue import assert_same, mixed_damage

import cc2d_gpu as cc

CODE, FORMAT = cc.Code.reed_solomon(256, 30, 22), cc.Format.parse("ts204")
SENT, RECEIVED, ERASED = mixed_damage(CODE, 12, np.random.default_rng(0))


def test_results_are_written_to_out(backend, rng):
    out, decoder = cc.pinned_empty((3, 4, 1, 30)), cc.Decoder(CODE, backend=backend)
    assert CODE.encode(CODE.extract(SENT).reshape(3, 4, -1), backend=backend, out=out) is out
    assert_same([out.reshape(SENT.shape)], [SENT])
    assert decoder.decode(RECEIVED.reshape(out.shape), out=out).codewords is out
    assert decoder.decode(RECEIVED[5], out=out[0, 0]).codewords.base is not None
    assert_same([out.reshape(SENT.shape)], [decoder.decode(RECEIVED[[5, *range(1, 12)]]).codewords])

    data, (blocks, repaired) = rng.integers(256, size=(5, FORMAT.data_size)), cc.pinned_empty((2, 5, FORMAT.size))
    assert FORMAT.encode(data, backend=backend, out=blocks) is blocks
    blocks[:, 7] ^= 1
    assert FORMAT.repair(blocks, backend=backend, out=repaired).blocks is repaired
    assert_same([repaired], [FORMAT.encode(data)])


@pytest.mark.parametrize(
    ("out", "message"),
    [
        (SENT.tolist(), "must be a NumPy array, to go with received, not a list"),
        (np.ma.array(SENT), "not a MaskedArray"),
        (SENT[1:], r"shape \(12, 1, 30\) and hold uint8, not \(11"),
        (SENT.astype(int), "hold uint8, not .* int64"),
        (SENT[::-1], "contiguous"),
        (np.frombuffer(SENT.tobytes(), np.uint8).reshape(SENT.shape), "writable"),
        (RECEIVED, "shares memory with received"),
        (ERASED.view(np.uint8), "shares memory with erasures"),
    ],
)
def test_an_unfit_out_is_refused_and_left_alone(out, message):
    before = np.array(out)
    with pytest.raises((TypeError, ValueError), match=message):
        cc.Decoder(CODE).decode(RECEIVED, ERASED, out=out)
    np.testing.assert_array_equal(out, before)


def test_pinned_empty_takes_what_empty_takes():
    assert [cc.pinned_empty(shape).shape for shape in (5, (), [2, 0])] == [(5,), (), (2, 0)]
    assert cc.pinned_empty(3, bool).dtype == bool
    for arguments, message in [((-1,), "shape"), ((2.5,), "shape"), ((3, object), "dtype")]:
        with pytest.raises((TypeError, ValueError), match=message):
            cc.pinned_empty(*arguments)
