"""The stages for a code whose lines are codewords: product iteration, and those that take the arrays it leaves."""

from .._backends.protocol import Operation
from .._plans.decoding import UNCONFIRMED, ProductBuffers
from . import lines, trial
from .methods import Suspects
from .repertoire import ERASED, RETRIES, STARTS_AGAIN, Repertoire
from .stages import Launch, Stage, Workspace

_QUICK_PASSES = 6  # which solve nearly every array that vetoes would not help, and cost less


def _product_buffers(workspace: Workspace) -> ProductBuffers:
    return ProductBuffers(*workspace.decoding_buffers(), guess=workspace.guess, failed_lines=workspace.line_flags)


def _iterations(stages: Repertoire) -> list[Stage]:
    """Where vetoes gain, they take the arrays that a few plain passes leave. Plain iteration takes the rest."""

    def plainly(iteration: Operation) -> list[Launch]:
        return [Launch(iteration, _product_buffers)]

    if not (stages.starts_again and lines.gain_by_vetoes(stages.full_lines)) or stages.has_strong_lines:
        return stages.with_iteration(plainly, is_first=True)
    stages.uses(STARTS_AGAIN)

    def quickly(iteration: Operation) -> list[Launch]:
        return [Launch(lines.without_retries(iteration, _QUICK_PASSES), _product_buffers)]

    def with_vetoes(iteration: Operation) -> list[Launch]:
        most_errors = int(trial.most_plausible_errors(stages.code, 1)[0])
        return [Launch(lines.with_vetoes(iteration, most_errors), Workspace.decoding_buffers)]

    return [
        *stages.with_iteration(quickly, is_first=True),
        *stages.with_iteration(with_vetoes),
        *stages.with_iteration(plainly),
    ]


def _eliminations(stages: Repertoire) -> list[Stage]:
    # A line that has filled its erasures has determined them, so only the others are unknowns.
    unfilled = Stage(lambda: stages.methods.launches(stages.guarantee, Suspects.UNFILLED), ERASED)
    # Where the lines are all that there is, they have already solved any system with one solution.
    if stages.full_lines.are_all_zeros:
        return [unfilled]
    return [unfilled, Stage(lambda: stages.methods.launches(stages.guarantee, Suspects.STILL_FAILING))]


def _cascades_on_trial(stages: Repertoire) -> list[Stage]:
    """They need zeros beside the lines to confirm what they find. On strong lines, the first has run already."""
    schedule = stages.compiled.schedule()
    if stages.full_lines.imply_all_zeros or stages.code.is_extended:
        return []
    if stages.has_strong_lines:
        return stages.trying_the_cascade(schedule.other_axis)
    return [*stages.trying_the_cascade(schedule), *stages.trying_the_cascade(schedule.other_axis)]


def _from_the_columns(stages: Repertoire) -> list[Stage]:
    """Where lines decode wrongly, it matters which go first. In a square of like lines, neither is better."""
    code, full_lines = stages.code, stages.full_lines
    are_alike = code.shape[0] == code.shape[1] and full_lines.of_rows.distance == full_lines.of_columns.distance
    if are_alike or stages.has_strong_lines or not (stages.may_try and stages.has_lines_both_ways):
        return []
    stages.uses(STARTS_AGAIN)

    def launches(iteration: Operation) -> list[Launch]:
        iterations = lines.one_pass(iteration, code, on_rows=False), lines.without_bound(iteration)
        return trial.of(code, stages.guarantee, [Launch(one, trial.iterating_buffers) for one in iterations])

    return stages.with_iteration(launches)


def iterating(stages: Repertoire) -> list[Stage]:
    if stages.guarantee.bounded:  # iteration adds nothing within the guarantee
        return [stages.cascade()]
    stages.uses(RETRIES)
    confirming = Stage(stages.cascade(bounded=True).launches, takes=UNCONFIRMED)
    first = [*_iterations(stages), *stages.locating_together(UNCONFIRMED), confirming]
    if not stages.eliminates:
        return [*first, stages.cascade(bounded=True)]
    cascade = stages.cascade(bounded=not stages.has_strong_lines)
    return [*first, cascade, *_eliminations(stages), *_cascades_on_trial(stages), *_from_the_columns(stages)]
