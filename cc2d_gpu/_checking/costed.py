"""The work of the table of costs in docs/gpu.md. The check times it, and benches/gpu_costs.py counts it."""

import functools
from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

import numpy as np

from .. import channels
from .._batches.devices import is_cupy
from .._codes.code import Code
from .._decoding.decoder import Decoder
from .._detection.detect import detect
from .._equalizer.equalizer import TurboEqualizer
from .._fields.integers import Array, symbol_type
from .._formats.format import Format
from .._simulation.run import simulate
from .._soft.decoder import SoftDecoder
from .._systems.solve import solve
from .cases import Case, Copies

OPERATION = "table of costs"
_HYPERBOLIC, _RS_204 = "hyperbolic:field=16,shape=15x15,distance=9", "reed_solomon:field=256,n=204,k=188"
_PRODUCT = "product:field=256,shape=255x255,distances=9x13,shortened=150x170"
_STRIPE = "product:field=256,shape=255x255,distances=5x1,order=descending,shortened=14x255"
_SQUARE = "product:field={0},shape={1}x{1},distances={2}x{2},first=1x1"
_HAMMING_32, _HAMMING_64 = (_SQUARE.format(2, side, 3) + ",extended=true" for side in (31, 63))


class _Job(NamedTuple):
    """`run(backend, *arguments)` gives a tuple of arrays."""

    run: Callable[..., Sequence[Array]]
    arguments: tuple[Array, ...]
    copies: Copies = Copies.ALIKE


def _symbols(order: int, *shape: int) -> Array:
    return np.random.default_rng(1).integers(order, size=shape).astype(symbol_type(order))


def _codewords(code: Code, count: int) -> Array:
    return code.encode(_symbols(code.field.order, count, code.k), backend="numpy")


def _by_decoder(make: Callable[[str], Any]) -> Callable[..., Sequence[Array]]:
    decoders = functools.cache(make)

    def run(backend: str, *given: Array) -> Sequence[Array]:
        result = decoders(backend).decode(*given)
        return result.codewords, result.status

    return run


def _decoding(text: str, channel: str, count: int) -> _Job:
    code = Code.parse(text)
    received, erased = channels.parse(channel)(code, _codewords(code, count), seed=1)
    return _Job(_by_decoder(lambda backend: Decoder(code, backend=backend)), (received, erased)[: 1 + erased.any()])


def _rebuilding(text: str, lost: dict[str, Any], count: int) -> _Job:
    code = Code.parse(text)
    mask = code.mask(**lost)

    def eager(backend: str) -> Decoder:
        """It solves the mask at once, where a GPU would wait for far more arrays."""
        decoder = Decoder(code, backend=backend)
        decoder._shared_masks.gpu_speed = 2**-12
        return decoder

    run = _by_decoder(eager)
    return _Job(lambda backend, given: run(backend, given, mask), (np.where(mask, 0, _codewords(code, count)),))


def _decoding_softly(text: str, channel: str, count: int) -> _Job:
    code = Code.parse(text)
    llrs = channels.parse(channel).llrs(code, _codewords(code, count), seed=1)
    return _Job(_by_decoder(lambda backend: SoftDecoder(code, backend=backend)), (llrs,))


def _encoding(text: str, count: int) -> _Job:
    code = Code.parse(text)
    return _Job(
        lambda backend, given: [code.encode(given, backend=backend)], (_symbols(code.field.order, count, code.k),)
    )


def _transforming(order: int, shape: tuple[int, int], count: int) -> _Job:
    code = Code(order, shape, [])
    return _Job(lambda backend, given: [code.ffft(given, backend=backend)], (_symbols(order, count, *shape),))


def _solving(order: int, equations: int, unknowns: int, count: int) -> _Job:
    systems = _symbols(order, count, equations, unknowns), _symbols(order, count, equations)
    return _Job(lambda backend, a, b: [solve(order, a, b, backend=backend).x], systems)


