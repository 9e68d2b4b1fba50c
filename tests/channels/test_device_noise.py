"""The generator of the noise on a GPU, and what a channel costs there. test_statistics.py has its statistics."""

import numpy as np
import pytest
from catalogue import CHANNEL_ARGUMENTS
from scipy import stats

import cc2d_gpu as cc
from cc2d_gpu._backends.cuda import modules, source
from cc2d_gpu.channels._device_noise import DeviceNoise
from cc2d_gpu.channels._parsing import CHANNELS

CODE = cc.Code.product(256, (15, 17), (2, 2))
DRAWING = """
extern "C" __global__ void draw(CC_SEED_PARAMETERS, u64* drawn) {
  Draws draws(CC_SEED, threadIdx.x);
  for (u32 number = 0; number < 9; ++number) drawn[threadIdx.x * 9 + number] = draws.bits();
}
"""


def test_the_generator_is_numpys_philox(cupy, rng):
    key, drawn = rng.integers(2**64, size=2, dtype=np.uint64), cupy.empty((5, 9), np.uint64)
    modules.function(source.joined("noise/philox.h") + DRAWING, "draw")((1,), (5,), (*key, np.uint64(7), drawn))
    expected = [np.random.Philox(key=key, counter=[0, item, 7, 0]).random_raw(9) for item in range(5)]
    np.testing.assert_array_equal(drawn.get(), expected)


def test_every_bit_of_a_seed_counts(cupy):
    sent, channel = cupy.zeros((1, *CODE.shape), np.uint8), cc.channels.Symmetric(0.5)
    noises = {channel(CODE, sent, seed=5 + (1 << bit))[0].get().tobytes() for bit in range(3, 130, 7)}
    assert len(noises) == len(range(3, 130, 7))


@pytest.mark.parametrize("name", CHANNELS)
def test_a_channel_never_waits_and_takes_three_launches_at_most(cupy, virtual, name):
    channel, sent = cc.channels.parse(name + CHANNEL_ARGUMENTS.get(name, "")), cupy.zeros((9, *CODE.shape), np.uint8)
    for parts, joined in enumerate([channel, channel + channel], 1):
        virtual.record.clear()
        joined(CODE, sent, seed=1)
        assert virtual.record.waits == 0 and parts <= len(virtual.record.launches) <= 3 * parts


@pytest.mark.parametrize("order", [2, 3, 16, 256, 929, 65537])
def test_random_messages_are_uniform_and_independent(cupy, order):
    symbols = DeviceNoise(np.random.SeedSequence(1)).symbols(order, (400, 251)).get().astype(np.int64).ravel()
    bins = min(order, 8)
    shares = np.bincount(np.arange(order) * bins // order) / order
    for lag in (1, 32):  # neighbouring threads, and successive digits of a draw
        pairs = symbols[lag:] * bins // order * bins + symbols[:-lag] * bins // order
        expected = np.outer(shares, shares).ravel() * len(pairs)
        assert symbols.max() < order and stats.chisquare(np.bincount(pairs), expected).pvalue > 1e-6
