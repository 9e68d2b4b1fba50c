"""What each kind of work costs on a virtual sm_80, for one array. Words on the command line choose the rows.

PYTHONPATH=tests/emulator python benches/gpu_costs.py [--json] [ccsds ...]
"""

import collections
import json
import sys
from collections.abc import Callable
from typing import NamedTuple

import cupy
import numpy as np
from virtual_gpu.state import record

import cc2d_gpu as cc
from cc2d_gpu._cli.common import table
from cc2d_gpu._decoding import shared

HYPERBOLIC, RS_204 = "hyperbolic:field=16,shape=15x15,distance=9", "reed_solomon:field=256,n=204,k=188"
PRODUCT = "product:field=256,shape=255x255,distances=9x13,shortened=150x170"
STRIPE = "product:field=256,shape=255x255,distances=5x1,order=descending,shortened=14x255"
TURBO = "product:field={},shape={},distances={},first=1x1"
HAMMING_32, HAMMING_64 = (TURBO.format(2, shape, "3x3") + ",extended=true" for shape in ("31x31", "63x63"))


class Job(NamedTuple):
    """`call` takes the `inputs` on the device, and must give what is `expected`."""

    call: Callable
    inputs: tuple
    expected: np.ndarray


def symbols(order, *shape):
    return np.random.default_rng(1).integers(order, size=shape).astype(np.min_scalar_type(order - 1))


def decoding(text, channel, count=1024):
    code = cc.Code.parse(text)
    sent, decoder = code.encode(symbols(code.field.order, count, code.k)), cc.Decoder(code)
    received, erased = cc.channels.parse(channel)(code, sent, seed=1)
    return Job(lambda *given: decoder.decode(*given).codewords, (received, erased)[: 1 + erased.any()], sent)


def rebuilding(text, lost, count=1024):
    """One mask for all the arrays. It is solved at once here, where a real GPU would wait for far more of them."""
    code, shared._GPU_SPEED = cc.Code.parse(text), 2**-8
    sent, decoder, mask = code.encode(symbols(code.field.order, count, code.k)), cc.Decoder(code), code.mask(**lost)
    return Job(lambda given: decoder.decode(given, mask).codewords, (np.where(mask, 0, sent),), sent)


def decoding_softly(text, channel, count):
    code = cc.Code.parse(text)
    sent, decoder = code.encode(symbols(code.field.order, count, code.k)), cc.SoftDecoder(code)
    llrs = cc.channels.parse(channel).llrs(code, sent, seed=1)
    return Job(lambda given: decoder.decode(given).codewords, (llrs,), decoder.decode(llrs).codewords)


def encoding(text, count=1024):
    code = cc.Code.parse(text)
    messages = symbols(code.field.order, count, code.k)
    return Job(code.encode, (messages,), code.encode(messages))


def transforming(order, shape, count=1024):
    code, arrays = cc.Code(order, shape, []), symbols(order, count, *shape)
    return Job(code.ffft, (arrays,), code.ffft(arrays))


def solving(order, equations, unknowns, count=128):
    systems = symbols(order, count, equations, unknowns), symbols(order, count, equations)
    return Job(lambda a, b: cc.solve(order, a, b).x, systems, cc.solve(order, *systems).x)


def repairing(text, wrong_bytes, count):
    """One bit is flipped in each of so many bytes of a block."""
    form, rng = cc.Format.parse(text), np.random.default_rng(2)
    sent = form.encode(symbols(256, count, form.data_size))
    received = sent ^ (rng.random(sent.shape).argsort(axis=1) < wrong_bytes)
    expected = form.repair(received)
    assert expected.ok.all() and (expected.data == form.repair(sent).data).all()
    return Job(lambda blocks: form.repair(blocks).data, (received,), expected.data)


def sending(text, channel, count, method="__call__"):
    code = cc.Code.parse(text)
    sent, send = code.encode(symbols(code.field.order, count, code.k)), getattr(cc.channels.parse(channel), method)

    def call(given):
        found = send(code, given, seed=1, noise="fast")
        return found if method == "llrs" else found[0]

    return Job(call, (sent,), call(sent))


def detecting(side, count):
    page, code = cc.channels.Readback(), cc.Code(2, (side - 1, side - 1), []).extended()
    samples = page.samples(code, symbols(2, count, side, side), seed=1)
    return Job(lambda given: cc.detect(given, "bpmr", page.sigma), (samples,), cc.detect(samples, "bpmr", page.sigma))


def equalizing(text, channel, count):
    code, page = cc.Code.parse(text), cc.channels.parse(channel)
    sent, equalizer = code.encode(symbols(2, count, code.k)), cc.TurboEqualizer(code, page)
    return Job(lambda given: equalizer.decode(given).codewords, (page.samples(code, sent, seed=1),), sent)


