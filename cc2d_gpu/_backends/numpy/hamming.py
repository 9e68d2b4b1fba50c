"""The Hamming code of NAND sectors. cc2d_gpu/_formats/hamming.py defines it."""

import functools

import numpy as np

from ..._fields.integers import Array
from ..._fields.tower import Tower
from ..._plans.blocks import HammingBuffers, HammingPlan, PackedRepairBuffers
from . import packed, symbols


@functools.cache
def checks_of_bits(address_bits: int) -> Array:
    """(sector's bits, parities): whether each parity covers each bit. Those lie highest first in their bytes."""
    digits = (np.arange(1 << address_bits) ^ 7)[:, None] >> np.arange(address_bits) & 1
    return np.stack([1 - digits, digits], axis=2).reshape(len(digits), -1).astype(np.float32)


def parities_of(sectors: Array) -> Array:
    """Both have their bits along the last axis."""
    return np.asarray(sectors @ checks_of_bits(sectors.shape[-1].bit_length() - 1) % 2, np.uint8)


def encode_or_repair(_: Tower, plan: HammingPlan, batch: HammingBuffers) -> None:
    in_sectors = 8 * plan.starts[:, None].astype(np.int64) + np.arange(1 << plan.address_bits)
    parities = parities_of(symbols.read(batch.blocks, in_sectors, 1))
    if batch.parts is None:
        symbols.write(batch.blocks, plan.parities, 1, parities)
        return
    failing = (parities ^ symbols.read(batch.blocks, plan.parities, 1)).astype(bool)
    spells_an_address = (failing[..., ::2] != failing[..., 1::2]).all(axis=2, keepdims=True)
    address = (failing[..., 1::2] << np.arange(plan.address_bits)).sum(axis=2, keepdims=True)
    in_sector = spells_an_address & (np.arange(1 << plan.address_bits) == address ^ 7)
    decodes = spells_an_address[..., 0] | (failing.sum(axis=2) <= 1)
    wrong = np.concatenate([in_sector, failing & ~spells_an_address], axis=2)
    packed.correct(plan.place, PackedRepairBuffers(*batch), np.hstack([in_sectors, plan.parities]), wrong, decodes)
