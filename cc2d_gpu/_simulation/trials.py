"""One chunk of a simulation: the same arrays and the same noise, wherever it runs."""

import functools
import hashlib
import time
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from .._backends import registry
from .._batches.devices import array_module
from .._batches.llrs import llr_shape
from .._codes.code import Code
from ..channels._channel import Branch, Channel
from ..channels._device_noise import DeviceNoise
from ..channels._noise import Noise
from ..channels._page import Page
from .protocol import DecoderUnderTest, values_in_array
from .tally import Tally

_FIRST_CHUNK, _FULL_CHUNK, _BLOCK = 1 << 14, 1 << 24, 1 << 20  # symbols, or the LLRs of bits


def bits_in_message(code: Code) -> int | None:
    return code.k * code.field.degree if code.field.characteristic == 2 else None


def _hashed(text: str) -> int:
    return int.from_bytes(hashlib.sha256(text.encode()).digest()[:8], "big")


@dataclass(frozen=True)
class Task:
    decoder: DecoderUnderTest
    channel: Channel
    on_device: bool = False

    @functools.cached_property
    def identity(self) -> int:
        """The same for the same code, options and channel, however they were written. It seeds the noise."""
        return _hashed(f"{self.decoder.code.to_json()}|{self.decoder.noise_label}|{self.channel}|{self.on_device}")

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
    received: Any  # symbols or LLRs
    erased: Any  # None beside LLRs
    decoded: Any
    ok: Any


def _hard_trial(decoder: DecoderUnderTest, channel: Channel, noise: Noise | DeviceNoise, sent: Any) -> Trial:
    page = Page(decoder.code, sent.copy(), array_module(sent).zeros(sent.shape, np.bool_))
    channel._transmit(noise, page)
    # Looking at a device's erasure flags would wait for it, so there the channel says whether there can be any.
    has_flags = page.erased.any() if isinstance(noise, Noise) else channel._may_transmit_erasures()
    result = decoder.decode(page.symbols, page.erased if has_flags else None)
    return Trial(sent, page.symbols, page.erased, result.codewords, result.ok)


def _soft_trial(
    decoder: DecoderUnderTest, channel: Channel, noise: Noise | DeviceNoise, branch: Branch, sent: Any
) -> Trial:
    xp, code = array_module(sent), decoder.code
    llrs = xp.empty((len(sent), *llr_shape(code.field, code.shape)), np.float32)
    channel._transmit_softly(branch, Page(code, sent.copy(), xp.zeros(sent.shape, np.bool_)), llrs, noise)
    result = decoder.decode(llrs)
    return Trial(sent, llrs, None, result.codewords, result.ok)


def _trial(task: Task, branch: Branch, arrays: int) -> Trial:
    decoder, noise = task.decoder, DeviceNoise(*branch) if task.on_device else Noise(*branch)
    messages = noise.symbols(decoder.code.field.order, (arrays, decoder.code.k))
    sent = decoder.code.encode(messages, **decoder.where_to_run)
    if decoder.takes == "llrs":
        return _soft_trial(decoder, task.channel, noise, branch, sent)
    return _hard_trial(decoder, task.channel, noise, sent)


def trials(task: Task, chunk: Chunk) -> Iterator[Trial]:
    """Sends and decodes a chunk's arrays, in blocks that stay in cache, or that fill a GPU."""
    if task.on_device:
        registry.resolve("cuda")
    seed = np.random.SeedSequence(chunk.seed, spawn_key=(task.identity, chunk.number))
    step = max(1, (_FULL_CHUNK if task.on_device else _BLOCK) // values_in_array(task.decoder))
    for start in range(0, chunk.arrays, step):
        yield _trial(task, (seed, start), min(step, chunk.arrays - start))


def _wrong_message_bits(task: Task, trial: Trial, is_wrong: Any) -> int:
    decoder = task.decoder
    differences = decoder.code.extract(trial.decoded[is_wrong] ^ trial.sent[is_wrong], **decoder.where_to_run)
    nonzero = differences[differences != 0]
    return int(array_module(nonzero).unpackbits(nonzero.view(np.uint8)).sum()) if nonzero.size else 0


def _counted(task: Task, trial: Trial) -> Tally:
    wrong = (trial.decoded != trial.sent).reshape(len(trial.sent), -1)
    symbols = int(np.count_nonzero(wrong) if isinstance(wrong, np.ndarray) else wrong.sum())
    miscorrections, bits = 0, None if bits_in_message(task.decoder.code) is None else 0
    if symbols:
        is_wrong = wrong.any(axis=1)
        miscorrections = int((is_wrong & trial.ok).sum())
        if bits is not None:
            bits = _wrong_message_bits(task, trial, is_wrong)
    return Tally(len(wrong), int((~trial.ok).sum()), miscorrections, symbols, bit_errors=bits)


def run_chunk(task: Task, chunk: Chunk) -> Tally:
    started = time.perf_counter()
    total = sum((_counted(task, trial) for trial in trials(task, chunk)), Tally())
    return total + Tally(seconds=time.perf_counter() - started)
