"""The rows of a repair's CSV report. Each has the oldest version of the format that can hold it."""

from typing import NamedTuple

import numpy as np

from ..._decoding.result import Status
from ..._fields.integers import Array
from ..result import RepairResult
from .damage_map import CLEAN, OUTCOMES
from .events import Events, Kind

HEADER = b"block,address,offset,outcome,status,corrected,lost_parts,version\n"
_OF_A_BLOCK, _OF_A_FINDING = 1, 2  # versions
_LISTED_WARNINGS = {
    "made_blank": "repaired into one repeated byte",
    "good_blank": "blank",
    "partly_blank": "partly blank",
    "unconfirmed": "noise would pass too",
    "may_be_inverted": "may be inverted",
}


class Blocks(NamedTuple):
    """The number of a window's first block, and the address and the offset of each."""

    first: int
    addresses: Array
    offsets: Array


def length_text(bits: int, sign: str = "") -> str:
    count, unit = (bits, "bit") if bits % 8 else (bits // 8, "byte")
    return f"{count:{sign}} {unit}{'s' * (abs(count) != 1)}"


def _detail(kind: int, amount: int) -> str:
    if kind == Kind.INVERSION:
        return "the polarity changes"
    return f"{amount:+} sector{'s' * (abs(amount) != 1)}" if kind == Kind.BREAK else length_text(amount, "+")


def _cells(blocks: Blocks, numbers: Array, offsets: Array, *others: object) -> Array:
    columns = [blocks.first + numbers, blocks.addresses[numbers], offsets, *others]
    return np.column_stack([np.broadcast_to(np.asarray(column, object), len(numbers)) for column in columns])


def _of_blocks(blocks: Blocks, outcomes: Array, result: RepairResult) -> Array:
    numbers = np.flatnonzero(outcomes != CLEAN)
    patterns, kinds = np.unique(result.good[numbers], axis=0, return_inverse=True)
    lost_parts = np.array([" ".join(map(str, np.flatnonzero(~pattern))) for pattern in patterns], object)
    names = (
        np.array(OUTCOMES, object)[outcomes[numbers]],
        np.array([status.name for status in Status], object)[result.status[numbers]],
    )
    return _cells(
        blocks,
        numbers,
        blocks.offsets[numbers],
        *names,
        result.corrected[numbers],
        lost_parts[kinds.ravel()],
        _OF_A_BLOCK,
    )


def _of_events(blocks: Blocks, events: Events) -> Array:
    pairs, kinds = np.unique(np.column_stack([events.kinds, events.amounts]), axis=0, return_inverse=True)
    names = np.array([(Kind(kind).name.lower(), _detail(kind, amount)) for kind, amount in pairs.tolist()], object)
    outcome, status = names.reshape(-1, 2)[kinds.ravel()].T
    return _cells(blocks, events.blocks - blocks.first, events.offsets, outcome, status, 0, "", _OF_A_FINDING)


def text(blocks: Blocks, outcomes: Array, result: RepairResult, events: Events, warnings: dict[str, Array]) -> bytes:
    parts = [_of_events(blocks, events), _of_blocks(blocks, outcomes, result)]
    for name, detail in _LISTED_WARNINGS.items():
        numbers = np.flatnonzero(warnings[name])
        parts.append(_cells(blocks, numbers, blocks.offsets[numbers], "warning", detail, 0, "", _OF_A_FINDING))
    cells = np.vstack(parts)
    if len(cells) > len(parts[1]):
        cells = cells[np.argsort(cells[:, 0].astype(np.int64), kind="stable")]
    return ("%d,%d,%d,%s,%s,%d,%s,%d\n" * len(cells) % tuple(cells.ravel())).encode()