def _repairing(text: str, wrong_bytes: int, count: int) -> _Job:
    """One bit is flipped in each of so many bytes of a block."""
    form = Format.parse(text)
    sent = form.encode(_symbols(256, count, form.data_size), backend="numpy")

    def run(backend: str, blocks: Array) -> Sequence[Array]:
        result = form.repair(blocks, backend=backend)
        return result.data, result.status

    return _Job(run, (sent ^ (np.random.default_rng(2).random(sent.shape).argsort(axis=1) < wrong_bytes),))


def _sending(text: str, channel: str, count: int) -> _Job:
    code, send = Code.parse(text), channels.parse(channel)

    def run(backend: str, sent: Array) -> Sequence[Array]:
        return send(code, sent, 1, noise="fast", backend=backend)[:1]

    return _Job(run, (_codewords(code, count),), Copies.FIRST_ALIKE)


def _reading(text: str, channel: str, count: int) -> _Job:
    code, send = Code.parse(text), channels.parse(channel)

    def run(backend: str, sent: Array) -> Sequence[Array]:
        return [send.llrs(code, sent, 1, noise="fast", backend=backend)]

    return _Job(run, (_codewords(code, count),), Copies.FIRST_ALIKE)


def _detecting(side: int, count: int) -> _Job:
    page, code = channels.Readback(), Code(2, (side - 1, side - 1), []).extended()
    samples = page.samples(code, _symbols(2, count, side, side), seed=1)
    return _Job(lambda backend, given: [detect(given, "bpmr", page.sigma, backend=backend)], (samples,))


def _equalizing(text: str, channel: str, count: int) -> _Job:
    code, page = Code.parse(text), channels.parse(channel)
    samples = page.samples(code, _codewords(code, count), seed=1)
    return _Job(_by_decoder(lambda backend: TurboEqualizer(code, page, backend=backend)), (samples,))


def _simulating(text: str, channel: str, count: int) -> _Job:
    """Its argument only says how many arrays to send, and where."""
    code = Code.parse(text)
    decoders = functools.cache(lambda backend: Decoder(code, backend=backend))

    def run(backend: str, arrays: Array) -> Sequence[Array]:
        tally = simulate(
            decoders(backend), channel, 1, None, len(arrays), noise="fast", on_device=is_cupy(arrays), progress=False
        )
        return [np.array([tally.failures, tally.miscorrections, tally.symbol_errors, tally.bit_errors])]

    return _Job(run, (np.zeros((count, code.n), np.uint8),), Copies.UNLIKE)


