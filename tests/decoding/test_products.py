"""Product iteration must not plant errors and then accept them."""

import numpy as np
import pytest

import cc2d_gpu as cc
from cc2d_gpu import Code


def right_and_wrong(text, channel, count, backend):
    code = Code.parse(text)
    sent = code.encode(np.random.default_rng(1).integers(code.field.order, size=(count, code.k), dtype=np.uint8))
    received, _ = cc.channels.parse(channel)(code, sent, seed=1)
    result = cc.Decoder(code, backend=backend).decode(received)
    is_right = (result.codewords == sent).all(axis=(1, 2))
    return int((result.ok & is_right).sum()), int((result.ok & ~is_right).sum())


@pytest.mark.parametrize(
    ("text", "channel", "count", "least_right", "most_wrong"),
    [
        ("product:field=16,shape=15x15,distances=5x5", "awgn:ebn0=5", 4000, 3830, 15),
        ("product:field=32,shape=31x31,distances=5x5", "symmetric:p=0.085", 2000, 480, 6),
        ("dvd", "lines:rows=15+symmetric:p=0.005", 300, 293, 0),
    ],
)
def test_past_the_guarantee(text, channel, count, least_right, most_wrong):
    right, wrong = right_and_wrong(text, channel, count, "cpu")
    assert right >= least_right and wrong <= most_wrong


def test_on_strong_lines_the_cascade_rescues_what_iteration_leaves():
    """Iteration alone gets 1,380 of these."""
    right, wrong = right_and_wrong("dvd", "lines:rows=16+symmetric:p=0.005", 1500, "cpu")
    assert right >= 1390 and wrong <= 3


def test_every_back_end_retries_at_the_same_pass(compiled):
    case = "product:field=16,shape=15x15,distances=5x5", "awgn:ebn0=4.5", 150
    assert right_and_wrong(*case, compiled) == right_and_wrong(*case, "numpy")


@pytest.mark.parametrize("size", [(8, 182), (16, 10), (3, 5)])
def test_the_largest_clusters_of_a_dvd_block(size, rng):
    code = Code.parse("dvd")
    sent = code.encode(rng.integers(256, size=code.k))
    received = sent.copy()
    received[150 : 150 + size[0], 182 - size[1] :] ^= rng.integers(1, 256, size, np.uint8)
    result = cc.Decoder(code, locator="cluster", cluster=size).decode(received)
    assert result.ok and np.array_equal(result.codewords, sent)
