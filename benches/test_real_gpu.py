"""A real GPU beside its host, from each place where a caller's arrays may be. No array of a batch repeats another."""

import time

import numpy as np
import pytest
from catalogue import pinned_copy

import cc2d_gpu as cc
from cc2d_gpu._backends.host import usable_cores

BATCH_BYTES, ROUNDS = 1 << 28, 5
ON_ONE_THREAD = 16  # it gets so small a part of the batch
HAMMING_32 = "product:field=2,shape=31x31,distances=3x3,first=1x1,extended=true"
HEADING = "work", "device arrays", "pinned arrays", "NumPy arrays", f"CPU, {usable_cores()} threads", "CPU, 1 thread"
_rows = [HEADING]


def random_symbols(order, *shape):
    return np.random.default_rng(1).integers(order, size=shape, dtype=np.uint8)


def hard(text, channel):
    """The arrays as sent and as received, the bytes of a message, and what makes a decoder."""
    code = cc.Code.parse(text)
    sent = code.encode(random_symbols(code.field.order, BATCH_BYTES // code.n, code.k), backend="cpu")

    def decoding(**options):
        decoder = cc.Decoder(code, **options)
        return lambda received, out: ((result := decoder.decode(received, out=out)).codewords, result.status)

    received = cc.channels.parse(channel)(code, sent, seed=1, noise="fast", backend="cpu")[0]
    return sent, received, code.k * code.field.degree / 8, decoding


def soft(text, channel):
    code = cc.Code.parse(text)
    sent = code.encode(random_symbols(2, BATCH_BYTES // (4 * code.n), code.k), backend="cpu")

    def decoding(**options):
        decoder = cc.SoftDecoder(code, **options)
        return lambda llrs, _: ((result := decoder.decode(llrs)).codewords, result.status)

    return sent, cc.channels.parse(channel).llrs(code, sent, seed=1, noise="fast", backend="cpu"), code.k / 8, decoding


def stored(text, wrong_bits):
    form = cc.Format.parse(text)
    sent = form.encode(random_symbols(256, BATCH_BYTES // form.size, form.data_size), backend="cpu")
    received = sent.copy()
    received[
        np.arange(len(sent))[:, None], np.random.default_rng(2).integers(form.size, size=(len(sent), wrong_bits))
    ] ^= 1

    def repairing(**options):
        return lambda blocks, out: ((result := form.repair(blocks, out=out, **options)).blocks, result.status)

    return sent, received, form.data_size, repairing


# With the least and the most of the arrays that come back as they were sent.
WORK = {
    "ccsds, 16 errors": (hard, "ccsds", "weight:errors=16", 1, 1),
    "ccsds, 20 errors, where it fails": (hard, "ccsds", "weight:errors=20", 0, 0),
    "hyperbolic 15×15, 4 errors": (hard, "hyperbolic:field=16,shape=15x15,distance=9", "weight:errors=4", 1, 1),
    "dvd, 1% errors": (hard, "dvd", "symmetric:p=0.01", 1, 1),
    "dvd, 6% errors, where it fails": (hard, "dvd", "symmetric:p=0.06", 0, 0),
    "cadu, 30 wrong bytes": (stored, "cadu", 30, 0.9, 1),
    "cdrom, 20 wrong bytes": (stored, "cdrom", 20, 0.9, 1),
    "nand, 4 wrong bits": (stored, "nand", 4, 0.9, 1),
    "soft BCH(255,223), 5.5 dB": (soft, "bch:n=255,distance=9", "awgn:ebn0=5.5", 0.99, 1),
    "soft (32,26)², 2.5 dB": (soft, HAMMING_32, "awgn:ebn0=2.5", 0.99, 1),
}


def arrays_a_second(cupy, run, given, out, expected):
    """In the best round, until the device has finished. The last one's results are checked."""
    seconds = []
    for _ in range(1 + ROUNDS):  # the first compiles
        cupy.cuda.runtime.deviceSynchronize()
        started = time.perf_counter()
        found = run(given, out)
        cupy.cuda.runtime.deviceSynchronize()
        seconds.append(time.perf_counter() - started)
    assert all(np.array_equal(cupy.asnumpy(a), b[: len(given)]) for a, b in zip(found, expected, strict=True))
    return len(given) / min(seconds)


@pytest.mark.parametrize("work", WORK)
def test_beside_the_host(cupy, section, work):
    make, text, damage, least, most = WORK[work]
    sent, received, message_bytes, decoding = make(text, damage)
    on_gpu, on_cpu = decoding(backend="cuda"), decoding(backend="cpu")
    expected = on_cpu(received, None)
    assert least <= (expected[0] == sent).reshape(len(sent), -1).all(axis=1).mean() <= most
    calls = [
        (on_gpu, cupy.asarray(received), None),
        (on_gpu, pinned_copy(received), cc.pinned_empty(sent.shape)),
        (on_gpu, received, None),
        (on_cpu, received, None),
        (decoding(backend="cpu", threads=1), received[: len(received) // ON_ONE_THREAD], None),
    ]
    rates = (arrays_a_second(cupy, *call, expected) * message_bytes / 1e6 for call in calls)
    _rows.append((work, *(f"{float(f'{rate:.3g}'):,g}" for rate in rates)))
    section(f"megabytes of messages a second, with {cc.backends()['cuda'].detail}", _rows)
