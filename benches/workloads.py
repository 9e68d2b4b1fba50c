"""Random codewords with seeded damage."""

import time

import numpy as np

import cc2d_gpu as cc

SYMBOLS = 1 << 23  # in a batch


def traffic(code, channel, symbols=SYMBOLS):
    messages = np.random.default_rng(1).integers(code.field.order, size=(max(1, symbols // code.n), code.k))
    sent = code.encode(messages, backend="cpu")
    return sent, cc.channels.parse(channel)(code, sent, seed=1)[0]


def equal_to(expected):
    return lambda found: np.testing.assert_array_equal(found, expected)


def best_seconds(function, rounds=5):
    times = []
    for _ in range(rounds):
        started = time.perf_counter()
        function()
        times.append(time.perf_counter() - started)
    return min(times)
