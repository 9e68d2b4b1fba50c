"""Decodes a chunk: finds candidates, keeps the nearest, and goes on with the arrays for which that is not proved."""

import functools
from typing import Any, NamedTuple

import numpy as np

from .._backends import maps
from .._backends.protocol import LANES, Device, Operation
from .._batches.devices import to_host
from .._codes import spheres
from .._codes.code import Code
from .._decoding.repertoire import STARTS_AGAIN
from .._decoding.stages import Workspace
from .._decoding.strategy import Options, Strategy
from .._fields.tower import binary_tower
from .._plans import soft as plans
from .._plans.constants import LEAST_RELIABILITY, SIGN_BIT
from .._plans.decoding import BEYOND_RADIUS, CORRECTED, FAILED
from .._plans.kernel import Kernel
from . import evidence, sieve, turbo
from .algorithms import ALGORITHMS, Series

_SHARE_A_ROUND = 4  # a round has about a chunk's arrays over this many words, so that its launches are worth making
_MOST_SYMBOLS = 1 << 22  # of a round that is made larger than that, to fill a vector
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

    def only(self, kept: Any) -> "Search":
        return Search(*(member[kept] for member in self))

    def take_results(self, where: Any, found: "Search") -> None:
        for name in ("codewords", "status", "corrected", "metrics"):
            getattr(self, name)[where] = getattr(found, name)


def indices_where(xp: Any, mask: Any) -> Any:
    """The indices where it is true, or None if there are none. On a GPU this waits."""
    indices = np.flatnonzero(to_host(mask))
    return xp.asarray(indices) if len(indices) else None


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
        if self._partial and (failed := indices_where(xp, status == FAILED)) is not None:
            codewords[failed], corrected[failed] = guesses[failed], (guesses[failed] != hard[failed]).sum(axis=1)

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

    def _launch(self, device: Device, kernel: Kernel, plan: Any, *buffers: Any, words: int = 1) -> None:
        device.launch(_operation(kernel, plan, 8 * words * self._bits), kernel.buffers(*buffers))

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

    def _weigh(self, device: Device, search: Search, candidates: Any, statuses: Any) -> None:
        code, trials = self._code, statuses.shape[1]
        plan = plans.WeighPlan(self._shape, trials, (code.n - code.k) * code.field.degree)
        self._launch(device, plans.WEIGH, plan, *search, candidates.reshape(len(statuses), -1), statuses, words=trials)
        self._launch(device, plans.PROVE, plans.ProvePlan(self._shape, min(self.distance, code.n)), *search)

    def _retry_hard(self, device: Device, search: Search) -> None:
        """A lost symbol takes a flip for each of its bits, and the hard decoder corrects it whole."""
        xp, code = device.xp, self._code
        if (left := indices_where(xp, search.status == FAILED)) is None:
            return
        part = search.only(left)
        erased = (part.llrs & (SIGN_BIT - 1) < LEAST_RELIABILITY).reshape(len(left), code.n, -1).all(axis=2)
        candidates, statuses = self._decoded(device, part.hard, erased.view(np.uint8), self._hard)
        errors = ((candidates != part.hard) & ~erased).sum(axis=1)
        damage = (to_host(count).astype(np.int64) for count in (errors, erased.sum(axis=1)))
        could_be_chance = spheres.spare_bits(code.n, code.k, code.field.order, *damage) < _LEAST_EVIDENCE
        statuses[(statuses == BEYOND_RADIUS) & xp.asarray(could_be_chance)] = FAILED
        self._weigh(device, part, candidates, statuses.reshape(-1, 1))
        search.take_results(left, part)

    def _try(self, device: Device, search: Search, series: Series) -> None:
        """A proved codeword beats any other, so it makes no difference how many trials a round has."""
        xp, words = device.xp, max(len(search.status) // _SHARE_A_ROUND, min(LANES, _MOST_SYMBOLS // self._code.n))
        numbers = xp.full(len(search.status), series.numbers.start, np.uint32)

        def goes_on() -> Any:
            return ((search.status == BEYOND_RADIUS) | (search.status == FAILED)) & (numbers < series.numbers.stop)

        while series.numbers and (left := indices_where(xp, goes_on())) is not None:
            count = min(len(series.numbers), 1 << (words // len(left) | 1).bit_length() - 1)
            part, their_numbers = search.only(left), numbers[left]
            self._round(device, part, self._trials(series, count), their_numbers)
            numbers[left] = their_numbers
            if not series.doubtful:
                search.take_results(left, part)
            elif (proved := indices_where(xp, part.status <= CORRECTED)) is not None:
                search.take_results(left[proved], part.only(proved))

    def _plan_trials(self, series: Series, count: int) -> Operation:
        tables = self._sieve.tables if series.erases and self._sieve else sieve.NO_TABLES
        guarantee, end = self._for_trials.guarantee, series.numbers.stop
        plan = plans.TrialsPlan(self._shape, guarantee, series.least_reliable, end, count, series.erases, tables)
        return Operation(plans.TRIALS, binary_tower(), plan, 8 * count * self._bits)

    def _round(self, device: Device, search: Search, trials: Operation, numbers: Any) -> None:
        xp, arrays, size, count = device.xp, len(search.hard), self._code.n, trials.plan.count
        words, statuses = xp.empty((arrays, count * size), search.hard.dtype), xp.empty((arrays, count), np.uint8)
        flags = xp.zeros(words.shape, np.uint8) if trials.plan.erases else None
        syndromes = None
        if self._sieve and trials.plan.erases:
            syndromes = xp.empty((arrays, self._sieve.tables.run.length), np.uint16)
            maps.launch_map(device, self._sieve.syndromes, search.hard, syndromes)
        best = search.codewords, search.status, search.corrected.view(np.uint32)
        device.launch(
            trials, plans.TrialsBuffers(search.llrs, search.hard, *best, numbers, words, statuses, flags, syndromes)
        )
        if not device.may_hold(statuses, FAILED):
            return
        words, flags = words.reshape(-1, size), None if flags is None else flags.reshape(-1, size)
        outputs = words.copy(), statuses, xp.zeros(len(words), np.int32)
        self._for_trials.decode_failures(Workspace(device, self._code.shape, words, flags, outputs))
        self._weigh(device, search, outputs[0], statuses)
