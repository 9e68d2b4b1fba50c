"""Replicas of Markov chains that run as one batch. No replica's result depends on the others that run beside it."""

import itertools
import math
from collections.abc import Callable
from typing import Any

import numpy as np

from ..._backends import interrupts, registry
from ..._backends.protocol import Device, Operation
from ..._batches.devices import to_host
from ..._batches.llrs import llr_shape
from ..._fields.integers import Array
from ..._fields.tower import binary_tower
from ..._plans.constants import NO_WEIGHT_BITS
from ..._plans.cooling import PROPOSE_MOVE, WEIGH_MOVE, ChainBuffers, Ledger
from ..._plans.noise import Harm
from ...channels._fast_noise import FastNoise
from ...channels._outcomes import Outcomes
from ..trials import Task
from . import plans
from .plans import Step

_FIRST_SHARE = 0.1  # of the symbols that a move draws anew
_WANTED_ACCEPTANCE, _MOST_CHANGE = 0.3, 4
_NO_WEIGHT = -(1 << NO_WEIGHT_BITS)


def _device_for(task: Task) -> Device:
    """Where the decoder runs. One of a user's gets NumPy arrays, unless the GPU is asked for."""
    if task.on_device:
        return registry.device_for("cuda", True)
    if task.decoder.settings is None:
        return registry.host_backend()
    return registry.device_for(task.decoder.where_to_run["backend"], False)


def _systematic_picks(weights: Array, offsets: Array) -> Array:
    """As many chains of each replica as it has, each about as often as its share of the weights says."""
    replicas, chains = weights.shape
    edges = weights.cumsum(axis=1)
    marks_below = np.minimum(np.floor(edges / edges[:, -1:] * chains + offsets[:, None]), chains).astype(np.int64)
    return np.repeat(np.arange(replicas * chains), np.diff(marks_below, axis=1, prepend=0).ravel())


