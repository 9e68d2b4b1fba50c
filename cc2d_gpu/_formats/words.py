"""One family of words: gathered from blocks, encoded or decoded, and put back."""

import functools
from typing import Any

import numpy as np

from .._backends.protocol import Device, Operation
from .._backends.subsets import Subset
from .._codes.code import Code
from .._decoding.repertoire import STARTS_AGAIN
from .._decoding.stages import Workspace
from .._decoding.strategy import Options, Strategy
from .._plans import blocks as plans
from .._plans.decoding import FAILED
from .._plans.fusions import STORED_BITS, STORED_WORDS, ByteWords, Storage, StoredBitsPlan, StoredWordsPlan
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

    def encode(self, device: Device, blocks: Any, chosen: Any = None) -> None:
        """Only a family of one word a block can be `chosen` from."""
        if self._packed_encoder:
            device.launch(self._packed_encoder, self._packed_encoder.kernel.buffers(blocks), chosen)
            return
        count = len(blocks) * self.place.words
        messages = self._as_symbols(self._message_gatherer.of(device, blocks, chosen)).reshape(count, self._code.k)
        codewords, encoder = device.xp.empty((count, self._code.n), self.family.dtype), self._code._compiled.encoder()
        device.launch(encoder, encoder.kernel.buffers(messages, codewords), chosen)
        self._parity_placer.write(device, codewords.reshape(len(blocks), -1).view(np.uint8), blocks, chosen)

    @functools.cached_property
    def line_decoder(self) -> Operation | None:
        """The cascade of words of bytes that are all stored, where a GPU may run it inside a kernel for blocks."""
        is_plain = self._has_decoder and not self.family.in_bits and (self.family.positions >= 0).all()
        return self._strategy.line_decoder if is_plain else None

    def as_byte_words(self, line_decoder: Operation) -> ByteWords:
        return ByteWords(line_decoder.plan, self.family.positions, self.family.is_parity)

    def fusion(self, storage: Storage, restores_erased: bool) -> Operation | None:
        """For a GPU: a kernel that repairs these words in blocks that stay as they are stored."""
        if self._packed_repairer and self._has_decoder:
            plan = StoredBitsPlan(storage, self._packed_repairer.plan, self.family.radius if restores_erased else None)
            return operation(STORED_BITS, plan, self.place.size)
        if restores_erased or not (decoder := self.line_decoder):
            return None
        return Operation(STORED_WORDS, decoder.tower, StoredWordsPlan(self.place, storage, self.as_byte_words(decoder)))

    def may_repair_more(self, has_flags: bool) -> bool:
        """Whether a word that has FAILED in its fusion may yet get another status."""
        return has_flags or bool(self._together)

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

    def repair_by_copying(self, device: Device, source: Any, flags: Any, blocks: Any, among: Subset) -> Any:
        """Repairs words that are the block rearranged. Writes all of `blocks`, and returns the words' statuses."""
        chosen, open_words = (
            among.chosen,
            None if among.mask is None else among.failures((len(blocks), self.place.words)),
        )
        gathered, erasures = self._gatherer.of(device, source, chosen), self._erasures(device, flags, chosen)
        decoded, status = self._decoded(device, gathered, erasures, chosen=chosen, status=open_words)
        self._word_placer.write(device, decoded, blocks, chosen)
        return status

    def repair(self, device: Device, blocks: Any, flags: Any, parts: Any, chosen: Any = None) -> None:
        """Repairs words that cross no other. `parts` start out FAILED, in the blocks that are `chosen` alone."""
        if not self._packed_repairer:
            self._decode_and_accept(device, blocks, self._erasures(device, flags, chosen), parts, chosen=chosen)
            return
        device.launch(self._packed_repairer, self._packed_repairer.kernel.buffers(blocks, parts, flags), chosen)
        if flags is not None and self._has_decoder and (left := Subset(device, (parts == FAILED).any(axis=1))):
            their_blocks, their_parts, erasures = (
                left.of(blocks),
                left.of(parts),
                self._erasures(device, left.of(flags), left.chosen),
            )
            self._decode_and_accept(device, their_blocks, erasures, their_parts, chosen=left.chosen)
            left.put(blocks, their_blocks)
            left.put(parts, their_parts)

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

    def _erasures(self, device: Device, flags: Any, chosen: Any = None) -> Any:
        return None if flags is None else self._flag_gatherer.of(device, flags, chosen).reshape(-1, self._code.n)

    def _decoded(
        self, device: Device, gathered: Any, erasures: Any, doubts: bool = False, chosen: Any = None, status: Any = None
    ) -> tuple[Any, Any]:
        """The words of each block, and their statuses. If it `doubts`, those that took all the radius have failed.

        Where blocks are `chosen`, the words to decode are those whose `status` is FAILED so far.
        """
        xp, count = device.xp, len(gathered) * self.place.words
        if chosen is None:
            decoded, status = xp.empty_like(gathered), xp.empty((len(gathered), self.place.words), np.uint8)
        else:
            decoded = Subset.listed(device, chosen).copy_of(gathered)
        received, codewords = self._as_symbols(gathered), self._as_symbols(decoded)
        outputs = codewords.reshape(count, -1), status, xp.empty(count, np.int32)
        decode = self._strategy.decode if chosen is None else self._strategy.decode_failures
        decode(Workspace(device, self._code.shape, received.reshape(count, -1), erasures, outputs))
        if doubts:
            radius = self._strategy.guarantee.radius
            xp.copyto(status, np.uint8(FAILED), where=outputs[2].reshape(status.shape) >= max(radius, 1))
        if self._together:
            self._together.decode(device, received, erasures, codewords, status)
        return decoded, status

    def _decode_and_accept(
        self,
        device: Device,
        blocks: Any,
        erasures: Any,
        parts: Any,
        doubts: bool = False,
        chosen: Any = None,
        **iteration: Any,
    ) -> None:
        first, gathered = self.place.first_part, self._gatherer.of(device, blocks, chosen)
        so_far = None if chosen is None else parts[:, first : first + self.place.words].copy()
        decoded, status = self._decoded(device, gathered, erasures, doubts, chosen, so_far)
        device.launch(
            self._acceptor, plans.AcceptBuffers(gathered, decoded, status, blocks, parts, **iteration), chosen
        )
