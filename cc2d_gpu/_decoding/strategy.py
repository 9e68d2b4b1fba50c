"""The stages of each locator, and what they guarantee."""

import functools
from collections.abc import Callable
from dataclasses import dataclass, replace

from .._compiler import spectra
from .._compiler.compiled_code import CompiledCode
from .._plans.decoding import AMBIGUOUS, FAILED, UNCONFIRMED, ClusterBuffers, ErasureFilter, Guarantee, ProductBuffers
from .._plans.linear import LinearBuffers
from . import binary, cluster, lines, search
from .methods import Methods, Suspects
from .stages import Launch, Stage, Workspace, syndromes_launch

_ERASED, _UNERASED = ErasureFilter.WITH_ERASURES, ErasureFilter.WITHOUT_ERASURES


def _product_buffers(workspace: Workspace) -> ProductBuffers:
    return ProductBuffers(*workspace.decoding_buffers(), guess=workspace.guess, failed_lines=workspace.line_flags)


def _cluster_buffers(workspace: Workspace) -> ClusterBuffers:
    return ClusterBuffers(*workspace.decoding_buffers(), syndromes=workspace.syndromes)


def _flagging_buffers(workspace: Workspace) -> LinearBuffers:
    return LinearBuffers(workspace.received, flags=workspace.line_flags)


def _guessing_buffers(workspace: Workspace) -> ProductBuffers:
    """The guess goes to the codewords, and the arrays keep their statuses."""
    xp = workspace.device.xp
    status, corrected = xp.empty_like(workspace.status), xp.empty_like(workspace.corrected)
    return ProductBuffers(
        workspace.received,
        workspace.erasures,
        workspace.codewords,
        status,
        corrected,
        guess=workspace.codewords,
        failed_lines=workspace.line_flags,
    )


@dataclass(frozen=True)
class Options:
    """Those of a Decoder. Without `eliminates`, arrays past the guarantee are spared its slowest stages."""

    locator: str = "auto"
    method: str = "auto"
    bounded: bool = False
    cluster: tuple[int, int] | None = None
    partial: bool = False
    eliminates: bool = True


