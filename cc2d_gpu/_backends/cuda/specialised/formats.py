"""Designs for the kernels that repair stored blocks."""

import itertools
from collections.abc import Iterator
from dataclasses import asdict
from typing import Any

import numpy as np

from ...._fields.integers import Array
from ...._fields.linear_maps import sums_of_bits
from ...._packing.layout import pack
from ...._packing.representation import Representation
from ...._plans import fusions
from ...._plans.blocks import Place
from ...._plans.constants import NO_POWER, NONE, PIECE_BYTES, TASK_BYTES, WARP
from ...._plans.fusions import ByteWords, Criteria, CrossingPlan, StoredBitsPlan, StoredWordsPlan
from ...numpy import limbs, symbols
from ...protocol import Operation, Use
from .design import BLOCK_THREADS, Design, parts, round_up
from .lines import Lines, field_tables, word_lines

_MOST_LIMBS = 16  # of a remainder, which stays in registers
_BYTES = np.arange(256, dtype=np.uint8)
_STAGINGS = True, False


def _place_constants(place: Place) -> dict[str, int]:
    return {"BLOCK_SIZE": place.size, "BLOCK_PARTS": place.parts, "FIRST_PART": place.first_part, "WORDS": place.words}


def _blocks_for(words: int) -> list[tuple[bool, int]]:
    """Whether the maps are staged, and the threads, for blocks that have a thread for each word."""
    return [(stages, threads) for stages, threads in itertools.product(_STAGINGS, BLOCK_THREADS) if threads >= words]


def stored_words(operation: Operation, use: Use) -> Iterator[Design]:
    plan: StoredWordsPlan = operation.plan
    if not (lines := word_lines(operation.tower, plan.words.decoder, use.has_erasures)):
        return
    mask, table, offsets = plan.storage.mask, plan.storage.table, plan.words.positions.T.astype(np.uint32)
    places = offsets if mask is None else offsets | mask[offsets].astype(np.uint32) << 24
    strides = np.unique(np.diff(plan.words.positions))
    constants = {
        **_place_constants(plan.place),
        "HAS_TABLE": table is not None,
        "HAS_MASK": mask is not None,
        "STRIDE": strides[0] if len(strides) == 1 and strides[0] > 0 else 0,
        "Rows": lines.constants(),
        "Promise": asdict(plan.words.decoder.guarantee),
    }
    both_ways = [_BYTES, _BYTES] if table is None else [table, np.argsort(table).astype(np.uint8)]
    small_tables, maps = [*field_tables(operation.tower), *both_ways], [*lines.maps(), places]
    for stages_maps, threads in _blocks_for(plan.place.words):
        yield Design(
            file="stored_words",
            tower=operation.tower,
            use=use,
            constants=constants,
            tables=small_tables,
            maps=maps,
            stages_maps=stages_maps,
            threads=threads,
            members=threads // plan.place.words,
            work_bytes=threads * (TASK_BYTES + lines.memory_bytes()),
        )


def _bit_order(table: Array | None) -> int | None:
    """The number that a table XORs the place of each bit with, if that is all it does."""
    for order in range(8):
        images = np.array([[1 << (bit ^ order) for bit in range(8)]], np.uint8)
        if table is None or np.array_equal(table, sums_of_bits(images)[0]):
            return order
    return None


def _remainders_of_masks(plan: StoredBitsPlan) -> Array:
    mask, table = plan.storage.mask, plan.storage.table
    mask = np.zeros(plan.repair.place.size, np.uint8) if mask is None else mask if table is None else table[mask]
    words = symbols.read(mask[None], symbols.indices_of(plan.repair.positions), 1)[0]
    return limbs.remainders(plan.repair.line.division, words)


def stored_bits(operation: Operation, use: Use) -> Iterator[Design]:
    plan: StoredBitsPlan = operation.plan
    place, division, bch = plan.repair.place, plan.repair.line.division, plan.repair.line.bch
    if (order := _bit_order(plan.storage.table)) is None or not 0 < division.parity_limbs <= _MOST_LIMBS:
        return
    slot_words = (2 + 5 * (bch.radius + 1) + round_up(len(bch.points), 4)) | 1
    constants = {
        **_place_constants(place),
        "LIMBS": division.parity_limbs,
        "LENGTH": division.length,
        "PADDING": division.padding,
        "BIT_ORDER": order,
        "MOST_ZEROS": NONE if plan.most_zeros is None else plan.most_zeros,
        "SLOT_WORDS": slot_words,
    }
    of_nibbles = division.byte_remainders[:, np.arange(16) << np.array([[0], [4]])]
    maps = [of_nibbles.swapaxes(-1, -2), _remainders_of_masks(plan)]
    packed_plan = pack(plan.repair, Representation(operation.tower.extension))
    for stages_maps, threads in _blocks_for(place.words):
        yield Design(
            file="stored_bits",
            tower=operation.tower,
            use=use,
            constants=constants,
            maps=maps,
            stages_maps=stages_maps,
            packed_plan=packed_plan,
            threads=threads,
            members=threads // place.words,
            work_bytes=threads * (4 * slot_words + 2),
        )


