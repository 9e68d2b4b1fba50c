"""One chunk of a simulation: the same arrays and the same noise, wherever it runs."""

import functools
import hashlib
import time
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from .._backends import registry
from .._backends.host import usable_cores
from .._backends.protocol import Device
from .._batches.devices import to_host
from .._batches.inputs import vouching_for
from .._batches.llrs import llr_shape
from .._codes.code import Code
from .._plans.counting import Total
from ..channels._channel import Channel
from ..channels._fast_noise import FastNoise, arrays_at_once
from ..channels._noise import Noise
from ..channels._page import Page
from ..channels._sending import AnyNoise
from .blocks import Blocks
from .counting import counter_for
from .protocol import DecoderUnderTest, values_in_array
from .tally import Tally

_FIRST_CHUNK, _FULL_CHUNK, _BLOCK = 1 << 14, 1 << 24, 1 << 20  # symbols, or the LLRs of bits
_NOISE_LABELS = {"numpy": "False", "fast": "fast"}  # stored tasks are named by these


def bits_in_message(code: Code | Blocks) -> int | None:
    return code.k * code.field.degree if code.field.characteristic == 2 else None


def _hashed(text: str) -> int:
    return int.from_bytes(hashlib.sha256(text.encode()).digest()[:8], "big")


@dataclass(frozen=True)
class Task:
    decoder: DecoderUnderTest
    channel: Channel
    on_device: bool = False
    noise: str = "numpy"

    @functools.cached_property
    def identity(self) -> int:
        """The same for the same code, options and channel, however they were written. It seeds the noise."""
        return _hashed(
            f"{self.decoder.code.to_json()}|{self.decoder.noise_label}|{self.channel}|{_NOISE_LABELS[self.noise]}"
        )

    @functools.cached_property
    def name(self) -> str:
        """Counts add up only under the same name. The letter keeps a spreadsheet from reading a number."""
        revision = self.decoder.revision
        return f"t{_hashed(f'{self.identity}|{revision}') if revision else self.identity:016x}"

    @functools.cached_property
    def fingerprint(self) -> str:
        """The same for the points of a curve."""
        return f"f{_hashed(f'{self.decoder.code.to_json()}|{self.decoder.revision}') >> 32:08x}"


class Chunk(NamedTuple):
    seed: int
    number: int
    arrays: int


