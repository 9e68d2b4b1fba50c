"""The strategy for an extended code, and the choice between it and that for an ideal."""

from typing import Any

import numpy as np

from .._backends.protocol import Device
from .._compiler.compiled_code import CompiledCode, CompiledExtension
from .._plans.decoding import BEYOND_RADIUS, CLEAN, Guarantee
from .._plans.linear import LinearBuffers
from .extended_products import Lines, ProductDecoder
from .extended_words import Damage, WordDecoder, chosen
from .stages import Workspace
from .strategy import Options, Strategy

_LOCATORS = ("auto", "cascade", "product")


def _check(options: Options) -> None:
    if options.locator not in _LOCATORS or options.method != "auto" or options.cluster:
        asked = f"locator={options.locator!r}" if options.method == "auto" else f"method={options.method!r}"
        raise ValueError(
            f"{'cluster=' if options.cluster else asked} works on the spectrum or the shifts of a code, and an "
            f"extended code has neither; use locator='auto', 'cascade' or 'product', and no method"
        )


class ExtendedStrategy:
    def __init__(self, compiled: CompiledExtension, options: Options) -> None:
        _check(options)
        self._compiled, code, self._words = compiled, compiled.arrangement, None
        self.guesses = options.partial
        self._iterates = options.partial or not (options.bounded or options.locator == "cascade")
        self._trusts_iteration = not (options.bounded or options.locator == "cascade")
        if len(lines := code.lines()) == 1:
            locator = "auto" if options.locator == "auto" else "cascade"
            self._words = WordDecoder(lines[0], Options(locator, bounded=options.bounded))
            self.guarantee = self._words.guarantee
        else:
            self._product = ProductDecoder(code)
            self.guarantee = Guarantee(code.distance_bound, (code.distance_bound - 1) // 2, options.bounded)

    def decode(self, workspace: Workspace) -> None:
        self._decode(workspace, self.guesses)

    def locate(self, workspace: Workspace) -> None:
        self._decode(workspace, keeps_guesses=False)

    def _are_codewords(self, device: Device, arrays: Any) -> Any:
        flags = device.xp.empty((len(arrays), 1), np.uint8)
        device.launch(self._compiled.parity_check(), LinearBuffers(arrays, flags=flags))
        return flags[:, 0] == 0

    def _decode(self, workspace: Workspace, keeps_guesses: bool) -> None:
        """The check costs far less than decoding, so clean arrays are set aside first."""
        device, received, erasures = workspace.device, workspace.received, workspace.erasures
        is_damaged = ~self._are_codewords(device, received)
        if erasures is not None:
            is_damaged |= erasures.any(axis=1)
        workspace.codewords[...], workspace.status[...], workspace.corrected[...] = received, CLEAN, 0
        if (left := chosen(device.xp, is_damaged)) is None:
            return
        part = Workspace.with_outputs(
            device, workspace.shape, received[left], None if erasures is None else erasures[left]
        )
        self._decode_damaged(part, keeps_guesses)
        workspace.codewords[left], workspace.status[left] = part.codewords, part.status
        workspace.corrected[left] = part.corrected

    def _decode_damaged(self, workspace: Workspace, keeps_guesses: bool) -> None:
        xp, received = workspace.device.xp, workspace.received
        if self._words:
            found, status, damage = self._words.decode(workspace.device, received, workspace.erasures)
        else:
            found, is_codeword = self._decode_product(workspace)
            damage = Damage.between(xp, received, found, workspace.erasures)
            accepted = is_codeword if self._trusts_iteration else is_codeword & damage.is_within(self.guarantee)
            status = damage.status(xp, self.guarantee, accepted)
        is_ok = status <= BEYOND_RADIUS
        workspace.codewords[...] = found if keeps_guesses else xp.where(is_ok[:, None], found, received)
        workspace.status[...], workspace.corrected[...] = status, damage.changed * is_ok

    def _decode_product(self, workspace: Workspace) -> tuple[Any, Any]:
        """A guess at each array, and whether it is a codeword."""
        device, received, erasures = workspace.device, workspace.received, workspace.erasures
        xp, shape = device.xp, (len(received), *workspace.shape)
        marks = None if erasures is None else erasures.reshape(shape)
        rows = self._product.lines(device, 0, received.reshape(shape), marks)
        found, is_codeword = received.copy(), xp.zeros(len(received), np.bool_)
        if self._iterates:
            guesses, is_codeword = self._product.iterate(device, rows, marks)
            found = guesses.reshape(received.shape)
        is_settled = is_codeword & Damage.between(xp, received, found, erasures).is_within(self.guarantee)
        # The rows' costs never exceed the damage.
        if (left := chosen(xp, ~is_settled & (rows.costs.sum(axis=1) < self.guarantee.distance))) is not None:
            marked = None if erasures is None else erasures[left]
            near, is_near = self._within_guarantee(
                device, Lines(*(part[left] for part in rows)), received[left], marked
            )
            found[left], is_codeword[left] = xp.where(is_near[:, None], near, found[left]), is_codeword[left] | is_near
        return found, is_codeword

    def _within_guarantee(self, device: Device, rows: Lines, received: Any, erasures: Any) -> tuple[Any, Any]:
        arrays, has_columns = self._product.by_thresholds(device, rows)
        arrays = arrays.reshape(received.shape)
        is_within = Damage.between(device.xp, received, arrays, erasures).is_within(self.guarantee)
        return arrays, has_columns & self._are_codewords(device, arrays) & is_within


def strategy_for(compiled: CompiledCode | CompiledExtension, options: Options) -> Strategy | ExtendedStrategy:
    return Strategy(compiled, options) if isinstance(compiled, CompiledCode) else ExtendedStrategy(compiled, options)


def revision_of(strategy: Strategy | ExtendedStrategy) -> int:
    """Product iteration is at its second rule. Every other way of decoding is at its first."""
    return int(isinstance(strategy, Strategy) and strategy.iterates)
