"""Erasures that every array of a batch shares, as after the loss of a disk, a track or a chip."""

import functools
from dataclasses import dataclass

import numpy as np

from .._backends import registry
from .._backends.protocol import LANES, Operation
from .._fields.integers import Array, symbol_type
from .._fields.tower import binary_tower
from .._plans.decoding import BEYOND_RADIUS, FAILED
from .._plans.filling import CONFIRM_FILLING, ConfirmFillingBuffers, ConfirmFillingPlan, StripesBuffers
from .._plans.linear import LinearBuffers
from .._zeros.structure import Arrangement
from . import filling
from .stages import Workspace
from .strategy import Strategy

# The time that solving a mask takes, as the symbols that a CPU decodes meanwhile.
_LEAST_SYMBOLS, _SYMBOLS_AN_ENTRY = 1 << 19, 1
_ELIMINATING = 16  # times as long as the cascade
_GPU_SPEED = 256  # over a CPU's, as is assumed here; a GPU also has the program to compile
_SMALLEST_CALL = 1 << 14  # symbols; the mask of a smaller call is not looked at
_MOST_MASKS = 32
_CHUNKS_A_RETRY = 8


@dataclass(frozen=True, eq=False)
class Solution:
    """A mask as one row of flags, and the kernel that fills it in. A linear program needs a `confirmation`."""

    mask: Array
    filler: Operation
    confirmation: Operation | None = None

    def fill(self, workspace: Workspace) -> None:
        device, received = workspace.device, workspace.received
        outputs = workspace.codewords, workspace.status, workspace.corrected
        if not self.confirmation:
            device.launch(self.filler, StripesBuffers(received, *outputs))
            return
        flags = device.xp.empty((len(received), 1), np.uint8)
        device.launch(self.filler, LinearBuffers(received, workspace.codewords, flags))
        device.launch(self.confirmation, ConfirmFillingBuffers(received, flags, *outputs))


@dataclass
class _Account:
    """A mask is solved when the arrays that have had it took as long as solving would."""

    symbols_to_go: float
    planning: int | None = None  # the further symbols that this mask costs, worked out once the first are paid
    is_tried: bool = False
    solution: Solution | None = None


def _spans(mask: Array) -> Array:
    """Rows (start, length) that cover the erasures. Each fills a vector, if there is room."""
    places = np.flatnonzero(mask)
    breaks = np.flatnonzero(np.diff(places) > LANES)
    starts, ends = places[np.append(0, breaks + 1)], places[np.append(breaks, -1)] + 1
    return np.column_stack([starts, np.clip(ends - starts, LANES // 2, mask.size - starts)])


class SharedMasks:
    """The latest masks that one decoder has met, with the solutions of those that were worth one."""

    def __init__(self, code: Arrangement, strategy: Strategy) -> None:
        self._code, self._strategy = code, strategy
        self.gpu_speed: float = _GPU_SPEED
        self._account_of = functools.lru_cache(_MOST_MASKS)(lambda _packed_mask: _Account(_LEAST_SYMBOLS))

    def heeds(self, arrays: int, on_gpu: bool) -> bool:
        """Whether a call is large enough for a look at its mask. A named method has to find the values itself."""
        return self._strategy.chooses_its_method and arrays > 1 and self._symbols(arrays, on_gpu) >= _SMALLEST_CALL

    def solution(self, mask: Array, arrays: int, on_gpu: bool) -> Solution | None:
        """Counts so many more arrays with this mask. None while it is not worth solving, or if it cannot be."""
        account = self._account_of(np.packbits(mask).tobytes())
        if account.is_tried:
            return account.solution
        erased = mask.reshape(self._code.shape) != 0
        account.symbols_to_go -= self._symbols(arrays, on_gpu) * self._slowness(erased)
        if account.symbols_to_go > 0:
            return None
        if account.planning is None:
            account.planning = _SYMBOLS_AN_ENTRY * filling.planning_work(self._code, erased)
        if account.symbols_to_go + account.planning <= 0:
            account.is_tried = True  # other threads take the usual stages meanwhile
            account.solution = self._solved(erased)
        return account.solution

    def _symbols(self, arrays: int, on_gpu: bool) -> float:
        return arrays * self._code.n / (self.gpu_speed if on_gpu else 1)

    def _slowness(self, erased: Array) -> int:
        """Past its guarantee, each word is solved by an elimination of its own."""
        return _ELIMINATING if 1 in erased.shape and erased.sum() >= self._strategy.guarantee.distance else 1

    def _solved(self, erased: Array) -> Solution | None:
        code, mask = self._code, erased.reshape(1, -1).astype(np.uint8)
        if not (erased.any() and self._stages_fill(mask)):
            return None
        if by_rows := filling.lost_rows(code, erased, self._strategy.guarantee):
            return Solution(mask, by_rows)
        if not (program := filling.program(code, erased)):
            return None
        unit = symbol_type(code.field.order).itemsize
        plan = ConfirmFillingPlan(self._strategy.guarantee, code.n, unit, int(erased.sum()), _spans(mask))
        return Solution(mask, program, Operation(CONFIRM_FILLING, binary_tower(), plan, code.n))

    def _stages_fill(self, mask: Array) -> bool:
        """Without errors, what the stages do depends on the mask alone. So one array shows that the results agree."""
        received = mask.astype(symbol_type(self._code.field.order))
        workspace = Workspace.with_outputs(registry.host_backend(), self._code.shape, received, mask)
        self._strategy.decode(workspace)
        return workspace.status[0] <= BEYOND_RADIUS and not workspace.codewords.any()


class Filler:
    """Decodes the chunks of one call by a solution. The stages take the arrays that have errors too."""

    def __init__(self, solution: Solution, strategy: Strategy) -> None:
        self._solution, self._strategy = solution, strategy
        self._chunks_to_skip = 0  # after a chunk that it mostly failed on; threads may race, as no result depends on it

    def decode(self, workspace: Workspace) -> None:
        """The workspace comes without erasures, since most chunks never need their flags."""
        device, count, is_skipped = workspace.device, len(workspace.received), self._chunks_to_skip > 0
        workspace.fail_all() if is_skipped else self._solution.fill(workspace)
        if not device.may_hold(workspace.status, FAILED):
            return
        if is_skipped:
            self._chunks_to_skip -= 1
        elif device.xp is np and 4 * np.count_nonzero(workspace.status == FAILED) > 3 * count:
            self._chunks_to_skip = _CHUNKS_A_RETRY - 1
        workspace.erasures = device.xp.repeat(device.xp.asarray(self._solution.mask), count, axis=0)
        self._strategy.decode_failures(workspace)
