"""Counts the raw errors of a channel that has no formula for them."""

from collections.abc import Callable

import numpy as np

from .._backends import registry
from ._fast_noise import FastNoise, arrays_in_block
from ._page import Carried, Page

ENOUGH_ERRORS = 100


def count_errors(
    transmit: Callable[[FastNoise, Page], None], code: Carried, most_errors: int = 10_000, most_bits: int = 1 << 28
) -> tuple[int, int]:
    """The wrong bits of random arrays, and all their bits. Over an odd field, it counts symbols."""
    is_binary, step, errors, arrays = code.field.characteristic == 2, arrays_in_block(code), 0, 0
    each = code.n * (code.field.degree if is_binary else 1)
    while errors < most_errors and arrays * each < most_bits:
        noise = FastNoise.of(np.random.SeedSequence(0), code, range(arrays, arrays + step), registry.host_backend())
        sent = noise.aside("data").symbols(code.field.order, (step, code.n)).reshape(step, *code.shape)
        transmit(noise, page := Page(code, sent.copy(), np.zeros(sent.shape, np.bool_)))
        differences = (page.symbols ^ sent)[page.symbols != sent]
        errors += int(np.unpackbits(differences.view(np.uint8)).sum()) if is_binary else len(differences)
        arrays += step
    return errors, arrays * each
