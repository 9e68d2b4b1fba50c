"""The stages that locators are made of."""

import functools
from collections.abc import Callable
from dataclasses import dataclass, replace

from .._backends.protocol import Operation
from .._compiler import spectra
from .._compiler.compiled_code import CompiledCode
from .._plans.decoding import (
    AMBIGUOUS,
    BEYOND_RADIUS,
    FAILED,
    UNCONFIRMED,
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
_QUICK_PASSES = 6  # which solve nearly every array that vetoes would not help, and cost less
_RETRIES, STARTS_AGAIN = 1, 2  # the revisions: iteration's present retries, and the stages of docs/beyond.md


def _product_buffers(workspace: Workspace) -> ProductBuffers:
    return ProductBuffers(*workspace.decoding_buffers(), guess=workspace.guess, failed_lines=workspace.line_flags)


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


def _decoding(plan: Callable[[], Operation], only: ErasureFilter) -> Stage:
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

    def _uses(self, revision: int) -> None:
        self.revision = max(self.revision, revision)

    @functools.cached_property
    def code(self) -> Arrangement:
        return self.compiled.arrangement.as_stored()

    @functools.cached_property
    def _full_lines(self) -> lines.FullLines:
        return lines.FullLines(self.code)

    @property
    def _goes_further(self) -> bool:
        return self.starts_again and not self.guarantee.bounded

    @property
    def _may_try(self) -> bool:
        return self._goes_further and trial.has_room(self.code, self.guarantee.radius)

    @functools.cached_property
    def has_strong_lines(self) -> bool:
        """Only on those does the cascade gain past its guarantee. On weak ones it finds wrong codewords alone."""
        return lines.seldom_miscorrect(self.code.base, self._full_lines)

    @property
    def has_lines_both_ways(self) -> bool:
        """Whether rows and columns can both correct errors, or are both extended."""
        if self.code.is_extended or min(self.code.shape) == 1:
            return all(self.code.border)
        return min(self._full_lines.along_rows.length, self._full_lines.along_columns.length) > 1

    def cascade(self, only: ErasureFilter = ErasureFilter.EITHER, **changes: bool) -> Stage:
        """`changes` are to the guarantee. The cascade of an extended code always stops at the bound."""
        guarantee = replace(self.guarantee, **changes | ({"bounded": True} if self.code.is_extended else {}))
        if not guarantee.bounded and min(self.code.base.grid.shape) > 1 and self.code.base.interleaves_along == 0:
            self._uses(STARTS_AGAIN * (0 < self.code.k < self.code.n))  # it has not always taken the columns first
        return _decoding(lambda: lines.cascade(self.code, self.compiled.schedule(), guarantee), only)

    def _trying_the_cascade(self, schedule: Schedule | None) -> list[Stage]:
        if not (schedule and self._may_try):
            return []
        self._uses(STARTS_AGAIN)

        def launches() -> list[Launch]:
            cascade = lines.cascade(self.code, schedule, self.guarantee)
            return trial.of(self.code, self.guarantee, [Launch(cascade, trial.decoding_buffers)])

        return [Stage(launches)]

    def cascade_on_the_other_axis(self) -> list[Stage]:
        """Past the bound, each axis decodes patterns of its own. With both, a code does as well as its transpose."""
        stages = self._trying_the_cascade(self.compiled.schedule().other_axis)
        return _challenging(stages[0]) if stages else []

    def bounded_distance(self) -> list[Stage]:
        """The cascade. A binary word without erasures gets the same result from its packed bits."""
        radius = (self.compiled.distance_bound - 1) // 2
        if radius == self.guarantee.radius and (packed := binary.words(self.compiled.arrangement, radius)):
            return [_decoding(lambda: packed, UNERASED), self.cascade(ERASED)]
        return [self.cascade()]

    def searching(self) -> list[Stage]:
        if not isinstance(found := self.proof, Search):
            return []
        return [_decoding(lambda: search.operation(self.compiled, found, self.guarantee), UNERASED)]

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
        self._uses(STARTS_AGAIN)
        buffers = functools.partial(method_buffers, Suspects.ERASED)
        stage = Stage(
            lambda: [
                syndromes_launch(self.methods.syndromes),
                Launch(rank.operation(self.compiled, self.guarantee, proof), buffers),
            ]
        )
        return _challenging(stage) if challenges else [stage]

    def iterating(self) -> list[Stage]:
        """Product iteration, and then the cascade and elimination for what it leaves."""
        if self.guarantee.bounded:  # iteration adds nothing within the guarantee
            return [self.cascade()]
        self._uses(_RETRIES)
        full_lines, guarantee = self._full_lines, self.guarantee
        confirming = Stage(self.cascade(bounded=True).launches, takes=UNCONFIRMED)
        stages = [*self._iterations(), *self.locating_together(UNCONFIRMED), confirming]
        if not self.eliminates:
            return [*stages, self.cascade(bounded=True)]
        stages.append(self.cascade(bounded=not self.has_strong_lines))
        # A line that has filled its erasures has determined them, so only the others are unknowns.
        stages.append(Stage(lambda: self.methods.launches(guarantee, Suspects.UNFILLED), ERASED))
        # Where the lines are all that there is, they have already solved any system with one solution.
        if not full_lines.are_all_zeros:
            stages.append(Stage(lambda: self.methods.launches(guarantee, Suspects.STILL_FAILING)))
        schedule = self.compiled.schedule()
        if self.has_strong_lines:
            stages += self._trying_the_cascade(schedule.other_axis)
        elif not (full_lines.imply_all_zeros or self.code.is_extended):  # unless other zeros confirm them
            stages += [*self._trying_the_cascade(schedule), *self._trying_the_cascade(schedule.other_axis)]
        return [*stages, *self._iterating_from_the_columns()]

    def _iterations(self) -> list[Stage]:
        """Where vetoes gain, they take the arrays that a few plain passes leave. Plain iteration takes the rest."""
        full_lines, guarantee, bound = self._full_lines, self.guarantee, self.compiled.distance_bound
        general = functools.cache(lambda: lines.product(self.code, full_lines, bound, guarantee))
        packed = binary.products(self.compiled.arrangement, full_lines, bound, guarantee)
        plain = Stage(lambda: [Launch(general(), _product_buffers)])
        if not (self.starts_again and lines.gain_by_vetoes(self.code.base, full_lines)):
            return [_decoding(lambda: packed, UNERASED), plain] if packed else [plain]
        self._uses(STARTS_AGAIN)
        only = ERASED if packed else ErasureFilter.EITHER
        stages = [
            Stage(lambda: [Launch(lines.without_retries(general(), _QUICK_PASSES), _product_buffers)], only),
            _decoding(lambda: self._with_vetoes(general()), only),
        ]
        if not packed:
            return [*stages, plain]
        quick = _decoding(lambda: lines.without_retries(packed, _QUICK_PASSES), UNERASED)
        return [quick, _decoding(lambda: self._with_vetoes(packed), UNERASED), *stages, plain]

    def _with_vetoes(self, iteration: Operation) -> Operation:
        return lines.with_vetoes(iteration, int(trial.most_plausible_errors(self.code, 1)[0]))

    def _iterating_from_the_columns(self) -> list[Stage]:
        """Where lines decode wrongly, it matters which go first. In a square of like lines, neither is better."""
        code, full_lines = self.code, self._full_lines
        are_alike = code.shape[0] == code.shape[1] and full_lines.of_rows.distance == full_lines.of_columns.distance
        if are_alike or self.has_strong_lines:
            return []
        if not (self._may_try and self.has_lines_both_ways):
            return []
        self._uses(STARTS_AGAIN)

        def launches() -> list[Launch]:
            iterations = (
                lines.one_pass(code, full_lines, on_rows=False),
                lines.product(code, full_lines, 0, self.guarantee),
            )
            return trial.of(code, self.guarantee, [Launch(one, trial.iterating_buffers) for one in iterations])

        return [Stage(launches)]

    def locating_together(self, beyond_radius: int = BEYOND_RADIUS) -> list[Stage]:
        """One locator for all the rows, or all the columns. Its codewords past the guarantee get this status."""
        if not self._goes_further or min(self.code.shape) == 1:
            return []
        if stages := interleaved.stages(self.code, self._full_lines, self.guarantee, beyond_radius):
            self._uses(STARTS_AGAIN)
        return stages

    def solving_erasures(self, codewords_only: bool = False) -> list[Stage]:
        """Elimination, for arrays that the cascade left because their erasures are past its bound."""
        if self.guarantee.bounded and self.compiled.distance_bound >= self.guarantee.distance:
            return []
        return [Stage(lambda: self.methods.launches(self.guarantee, codewords_only=codewords_only), ERASED)]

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
        full_lines = self._full_lines
        has_checks = full_lines.along_rows.length or full_lines.along_columns.length or self.code.is_extended
        if min(self.code.shape) == 1 or not has_checks:
            return []
        stage = Stage(lambda: [Launch(lines.guesser(self.code, full_lines), _guessing_buffers)], takes=FAILED)
        return [stage, Stage(stage.launches, takes=AMBIGUOUS)]