class Strategy:
    """`locating` finds E, and mostly the values too. If the method has a name, `solving` finds them anew.

    `guessing` then does what it can for the arrays that are not ok.
    """

    def __init__(self, compiled: CompiledCode, options: Options) -> None:
        locator, method = options.locator, options.method
        self._compiled, self._code = compiled, compiled.structure.as_stored()
        self._bound, self._size, self._eliminates = compiled.schedule().bound, options.cluster, options.eliminates
        self._solves_itself = locator in ("erasures", "published")
        named = Methods(self._code, method)
        self._methods = named if self._solves_itself or method == "auto" else Methods(self._code, "auto")
        self._named = method != "auto" and self._solves_itself
        if self._size:
            cluster.check(self._code, self._size, self._bound)
        self._search: search.Search | None = None
        if locator == "search":
            self._search = search.required(compiled)
        elif locator == "auto":
            self._search = search.worthwhile(compiled)

        distance = 3 if locator == "cluster" else self._bound
        radius = 0 if self._solves_itself else (distance - 1) // 2
        if self._search:
            radius = self._search.radius
        self.guarantee = Guarantee(distance, radius, options.bounded)
        self.iterates = False
        self.locating: list[Stage] = LOCATORS[locator](self)
        self.solving: list[Stage] = []
        if method != "auto" and not self._solves_itself:
            self.solving.append(Stage(lambda: named.launches(self.guarantee, Suspects.LOCATED)))
        self.guessing = self._guessing() if options.partial else []

    @property
    def guesses(self) -> bool:
        return bool(self.guessing)

    def locate(self, workspace: Workspace) -> None:
        workspace.decode(self.locating)

    def decode(self, workspace: Workspace) -> None:
        self.locate(workspace)
        if self.solving:
            workspace.guess[...] = workspace.codewords
            workspace.decode(self.solving)
        if self.guessing:
            workspace.run(self.guessing)

    @functools.cached_property
    def _full_lines(self) -> lines.FullLines:
        return lines.FullLines(self._code)

    def _cascade(self, only: ErasureFilter = ErasureFilter.EITHER, **changes: bool) -> Stage:
        guarantee = replace(self.guarantee, **changes)
        return Stage(
            lambda: [
                Launch(lines.cascade(self._code, self._compiled.schedule(), guarantee), Workspace.decoding_buffers)
            ],
            only,
        )

    def _bounded_distance(self) -> list[Stage]:
        """The cascade. A binary word without erasures gets the same result from its packed bits."""
        radius = (self._bound - 1) // 2
        if radius == self.guarantee.radius and (packed := binary.words(self._compiled.structure, radius)):
            return [Stage(lambda: [Launch(packed, Workspace.decoding_buffers)], _UNERASED), self._cascade(_ERASED)]
        return [self._cascade()]

    def _erasures_alone(self, codewords_only: bool = False) -> list[Stage]:
        """For arrays that the cascade left, which are past its bound."""
        stage = Stage(lambda: self._methods.launches(self.guarantee, codewords_only=codewords_only), _ERASED)
        return [] if self.guarantee.bounded and self._bound >= self.guarantee.distance else [stage]

    def _window(self) -> Stage:
        guarantee, size = replace(self.guarantee, errors_only=True), self._size
        assert size
        return Stage(
            lambda: [
                syndromes_launch(self._methods.syndromes),
                Launch(cluster.window(self._code, size, guarantee), _cluster_buffers),
            ]
        )

    def _searching(self) -> list[Stage]:
        if not (found := self._search):
            return []
        return [
            Stage(
                lambda: [Launch(search.operation(self._compiled, found, self.guarantee), Workspace.decoding_buffers)],
                _UNERASED,
            )
        ]

    def _iterating(self) -> list[Stage]:
        if self.guarantee.bounded:  # iteration adds nothing within the guarantee
            return [self._cascade()]
        self.iterates = True
        code, full_lines, guarantee = self._code, self._full_lines, self.guarantee
        iteration = Stage(lambda: [Launch(lines.product(code, full_lines, self._bound, guarantee), _product_buffers)])
        confirmation = Stage(self._cascade(bounded=True).launches, takes=UNCONFIRMED)
        stages = [iteration, confirmation]
        if packed := binary.products(self._compiled.structure, full_lines, self._bound, guarantee):
            stages.insert(0, Stage(lambda: [Launch(packed, Workspace.decoding_buffers)], _UNERASED))
        if not self._eliminates:
            return [*stages, self._cascade(bounded=True)]
        # Past its guarantee, the cascade gains only on strong lines. On weak ones it finds wrong codewords alone.
        stages.append(self._cascade(bounded=not lines.seldom_miscorrect(code, full_lines)))
        # A line that has filled its erasures has determined them, so only the others are unknowns.
        stages.append(Stage(lambda: self._methods.launches(guarantee, Suspects.UNFILLED), _ERASED))
        # Where the lines are all that there is, they have already solved any system with one solution.
        if not full_lines.are_all_zeros:
            stages.append(Stage(lambda: self._methods.launches(guarantee, Suspects.STILL_FAILING)))
        return stages

    def _guessing(self) -> list[Stage]:
        """Only rows or columns that are codewords by themselves can be mended while the array is not."""
        full_lines = self._full_lines
        if min(self._code.shape) == 1 or not (full_lines.along_rows.length or full_lines.along_columns.length):
            return []
        stage = Stage(lambda: [Launch(lines.guesser(self._code, full_lines), _guessing_buffers)], takes=FAILED)
        return [stage, Stage(stage.launches, takes=AMBIGUOUS)]

    def _cascade_stages(self) -> list[Stage]:
        return [*self._bounded_distance(), *self._erasures_alone(codewords_only=True)]

    def _product_stages(self) -> list[Stage]:
        if not (self._code.zeros.all(axis=0).any() or self._code.zeros.all(axis=1).any()):
            raise ValueError(
                "locator='product' needs full lines of zeros, which make rows or columns codewords, "
                "and this code has none; use locator='cascade'"
            )
        return self._iterating()

    def _search_stages(self) -> list[Stage]:
        return [*self._searching(), self._cascade(_ERASED), *self._erasures_alone(codewords_only=True)]

    def _erasures_stages(self) -> list[Stage]:
        if self._named:
            return [Stage(lambda: self._methods.launches(self.guarantee))]
        return [self._cascade(erasures_only=True), *self._erasures_alone()]

    def _published_stages(self) -> list[Stage]:
        def flagged() -> list[Launch]:
            return [
                Launch(spectra.published_flags(self._code), _flagging_buffers),
                *self._methods.launches(self.guarantee, Suspects.FLAGGED),
            ]

        return [*self._erasures_stages(), Stage(flagged)]

    def _cluster_stages(self) -> list[Stage]:
        return [self._cascade(_ERASED, erasures_only=True), *self._erasures_alone(), self._window()]

    def _auto_stages(self) -> list[Stage]:
        stages = self._searching()
        if self._size and not self.guarantee.bounded:  # a cluster is a likelier cause than other heavy damage
            stages += [self._cascade(bounded=True), *self._cluster_stages()]
        if (
            min(self._code.shape) > 1
            and min(self._full_lines.along_rows.length, self._full_lines.along_columns.length) > 1
        ):
            return stages + self._iterating()
        return [*stages, *self._bounded_distance(), *self._erasures_alone()]


LOCATORS: dict[str, Callable[[Strategy], list[Stage]]] = {
    "auto": Strategy._auto_stages,
    "cascade": Strategy._cascade_stages,
    "product": Strategy._product_stages,
    "cluster": Strategy._cluster_stages,
    "search": Strategy._search_stages,
    "erasures": Strategy._erasures_stages,
    "published": Strategy._published_stages,
}