def _owners(plan: CrossingPlan) -> Array | None:
    """For each byte, the word of each family that holds it. None if two of one family do."""
    owners = np.full((plan.size, len(plan.families)), NO_POWER, np.uint16)
    for number, family in enumerate(plan.families):
        if len(np.unique(family.positions)) < family.positions.size:
            return None
        owners[family.positions, number] = np.arange(len(family.positions))[:, None]
    return owners


def _moved_bits(criteria: Criteria) -> Array:
    """As crossing.cu shares a CRC among lanes: each bit of a lane's sum, after the zeros of the later lanes."""
    stretch, sums, by_lane = parts(criteria.end - criteria.start, WARP) | 1, 1 << np.arange(32, dtype=np.uint32), []
    for _ in range(WARP):
        by_lane.append(sums)
        for _ in range(stretch):
            sums = sums >> 8 ^ criteria.crc_of_byte[sums & 255]
    return np.array(by_lane[::-1], np.uint32).T


def _criteria_constants(criteria: Criteria | None) -> dict[str, Any]:
    start, end, zeros = (criteria.start, criteria.end, criteria.zeros) if criteria else (0, 0, range(0))
    offset, byte = (criteria and criteria.required) or (NONE, 0)
    return {
        "HAS_CRC": criteria is not None,
        "CRC_START": start,
        "CRC_END": end,
        "REQUIRED_OFFSET": offset,
        "REQUIRED_BYTE": byte,
        "ZEROS_START": zeros.start,
        "ZEROS_END": zeros.stop,
    }


def _family_constants(family: ByteWords, failures_of_noise: int) -> dict[str, int]:
    return {
        **asdict(family.decoder.guarantee),
        "WORDS": len(family.positions),
        "MOST_FLAGS": family.decoder.guarantee.distance - 1,
        "FIRST_PARITY": int(family.is_parity.argmax()),
        "FAILURES_OF_NOISE": failures_of_noise,
    }


def _fills_its_parity(family: ByteWords, lines: Lines) -> bool:
    """Whether the parity is one stretch, which the line decoder can find as erasures."""
    places = np.flatnonzero(family.is_parity)
    return bool(len(places) == lines.run.length == np.ptp(places) + 1)


def crossing(operation: Operation, use: Use) -> Iterator[Design]:
    plan: CrossingPlan = operation.plan
    if len(plan.families) != 2 or plan.size >= NO_POWER or (owners := _owners(plan)) is None:
        return
    criteria, maps = plan.criteria, []
    constants = {
        "BLOCK_SIZE": plan.size,
        "NEARLY_ALL": plan.nearly_all,
        "SWEEPS": fusions.SWEEPS,
        "GIVEN_UP": fusions.GIVEN_UP,
        **{str(action.name): action.value for action in fusions.Action},
        **_criteria_constants(criteria),
    }
    memory_bytes, noise = 0, criteria.failures_of_noise if criteria else (NONE, NONE)
    for name, family, failures in zip(("First", "Second"), plan.families, noise, strict=True):
        lines = word_lines(operation.tower, family.decoder, True)
        if not lines or lines.extension or (criteria and not _fills_its_parity(family, lines)):
            return
        constants |= {f"{name}Lines": lines.constants(), f"{name}Family": _family_constants(family, failures)}
        maps += [*lines.maps(), family.positions.T.astype(np.uint16)]
        memory_bytes = max(memory_bytes, lines.memory_bytes())
    maps += [owners, _moved_bits(criteria) if criteria else np.zeros(WARP, np.uint32)]
    crc_of_byte = criteria.crc_of_byte if criteria else np.zeros(256, np.uint32)
    small_tables, most_words = (
        [*field_tables(operation.tower), crc_of_byte],
        max(len(one.positions) for one in plan.families),
    )
    state_bytes = round_up(plan.size, PIECE_BYTES) + round_up(
        round_up(plan.size, 4) + 8 * parts(most_words, 32) + 23, PIECE_BYTES
    )
    for warps_a_member, stages_maps, threads in itertools.product((1, 2, 4), _STAGINGS, BLOCK_THREADS):
        members = max(1, threads // WARP // warps_a_member)
        yield Design(
            file="crossing",
            tower=operation.tower,
            use=use,
            constants=constants,
            tables=small_tables,
            maps=maps,
            stages_maps=stages_maps,
            threads=threads,
            members=members,
            work_bytes=members * (state_bytes + most_words * TASK_BYTES) + threads * memory_bytes,
        )
