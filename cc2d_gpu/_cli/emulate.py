"""Store a file on an emulated medium, and see whether it comes back."""

import argparse
import contextlib
import functools
import io
import math
import os
import statistics
import time
from collections import Counter
from dataclasses import dataclass, field
from typing import BinaryIO

import numpy as np

from .. import channels
from .._backends import cpu, registry, weighing
from .._codes.code import Code
from .._decoding.decoder import Decoder
from .._decoding.result import Status
from .._equalizer.equalizer import TurboEqualizer
from .._simulation.protocol import values_in_array
from .._soft.decoder import SoftDecoder
from .._storage.radix import Radix
from .._support import files, pictures
from .._support.progress import progress_bar
from . import common, decoders, picture

# Scratches are for the demo alone: in a large file, some block could get too many of them.
_DEMO_CHANNEL, _DVD_CHANNEL = "symmetric:p=0.005+scratches:rate=3,length=90,width=1.2", "symmetric:p=0.01"


@dataclass
class _Totals:
    size: int = 0
    wrong_bytes: int = 0
    errors: int = 0
    erasures: int = 0
    miscorrections: int = 0
    seconds: float = 0.0
    counts: Counter[Status] = field(default_factory=Counter)
    backend: str = ""
    scene: picture.Scene | None = None


