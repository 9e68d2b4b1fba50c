"""Where a falling curve of uncertain error rates crosses a target. Places run from 0, the most noise, to 1."""

import itertools
import math
import statistics
from collections.abc import Mapping
from typing import NamedTuple

from .estimated import USELESS_SPREAD, Estimate

Curve = Mapping[float, Estimate]
_SATURATED = 0.9  # a higher rate says little of how far away the crossing is
# A straight line through two rates will do if they differ by at most the first factor, and if the nearer one is off the
# target by at most the second, where they lie on either side of it, or else by the third.
_WIDEST_PAIR, _NEAR_BETWEEN, NEAR = 1e4, 10, 4


class Crossing(NamedTuple):
    """The true one lies between the `noisiest` and the `quietest` place."""

    place: float
    noisiest: float
    quietest: float
    converged: bool


def depth(rate: float) -> float:
    """The rate as deviations of a Gaussian tail. Along this scale, waterfalls and floors are both nearly straight."""
    return -statistics.NormalDist().inv_cdf(min(max(rate, 1e-300), 1 - 1e-16))


def says_how_far(estimate: Estimate) -> bool:
    return 0 < estimate.rate < _SATURATED


def bracket(curve: Curve, target: float) -> tuple[float | None, float | None]:
    """The last place whose rate is above the target, and the next one. Either may be missing."""
    above = max((place for place, found in curve.items() if found.rate > target), default=None)
    return above, min((place for place in curve if above is None or place > above), default=None)


def slope(curve: Curve, target: float) -> float | None:
    """Of the depth, between the place nearest the target and the nearest one whose rate differs clearly from that."""
    known = [(depth(found.rate), place, found.rate) for place, found in curve.items() if says_how_far(found)]
    known.sort(key=lambda entry: abs(entry[0] - depth(target)))
    for (deep, place, rate), (other_deep, other_place, other_rate) in itertools.product(known[:1], known[1:]):
        if abs(math.log(rate / other_rate)) > math.log(5) and (other_deep - deep) * (other_place - place) > 0:
            return (other_deep - deep) / (other_place - place)
    return None


def _on_line(first: tuple[float, float], second: tuple[float, float], target: float) -> float:
    """Where the line through two places and their rates meets the target."""
    start, end = depth(first[1]), depth(second[1])
    return first[0] + (second[0] - first[0]) * ((depth(target) - start) / (end - start) if end > start else 0.5)


def guess(curve: Curve, target: float, steepness: float | None) -> float:
    """It interpolates, extrapolates with the slope `steepness`, or halves what is left, as far as the curve allows."""
    above, below = bracket(curve, target)
    start, end = above or 0.0, 1.0 if below is None else below
    telling = [
        (place, curve[place].rate) for place in (above, below) if place is not None and says_how_far(curve[place])
    ]
    if len(telling) == 2:
        return _on_line(telling[0], telling[1], target)
    if not (telling and steepness):
        return (start + end) / 2
    place = telling[0][0] + (depth(target) - depth(telling[0][1])) / steepness
    if above is None or below is None:
        return min(max(place, start), end)
    return place if start < place < end else (start + end) / 2


def factor_off(estimate: Estimate, target: float) -> float:
    return max(estimate.rate / target, target / estimate.rate) if estimate.rate else math.inf


def _is_usable(pair: tuple[Estimate, Estimate]) -> bool:
    """Whether both have intervals, and the second is surely the lower."""
    return all(says_how_far(one) and (one.spread or 0) <= USELESS_SPREAD for one in pair) and pair[0].low > pair[1].high


def _is_close(above: Estimate, below: Estimate, target: float) -> bool:
    near = _NEAR_BETWEEN if above.rate > target > below.rate else NEAR
    is_near = min(factor_off(above, target), factor_off(below, target)) <= near
    return is_near and above.rate <= _WIDEST_PAIR * below.rate


def by_a_pair(curve: Curve, target: float) -> Crossing | None:
    """From the best two rates that lie close to the target, if there are any. The interval takes both of theirs."""
    found = []
    for first, second in itertools.combinations(sorted(curve), 2):
        if _is_usable(pair := (curve[first], curve[second])) and _is_close(*pair, target):
            ends = itertools.product((pair[0].low, pair[0].high), (pair[1].low, pair[1].high))
            corners = [_on_line((first, one), (second, other), target) for one, other in ends]
            place = _on_line((first, pair[0].rate), (second, pair[1].rate), target)
            crossed = Crossing(place, min(corners), max(corners), all(one.converged for one in pair))
            found.append((not crossed.converged, abs(place - first) + abs(place - second), crossed))
    return min(found)[-1] if found else None


def roughly(curve: Curve, target: float, steepness: float | None) -> Crossing:
    """Its interval runs between the places that are surely on each side of the target, or else to the ends."""
    place = guess(curve, target, steepness)
    noisiest = max((at for at, found in curve.items() if found.low > target and at <= place), default=0.0)
    quietest = min((at for at, found in curve.items() if found.high < target and at >= place), default=1.0)
    return Crossing(place, noisiest, quietest, False)
