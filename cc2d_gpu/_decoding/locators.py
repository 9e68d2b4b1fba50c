"""The table of locators. Each one lists its stages, in the order in which an array meets them."""

from collections.abc import Callable
from typing import NamedTuple

from .._compiler.compiled_code import CompiledCode
from .._zeros.pairs import Proof
from .._zeros.structure import Arrangement
from . import rank
from .iteration import iterating
from .repertoire import ERASED, Repertoire
from .search import Search, required, worthwhile
from .stages import Stage


class Locator(NamedTuple):
    stages: Callable[[Repertoire], list[Stage]]
    proof: Callable[[CompiledCode], Search | Proof | None] = lambda _: None  # of a larger radius
    distance: int | None = None  # that it guarantees, if that is not the cascade bound
    finds_errors: bool = True  # if not, its radius is 0, and the method is a part of its stages
    takes_extended_codes: bool = True


def _auto(stages: Repertoire) -> list[Stage]:
    first = stages.searching()
    if stages.cluster and not stages.guarantee.bounded:  # a cluster is a likelier cause than other heavy damage
        first += [stages.cascade(bounded=True), *_cluster(stages)]
    last = stages.locating_by_rank_where_it_gains()
    if stages.has_lines_both_ways:
        return first + iterating(stages) + last
    first += [*stages.bounded_distance(), *stages.locating_together(), *stages.solving_erasures()]
    return first + stages.cascade_on_the_other_axis() + last


def _cascade(stages: Repertoire) -> list[Stage]:
    # The released cascade for extended codes solves some erasures past its bound, and must go on doing so.
    return [*stages.bounded_distance(), *stages.solving_erasures(codewords_only=not stages.code.is_extended)]


def _check_for_full_lines(locator: str, code: Arrangement) -> None:
    if not (code.is_extended or code.base.zeros.all(axis=0).any() or code.base.zeros.all(axis=1).any()):
        raise ValueError(
            f"locator={locator!r} needs full lines of zeros, which make rows or columns codewords, "
            "and this code has none; use locator='cascade'"
        )


def _product(stages: Repertoire) -> list[Stage]:
    code = stages.code
    if code.is_extended:
        return iterating(stages) if all(code.border) else _cascade(stages)
    _check_for_full_lines("product", code)
    return iterating(stages)


def _interleaved(stages: Repertoire) -> list[Stage]:
    _check_for_full_lines("interleaved", stages.code)
    if stages.has_lines_both_ways and (together := stages.locating_together()):
        # Past its guarantee, the cascade would take lines that are wrong but valid for right ones.
        return [
            stages.cascade(bounded=True),
            *together,
            *[stages.cascade()] * stages.has_strong_lines,
            *stages.solving_erasures(),
        ]
    return [*stages.bounded_distance(), *stages.locating_together(), *stages.solving_erasures()]


def _rank(stages: Repertoire) -> list[Stage]:
    first = [*stages.bounded_distance(), *stages.solving_erasures()]
    return first + stages.cascade_on_the_other_axis() + stages.locating_by_rank()


def _cluster(stages: Repertoire) -> list[Stage]:
    return [stages.cascade(ERASED, erasures_only=True), *stages.solving_erasures(), stages.trapping_clusters()]


def _search(stages: Repertoire) -> list[Stage]:
    return [*stages.searching(), stages.cascade(ERASED), *stages.solving_erasures(codewords_only=True)]


def _erasures(stages: Repertoire) -> list[Stage]:
    if stages.methods.name != "auto":
        return [Stage(lambda: stages.methods.launches(stages.guarantee))]
    return [stages.cascade(erasures_only=True), *stages.solving_erasures()]


def _published(stages: Repertoire) -> list[Stage]:
    return [*_erasures(stages), stages.solving_flagged_lines()]


LOCATORS = {
    "auto": Locator(_auto, worthwhile),
    "cascade": Locator(_cascade),
    "product": Locator(_product),
    "interleaved": Locator(_interleaved),
    "rank": Locator(_rank, rank.proof, takes_extended_codes=False),
    "cluster": Locator(_cluster, distance=3, takes_extended_codes=False),
    "search": Locator(_search, required, takes_extended_codes=False),
    "erasures": Locator(_erasures, finds_errors=False),
    "published": Locator(_published, finds_errors=False, takes_extended_codes=False),
}
