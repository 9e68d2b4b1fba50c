"""Kernels that are compiled for one plan, from kernels/specialised. They give the bytes that the general kernels give.

Each module offers designs for one kind of plan, and none where a plan is not of that kind.
"""

from collections.abc import Callable, Iterable

from ...._plans.decoding import CASCADE, PRODUCT
from ...._plans.kernel import Kernel
from ...._plans.linear import LINEAR, SOLVE
from ...protocol import Operation
from . import decoders, encoders, programs, systems
from .design import Design, Use

_LARGEST_FIELD = 1 << 16
_ENOUGH_THREADS = 256  # on a multiprocessor, before a design that is otherwise worse is taken for having more
_OFFERS: dict[Kernel, list[Callable[[Operation, Use], Iterable[Design]]]] = {
    CASCADE: [decoders.words, decoders.cascade],
    PRODUCT: [decoders.product],
    LINEAR: [encoders.by_division, programs.compiled],
    SOLVE: [systems.elimination],
}


def design_for(operation: Operation, use: Use, shared_bytes: int) -> Design | None:
    """The best one that fits in so much shared memory. Without one, the general kernel serves."""
    field = operation.tower.extension
    if field.characteristic != 2 or field.order > _LARGEST_FIELD:
        return None

    def resident_threads(design: Design) -> int:
        return min(_ENOUGH_THREADS, shared_bytes // design.shared_bytes * design.threads)

    for offer in _OFFERS.get(operation.kernel, []):
        best = max(offer(operation, use), key=resident_threads, default=None)
        if best and best.shared_bytes <= shared_bytes:
            return best
    return None
