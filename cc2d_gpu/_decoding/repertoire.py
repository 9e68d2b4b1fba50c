"""The stages that locators are made of."""

import functools
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace

from .._backends.protocol import Operation
from .._compiler import spectra
from .._compiler.compiled_code import CompiledCode
from .._plans.decoding import (
    AMBIGUOUS,
    BEYOND_RADIUS,
    FAILED,
    ClusterBuffers,
    ErasureFilter,
    Guarantee,
    ProductBuffers,
)
from .._plans.linear import LinearBuffers
from .._zeros.bound import Schedule
from .._zeros.pairs import Proof
from .._zeros.structure import Arrangement
from . import binary, cluster, interleaved, lines, rank, search, trial
from .methods import Methods, Suspects, method_buffers
from .search import Search
from .stages import Launch, Stage, Workspace, syndromes_launch

ERASED, UNERASED = ErasureFilter.WITH_ERASURES, ErasureFilter.WITHOUT_ERASURES
RETRIES, STARTS_AGAIN = 1, 2  # the revisions: iteration's present retries, and the stages of docs/beyond.md


def _cluster_buffers(workspace: Workspace) -> ClusterBuffers:
    return ClusterBuffers(*workspace.decoding_buffers(), syndromes=workspace.syndromes)


def _flagging_buffers(workspace: Workspace) -> LinearBuffers:
    return LinearBuffers(workspace.received, flags=workspace.line_flags)


def _guessing_buffers(workspace: Workspace) -> ProductBuffers:
    """The guess goes to the codewords, and the arrays keep their statuses."""
    status, corrected, line_flags = workspace.trial
    buffers = workspace.decoding_buffers()._replace(status=status, corrected=corrected)
    return ProductBuffers(*buffers, guess=workspace.codewords, failed_lines=line_flags)


def _challenging(stage: Stage) -> list[Stage]:
    """It also takes the arrays that have a codeword past the guarantee."""
    return [Stage(stage.launches, takes=BEYOND_RADIUS), stage]


def decoding_stage(plan: Callable[[], Operation], only: ErasureFilter) -> Stage:
    return Stage(lambda: [Launch(plan(), Workspace.decoding_buffers)], only)


