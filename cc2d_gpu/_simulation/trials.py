"""One chunk of a simulation: the same arrays and the same noise, wherever it runs."""

import functools
import hashlib
import time
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from .._backends import registry
from .._codes.code import Code
from .._decoding.decoder import Decoder
from ..channels._channel import Channel, Page
from ..channels._device_noise import DeviceNoise
from ..channels._noise import Noise
from .tally import Tally

_FIRST_CHUNK, _FULL_CHUNK, _BLOCK = 1 << 14, 1 << 24, 1 << 20  # symbols


def decoder_label(decoder: Decoder) -> str:
    """The options that affect results."""
    options = decoder.options
    extras = []
    if options["method"] != "auto":
        extras.append(f"method={options['method']}")
    if options["bounded"]:
        extras.append("bounded=true")
    if options["cluster"]:
        extras.append("cluster={}x{}".format(*options["cluster"]))
    return f"{options['locator']}:{','.join(extras)}" if extras else options["locator"]


@dataclass(frozen=True)
class Task:
    decoder: Decoder
    channel: Channel
    on_device: bool = False

    @functools.cached_property
    def identity(self) -> int:
        """The same for the same code, options and channel, however they were written."""
        text = f"{self.decoder.code.to_json()}|{decoder_label(self.decoder)}|{self.channel}|{self.on_device}"
        return int.from_bytes(hashlib.sha256(text.encode()).digest()[:8], "big")

    @property
    def name(self) -> str:
        return f"t{self.identity:016x}"  # the letter keeps a spreadsheet from reading a number


class Chunk(NamedTuple):
    seed: int
    number: int
    arrays: int


def chunks(code: Code, seed: int, first: int, arrays: int) -> Iterator[Chunk]:
    """They start small, so that a run with many errors ends soon."""
    while arrays > 0:
        size = min(arrays, max(1, min(_FIRST_CHUNK << min(first, 16), _FULL_CHUNK) // code.n))
        yield Chunk(seed, first, size)
        first, arrays = first + 1, arrays - size


class Trial(NamedTuple):
    sent: Any
    received: Any
    erased: Any
    decoded: Any
    ok: Any


def _encoded(task: Task, noise: Noise | DeviceNoise, arrays: int) -> Any:
    code, options = task.decoder.code, task.decoder.options
    messages = noise.symbols(code.field.order, (arrays, code.k))
    return code.encode(messages, backend=options["backend"], threads=options["threads"])


def _trial_on_host(task: Task, noise: Noise, arrays: int) -> Trial:
    sent = _encoded(task, noise, arrays)
    page = Page(task.decoder.code, sent.copy(), np.zeros(sent.shape, np.bool_))
    task.channel._damage(noise, page)
    result = task.decoder.decode(page.symbols, page.erased if page.erased.any() else None)
    return Trial(sent, page.symbols, page.erased, result.codewords, result.ok)


def _trial_on_device(task: Task, noise: DeviceNoise, arrays: int) -> Trial:
    """Looking at the marks would wait for the device, so the channel says whether there can be any."""
    sent = _encoded(task, noise, arrays)
    page = Page(task.decoder.code, sent.copy(), noise.cupy.zeros(sent.shape, np.bool_))
    task.channel._damage_on_device(noise, page)
    result = task.decoder.decode(page.symbols, page.erased if task.channel._may_erase() else None)
    return Trial(sent, page.symbols, page.erased, result.codewords, result.ok)


def trials(task: Task, chunk: Chunk) -> Iterator[Trial]:
    """In blocks that stay in cache, or that fill a GPU."""
    if task.on_device:
        registry.resolve("cuda")
    seed = np.random.SeedSequence(chunk.seed, spawn_key=(task.identity, chunk.number))
    step = max(1, (_FULL_CHUNK if task.on_device else _BLOCK) // task.decoder.code.n)
    for start in range(0, chunk.arrays, step):
        arrays = min(step, chunk.arrays - start)
        if task.on_device:
            yield _trial_on_device(task, DeviceNoise(seed, start), arrays)
        else:
            yield _trial_on_host(task, Noise(seed, start), arrays)


def run_chunk(task: Task, chunk: Chunk) -> Tally:
    total, started = Tally(), time.perf_counter()
    for trial in trials(task, chunk):
        wrong = (trial.decoded != trial.sent).reshape(len(trial.sent), -1)
        symbols = int(np.count_nonzero(wrong) if isinstance(wrong, np.ndarray) else wrong.sum())
        miscorrections = int((wrong.any(axis=1) & trial.ok).sum()) if symbols else 0
        total += Tally(len(wrong), int((~trial.ok).sum()), miscorrections, symbols)
    return total + Tally(seconds=time.perf_counter() - started)
