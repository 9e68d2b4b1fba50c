"""Decodes a chunk: finds candidates, keeps the nearest, and goes on with the arrays for which that is not proved."""

import functools
import itertools
import operator
from typing import Any, NamedTuple

import numpy as np

from .._backends.protocol import LANES, Device, Operation, Use, as_gpu
from .._backends.subsets import Subset, selection
from .._codes import spheres
from .._codes.code import Code
from .._decoding.repertoire import STARTS_AGAIN
from .._decoding.stages import Workspace
from .._decoding.strategy import Options, Strategy
from .._fields.integers import Array
from .._fields.tower import binary_tower
from .._plans import soft as plans
from .._plans.constants import LEAST_RELIABILITY, SIGN_BIT
from .._plans.decoding import AMBIGUOUS, BEYOND_RADIUS, CORRECTED, FAILED
from .._plans.fusions import SERIES, SeriesPlan
from .._plans.kernel import Kernel
from .._plans.linear import LinearBuffers
from . import evidence, sieve, turbo
from .algorithms import ALGORITHMS, Series

_SHARE_A_ROUND = 4  # a round has about a chunk's arrays over this many words, so that its launches are worth making
_MOST_SYMBOLS = 1 << 22  # of a round that is made larger than that, to fill a vector
# A GPU is not asked which arrays are left, so its rounds have room for all. It is asked once in so many rounds.
_GPU_WORDS_AN_ARRAY, _GPU_SYMBOLS, _ROUNDS_UNSEEN = 4, 1 << 26, 32
_LEAST_EVIDENCE = 16  # bits, for a codeword that the hard decoder finds past its guarantee


class Search(NamedTuple):
    """Some arrays, and the best codeword so far for each. It is also the buffers of a proof."""

    llrs: Any
    hard: Any
    summaries: Any
    codewords: Any
    status: Any
    corrected: Any
    metrics: Any

    def only(self, kept: Subset, *, apart: bool = False) -> "Search":
        """If it is `apart`, its results are not those of this search, even on a GPU."""
        results = map(kept.copy_of if apart else kept.of, self[3:])
        return Search(kept.of(self.llrs), kept.of(self.hard), kept.of(self.summaries), *results)

    def take_results(self, kept: Subset, found: "Search", wanted: Any = None) -> None:
        for ours, theirs in zip(self[3:], found[3:], strict=True):
            kept.put(ours, theirs, wanted)


def _erased_symbols(llrs: Any) -> Any:
    """Those whose bits, along the last axis, are all erased."""
    # The limit is a power of two, so an OR stays below it just when every term does. That is faster than a maximum.
    ored = functools.reduce(operator.or_, (llrs[..., bit] for bit in range(llrs.shape[-1])))
    return ored & (SIGN_BIT - 1) < LEAST_RELIABILITY


@functools.lru_cache(maxsize=1024)
def _operation(kernel: Kernel, plan: Any, cells: int) -> Operation:
    return Operation(kernel, binary_tower(), plan, cells)