# Each row has its goal for instructions and perhaps for wavefronts, or None. Its neighbours are indented under it.
ROWS = {
    "ccsds, 16 errors": ((1500, 600), decoding, "ccsds", "weight:errors=16"),
    "  RS(204,188), 8 errors": (None, decoding, RS_204, "weight:errors=8"),
    "  ccsds, 8 errors and 16 erasures": (None, decoding, "ccsds", "weight:errors=8,erasures=16"),
    "  RS(544,514), 15 errors": (None, decoding, "reed_solomon:field=1024,n=544,k=514", "weight:errors=15", 256),
    "ccsds, 32 erased in each": (None, decoding, "ccsds", "weight:errors=0,erasures=32"),
    "  ccsds, the same 32 erased in all": (None, rebuilding, "ccsds", {"positions": range(3, 255, 8)}),
    "  a stripe of RS(14,10), 4 rows erased in all": (None, rebuilding, STRIPE, {"rows": [1, 4, 7, 11]}, 64),
    "ccsds, clean": ((500, 220), decoding, "ccsds", "weight:errors=0"),
    "  RS(204,188), clean": (None, decoding, RS_204, "weight:errors=0"),
    "ccsds, encode": ((500, 220), encoding, "ccsds"),
    "  RS(204,188), encode": (None, encoding, RS_204),
    "hyperbolic 15x15, 4 errors": ((1700, 400), decoding, HYPERBOLIC, "weight:errors=4"),
    "  the same, 2 errors and 4 erasures": (None, decoding, HYPERBOLIC, "weight:errors=2,erasures=4"),
    "  the same, encode": (None, encoding, HYPERBOLIC),
    "  31x31, distance 13, 6 errors": (
        *(None, decoding, "hyperbolic:field=32,shape=31x31,distance=13", "weight:errors=6", 256),
    ),
    "dvd, 1% errors": ((260_000, 70_000), decoding, "dvd", "symmetric:p=0.01", 8),
    "  dvd, 1% errors and 2% erasures": (None, decoding, "dvd", "symmetric:p=0.01+erasure:p=0.02", 8),
    "  product 150x170, 1% errors": (None, decoding, PRODUCT, "symmetric:p=0.01", 8),
    "extended (32,26)^2, 7 errors": (None, decoding, HAMMING_32, "weight:errors=7", 256),
    "  plain (31,26)^2, 4 errors": (None, decoding, TURBO.format(2, "31x31", "3x3"), "weight:errors=4", 256),
    "dvd, encode": ((110_000, 40_000), encoding, "dvd", 8),
    "  product 150x170, encode": (None, encoding, PRODUCT, 8),
    "ffft 15x15 over GF(16)": ((700, 220), transforming, 16, (15, 15)),
    "  ffft 17x15 over GF(256)": (None, transforming, 256, (17, 15)),
    "solve 32x32 over GF(256)": ((4400, 1500), solving, 256, 32, 32),
    "  solve 48x40 over GF(64)": (None, solving, 64, 48, 40),
    "soft (32,26)^2, 2.5 dB": ((60_000,), decoding_softly, HAMMING_32, "awgn:ebn0=2.5", 256),
    "  soft (64,57)^2, 3 dB": (None, decoding_softly, HAMMING_64, "awgn:ebn0=3", 32),
    "  soft RS(15,11)^2, 3.55 dB": (None, decoding_softly, TURBO.format(16, "15x15", "5x5"), "awgn:ebn0=3.55", 32),
    "  soft BCH(255,223), 5.5 dB": (None, decoding_softly, "bch:n=255,distance=9", "awgn:ebn0=5.5", 512),
    "cadu, 30 wrong bytes": (None, repairing, "cadu", 30, 256),
    "cdrom, 20 wrong bytes": (None, repairing, "cdrom", 20, 64),
    "nand, 4 wrong bits": (None, repairing, "nand", 4, 256),
    "channel symmetric:p=0.01, dvd": (None, sending, "dvd", "symmetric:p=0.01", 8),
    "channel scratches, dvd": (None, sending, "dvd", "scratches", 8),
    "channel markov, dvd": (None, sending, "dvd", "markov", 4),
    "channel grains, dvd": (None, sending, "dvd", "grains", 32),
    "channel isi, dvd": (None, sending, "dvd", "isi", 2),
    "channel weight:errors=16, ccsds": (None, sending, "ccsds", "weight:errors=16", 4096),
    "channel awgn LLRs, ccsds": (None, sending, "ccsds", "awgn:ebn0=6", 256, "llrs"),
    "channel tlc LLRs, ccsds": (None, sending, "ccsds", "tlc:reads=7", 256, "llrs"),
    "detect 64x64, bpmr": (None, detecting, 64, 8),
    "equalize (32,26)^2, 5.1 dB": (None, equalizing, HAMMING_32, "page:interleave=true+readback:snr=5.1", 16),
}


def cost_of(job):
    """Over all the launches of a second call, which has nothing left to set up."""
    resident = [cupy.asarray(array) for array in job.inputs]
    job.call(*resident)
    record.clear()
    np.testing.assert_array_equal(job.call(*resident).get(), job.expected)
    total, count = sum((launch.cost for launch in record.launches), collections.Counter()), len(job.expected)
    return total["instructions"] / count, total["wavefronts"] / count, total["lanes"] / total["instructions"]


def row_of(name):
    goals, make_job, *arguments = ROWS[name]
    instructions, wavefronts, lanes = cost_of(make_job(*arguments))
    verdict = ""
    if goals:
        is_missed = any(cost > goal for cost, goal in zip((instructions, wavefronts), goals, strict=False))
        verdict = " and ".join(f"{goal:,}" for goal in goals) + " MISSED" * is_missed
    return name, f"{instructions:,.0f}", f"{wavefronts:,.0f}", f"{lanes:.1f}", verdict


if __name__ == "__main__":
    words = [word for word in sys.argv[1:] if word != "--json"]
    rows = [row_of(name) for name in ROWS if not words or any(word in name for word in words)]
    heading = ("work", "instructions", "wavefronts", "active lanes", "goals")
    print(json.dumps([heading, *rows]) if "--json" in sys.argv else "\n".join(table([heading, *rows])))