def chunks(task: Task, seed: int, first: int, arrays: int) -> Iterator[Chunk]:
    """They start small, so that a run with many errors ends soon."""
    while arrays > 0:
        size = min(arrays, max(1, min(_FIRST_CHUNK << min(first, 16), _FULL_CHUNK) // values_in_array(task.decoder)))
        yield Chunk(seed, first, size)
        first, arrays = first + 1, arrays - size


class Trial(NamedTuple):
    sent: Any
    received: Any  # symbols, LLRs or samples
    erased: Any  # None unless they are symbols
    decoded: Any
    ok: Any
    messages: tuple[Any, Any] | None = None  # as sent and as read, where they cannot be read off the arrays


def _damaged(task: Task, noise: AnyNoise, sent: Any) -> tuple[Page, Any]:
    """The page, and its flags if it has any."""
    page = Page(task.decoder.code, sent.copy(), noise.xp.zeros(sent.shape, np.bool_))
    task.channel._transmit(noise, page)
    # Looking at a device's erasure flags would wait for it, so there the channel says whether there can be any.
    has_flags = task.channel._may_transmit_erasures() and (task.on_device or page.erased.any())
    return page, page.erased if has_flags else None


def _hard_trial(task: Task, noise: AnyNoise, sent: Any) -> Trial:
    page, flags = _damaged(task, noise, sent)
    with vouching_for(page.symbols):
        result = task.decoder.decode(page.symbols, flags)
    return Trial(sent, page.symbols, page.erased, result.codewords, result.ok)


def _block_trial(task: Task, noise: AnyNoise, sent: Any, messages: Any) -> Trial:
    """A block is right if its data are, since no code need cover its other bytes."""
    page, flags = _damaged(task, noise, sent)
    result = task.decoder.decode(page.symbols, flags)
    is_right = result.ok & (result.data == messages).all(axis=1)
    decoded = noise.xp.where(is_right[:, None, None], sent, result.blocks[:, None])
    return Trial(sent, page.symbols, page.erased, decoded, result.ok, (messages, result.data))


def _soft_trial(task: Task, noise: AnyNoise, sent: Any) -> Trial:
    code, channel = task.decoder.code, task.channel
    page, takes_llrs = Page(code, sent.copy(), noise.xp.zeros(sent.shape, np.bool_)), task.decoder.takes == "llrs"
    shape = llr_shape(code.field, code.shape) if takes_llrs else channel._sampled(code).shape
    reals, read = (
        noise.xp.empty((len(sent), *shape), np.float32),
        channel._transmit_softly if takes_llrs else channel._sample,
    )
    read(noise, page, reals)  # type: ignore[arg-type]
    with vouching_for(reals):
        result = task.decoder.decode(reals)
    return Trial(sent, reals, None, result.codewords, result.ok)


def _trial(task: Task, noise: AnyNoise, arrays: int) -> Trial:
    code, for_messages = task.decoder.code, noise.aside("messages") if isinstance(noise, FastNoise) else noise
    messages = for_messages.symbols(code.field.order, (arrays, code.k))
    if isinstance(code, Blocks):
        code.make_storable(messages)
    with vouching_for(messages):
        sent = code.encode(messages, **task.decoder.where_to_run)
    if isinstance(code, Blocks):
        return _block_trial(task, noise, sent, messages)
    return (_hard_trial if task.decoder.takes == "symbols" else _soft_trial)(task, noise, sent)


def _step(task: Task, chunk: Chunk) -> int:
    """The arrays that are sent at once. A format numbers its blocks from each step's first, so its steps are fixed."""
    decoder = task.decoder
    if task.noise == "numpy":
        return max(1, _BLOCK // values_in_array(decoder))
    if task.on_device and not isinstance(decoder.code, Blocks):
        return chunk.arrays
    return arrays_at_once(decoder.code, decoder.takes != "symbols", on_device=False)


def _device(task: Task) -> Device:
    return registry.device_for("cuda", True) if task.on_device else registry.host_backend()


def _noise(task: Task, seed: np.random.SeedSequence, arrays: range) -> AnyNoise:
    if task.noise == "numpy":
        return Noise(seed, arrays.start)
    return FastNoise.of(
        seed, task.decoder.code, arrays, _device(task), task.decoder.where_to_run.get("threads") or usable_cores()
    )


def trials(task: Task, chunk: Chunk) -> Iterator[Trial]:
    """Sends and decodes a chunk's arrays, in steps that stay in cache, or that fill a GPU."""
    seed, step = np.random.SeedSequence(chunk.seed, spawn_key=(task.identity, chunk.number)), _step(task, chunk)
    for start in range(0, chunk.arrays, step):
        arrays = range(start, min(start + step, chunk.arrays))
        yield _trial(task, _noise(task, seed, arrays), len(arrays))


def run_chunks(task: Task, some: Sequence[Chunk]) -> list[Tally]:
    """The counts stay where the arrays are until the end. The chunks share the time by their sizes."""
    started, device, counter = time.perf_counter(), _device(task), counter_for(task.decoder.code)
    totals = device.xp.zeros((len(some), len(Total)), np.uint64)
    for number, chunk in enumerate(some):
        for trial in trials(task, chunk):
            counter.add(device, totals[number], trial.sent, trial.decoded, trial.ok, trial.messages)
    counts, has_bits = to_host(totals).tolist(), bits_in_message(task.decoder.code) is not None
    seconds_an_array = (time.perf_counter() - started) / sum(chunk.arrays for chunk in some)
    return [
        Tally(
            chunk.arrays, failures, miscorrections, symbols, chunk.arrays * seconds_an_array, bits if has_bits else None
        )
        for chunk, (failures, miscorrections, symbols, bits) in zip(some, counts, strict=True)
    ]


def run_chunk(task: Task, chunk: Chunk) -> Tally:
    return run_chunks(task, [chunk])[0]