@dataclass
class Repertoire:
    """Makes stages for one code and one guarantee. `revision` is that of the latest rule among those made so far."""

    compiled: CompiledCode
    guarantee: Guarantee
    methods: Methods
    proof: Search | Proof | None
    cluster: tuple[int, int] | None
    eliminates: bool
    starts_again: bool
    revision: int = 0

    def uses(self, revision: int) -> None:
        """Notes that a stage follows a rule of this revision."""
        self.revision = max(self.revision, revision)

    @functools.cached_property
    def code(self) -> Arrangement:
        return self.compiled.arrangement.as_stored()

    @functools.cached_property
    def full_lines(self) -> lines.FullLines:
        return lines.FullLines(self.code)

    @property
    def _goes_further(self) -> bool:
        return self.starts_again and not self.guarantee.bounded

    @property
    def may_try(self) -> bool:
        return self._goes_further and trial.has_room(self.code, self.guarantee.radius)

    @functools.cached_property
    def has_strong_lines(self) -> bool:
        """Only on those does the cascade gain past its guarantee. On weak ones it finds wrong codewords alone."""
        return lines.seldom_miscorrect(self.code.base, self.full_lines)

    @property
    def has_lines_both_ways(self) -> bool:
        """Whether rows and columns can both correct errors, or are both extended."""
        if self.code.is_extended or min(self.code.shape) == 1:
            return all(self.code.border)
        return min(self.full_lines.along_rows.length, self.full_lines.along_columns.length) > 1

    def cascade(self, only: ErasureFilter = ErasureFilter.EITHER, **changes: bool) -> Stage:
        """`changes` are to the guarantee. The cascade of an extended code always stops at the bound."""
        guarantee = replace(self.guarantee, **changes | ({"bounded": True} if self.code.is_extended else {}))
        if not guarantee.bounded and min(self.code.base.grid.shape) > 1 and self.code.base.interleaves_along == 0:
            self.uses(STARTS_AGAIN * (0 < self.code.k < self.code.n))  # from then on, it takes such columns first
        return decoding_stage(lambda: lines.cascade(self.code, self.compiled.schedule(), guarantee), only)

    def trying_the_cascade(self, schedule: Schedule | None) -> list[Stage]:
        if not (schedule and self.may_try):
            return []
        self.uses(STARTS_AGAIN)

        def launches() -> list[Launch]:
            cascade = lines.cascade(self.code, schedule, self.guarantee)
            return trial.of(self.code, self.guarantee, [Launch(cascade, trial.decoding_buffers)])

        return [Stage(launches)]

    def cascade_on_the_other_axis(self) -> list[Stage]:
        """Past the bound, each axis decodes patterns of its own. With both, a code does as well as its transpose."""
        stages = self.trying_the_cascade(self.compiled.schedule().other_axis)
        return _challenging(stages[0]) if stages else []

    def bounded_distance(self) -> list[Stage]:
        """The cascade. A binary word without erasures gets the same result from its packed bits."""
        radius = (self.compiled.distance_bound - 1) // 2
        if radius == self.guarantee.radius and (packed := binary.words(self.compiled.arrangement, radius)):
            return [decoding_stage(lambda: packed, UNERASED), self.cascade(ERASED)]
        return [self.cascade()]

    @functools.cached_property
    def _iteration(self) -> Operation:
        return lines.product(self.code, self.full_lines, self.compiled.distance_bound, self.guarantee)

    @functools.cached_property
    def _packed_iteration(self) -> Operation | None:
        return binary.products(self.compiled.arrangement, self.full_lines, self.compiled.distance_bound, self.guarantee)

    def with_iteration(self, launches: Callable[[Operation], Sequence[Launch]], is_first: bool = False) -> list[Stage]:
        """A stage that is made from plain iteration. Binary arrays without erasures get that on packed bits.

        While an element is one byte, that gains only where iteration drags on, so not in the stage that `is_first`.
        """

        def on_symbols() -> Sequence[Launch]:
            return launches(self._iteration)

        is_wide = binary.has_wide_elements(self.code.base)
        if (is_first and not is_wide) or not (packed := self._packed_iteration):
            return [Stage(on_symbols)]
        on_gpu = None if is_wide else on_symbols  # which is specialised there
        return [Stage(lambda: launches(packed), UNERASED, gpu_plan=on_gpu), Stage(on_symbols, ERASED)]

    def searching(self) -> list[Stage]:
        if not isinstance(found := self.proof, Search):
            return []
        return [decoding_stage(lambda: search.operation(self.compiled, found, self.guarantee), UNERASED)]

    def locating_by_rank_where_it_gains(self) -> list[Stage]:
        """Unless its pairs reach far, the cascade decodes most arrays past the guarantee, and is not questioned."""
        if not (self._goes_further and rank.gains(self.compiled, self.guarantee.radius)):
            return []
        return self.locating_by_rank(challenges=self.compiled.pairs().reach >= 2 * self.guarantee.radius)

    def locating_by_rank(self, challenges: bool = True) -> list[Stage]:
        """It comes last, for arrays that have failed. If it `challenges`, it also seeks nearer codewords for others."""
        proof = self.proof if isinstance(self.proof, Proof) else None
        if self.guarantee.bounded and not proof:
            return []
        self.uses(STARTS_AGAIN)
        buffers = functools.partial(method_buffers, Suspects.ERASED)
        stage = Stage(
            lambda: [
                syndromes_launch(self.methods.syndromes),
                Launch(rank.operation(self.compiled, self.methods, self.guarantee, proof), buffers),
            ]
        )
        return _challenging(stage) if challenges else [stage]

    def locating_together(self, beyond_radius: int = BEYOND_RADIUS) -> list[Stage]:
        """One locator for all the rows, or all the columns. Its codewords past the guarantee get this status."""
        if not self._goes_further or min(self.code.shape) == 1:
            return []
        if stages := interleaved.stages(self.code, self.full_lines, self.guarantee, beyond_radius, self.with_iteration):
            self.uses(STARTS_AGAIN)
        return stages

    def solving_erasures(self, codewords_only: bool = False) -> list[Stage]:
        """Elimination, for arrays that the cascade left because their erasures are past its bound."""
        if self.guarantee.bounded and self.compiled.distance_bound >= self.guarantee.distance:
            return []
        launches = functools.partial(self.methods.launches, self.guarantee, codewords_only=codewords_only)
        return [Stage(launches, ERASED, fewest=self.compiled.distance_bound)]

    def solving_flagged_lines(self) -> Stage:
        """The paper's Algorithm 1, and then a method."""
        return Stage(
            lambda: [
                Launch(spectra.published_flags(self.code.base), _flagging_buffers),
                *self.methods.launches(self.guarantee, Suspects.FLAGGED),
            ]
        )

    def trapping_clusters(self) -> Stage:
        guarantee, size = replace(self.guarantee, errors_only=True), self.cluster
        assert size
        return Stage(
            lambda: [
                syndromes_launch(self.methods.syndromes),
                Launch(cluster.window(self.code.base, size, guarantee), _cluster_buffers),
            ]
        )

    def guessing(self) -> list[Stage]:
        """Only rows or columns that are codewords by themselves can be corrected while the array is not."""
        full_lines = self.full_lines
        has_checks = full_lines.along_rows.length or full_lines.along_columns.length or self.code.is_extended
        if min(self.code.shape) == 1 or not has_checks:
            return []
        stage = Stage(lambda: [Launch(lines.guesser(self.code, full_lines), _guessing_buffers)], takes=FAILED)
        return [stage, Stage(stage.launches, takes=AMBIGUOUS)]
