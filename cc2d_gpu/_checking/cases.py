"""The cases of `cc2d backends --check`: every kernel, and every kind of field."""

import enum
import functools
from collections.abc import Callable, Iterator, Sequence
from typing import Any, NamedTuple

import numpy as np

from .. import channels
from .._codes.code import Code
from .._decoding.decoder import Decoder
from .._detection.detect import detect
from .._equalizer.equalizer import TurboEqualizer
from .._fields.integers import Array
from .._formats.format import Format
from .._formats.presets import transport
from .._formats.streams import markers
from .._soft.decoder import SoftDecoder
from .._systems.solve import solve

_SYMBOLS = 1 << 13  # in a case, at least; timing repeats them
_CODES: dict[str, list[dict[str, Any]]] = {
    "example": [
        {},
        {"locator": "cascade", "method": "exhaustive"},
        {"locator": "published", "method": "frequency"},
        {"locator": "cluster", "cluster": (1, 2)},
    ],
    "hyperbolic:field=16,shape=15x15,distance=9": [{}, {"method": "time"}],
    "ccsds": [{}],
    "dvd": [{}],
    "reed_solomon:field=1024,n=544,k=514": [{}],
    "reed_solomon:field=929,n=60,k=50": [{}],
    "product:field=17,shape=8x8,distances=3x3,twist=16x16": [{"locator": "product"}],
    "hyperbolic:field=7,shape=6x6,distance=7": [{"bounded": True}],
    "hyperbolic:field=625,shape=4x6,distance=5": [{}],
    "hyperbolic:field=7,shape=3x6,distance=12": [{"locator": "search"}],
    "bch:n=511,distance=9": [{}],
    "product:field=256,shape=255x255,distances=5x1,shortened=14x64": [],
    "product:field=2,shape=511x511,distances=3x5,first=1x1,shortened=30x120": [{"partial": True}],
}
# With damage past the guarantee, for the rank locator, interleaved words, vetoes, the other axis and peeling.
_HEAVY_DAMAGE = {
    "hyperbolic:field=2,shape=15x15,distance=7,first=1x1": "weight:errors=5",
    "product:field=256,shape=255x255,distances=1x9,shortened=4x40": "lines:columns=6",
    "product:field=16,shape=15x15,distances=5x5": "symmetric:p=0.14",
    "product:field=2,shape=511x511,distances=5x5,first=1x1,shortened=200x200": "bsc:p=0.014",
    "product:field=32,shape=31x31,distances=5x5": "erasure:p=0.21",
}
# With Eb/N0 in decibels: turbo by tables and by algebra, then Chase and GMD.
_SOFT_CODES = {
    "product:field=2,shape=31x31,distances=3x3,first=1x1,extended=true": 2.5,
    "product:field=256,shape=255x255,distances=3x5,shortened=6x12": 4.5,
    "reed_solomon:field=64,n=63,k=55": 5.0,
    "bch:n=511,distance=9": 4.5,
}
# With the share of its bytes that are damaged.
_FORMATS = {
    "cdrom": 0.05,
    "dvdrom": 0.01,
    "cadu": 0.03,
    "nand:layout=qualcomm": 0.002,
    "nand:layout=hamming": 0.002,
    "nand:layout=gpmi,t=4": 0.002,
}
_NOISY_CODE = "product:field=16,shape=15x15,distances=3x3"
_CHANNELS = (
    *("symmetric:p=0.1", "bsc:p=0.02", "erasure:p=0.1", "awgn:ebn0=3", "weight:errors=5,erasures=3"),
    *("clusters:erase=true", "scratches", "lines:rows=1", "markov", "isi", "grains:p=0.1", "flash:bits=2"),
    *("tlc:reads=3+erasure:p=0.1", "readback:detector=mmse"),
)


class Copies(enum.Enum):
    """Which results of a batch that is repeated are those of the batch alone."""

    ALIKE = enum.auto()
    FIRST_ALIKE = enum.auto()  # as with noise
    UNLIKE = enum.auto()  # as with counts


class Case(NamedTuple):
    """`run(backend, *arguments)` gives a tuple of arrays."""

    subject: str
    operation: str
    run: Callable[..., Sequence[Array]]
    arguments: tuple[Array, ...]
    copies: Copies = Copies.ALIKE


def _with_and_without_erasures(
    subject: str, operation: str, run: Callable[..., Sequence[Array]], received: Array, erased: Array
) -> Iterator[Case]:
    """Each has kernels of its own."""
    yield Case(subject, operation, run, (received, erased))
    yield Case(subject, f"{operation}, no erasures", run, (received,))


def _call(method: Callable[..., Array], backend: str, arrays: Array) -> tuple[Array]:
    return (method(arrays, backend=backend),)


def _decoding(code: Code, options: dict[str, Any]) -> Callable[..., Sequence[Array]]:
    decoders = functools.cache(lambda backend: Decoder(code, backend=backend, **options))

    def run(backend: str, received: Array, erased: Array | None = None) -> Sequence[Array]:
        result = decoders(backend).decode(received, erased)
        return result.codewords, result.status, result.corrected

    return run


def _soft_decoding(code: Code) -> Callable[..., Sequence[Array]]:
    decoders = functools.cache(lambda backend: SoftDecoder(code, flips=3, backend=backend))

    def run(backend: str, llrs: Array) -> Sequence[Array]:
        result = decoders(backend).decode(llrs)
        return result.codewords, result.status, result.corrected

    return run