def configure(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("file", nargs="?", metavar="FILE", help="any file (default: a built-in sample)")
    parser.add_argument("--code", default="dvd", help=f"{common.CODE_HELP} (default dvd)")
    parser.add_argument("--channel", help="such as symmetric:p=0.01 (default: damage that the code should survive)")
    common.add_seed(parser)
    common.add_noise(parser)
    parser.add_argument("-o", "--output", metavar="RECOVERED", help="write the file as it came back")
    parser.add_argument("--picture", metavar="P.png", help="draw the first arrays as sent, damaged and recovered")
    decoders.add_hard_options(parser)
    decoders.add_soft_options(parser)


def _harmless_share(code: Code, radius: int) -> float:
    """The share of wrong symbols at which about one array in 10^9 has more than the radius."""
    return math.exp((math.lgamma(radius + 2) + math.log(1e-9)) / (radius + 1)) / code.n


def _harmless_awgn(code: Code) -> channels.Channel:
    flips = _harmless_share(code, (code.distance_bound - 1) // 2) / code.field.degree
    ebn0 = 10 * math.log10(statistics.NormalDist().inv_cdf(flips) ** 2 / (2 * code.rate))
    return channels.AWGN(math.ceil(10 * ebn0) / 10)


def _default_channel(decoder: decoders.Chosen, is_demo: bool) -> channels.Channel:
    """Iteration takes DVD blocks far past the radius. Other decoders get damage that stays within it."""
    if not isinstance(decoder, Decoder):
        return _harmless_awgn(decoder.code)
    iterates = decoder.options["locator"] in ("auto", "product") and not decoder.options["bounded"]
    if iterates and decoder.options["method"] == "auto" and decoder.code == Code.parse("dvd"):
        return channels.parse(_DEMO_CHANNEL if is_demo else _DVD_CHANNEL)
    return channels.Symmetric(float(f"{_harmless_share(decoder.code, decoder._sure_radius):.0e}"))


def _subject(decoder: decoders.Chosen) -> object:
    """What the back ends remember a decoder's work by."""
    if isinstance(decoder, TurboEqualizer):
        return decoder._receiver
    return decoder._searcher if isinstance(decoder, SoftDecoder) else decoder._strategy


def _store_and_recover(
    source: BinaryIO,
    size: int | None,
    target: BinaryIO | None,
    decoder: decoders.Chosen,
    channel: channels.Channel,
    seed: int,
    noise: str | None,
) -> _Totals:
    code, radix, totals = decoder.code, Radix(decoder.code.field.order), _Totals()
    options = {name: decoder.options[name] for name in ("backend", "threads")}
    most = max(-(-common.SYMBOLS_AT_ONCE // values_in_array(decoder)), -(-radix.symbols // code.k))
    totals.backend = registry.resolve(options["backend"]).name
    with progress_bar("emulating", size, "B") as bar:
        while data := source.read(radix.capacity(most * code.k)):
            count = -(-radix.symbols_for(len(data)) // code.k)
            sent = code.encode(radix.pack(data, count * code.k).reshape(count, code.k), **options)
            received, erased = channel(code, sent, (seed, totals.size), noise=noise)
            if isinstance(decoder, TurboEqualizer):
                decode = functools.partial(decoder.decode, channel.samples(code, sent, (seed, totals.size)))
            elif isinstance(decoder, SoftDecoder):  # for one seed, their signs are what was received
                decode = functools.partial(decoder.decode, channel.llrs(code, sent, (seed, totals.size), noise=noise))
            else:
                decode = functools.partial(decoder.decode, received, erased if erased.any() else None)
            started = time.perf_counter()
            result = decode()
            totals.seconds += time.perf_counter() - started
            recovered = radix.unpack(result.messages.ravel(), len(data))
            if target:
                target.write(recovered)
            if not totals.size:
                totals.scene = picture.first_arrays(sent, received, erased, result)
            totals.size += len(data)
            totals.wrong_bytes += int(
                np.count_nonzero(np.frombuffer(data, np.uint8) != np.frombuffer(recovered, np.uint8))
            )
            totals.errors += int(np.count_nonzero((received != sent) & ~erased))
            totals.erasures += int(np.count_nonzero(erased))
            totals.miscorrections += int(((result.codewords != sent).any(axis=(1, 2)) & result.ok).sum())
            totals.counts.update(result.counts())
            bar.update(len(data))
    if weighing.has_gone_to_the_gpu(_subject(decoder)):
        totals.backend = "cuda"
    return totals


def _detail(backend: str, threads: int | None) -> str:
    return cpu.detail(threads) if backend == "cpu" else registry.info(backend).detail


def _report(name: str, decoder: decoders.Chosen, channel: channels.Channel, totals: _Totals) -> common.Report:
    arrays, speed = totals.counts.total(), totals.size / totals.seconds / 1e6 if totals.seconds else 0.0
    summary = {
        "file": name,
        "bytes": totals.size,
        "code": str(decoder.code),
        "decoder": decoder.name,
        "channel": str(channel),
        "backend": totals.backend,
    }
    summary |= {"arrays": arrays, "errors": totals.errors, "erasures": totals.erasures}
    summary |= {"status": common.status_counts(totals.counts), "miscorrections": totals.miscorrections}
    summary |= {"megabytes_per_second": speed, "wrong_bytes": totals.wrong_bytes, "intact": not totals.wrong_bytes}
    verdict = f"DAMAGED: {totals.wrong_bytes:,} bytes differ" if totals.wrong_bytes else "the file came back intact"
    if totals.miscorrections:
        verdict += f"; {totals.miscorrections:,} arrays were miscorrected"
    rows = [
        ("file", f"{name}, {totals.size:,} bytes in {arrays:,} arrays"),
        ("code", decoder.code),
        ("decoder", summary["decoder"]),
        ("channel", channel),
        ("back end", f"{totals.backend} ({_detail(totals.backend, decoder.options['threads'])})"),
        ("injected", f"{totals.errors:,} symbol errors and {totals.erasures:,} erasures"),
        ("status", common.status_line(totals.counts)),
        ("throughput", f"{speed:,.1f} MB/s of the file, decoding"),
        ("result", verdict),
    ]
    return common.Report(summary, common.table(rows), bool(totals.wrong_bytes or common.undecoded(totals.counts)))


def run(arguments: argparse.Namespace) -> common.Report:
    code = Code.parse(arguments.code)
    if not code.k:
        raise ValueError(f"{arguments.code} has k = 0, so it cannot hold a file")
    files.check_outputs(
        [arguments.output, arguments.picture], [arguments.file, arguments.code, *common.files_in([arguments.channel])]
    )
    decoder = decoders.chosen(code, arguments)
    given = arguments.channel
    channel = _default_channel(decoder, arguments.file is None) if given is None else channels.parse(given)
    channel._check(code)
    if arguments.soft:
        channel._reader()
    with contextlib.ExitStack() as stack:
        source: BinaryIO = (
            io.BytesIO(picture.sample()) if arguments.file is None else stack.enter_context(open(arguments.file, "rb"))
        )
        size = None if arguments.file is None else os.fstat(source.fileno()).st_size or None
        canvas = None if arguments.picture is None else stack.enter_context(pictures.Picture(arguments.picture))
        with files.Outputs() as outputs:
            target = None if arguments.output is None else outputs.open(arguments.output)
            totals = _store_and_recover(source, size, target, decoder, channel, arguments.seed, arguments.noise)
            if canvas and totals.scene is None:
                raise ValueError(f"{arguments.file} is empty, so there is nothing to draw")
        if canvas and totals.scene:
            canvas.draw(functools.partial(picture.figure, totals.scene, code, str(channel)))
    return _report(arguments.file or "the built-in sample", decoder, channel, totals)
