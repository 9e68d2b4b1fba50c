"""The plan of the rank locator. Codes are as stored."""

import numpy as np

from .._backends.protocol import Operation
from .._compiler.compiled_code import CompiledCode
from .._plans.beyond import RANK, PairPlan, RankPlan
from .._plans.constants import NONE, POSITION_SPAN
from .._plans.decoding import Guarantee
from .._zeros.pairs import MOST_CHECKS, Pair, Proof
from .._zeros.structure import Structure
from .methods import Methods
from .trial import most_plausible_errors


def proof(compiled: CompiledCode) -> Proof | None:
    """That of a radius larger than the cascade's."""
    return compiled.pairs().proving_more_than((compiled.distance_bound - 1) // 2)


def gains(compiled: CompiledCode, radius: int) -> bool:
    """Whether its pairs reach past this radius. Just past a large one, the cascade finds all that they would."""
    code = compiled.structure
    if compiled.arrangement.is_extended or (code.is_product and min(code.grid.shape) > 1):
        return False
    enough = radius + radius // 16 + 1
    return compiled.pairs().reach >= enough and most_plausible_errors(code, 1)[0] >= enough


def _pair_plan(code: Structure, pair: Pair) -> PairPlan:
    zeros, width = np.flatnonzero(code.zeros), code.grid.shape[1]
    theta, phi = pair.sums(code.grid.shape)
    return PairPlan(
        checks=np.searchsorted(zeros, pair.checks @ (width, 1)),
        shifts=len(pair.shifts),
        sums=np.searchsorted(zeros, theta * width + phi),
        powers=code.grid.tower.ops.power(np.outer(code.grid.across.point(pair.checks[:, 1]), np.arange(POSITION_SPAN))),
    )


def operation(compiled: CompiledCode, methods: Methods, guarantee: Guarantee, proved: Proof | None) -> Operation:
    code, pairs = compiled.structure.as_stored(), compiled.pairs()
    most = min(code.zero_count, MOST_CHECKS)
    most_errors = most_plausible_errors(code, max(most - 1, 1))
    choices = [pairs.best(erasures) if errors else [] for erasures, errors in enumerate(most_errors)]
    if proved:  # it goes first, or another pair could stop at a farther codeword
        choices[0].insert(0, len(pairs.all))
        most_errors[0] = max(most_errors[0], proved.radius)
    every_pair = [*pairs.all, proved.pair] if proved else pairs.all
    used, most_choices = sorted(set().union(*choices)), max(map(len, choices))
    table = np.full((len(choices), most_choices), NONE)
    for row, numbers in zip(table, choices, strict=True):
        row[: len(numbers)] = np.searchsorted(used, numbers)
    plan = RankPlan(
        **vars(methods.plan_for_located_sets(guarantee, most)),
        pairs=tuple(_pair_plan(code, every_pair[number]) for number in used),
        most_choices=most_choices,
        choices=table,
        most_errors=most_errors,
    )
    return Operation(RANK, code.grid.tower, plan, code.n + most * most, max(most + 1, code.shape[1]))