class Searcher:
    """`algorithms` are run in turn."""

    def __init__(
        self, code: Code, algorithms: tuple[str, ...], *, flips: int, passes: int, evidence: int | None, partial: bool
    ) -> None:
        self._code, self._algorithms, self._partial = code, [ALGORITHMS[name] for name in algorithms], partial
        self._is_turbo = self._algorithms[0].is_turbo
        self._flips, self._passes, self._given_evidence = flips, passes, evidence
        self._shape, self._bits = plans.SoftShape(code.n, code.field.degree), code.n * code.field.degree
        self._trials = functools.cache(self._plan_trials)
        self._fusion = functools.cache(self._plan_fusion)

    @functools.cached_property
    def turbo(self) -> Operation:
        return turbo.operation(self._code._arrangement, self._flips, self._passes)

    @functools.cached_property
    def _hard(self) -> Strategy:
        return Strategy(self._code._compiled, Options(partial=self._partial, eliminates=False))

    @functools.cached_property
    def _for_trials(self) -> Strategy:
        """Most trials fail, and starting again with each would take many times as long."""
        if self._hard.revision < STARTS_AGAIN and not self._hard.guesses:
            return self._hard
        return Strategy(self._code._compiled, Options(eliminates=False, starts_again=False))

    @functools.cached_property
    def _sieve(self) -> sieve.Sieve | None:
        return sieve.of(self._code._compiled)

    @functools.cached_property
    def distance(self) -> int:
        """No two codewords are closer. The weights of a binary extended code are even."""
        code = self._code
        if self._is_turbo:
            return code.distance_bound
        distance = max(code.distance_bound, 2 * self._hard.guarantee.radius + 1)
        return min(code.n, distance + (distance % 2 if code.is_extended and code.field.order == 2 else 0))

    @functools.cached_property
    def default_evidence(self) -> int:
        return evidence.default_bits(self._code, self.distance, self._is_turbo)

    @property
    def evidence(self) -> int:
        return self.default_evidence if self._given_evidence is None else self._given_evidence

    @property
    def revision(self) -> int:
        """That of the hard decoder, and 2 more for the test of evidence.

        Binary turbo decoding has no hard decoder, and counts 1 for flipping rectangles.
        """
        is_binary_turbo = self._is_turbo and self._code.field.order == 2
        own = int(turbo.flips_rectangles(self._code._arrangement)) if is_binary_turbo else self._hard.revision
        return own + (2 if self.evidence else 0)

    @functools.cached_property
    def _evidence_test(self) -> Operation:
        return evidence.operation(self._code, self.distance, self.evidence)

    def _series(self) -> list[Series]:
        return [series for algorithm in self._algorithms for series in algorithm.trials(self._code, self._flips)]

    def decode(
        self,
        device: Device,
        llrs: Any,
        codewords: Any,
        status: Any,
        corrected: Any,
        extrinsic: Any = None,
        *,
        given: tuple[Any, Any] | None = None,
    ) -> None:
        """Candidates and their statuses may be `given`, in place of the first that it would find."""
        xp, count = device.xp, len(llrs)
        hard, summaries = xp.empty_like(codewords), xp.empty((count, 2), np.uint32)
        search = Search(llrs.view(np.uint32), hard, summaries, codewords, status, corrected, xp.zeros(count, np.uint64))
        self._launch(device, plans.HARDEN, self._shape, search.llrs, hard, summaries)
        codewords[...] = hard
        status.fill(FAILED)
        corrected.fill(0)
        guesses, found = given or self._first_candidates(device, search, extrinsic)
        self._weigh(device, search, guesses, found.reshape(count, 1))
        if self._is_turbo and self._code.field.degree > 1:
            self._retry_hard(device, search)
        for series in self._series():
            self._try(device, search, series)
        if self.evidence:
            device.launch(self._evidence_test, plans.EvidenceBuffers(*search[:-1]))
        if self._partial and (failed := Subset(device, status == FAILED)):
            theirs = failed.of(guesses)
            failed.put(codewords, theirs)
            failed.put(corrected, (theirs != failed.of(hard)).sum(axis=1, dtype=np.int32))

    def have_evidence(self, device: Device, llrs: Any, codewords: Any) -> Any:
        """Whether each codeword passes the test that counts sign patterns."""
        xp, count = device.xp, len(llrs)
        hard, summaries = xp.empty_like(codewords), xp.empty((count, 2), np.uint32)
        self._launch(device, plans.HARDEN, self._shape, llrs, hard, summaries)
        summaries[:, 1] = 0  # with no erased bit and every symbol changed, the tests of distance do not apply
        status, changed = xp.full(count, BEYOND_RADIUS, np.uint8), xp.full(count, self._code.n, np.int32)
        device.launch(
            self._evidence_test, plans.EvidenceBuffers(llrs, hard, summaries, codewords.copy(), status, changed)
        )
        return status == BEYOND_RADIUS

    def _launch(
        self, device: Device, kernel: Kernel, plan: Any, *buffers: Any, words: int = 1, chosen: Any = None
    ) -> None:
        device.launch(_operation(kernel, plan, 8 * words * self._bits), kernel.buffers(*buffers), chosen)

    def _first_candidates(self, device: Device, search: Search, extrinsic: Any) -> tuple[Any, Any]:
        if not self._is_turbo:
            return self._decoded(device, search.hard, None, self._hard)
        decisions, status = device.xp.empty_like(search.hard), device.xp.empty((len(search.hard), 1), np.uint8)
        as_bits = None if extrinsic is None else extrinsic.view(np.uint32)
        device.launch(self.turbo, plans.TurboBuffers(search.llrs, search.summaries, decisions, status, as_bits))
        return decisions, status

    def _decoded(self, device: Device, words: Any, flags: Any, strategy: Strategy) -> tuple[Any, Any]:
        workspace = Workspace.with_outputs(device, self._code.shape, words, flags)
        strategy.decode(workspace)
        return workspace.codewords, workspace.status

    def _weigh(self, device: Device, search: Search, candidates: Any, statuses: Any, chosen: Any = None) -> None:
        code, trials = self._code, statuses.shape[1]
        plan = plans.WeighPlan(self._shape, trials, (code.n - code.k) * code.field.degree)
        buffers = *search, candidates.reshape(len(statuses), -1), statuses
        self._launch(device, plans.WEIGH, plan, *buffers, words=trials, chosen=chosen)
        self._launch(device, plans.PROVE, self._proof, *search, chosen=chosen)

    @functools.cached_property
    def _proof(self) -> plans.ProvePlan:
        return plans.ProvePlan(self._shape, min(self.distance, self._code.n))

    @functools.cached_property
    def _most_errors_with_evidence(self) -> Array:
        """For each number of erasures, of which the last stands for any more."""
        code = self._code
        erasures = np.arange(code.n - code.k + 2)
        return spheres.most_errors(code.n, code.k, code.field.order, _LEAST_EVIDENCE, erasures)

    def _retry_hard(self, device: Device, search: Search) -> None:
        """A lost symbol takes a flip for each of its bits, and the hard decoder corrects it whole."""
        if not (left := Subset(device, search.status == FAILED)):
            return
        xp, part, most_errors = device.xp, search.only(left), self._most_errors_with_evidence
        erased = _erased_symbols(part.llrs.reshape(*part.hard.shape, -1))
        candidates, statuses = self._decoded_among(device, left, part.hard, erased.view(np.uint8), self._hard)
        errors, erasures = ((candidates != part.hard) & ~erased).sum(axis=1), erased.sum(axis=1)
        could_be_chance = errors > xp.asarray(most_errors)[xp.minimum(erasures, len(most_errors) - 1)]
        xp.copyto(statuses, np.uint8(FAILED), where=(statuses == BEYOND_RADIUS) & could_be_chance)
        self._weigh(device, part, candidates, statuses.reshape(-1, 1), left.chosen)
        search.take_results(left, part)

    def _decoded_among(
        self, device: Device, some: Subset, words: Any, flags: Any, strategy: Strategy
    ) -> tuple[Any, Any]:
        if some.mask is None:
            return self._decoded(device, words, flags, strategy)
        outputs = some.copy_of(words), some.failures((len(words),)), device.xp.zeros(len(words), np.int32)
        strategy.decode_failures(Workspace(device, self._code.shape, words, flags, outputs))
        return outputs[:2]

    def _try(self, device: Device, search: Search, series: Series) -> None:
        if not series.numbers:
            return
        if (gpu := as_gpu(device)) and (fusion := self._fusion(series)) and gpu.fuses(fusion, Use()):
            gpu.launch_fusion(fusion, plans.ProveBuffers(*search))
        else:
            self._try_in_rounds(device, search, series)

    def _plan_fusion(self, series: Series) -> Operation | None:
        """For a GPU: a kernel that takes the whole series, where the line decoder is all that its trials need."""
        if not (decoder := self._for_trials.line_decoder):
            return None
        trials, distance = self._trials(series, 1).plan, self._proof.distance
        return Operation(
            SERIES, decoder.tower, SeriesPlan(trials, series.numbers.start, series.doubtful, decoder.plan, distance)
        )

    def _trials_a_round(self, arrays: int, left: Subset) -> int:
        """A power of two. A proved codeword beats any other, so it makes no difference to the results."""
        if left.known_count is None:
            count = max(_GPU_WORDS_AN_ARRAY, _GPU_SYMBOLS // (arrays * self._code.n))
        else:
            count = max(arrays // _SHARE_A_ROUND, min(LANES, _MOST_SYMBOLS // self._code.n)) // left.known_count
        return 1 << (count | 1).bit_length() - 1

    def _try_in_rounds(self, device: Device, search: Search, series: Series) -> None:
        numbers, tried = device.xp.full(len(search.status), series.numbers.start, np.uint32), 0
        for rounds in itertools.count(1):
            is_unproved = (search.status == BEYOND_RADIUS) | (search.status == FAILED)
            left = Subset(device, goes_on := is_unproved & (numbers < series.numbers.stop))
            if not left or (rounds % _ROUNDS_UNSEEN == 0 and not goes_on.any()):
                return
            count = min(len(series.numbers), self._trials_a_round(len(numbers), left))
            part, their_numbers = search.only(left, apart=series.doubtful), left.of(numbers)
            self._round(device, part, self._trials(series, count), their_numbers, left.chosen)
            left.put(numbers, their_numbers)
            search.take_results(left, part, part.status <= CORRECTED if series.doubtful else None)
            if (tried := tried + count) >= len(series.numbers):
                return

    def _plan_trials(self, series: Series, count: int) -> Operation:
        tables = self._sieve.tables if series.erases and self._sieve else sieve.NO_TABLES
        guarantee, end = self._for_trials.guarantee, series.numbers.stop
        plan = plans.TrialsPlan(self._shape, guarantee, series.least_reliable, end, count, series.erases, tables)
        return Operation(plans.TRIALS, binary_tower(), plan, 8 * count * self._bits)

    def _round(self, device: Device, search: Search, trials: Operation, numbers: Any, chosen: Any) -> None:
        xp, arrays, size, count = device.xp, len(search.hard), self._code.n, trials.plan.count
        words, statuses = (
            xp.empty((arrays, count * size), search.hard.dtype),
            xp.full((arrays, count), AMBIGUOUS, np.uint8),
        )
        flags = xp.zeros(words.shape, np.uint8) if trials.plan.erases else None
        syndromes = None
        if self._sieve and trials.plan.erases:
            syndromes = xp.empty((arrays, self._sieve.tables.run.length), np.uint16)
            device.launch(self._sieve.syndromes, LinearBuffers(search.hard, syndromes), chosen)
        best = search.codewords, search.status, search.corrected.view(np.uint32)
        buffers = plans.TrialsBuffers(search.llrs, search.hard, *best, numbers, words, statuses, flags, syndromes)
        device.launch(trials, buffers, chosen)
        if not device.may_hold(statuses, FAILED):
            return
        words, flags = words.reshape(-1, size), None if flags is None else flags.reshape(-1, size)
        made = Subset.listed(device, None if chosen is None else selection(device, statuses.ravel(), FAILED))
        outputs = made.copy_of(words), statuses, xp.zeros(len(words), np.int32)
        self._for_trials.decode_failures(Workspace(device, self._code.shape, words, flags, outputs))
        self._weigh(device, search, outputs[0], statuses, chosen)
