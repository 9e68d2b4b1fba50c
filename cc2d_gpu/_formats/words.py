"""One family of words: gathered from blocks, encoded or decoded, and put back."""

import functools
from typing import Any

import numpy as np

from .._backends import maps
from .._backends.protocol import Device, Operation
from .._batches.devices import to_host
from .._decoding.repertoire import STARTS_AGAIN
from .._decoding.stages import Workspace
from .._decoding.strategy import Options, Strategy
from .._plans import blocks as plans
from .._plans.decoding import FAILED
from . import packed
from .layout import Family
from .steps import Move, gathering, operation
from .together import Together

_LONG_RUN = 64  # bytes


class Words:
    """Blocks hold symbols here: the mask and the table are behind them. Each plan is made when first needed."""

    def __init__(self, family: Family, place: plans.Place, options: Options, erased_below: int = 0) -> None:
        self._family, self._code, self._place = family, family.code, place
        self._options, self._erased_below = options, erased_below

    @functools.cached_property
    def _packed_encoder(self) -> Operation | None:
        return packed.encoder(self._family, self._place.size)

    @functools.cached_property
    def _packed_repairer(self) -> Operation | None:
        return packed.repairer(self._family, self._place, self._erased_below)

    @functools.cached_property
    def _message_gatherer(self) -> Move:
        family = self._family
        return gathering(self._place.size, family.positions[:, ~family.is_parity], family.in_bits)

    @functools.cached_property
    def _parity_placer(self) -> Move:
        family = self._family
        sources = np.arange(family.positions.size).reshape(family.positions.shape)[:, family.is_parity]
        sizes = family.positions.size, self._place.size
        return Move(sizes, sources, family.positions[:, family.is_parity], in_bits=(False, family.in_bits))

    @functools.cached_property
    def _gatherer(self) -> Move:
        return gathering(self._place.size, self._family.positions, self._family.in_bits)

    @functools.cached_property
    def _strategy(self) -> Strategy:
        return Strategy(self._code._compiled, self._options)

    @functools.cached_property
    def _together(self) -> Together | None:
        return None if self._options.bounded else Together(self._family)

    @property
    def starts_again(self) -> bool:
        """Whether it has any of the stages of docs/beyond.md."""
        return self._strategy.revision >= STARTS_AGAIN or bool(self._together)

    @functools.cached_property
    def _crowding(self) -> Operation:
        code = self._code
        most_flags = self._strategy.guarantee.distance - 1 if self._options.bounded else code.n - code.k
        return operation(plans.CROWDING, plans.CrowdingPlan(code.n, most_flags), code.n)

    @functools.cached_property
    def _acceptor(self) -> Operation:
        positions = self._family.positions
        plan = plans.AcceptPlan(
            self._place,
            length=self._code.n,
            in_bits=self._family.in_bits,
            all_stored=bool((positions >= 0).all()),
            takes_guesses=self._options.partial,
            positions=positions.astype(np.uint32),
        )
        return operation(plans.ACCEPT, plan, positions.size + self._place.size)

    def encoding_bytes(self) -> int:
        """The size of the buffers that `encode` takes for one block."""
        return 0 if self._packed_encoder else 2 * self._family.positions.size

    def decoding_bytes(self, has_flags: bool) -> int:
        return 0 if self._packed_repairer and not has_flags else (2 + has_flags) * self._family.positions.size

    def encode(self, device: Device, blocks: Any) -> None:
        if self._packed_encoder:
            device.launch(self._packed_encoder, plans.PackedEncodeBuffers(blocks))
            return
        count = len(blocks) * self._place.words
        messages = self._message_gatherer.of(device, blocks).reshape(count, self._code.k)
        codewords = device.xp.empty((count, self._code.n), np.uint8)
        maps.launch_map(device, self._code._compiled.encoder(), messages, codewords)
        self._parity_placer.write(device, codewords.reshape(len(blocks), -1), blocks)

    @functools.cached_property
    def is_the_block_rearranged(self) -> bool:
        """Whether its words are all the block's bytes, in long runs. Then copying them beats looking for changes."""
        positions = self._family.positions.ravel()
        if self._family.in_bits or len(positions) != self._place.size or (positions < 0).any():
            return False
        return _LONG_RUN * int(np.count_nonzero(np.diff(positions) != 1)) < len(positions)

    @functools.cached_property
    def _word_placer(self) -> Move:
        positions = self._family.positions.ravel()
        return Move((len(positions), self._place.size), np.arange(len(positions)), positions)

    def repair_by_copying(self, device: Device, source: Any, flags: Any, blocks: Any) -> Any:
        """Repairs words that are the block rearranged. Writes all of `blocks`, and returns the words' statuses."""
        decoded, status = self._decoded(device, self._gatherer.of(device, source), self._erasures(device, flags))
        self._word_placer.write(device, decoded, blocks)
        return status

    def repair(self, device: Device, blocks: Any, flags: Any, parts: Any) -> None:
        """Repairs words that cross no other. `parts` start out FAILED."""
        if not self._packed_repairer:
            self._decode_and_accept(device, blocks, self._erasures(device, flags), parts)
            return
        device.launch(self._packed_repairer, plans.PackedRepairBuffers(blocks, parts, flags))
        if flags is not None and (left := np.flatnonzero((to_host(parts) == FAILED).any(axis=1))).size:
            indices = device.xp.asarray(left)
            their_blocks, their_parts = blocks[indices], parts[indices]
            self._decode_and_accept(device, their_blocks, self._erasures(device, flags[indices]), their_parts)
            blocks[indices], parts[indices] = their_blocks, their_parts

    def sweep(self, device: Device, blocks: Any, flags: Any, parts: Any, progress: Any, heeds_flags: bool) -> None:
        """One pass of an iteration. Words that decode lose their flags, whether or not they took them as erasures."""
        erasures, crowded = self._erasures(device, flags if heeds_flags else None), None
        if erasures is not None:
            crowded = device.xp.empty((len(erasures), 1), np.uint8)
            device.launch(self._crowding, plans.CrowdingBuffers(erasures, crowded))
            crowded = crowded.reshape(len(blocks), -1)
        self._decode_and_accept(device, blocks, erasures, parts, crowded=crowded, flags=flags, progress=progress)

    def clear_the_sure(self, device: Device, blocks: Any, suspects: Any, flags: Any, doubts: bool) -> None:
        """Decodes each word once, with the `flags` as erasures. Those that decode are no `suspects` any more."""
        parts = device.xp.full((len(blocks), self._place.parts), FAILED, np.uint8)
        self._decode_and_accept(device, blocks, self._erasures(device, flags), parts, doubts, flags=suspects)

    def _erasures(self, device: Device, flags: Any) -> Any:
        return None if flags is None else self._gatherer.of(device, flags).reshape(-1, self._code.n)

    def _decoded(self, device: Device, gathered: Any, erasures: Any, doubts: bool = False) -> tuple[Any, Any]:
        """The words of each block, and their statuses. If it `doubts`, those that took all the radius have failed."""
        xp, count = device.xp, len(gathered) * self._place.words
        decoded, status = xp.empty_like(gathered), xp.empty((len(gathered), self._place.words), np.uint8)
        outputs = decoded.reshape(count, -1), status, xp.empty(count, np.int32)
        self._strategy.decode(Workspace(device, self._code.shape, gathered.reshape(count, -1), erasures, outputs))
        if doubts:
            radius = self._strategy.guarantee.radius
            xp.copyto(status, np.uint8(FAILED), where=outputs[2].reshape(status.shape) >= max(radius, 1))
        if self._together:
            self._together.decode(device, gathered, erasures, decoded, status)
        return decoded, status

    def _decode_and_accept(
        self, device: Device, blocks: Any, erasures: Any, parts: Any, doubts: bool = False, **iteration: Any
    ) -> None:
        gathered = self._gatherer.of(device, blocks)
        decoded, status = self._decoded(device, gathered, erasures, doubts)
        device.launch(self._acceptor, plans.AcceptBuffers(gathered, decoded, status, blocks, parts, **iteration))