# The last number of each is its batch on the virtual GPU.
ROWS: dict[str, tuple[Any, ...]] = {
    "ccsds, 16 errors": (_decoding, "ccsds", "weight:errors=16", 1024),
    "RS(204,188), 8 errors": (_decoding, _RS_204, "weight:errors=8", 1024),
    "ccsds, 8 errors and 16 erasures": (_decoding, "ccsds", "weight:errors=8,erasures=16", 1024),
    "RS(544,514), 15 errors": (_decoding, "reed_solomon:field=1024,n=544,k=514", "weight:errors=15", 256),
    "ccsds, 32 erased in each": (_decoding, "ccsds", "weight:errors=0,erasures=32", 1024),
    "ccsds, the same 32 erased in all": (_rebuilding, "ccsds", {"positions": range(3, 255, 8)}, 1024),
    "a 14×255 stripe, 4 rows erased in all": (_rebuilding, _STRIPE, {"rows": [1, 4, 7, 11]}, 64),
    "ccsds, clean": (_decoding, "ccsds", "weight:errors=0", 1024),
    "RS(204,188), clean": (_decoding, _RS_204, "weight:errors=0", 1024),
    "ccsds, encode": (_encoding, "ccsds", 1024),
    "RS(204,188), encode": (_encoding, _RS_204, 1024),
    "hyperbolic 15×15, 4 errors": (_decoding, _HYPERBOLIC, "weight:errors=4", 1024),
    "hyperbolic 15×15, 2 errors and 4 erasures": (_decoding, _HYPERBOLIC, "weight:errors=2,erasures=4", 1024),
    "hyperbolic 15×15, encode": (_encoding, _HYPERBOLIC, 1024),
    "hyperbolic 31×31, distance 13, 6 errors": (
        _decoding,
        "hyperbolic:field=32,shape=31x31,distance=13",
        "weight:errors=6",
        256,
    ),
    "dvd, 1% errors": (_decoding, "dvd", "symmetric:p=0.01", 8),
    "dvd, 1% errors and 2% erasures": (_decoding, "dvd", "symmetric:p=0.01+erasure:p=0.02", 8),
    "dvd, 6% errors, where it fails": (_decoding, "dvd", "symmetric:p=0.06", 4),
    "product 150×170, 1% errors": (_decoding, _PRODUCT, "symmetric:p=0.01", 8),
    "extended (32,26)², 7 errors": (_decoding, _HAMMING_32, "weight:errors=7", 256),
    "(31,26)², 4 errors": (_decoding, _SQUARE.format(2, 31, 3), "weight:errors=4", 256),
    "dvd, encode": (_encoding, "dvd", 8),
    "product 150×170, encode": (_encoding, _PRODUCT, 8),
    "ffft 15×15 over GF(16)": (_transforming, 16, (15, 15), 1024),
    "ffft 17×15 over GF(256)": (_transforming, 256, (17, 15), 1024),
    "solve 32×32 over GF(256)": (_solving, 256, 32, 32, 128),
    "solve 48×40 over GF(64)": (_solving, 64, 48, 40, 128),
    "soft (32,26)², 2.5 dB": (_decoding_softly, _HAMMING_32, "awgn:ebn0=2.5", 256),
    "soft (64,57)², 3 dB": (_decoding_softly, _HAMMING_64, "awgn:ebn0=3", 32),
    "soft RS(15,11)², 3.55 dB": (_decoding_softly, _SQUARE.format(16, 15, 5), "awgn:ebn0=3.55", 32),
    "soft BCH(255,223), 5.5 dB": (_decoding_softly, "bch:n=255,distance=9", "awgn:ebn0=5.5", 512),
    "cadu, 30 wrong bytes": (_repairing, "cadu", 30, 256),
    "cdrom, 20 wrong bytes": (_repairing, "cdrom", 20, 64),
    "nand, 4 wrong bits": (_repairing, "nand", 4, 256),
    "simulated ccsds on awgn:ebn0=6": (_simulating, "ccsds", "awgn:ebn0=6", 16384),
    "symmetric:p=0.01 on dvd": (_sending, "dvd", "symmetric:p=0.01", 8),
    "scratches on dvd": (_sending, "dvd", "scratches", 8),
    "markov on dvd": (_sending, "dvd", "markov", 4),
    "grains on dvd": (_sending, "dvd", "grains", 32),
    "isi on dvd": (_sending, "dvd", "isi", 2),
    "weight:errors=16 on ccsds": (_sending, "ccsds", "weight:errors=16", 4096),
    "LLRs of awgn on ccsds": (_reading, "ccsds", "awgn:ebn0=6", 256),
    "LLRs of tlc:reads=7 on ccsds": (_reading, "ccsds", "tlc:reads=7", 256),
    "detect, 64×64, bpmr": (_detecting, 64, 8),
    "turbo equalisation of (32,26)², 5.1 dB": (_equalizing, _HAMMING_32, "page:interleave=true+readback:snr=5.1", 16),
}


def case_of(row: str, divided_by: int = 1) -> Case:
    """With a batch that is so many times smaller."""
    make_job, *arguments, count = ROWS[row]
    return Case(row, OPERATION, *make_job(*arguments, max(2, count // divided_by)))
