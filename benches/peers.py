"""Other libraries, called from C loops. A peer's `run` checks its output and returns seconds an array."""

import ctypes
import functools
import importlib
import subprocess
import tempfile
import time
from collections.abc import Callable
from pathlib import Path
from typing import NamedTuple

import numpy as np

_LIBRARIES = {"fec": ["-lfec"], "isal": ["-lisal"], "m4rie": ["-lm4rie", "-lm4ri"], "bchlib": []}


class MissingPeerError(Exception):
    pass


class Peer(NamedTuple):
    name: str
    run: Callable[[], float]


@functools.cache
def _loops(name):
    with tempfile.TemporaryDirectory() as folder:
        source, library = Path(__file__).parent / "loops" / f"{name}.c", f"{folder}/{name}.so"
        if subprocess.run(
            ["cc", "-O2", "-shared", "-fPIC", source, "-o", library, *_LIBRARIES[name]], capture_output=True
        ).returncode:
            raise MissingPeerError(
                "missing: apt install " + " ".join(f"lib{flag[2:]}-dev" for flag in _LIBRARIES[name])
            )
        return ctypes.CDLL(library)


def _module(name):
    try:
        return importlib.import_module(name)
    except ImportError:
        raise MissingPeerError(f"missing: pip install {name.replace('_', '-')}") from None


def _handle(function, *arguments):
    function.restype = ctypes.c_void_p
    handle = function(*arguments)
    assert handle
    return ctypes.c_void_p(handle)


def _timed(function, *arguments):
    arguments = [ctypes.c_void_p(value.ctypes.data) if isinstance(value, np.ndarray) else value for value in arguments]
    started = time.perf_counter()
    function(*arguments)
    return time.perf_counter() - started


def _in_place(name, received, sent, decode):
    def run():
        words = received.copy()
        seconds = decode(words)
        assert np.array_equal(words, sent)
        return seconds / len(words)

    return Peer(name, run)


def _reed_solomon(field, length, parities, first_root=1, root_step=1):
    initialise = _loops("fec").init_rs_char if field.order <= 256 else _loops("fec").init_rs_int
    return _handle(initialise, field.degree, field.poly, first_root, root_step, parities, field.order - 1 - length)


def libfec(code, received, sent, **roots):
    rs, wide = _reed_solomon(code.field, code.n, code.n - code.k, **roots), code.field.order > 256
    decode = _loops("fec").decode_integers if wide else _loops("fec").decode_bytes
    received = received.astype(np.uint32 if wide else np.uint8)
    return _in_place(
        f"libfec RS({code.n},{code.k})", received, sent, lambda words: _timed(decode, rs, words, len(words), code.n)
    )


def libfec_product(code, distances, received, sent):
    columns, rows = (
        _reed_solomon(code.field, side, distance - 1, 0) for side, distance in zip(code.shape, distances, strict=True)
    )
    decode = _loops("fec").decode_blocks
    return _in_place(
        "libfec rows, columns",
        received,
        sent,
        lambda blocks: _timed(decode, rows, columns, blocks, len(blocks), *code.shape),
    )


def bchlib_on_bytes(poly, errors, data_bytes, received, sent, encodes=False):
    """Each word is a row of data and parity. To encode, `received` has the data and zeros."""
    library, loops = ctypes.CDLL(_module("bchlib").__file__), _loops("bchlib")
    bch = _handle(library.bch_init, poly.bit_length() - 1, errors, poly, 0)
    loop, step = (loops.encode_words, library.bch_encode) if encodes else (loops.decode_words, library.bch_decode)
    return _in_place("bchlib", received, sent, lambda words: _timed(loop, step, bch, words, *words.shape, data_bytes))


def bchlib(code, errors, received, sent):
    received, sent = (np.packbits(words[:, 0], axis=1) for words in (received, sent))
    return bchlib_on_bytes(code.extension.poly, errors, code.k // 8, received, sent)


def in_turn(name, peers_and_counts):
    """A peer whose array is so many of each of several peers' arrays."""
    return Peer(name, lambda: sum(count * peer.run() for peer, count in peers_and_counts))


def isal(matrix, terms, expected):
    """Each row of `terms` times the matrix, at the better of two stripe widths."""
    (k, outputs), loops = matrix.shape, _loops("isal")
    tables, by_output = np.empty(32 * k * outputs, np.uint8), matrix.T.copy()
    _timed(loops.ec_init_tables, k, outputs, by_output, tables)

    def run(width):
        count = len(terms) // width * width
        data = terms[:count].reshape(-1, width, k).swapaxes(1, 2).copy()
        found = np.ones((len(data), outputs, width), np.uint8)
        seconds = _timed(loops.encode_stripes, tables, data, found, len(data), width, k, outputs)
        assert np.array_equal(found.swapaxes(1, 2).reshape(count, outputs), expected[:count])
        return seconds / count

    return Peer("ISA-L", lambda: min(run(128), run(1088)))


def leopard(messages, parities, lost=None):
    """Encodes, or rebuilds the `lost` shards that hold data, at the better of two sizes of shard.

    It has a code of its own, of the same length and dimension, and is called from Python as its users do.
    """
    library, k = _module("reed_solomon_leopard"), messages.shape[1]

    def job(width):
        stripes = messages[: len(messages) // width * width].reshape(-1, width, k)
        data = [[shard.tobytes() for shard in stripe.T] for stripe in stripes]
        encoded = [library.encode(shards, parities) for shards in data]
        missing = range(min(k, parities)) if lost is None else lost.tolist()
        left = [
            [
                {number: shard for number, shard in enumerate(part) if first + number not in missing}
                for first, part in parts
            ]
            for parts in (((0, shards), (k, parity)) for shards, parity in zip(data, encoded, strict=True))
        ]
        assert library.decode(k, parities, *left[0]) == {number: data[0][number] for number in missing if number < k}
        calls = [(library.encode, shards, parities) for shards in data]
        calls = calls if lost is None else [(library.decode, k, parities, *shards) for shards in left]
        return lambda: _timed(lambda: [function(*given) and None for function, *given in calls]) / (len(data) * width)

    jobs = [job(width) for width in (2048, 16384)]
    return Peer("leopard", lambda: min(run() for run in jobs))


def m4rie(field, a, b, x):
    """At the better of its two algorithms, without the time to pack the matrices."""
    loops, augmented = _loops("m4rie"), np.concatenate([a, b[..., None]], axis=2)
    gf, systems = _handle(loops.gf2e_init, ctypes.c_uint64(field.poly)), np.zeros(len(a), np.uintp)

    def run(naively):
        _timed(loops.fill, systems, gf, augmented, *augmented.shape)
        seconds, found = _timed(loops.reduce, systems, len(a), naively), np.empty_like(x)
        _timed(loops.read_solutions, systems, found, *x.shape)
        assert np.array_equal(found, x)
        return seconds / len(a)

    return Peer("M4RIE", lambda: min(run(0), run(1)))


def galois_field(field):
    return _module("galois").GF(field.order, irreducible_poly=field.poly if field.degree > 1 else None)


def python_peer(name, function, expected):
    def run():
        started = time.perf_counter()
        found = function()
        seconds = time.perf_counter() - started
        assert np.array_equal(found, expected)
        return seconds / len(expected)

    run()  # galois compiles on first use
    return Peer(name, run)
