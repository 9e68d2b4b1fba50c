"""Kernels that are compiled for one plan, from kernels/specialised. They give the bytes that the general kernels give.

Each module offers designs for one kind of plan, from the cheapest on, and none where a plan is not of that kind.
"""

from collections.abc import Callable, Iterable
from dataclasses import replace

from ...._plans.constants import WARP
from ...._plans.decoding import CASCADE, PRODUCT
from ...._plans.fusions import CROSSING, SERIES, STORED_BITS, STORED_WORDS
from ...._plans.kernel import Kernel
from ...._plans.linear import LINEAR, SOLVE
from ...._plans.soft import TURBO
from ...protocol import Operation, Use
from ..occupancy import ENOUGH_WARPS, Multiprocessor
from . import decoders, encoders, formats, programs, soft, systems
from .design import Design, parts

_LARGEST_FIELD = 1 << 16
_OFFERS: dict[Kernel, list[Callable[[Operation, Use], Iterable[Design]]]] = {
    CASCADE: [decoders.words, decoders.cascade, decoders.screen],
    PRODUCT: [decoders.product],
    LINEAR: [encoders.by_division, programs.compiled],
    SOLVE: [systems.elimination],
    STORED_WORDS: [formats.stored_words],
    STORED_BITS: [formats.stored_bits],
    CROSSING: [formats.crossing],
    SERIES: [soft.series],
    TURBO: [soft.turbo],
}


def design_for(operation: Operation, use: Use, multiprocessor: Multiprocessor) -> Design | None:
    """The cheapest that leaves room for enough warps, or else for the most. Without one, the general kernel serves."""
    field = operation.tower.extension
    if field.characteristic != 2 or field.order > _LARGEST_FIELD:
        return None

    def useful_warps(design: Design) -> int:
        return min(multiprocessor.wanted_warps, multiprocessor.resident_warps(design.threads, design.shared_bytes))

    for offer in _OFFERS.get(operation.kernel, []):
        best = max(offer(operation, use), key=useful_warps, default=None)
        if best and (blocks := multiprocessor.resident_blocks(best.threads, best.shared_bytes)):
            return replace(best, resident_blocks=min(blocks, parts(ENOUGH_WARPS * WARP, best.threads)))
    return None
