"""Codes that no peer has, in message bytes a second: as a multiple of libfec on RS(255,223) with 16 errors."""

import peers
import pytest
from workloads import SYMBOLS, equal_to, traffic

import cc2d_gpu as cc
from cc2d_gpu import Code

RS = Code.reed_solomon(256, 255, 223)
# With the number of errors, and the goals for encoding and for decoding. Each is followed by a neighbour.
CODES = {
    "binary_product": ("product:field=2,shape=1023x1023,distances=7x7,first=1x1", 3000, (20, 6)),
    "binary_product511": ("product:field=2,shape=511x511,distances=9x5,first=1x1", 1000, ()),
    "binary_hyperbolic": ("hyperbolic:field=2,shape=255x255,distance=33,first=1x1", 16, (20, 20)),
    "binary_hyperbolic127": ("hyperbolic:field=2,shape=127x127,distance=21,first=1x1", 10, ()),
    "hyperbolic501": ("hyperbolic:field=256,shape=255x255,distance=501", 250, (20, 6)),
    "hyperbolic201": ("hyperbolic:field=128,shape=127x127,distance=201", 100, ()),
    "rs2048": ("reed_solomon:field=65536,n=2048,k=1920", 64, (15, 8)),
    "rs3000": ("reed_solomon:field=16384,n=3000,k=2900", 50, ()),
    "broadcast_bch": ("bch:n=65535,distance=25,shortened=1x32400", 12, ()),
}


def libfec_on_as_many_bytes(code):
    """Its time is scaled to one of our messages."""
    peer = peers.libfec(RS, *reversed(traffic(RS, "weight:errors=16", SYMBOLS // 32)))
    return peers.Peer(f"{peer.name}, by the byte", lambda: peer.run() * code.k * code.field.degree / 8 / RS.k)


@pytest.mark.parametrize("work", ["encode", "decode"])
@pytest.mark.parametrize("name", CODES)
def test_large_code(race, target, name, work):
    text, errors, goals = CODES[name]
    code = Code.parse(text)
    sent, received = traffic(code, f"weight:errors={errors}", SYMBOLS // (4 if target == "portable" else 1))
    messages, decoder = code.extract(sent), cc.Decoder(code, threads=1)
    assert code.is_codeword(sent).all()
    calls = {"encode": lambda: code.encode(messages, threads=1), "decode": lambda: decoder.decode(received).codewords}
    goal = dict(zip(calls, goals, strict=False)).get(work) if target not in ("portable", "cuda") else None
    label = f"{text}, {work}" if work == "encode" else f"{text}, {errors} errors"
    race(label, target, len(sent), calls[work], equal_to(sent), lambda: libfec_on_as_many_bytes(code), goal)
