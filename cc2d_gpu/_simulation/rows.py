"""The rows of results that stand for a task."""

import dataclasses
from collections.abc import Iterable

from ..channels import _measuring
from ..channels._parsing import is_ours
from . import results
from .results import Row
from .sweeps import Planned
from .tally import Tally
from .trials import Task, bits_in_message

_BITS_FOR_A_RAW_RATE = 1 << 22


def raw_error_rate(task: Task) -> float | None:
    """Without a formula it is measured briefly, and is unknown if that finds few errors, or would run a user's code."""
    if not is_ours(task.channel):
        return None
    if (exact := task.channel._raw_error_rate(task.decoder.code)) is not None:
        return exact
    errors, sent = _measuring.count_errors(task.channel._transmit, task.decoder.code, most_bits=_BITS_FOR_A_RAW_RATE)
    return errors / sent if errors >= _measuring.ENOUGH_ERRORS else None


def empty_row(planned: Planned, seed: int, version: int) -> Row:
    task = planned.task
    return Row(
        planned.labels,
        Tally(),
        task.name,
        seed,
        fingerprint=task.fingerprint,
        version=version,
        raw_error_rate=results.as_stored(raw_error_rate(task)),
        code_rate=results.as_stored(task.decoder.code.rate),
    )


def extended(row: Row, task: Task, tally: Tally, chunks: int) -> Row:
    total = row.tally + tally
    bits = None if total.bit_errors is None else total.arrays * (bits_in_message(task.decoder.code) or 0)
    return dataclasses.replace(row, tally=total, chunks=row.chunks + chunks, message_bits=bits)


def counts_of(stored: Iterable[Row], task: Task, seed: int) -> list[Row]:
    """The rows from which a count goes on."""
    return results.without_repeats(
        row for row in stored if (row.task, row.seed, row.estimate) == (task.name, seed, None)
    )


def total_of(counts: list[Row]) -> tuple[Tally, int]:
    """Their tally, and the number of the next chunk."""
    return sum((row.tally for row in counts), Tally()), max((row.first_chunk + row.chunks for row in counts), default=0)