def _solving(order: int, backend: str, a: Array, b: Array) -> Sequence[Array]:
    return tuple(vars(solve(order, a, b, backend=backend)).values())


def _repairing(form: Format, backend: str, received: Array, erased: Array | None = None) -> Sequence[Array]:
    result = form.repair(received, erased, backend=backend)
    return result.blocks, result.status, result.corrected, result.good, result.data


def _finding_markers(backend: str, stretches: Array) -> Sequence[Array]:
    return (markers.MarkerSearch(transport.MARKER, backend).hits_in(stretches),)


def _format_cases(rng: np.random.Generator) -> Iterator[Case]:
    stretches = rng.integers(256, size=(_SYMBOLS // markers.SPAN, markers.SPAN + 2), dtype=np.uint8)
    yield Case("ts204", "find markers", _finding_markers, (stretches,))
    for text, share in _FORMATS.items():
        form = Format.parse(text)
        blocks = rng.integers(256, size=(max(1, _SYMBOLS // form.size), form.data_size), dtype=np.uint8)
        sent = form.encode(blocks, backend="numpy")
        wrong = rng.random(sent.shape) < share
        received, erased = sent ^ wrong, wrong & (rng.random(sent.shape) < 0.8)
        yield Case(text, "reencode", functools.partial(_call, form.reencode), (received,))
        yield from _with_and_without_erasures(text, "repair", functools.partial(_repairing, form), received, erased)


def _soft_cases(rng: np.random.Generator) -> Iterator[Case]:
    for text, ebn0 in _SOFT_CODES.items():
        code = Code.parse(text)
        messages = rng.integers(code.field.order, size=(_SYMBOLS // code.field.degree // code.n, code.k))
        llrs = channels.AWGN(ebn0).llrs(code, code.encode(messages, backend="numpy"), seed=0)
        yield Case(text, "soft decode", _soft_decoding(code), (llrs,))


def _sending(channel: channels.Channel, code: Code, backend: str, sent: Array) -> Sequence[Array]:
    reals = [channel.llrs(code, sent, 1, noise="fast", backend=backend)] if channel._parts()[0]._reads_bits() else []
    return [*channel(code, sent, 1, noise="fast", backend=backend), *reals]


def _equalizing(code: Code, page: channels.Readback) -> Callable[..., Sequence[Array]]:
    equalizers = functools.cache(lambda backend: TurboEqualizer(code, page, flips=3, backend=backend))

    def run(backend: str, samples: Array) -> Sequence[Array]:
        result = equalizers(backend).decode(samples)
        return result.codewords, result.status, detect(samples, page.kernel, page.sigma, backend=backend)

    return run


def _channel_cases(rng: np.random.Generator) -> Iterator[Case]:
    code, page = Code.parse(_NOISY_CODE), channels.Readback(snr=8)
    sent = code.encode(rng.integers(code.field.order, size=(_SYMBOLS // code.n, code.k)), backend="numpy")
    for text in _CHANNELS:
        yield Case(text, "noise", functools.partial(_sending, channels.parse(text), code), (sent,), Copies.FIRST_ALIKE)
    yield Case(str(page), "detect and equalize", _equalizing(code, page), (page.samples(code, sent[:4], seed=0),))


def _heavy_cases(rng: np.random.Generator) -> Iterator[Case]:
    for text, channel in _HEAVY_DAMAGE.items():
        code = Code.parse(text)
        messages = rng.integers(code.field.order, size=(max(2, _SYMBOLS // code.n), code.k))
        damaged = channels.parse(channel)(code, code.encode(messages, backend="numpy"), seed=0)
        yield Case(text, f"decode {channel}", _decoding(code, {}), damaged[: 1 + damaged[1].any()])


def cases() -> Iterator[Case]:
    rng = np.random.default_rng(0)
    yield from _format_cases(rng)
    yield from _soft_cases(rng)
    yield from _channel_cases(rng)
    yield from _heavy_cases(rng)
    for text, decoders in _CODES.items():
        code = Code.parse(text)
        messages = rng.integers(code.field.order, size=(max(2, _SYMBOLS // code.n), code.k))
        sent, half = code.encode(messages, backend="numpy"), (code.distance_bound - 1) / 2 / code.n
        received, erased = (channels.Symmetric(0.8 * half) + channels.Erasure(0.3 * half))(code, sent, seed=0)
        calls: dict[str, tuple[Callable[..., Array], Array]] = {
            "encode": (code.encode, code.extract(sent, backend="numpy"))
        }
        calls |= {name: (getattr(code, name), received) for name in ("extract", "syndromes", "is_codeword", "ffft")}
        calls["iffft"] = code.iffft, code.ffft(received, backend="numpy")
        if not code._structure.is_shortened:
            calls["shift"] = functools.partial(code.shift, rows=1, columns=2), received
        for name, (method, arrays) in calls.items():
            yield Case(text, name, functools.partial(_call, method), (arrays,))
        for options in decoders:
            name = " ".join(["decode", *(f"{key}={value}" for key, value in options.items())])
            yield from _with_and_without_erasures(text, name, _decoding(code, options), received, erased)
    for order, shape in ((256, (32, 32)), (16, (20, 8)), (81, (6, 9))):
        a, b = (
            rng.integers(order, size=(64, *shape), dtype=np.uint8),
            rng.integers(order, size=(64, shape[0]), dtype=np.uint8),
        )
        yield Case("{}x{} over GF({})".format(*shape, order), "solve", functools.partial(_solving, order), (a, b))
