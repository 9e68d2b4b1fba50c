"""From a decoder's options to its guarantee and its stages."""

from dataclasses import dataclass

from .._backends.protocol import Operation
from .._compiler.compiled_code import CompiledCode
from .._plans.decoding import Guarantee
from . import cluster
from .locators import LOCATORS
from .methods import Methods, Suspects
from .repertoire import Repertoire
from .stages import Stage, Workspace


@dataclass(frozen=True)
class Options:
    """The options of a Decoder that affect its results.

    Without `eliminates`, arrays past the guarantee are spared its slowest stages. Without `starts_again`, they are
    spared those of docs/beyond.md.
    """

    locator: str = "auto"
    method: str = "auto"
    bounded: bool = False
    cluster: tuple[int, int] | None = None
    partial: bool = False
    eliminates: bool = True
    starts_again: bool = True


def _check_for_extended_code(options: Options) -> None:
    if options.cluster or not LOCATORS[options.locator].takes_extended_codes:
        others = ", ".join(repr(name) for name, locator in LOCATORS.items() if locator.takes_extended_codes)
        raise ValueError(
            f"{'cluster=' if options.cluster else f'locator={options.locator!r}'} works on the spectrum or the shifts "
            f"of a code, and an extended code has neither; its locators are {others}"
        )


class Strategy:
    """`locating` finds the set E of damaged positions, and mostly the values too.

    If the method has a name, `solving` finds the values anew. `guessing` then does what it can for the arrays that are
    not ok.
    """

    def __init__(self, compiled: CompiledCode, options: Options) -> None:
        code, locator, bound = compiled.arrangement.as_stored(), LOCATORS[options.locator], compiled.distance_bound
        if code.is_extended:
            _check_for_extended_code(options)
        method = Methods(code, options.method)
        if options.cluster:
            cluster.check(code.base, options.cluster, bound)
        proof, distance = locator.proof(compiled), locator.distance or bound
        radius = proof.radius if proof else (distance - 1) // 2 if locator.finds_errors else 0
        self.guarantee = Guarantee(distance, radius, options.bounded)

        self.chooses_its_method = options.method == "auto"
        solves_anew = locator.finds_errors and options.method != "auto"
        methods = Methods(code, "auto") if solves_anew else method
        repertoire = Repertoire(
            compiled, self.guarantee, methods, proof, options.cluster, options.eliminates, options.starts_again
        )
        self.locating = locator.stages(repertoire)
        self.solving = [Stage(lambda: method.launches(self.guarantee, Suspects.LOCATED))] if solves_anew else []
        self.guessing = repertoire.guessing() if options.partial else []

        # All that an extended code does past its guarantee is at its second rule, at least.
        self.revision = max(repertoire.revision, int(code.is_extended and (self.guesses or not options.bounded)))

        # Then the first stage of a word is the line decoder, and any other is for more erasures than that fills.
        is_word = min(code.base.grid.shape) == 1 and options.locator == "auto" and not options.cluster
        is_by_line_decoder = is_word and self.chooses_its_method and not (proof or repertoire.revision)
        self._cascade = repertoire.cascade() if is_by_line_decoder else None

    @property
    def line_decoder(self) -> Operation | None:
        """The cascade of a 1-D code, if it gives all the results of words with fewer erasures than the distance."""
        return self._cascade.launches()[0].operation if self._cascade else None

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

    def decode_failures(self, workspace: Workspace) -> None:
        """As `decode`, for the arrays that are FAILED so far. It must choose its method."""
        workspace.run([*self.locating, *self.guessing])
