"""One family of words: gathered from blocks, encoded or decoded, and put back."""

import functools
from typing import Any

import numpy as np

from .._backends import maps
from .._backends.protocol import Device, Operation
from .._batches.devices import to_host
from .._codes.code import Code
from .._decoding.repertoire import STARTS_AGAIN
from .._decoding.stages import Workspace
from .._decoding.strategy import Options, Strategy
from .._plans import blocks as plans
from .._plans.decoding import FAILED
from . import packed
from .family import Family
from .steps import Move, gathering, operation
from .together import Together

_LONG_RUN = 64  # bytes


class Words:
    """Blocks hold symbols here: the mask and the table are behind them. Each plan is made when first needed."""

    def __init__(self, family: Family, place: plans.Place, options: Options) -> None:
        self.family, self.place, self._options = family, place, options
        self._unit = family.dtype.itemsize

    @property
    def _has_decoder(self) -> bool:
        """The Hamming code has only its packed kernel, which fills no erasures."""
        return isinstance(self.family.code, Code)

    @property
    def _code(self) -> Code:
        assert isinstance(self.family.code, Code)
        return self.family.code

    @functools.cached_property
    def _packed_encoder(self) -> Operation | None:
        return packed.encoder(self.family, self.place)

    @functools.cached_property
    def _packed_repairer(self) -> Operation | None:
        return packed.repairer(self.family, self.place)

    @functools.cached_property
    def _message_gatherer(self) -> Move:
        family = self.family
        return gathering(self.place.size, family.positions[:, ~family.is_parity], family.width, self._unit)

    @functools.cached_property
    def _parity_placer(self) -> Move:
        family = self.family
        sources = np.arange(family.positions.size).reshape(family.positions.shape)[:, family.is_parity]
        sizes, targets = (self._unit * family.positions.size, self.place.size), family.positions[:, family.is_parity]
        return Move(sizes, sources, targets, widths=(0, family.width), unit=self._unit)

    @functools.cached_property
    def _gatherer(self) -> Move:
        return gathering(self.place.size, self.family.positions, self.family.width, self._unit)

    @functools.cached_property
    def _flag_gatherer(self) -> Move:
        is_same = self._unit == 1
        return self._gatherer if is_same else gathering(self.place.size, self.family.positions, self.family.width)

    @functools.cached_property
    def _strategy(self) -> Strategy:
        return Strategy(self._code._compiled, self._options)

    @functools.cached_property
    def _together(self) -> Together | None:
        return None if self._options.bounded else Together(self.family)

    @property
    def starts_again(self) -> bool:
        """Whether it has any of the stages of docs/beyond.md."""
        return self._has_decoder and (self._strategy.revision >= STARTS_AGAIN or bool(self._together))

    @functools.cached_property
    def _crowding(self) -> Operation:
        code = self._code
        most_flags = self._strategy.guarantee.distance - 1 if self._options.bounded else code.n - code.k
        return operation(plans.CROWDING, plans.CrowdingPlan(code.n, most_flags), code.n)

    @functools.cached_property
    def _acceptor(self) -> Operation:
        positions = self.family.positions
        plan = plans.AcceptPlan(
            self.place,
            length=self._code.n,
            width=self.family.width,
            unit=self._unit,
            all_stored=bool((positions >= 0).all()),
            takes_guesses=self._options.partial,
            positions=positions.astype(np.uint32),
        )
        return operation(plans.ACCEPT, plan, positions.size + self.place.size)

    def encoding_bytes(self) -> int:
        """The size of the buffers that `encode` takes for one block."""
        return 0 if self._packed_encoder else 2 * self._unit * self.family.positions.size

    def decoding_bytes(self, has_flags: bool) -> int:
        is_packed = self._packed_repairer and not (has_flags and self._has_decoder)
        return 0 if is_packed else (2 * self._unit + has_flags) * self.family.positions.size

    def encode(self, device: Device, blocks: Any) -> None:
        if self._packed_encoder:
            maps.launch_map(device, self._packed_encoder, blocks)
            return
        count = len(blocks) * self.place.words
        messages = self._as_symbols(self._message_gatherer.of(device, blocks)).reshape(count, self._code.k)
        codewords = device.xp.empty((count, self._code.n), self.family.dtype)
        maps.launch_map(device, self._code._compiled.encoder(), messages, codewords)
        self._parity_placer.write(device, codewords.reshape(len(blocks), -1).view(np.uint8), blocks)

    def _as_symbols(self, gathered: Any) -> Any:
        return gathered if self._unit == 1 else gathered.view(self.family.dtype)

    @functools.cached_property
    def is_the_block_rearranged(self) -> bool:
        """Whether its words are all the block's bytes, in long runs. Then copying them beats looking for changes."""
        positions = self.family.positions.ravel()
        if self.family.in_bits or len(positions) != self.place.size or (positions < 0).any():
            return False
        return _LONG_RUN * int(np.count_nonzero(np.diff(positions) != 1)) < len(positions)

    @functools.cached_property
    def _word_placer(self) -> Move:
        positions = self.family.positions.ravel()
        return Move((len(positions), self.place.size), np.arange(len(positions)), positions)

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
        maps.launch_map(device, self._packed_repairer, blocks, parts, flags)
        if (
            flags is not None
            and self._has_decoder
            and (left := np.flatnonzero((to_host(parts) == FAILED).any(axis=1))).size
        ):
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
        parts = device.xp.full((len(blocks), self.place.parts), FAILED, np.uint8)
        self._decode_and_accept(device, blocks, self._erasures(device, flags), parts, doubts, flags=suspects)

    def _erasures(self, device: Device, flags: Any) -> Any:
        return None if flags is None else self._flag_gatherer.of(device, flags).reshape(-1, self._code.n)

    def _decoded(self, device: Device, gathered: Any, erasures: Any, doubts: bool = False) -> tuple[Any, Any]:
        """The words of each block, and their statuses. If it `doubts`, those that took all the radius have failed."""
        xp, count = device.xp, len(gathered) * self.place.words
        decoded, status = xp.empty_like(gathered), xp.empty((len(gathered), self.place.words), np.uint8)
        received, codewords = self._as_symbols(gathered), self._as_symbols(decoded)
        outputs = codewords.reshape(count, -1), status, xp.empty(count, np.int32)
        self._strategy.decode(Workspace(device, self._code.shape, received.reshape(count, -1), erasures, outputs))
        if doubts:
            radius = self._strategy.guarantee.radius
            xp.copyto(status, np.uint8(FAILED), where=outputs[2].reshape(status.shape) >= max(radius, 1))
        if self._together:
            self._together.decode(device, received, erasures, codewords, status)
        return decoded, status

    def _decode_and_accept(
        self, device: Device, blocks: Any, erasures: Any, parts: Any, doubts: bool = False, **iteration: Any
    ) -> None:
        gathered = self._gatherer.of(device, blocks)
        decoded, status = self._decoded(device, gathered, erasures, doubts)
        device.launch(self._acceptor, plans.AcceptBuffers(gathered, decoded, status, blocks, parts, **iteration))