class Population:
    """Each replica has a seed, and so many `chains`. A chain has a random codeword, which passes to its offspring.

    `count` is told of all the arrays that are decoded.
    """

    def __init__(
        self,
        task: Task,
        outcomes: Outcomes,
        seeds: list[np.random.SeedSequence],
        chains: int,
        count: Callable[[int], object],
    ) -> None:
        self._task, self._outcomes, self._count, self._device = task, outcomes, count, _device_for(task)
        self._chains, self._steps_made = chains, 0
        self._generators = [np.random.Generator(np.random.PCG64(seed)) for seed in seeds]
        self._keys = np.array([seed.generate_state(2) for seed in seeds])
        self._shares = np.full(len(seeds), _FIRST_SHARE)
        self._buffers = self._new_buffers(self._device.xp.concatenate([self._codewords(seed) for seed in seeds]))

    @property
    def _shape(self) -> tuple[int, int]:
        return len(self._keys), self._chains

    def draw(self, step: Step, draws: int) -> Array:
        """Each chain makes so many independent draws. Returns the logarithm of the share that failed, by replica."""
        return self._advance(step._replace(next_tilt=None), np.ones(self._shape[0]), draws)[0]

    def move(self, step: Step, moves: int) -> Array:
        """Returns the logarithm of the next level's error rate over this one's, by replica."""
        log_ratios, acceptance = self._advance(step, self._shares, moves)
        # Acceptance falls about exponentially with the share.
        change = math.log(_WANTED_ACCEPTANCE) / np.log(np.clip(acceptance, 1e-3, 0.999))
        least = 1 / self._task.decoder.code.n
        self._shares = np.clip(self._shares * np.clip(change, 1 / _MOST_CHANGE, _MOST_CHANGE), least, 1)
        return log_ratios

    def keep(self, wanted: Array) -> None:
        """Goes on with only the replicas for which `wanted` is true."""
        rows = self._device.xp.asarray(np.flatnonzero(wanted.repeat(self._chains)))
        self._buffers = ChainBuffers(*(None if buffer is None else buffer[rows] for buffer in self._buffers))
        self._keys, self._shares = self._keys[wanted], self._shares[wanted]
        self._generators = list(itertools.compress(self._generators, wanted))

    def states(self, each: int) -> tuple[Array, Array]:
        """The codewords and the noise of so many chains of each replica, which lie far apart in it."""
        rows = self._device.xp.asarray(np.arange(each * len(self._keys)) * self._chains // max(each, 1))
        return to_host(self._buffers.sent[rows]), to_host(self._buffers.noise[rows])

    def _codewords(self, seed: np.random.SeedSequence) -> Any:
        decoder, chains = self._task.decoder, self._chains
        noise = FastNoise.of(seed, decoder.code, range(chains), self._device).aside("messages")
        messages = noise.symbols(decoder.code.field.order, (chains, decoder.code.k))
        return decoder.code.encode(messages, **decoder.where_to_run).reshape(chains, -1)

    def _new_buffers(self, sent: Any) -> ChainBuffers:
        code, outcomes, xp = self._task.decoder.code, self._outcomes, self._device.xp
        cells = len(sent), code.n * plans.cells_in_symbol(code, outcomes)
        noise, tried, kept_noise = (xp.zeros(cells, plans.noise_type(code, outcomes)) for _ in range(3))
        labels, kept_labels = (xp.zeros((len(sent), sum(code.shape)), np.uint8) for _ in range(2))
        return ChainBuffers(
            streams=None,
            ledger=None,
            sent=sent,
            noise=noise,
            labels=labels,
            tried=tried,
            changed=xp.empty(sent.shape, np.uint32),
            received=xp.empty_like(sent) if outcomes.llr_scale is None else xp.empty(cells, np.uint32),
            kept_noise=kept_noise,
            kept_labels=kept_labels,
            erasures=xp.empty(sent.shape, np.uint8) if outcomes.harm == Harm.ERASE else None,
        )

    def _advance(self, step: Step, shares: Array, moves: int) -> tuple[Array, Array]:
        """Returns each replica's mean weight as a logarithm, and the share of its moves that failed the decoder."""
        self._start_step(shares)
        self._make_moves(step, moves)
        ledger = to_host(self._buffers.ledger).view(np.int64).reshape(*self._shape, -1)
        log_sums = ledger[..., Ledger.LOG_WEIGHT]
        greatest = log_sums.max(axis=1)
        weights = np.exp((log_sums - greatest[:, None]) / plans.NAT)
        self._resample(weights)
        log_means = np.where(
            greatest == _NO_WEIGHT, -np.inf, greatest / plans.NAT + np.log(weights.mean(axis=1) / moves)
        )
        return log_means, ledger[..., Ledger.MOVES_ACCEPTED].mean(axis=1) / moves

    def _start_step(self, shares: Array) -> None:
        (replicas, chains), size, xp = self._shape, self._task.decoder.code.n, self._device.xp
        picks = np.maximum(np.rint(shares * size), 1).astype(np.int64).repeat(chains)
        ledger = np.zeros((len(picks), Ledger.LEDGER_SIZE), np.int64)
        ledger[:, Ledger.PICKS], ledger[:, Ledger.STRETCH] = picks, -(-(size << 32) // picks)
        ledger[:, Ledger.LOG_WEIGHT] = _NO_WEIGHT
        streams = np.empty((replicas, chains, 4), np.uint32)
        streams[..., :2], streams[..., 2], streams[..., 3] = self._keys[:, None], np.arange(chains), self._steps_made
        self._steps_made += 1
        self._buffers = self._buffers._replace(
            streams=xp.asarray(streams.reshape(-1, 4)), ledger=xp.asarray(ledger.view(np.uint64))
        )

    def _make_moves(self, step: Step, moves: int) -> None:
        """Nothing here waits for a GPU."""
        decoder, device, buffers = self._task.decoder, self._device, self._buffers
        plan, size, count = plans.plan_of(decoder.code, self._outcomes, step), decoder.code.n, len(buffers.sent)
        propose, weigh = (Operation(kernel, binary_tower(), plan, size, size) for kernel in (PROPOSE_MOVE, WEIGH_MOVE))
        arguments = self._decoder_arguments()
        for _ in range(moves):
            interrupts.check()
            device.launch(propose, buffers)
            result = decoder.decode(*arguments)
            decoded, ok = device.xp.ascontiguousarray(result.codewords), device.xp.ascontiguousarray(result.ok)
            device.launch(weigh, buffers._replace(decoded=decoded.reshape(count, -1), ok=ok.view(np.uint8)[:, None]))
            self._count(count)

    def _decoder_arguments(self) -> tuple[Any, ...]:
        code, received, erasures = self._task.decoder.code, self._buffers.received, self._buffers.erasures
        if self._outcomes.llr_scale is not None:
            return (received.view(np.float32).reshape(-1, *llr_shape(code.field, code.shape)),)
        flags = None if erasures is None else erasures.view(np.bool_).reshape(-1, *code.shape)
        return received.reshape(-1, *code.shape), flags

    def _resample(self, weights: Array) -> None:
        offsets, buffers = np.array([generator.random() for generator in self._generators]), self._buffers
        picks = self._device.xp.asarray(_systematic_picks(weights, offsets))
        self._buffers = buffers._replace(
            sent=buffers.sent[picks], noise=buffers.kept_noise[picks], labels=buffers.kept_labels[picks]
        )
