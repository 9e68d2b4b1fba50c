"""Counts the errors of a trial where its arrays are, so that a GPU is not waited for."""

import functools
from typing import Any

import numpy as np

from .._backends.protocol import Device, Operation
from .._codes.code import Code
from .._fields.integers import Array, symbol_type
from .._fields.tower import binary_tower
from .._plans.counting import COUNT_ERRORS, CountErrorsBuffers, CountErrorsPlan, Total
from .blocks import Blocks


def _operation(order: int, in_message: Array) -> Operation:
    plan = CountErrorsPlan(in_message.size, symbol_type(order).itemsize, in_message.ravel().astype(np.uint8))
    return Operation(COUNT_ERRORS, binary_tower(), plan, in_message.size)


def _launch(device: Device, operation: Operation, totals: Any, sent: Any, decoded: Any, ok: Any) -> None:
    rows = (device.xp.ascontiguousarray(arrays).reshape(len(ok), -1) for arrays in (sent, decoded, ok.view(np.uint8)))
    device.launch(operation, CountErrorsBuffers._make([*rows, totals]))


class Counter:
    def __init__(self, code: Code | Blocks) -> None:
        order = code.field.order
        if isinstance(code, Code):
            self._of_arrays, self._of_messages = _operation(order, ~code.parity_mask), None
        else:
            self._of_arrays, self._of_messages = _operation(order, np.zeros(code.n)), _operation(order, np.ones(code.k))

    def add(
        self, device: Device, totals: Any, sent: Any, decoded: Any, ok: Any, messages: tuple[Any, Any] | None
    ) -> None:
        """`messages` are those of a format, as sent and as read. They count where the trial has any wrong byte."""
        if not (self._of_messages and messages):
            _launch(device, self._of_arrays, totals, sent, decoded, ok)
            return
        of_blocks, of_data = device.xp.zeros((2, len(Total)), np.uint64)
        _launch(device, self._of_arrays, of_blocks, sent, decoded, ok)
        _launch(device, self._of_messages, of_data, *messages, ok)
        of_blocks[Total.WRONG_BITS] = of_data[Total.WRONG_BITS] * (of_blocks[Total.WRONG_SYMBOLS] > 0)
        totals += of_blocks


counter_for = functools.lru_cache(maxsize=16)(Counter)
