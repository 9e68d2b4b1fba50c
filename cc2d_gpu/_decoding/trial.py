"""A trial decodes arrays apart from their result so far, which its codeword may then replace."""

import math
from collections.abc import Sequence

import numpy as np

from .._backends.protocol import Operation
from .._codes import spheres
from .._fields.integers import Array
from .._plans.beyond import ADOPT, START_TRIAL, AdoptBuffers, AdoptPlan, Plausibility, StartTrialBuffers, StartTrialPlan
from .._plans.decoding import BEYOND_RADIUS, DecodingBuffers, Guarantee, ProductBuffers
from .._zeros.structure import Arrangement
from .stages import Launch, Workspace

_LEAST_SPARE_BITS = 10  # of a plausible codeword, so that noise passes about once in 1,000 arrays at most
_MOST_TABLED_ERASURES = 1 << 11


def most_plausible_errors(code: Arrangement, erasure_counts: int) -> Array:
    """For each number of erasures below this count. Without errors, the erasures determine a codeword or do not."""
    erasures = np.arange(min(erasure_counts, code.n + 1))
    return np.maximum(spheres.most_errors(code.n, code.k, code.field.order, _LEAST_SPARE_BITS, erasures), 0)


def _budget(code: Arrangement) -> int:
    return max(0, code.n - code.k - math.ceil(_LEAST_SPARE_BITS / math.log2(code.field.order)))


def has_room(code: Arrangement, radius: int) -> bool:
    """Whether more errors than these can be plausible. Each costs a symbol, and so do their row and their column."""
    return _budget(code) >= radius + 3


def _plausibility(code: Arrangement) -> Plausibility:
    checks, q = code.n - code.k, code.field.order
    row_costs, column_costs = (spheres.symbols_to_choose(side, side, q) for side in code.shape)
    return Plausibility(
        most_errors=np.append(most_plausible_errors(code, min(checks, _MOST_TABLED_ERASURES)), 0),
        row_costs=row_costs,
        column_costs=column_costs,
        budget=_budget(code),
    )


def decoding_buffers(workspace: Workspace) -> DecodingBuffers:
    return DecodingBuffers(workspace.received, workspace.erasures, workspace.candidates, *workspace.trial[:2])


def iterating_buffers(workspace: Workspace) -> ProductBuffers:
    """Iteration goes on from the candidates, and leaves there whatever it gets to."""
    arrays, (status, corrected, line_flags) = workspace.candidates, workspace.trial
    return ProductBuffers(arrays, workspace.erasures, arrays, status, corrected, arrays, line_flags)


def _starting_buffers(workspace: Workspace) -> StartTrialBuffers:
    return StartTrialBuffers(workspace.received, workspace.candidates, workspace.trial.status)


def _adopting_buffers(workspace: Workspace) -> AdoptBuffers:
    return AdoptBuffers(*workspace.decoding_buffers(), workspace.candidates, workspace.trial.status)


def starting(code: Arrangement) -> Launch:
    return Launch(
        Operation(START_TRIAL, code.base.grid.tower, StartTrialPlan(code.n), code.n, code.n), _starting_buffers
    )


def adopting(
    code: Arrangement, guarantee: Guarantee, *, if_plausible: bool, beyond_radius: int = BEYOND_RADIUS
) -> Launch:
    plan = AdoptPlan(
        guarantee=guarantee,
        rows=code.shape[0],
        columns=code.shape[1],
        plausibility=(_plausibility(code),) if if_plausible else (),
        beyond_radius=beyond_radius,
    )
    return Launch(Operation(ADOPT, code.base.grid.tower, plan, code.n, code.n), _adopting_buffers)


def of(code: Arrangement, guarantee: Guarantee, launches: Sequence[Launch]) -> list[Launch]:
    """A whole trial, whose codeword counts only if it is plausible. So it lets next to no more noise pass."""
    return [starting(code), *launches, adopting(code, guarantee, if_plausible=True)]
