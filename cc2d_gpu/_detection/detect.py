"""The public face of the trellis detector."""

import warnings
from collections.abc import Sequence
from typing import Any

import numpy as np

from .._backends import maps, registry
from .._backends.protocol import Device, Work
from .._batches import devices, inputs
from .._batches.llrs import LlrSource, checked_samples
from .._plans.detection import DetectBuffers
from .._support import checks
from .._support.public import public
from . import plans, response

_MOST_PASSES = 1024
_SAMPLES_TO_JUDGE, _MISFIT = 1 << 10, 2


def _checked_priors(priors: Any, samples: LlrSource) -> LlrSource:
    array, loan = inputs.opened("priors", priors, "real numbers")
    if array.dtype.kind in "bu" or np.ma.is_masked(priors):
        raise TypeError("priors must be LLRs, which are signed numbers, positive for 0 and 0 where nothing is known")
    try:
        with devices.where_it_is(array):
            source = LlrSource("priors", devices.array_module(array).broadcast_to(array, samples.array.shape), 2)
    except ValueError:
        raise ValueError(
            f"priors must broadcast to the samples' shape {samples.array.shape}, not {array.shape}"
        ) from None
    source.loan = loan
    return source


def warn_of_misfit(samples: LlrSource, kernel: str | response.Taps, sigma: float) -> None:
    """Samples in another unit, or with an offset, give LLRs that are confident and wrong. Their power shows it."""
    taps, (rows, columns) = response.square(kernel), samples.item_shape
    if samples.on_device or samples.count * samples.size < _SAMPLES_TO_JUDGE:  # looking would wait for a GPU
        return
    first = samples.take(0, min(samples.count, -(-16 * _SAMPLES_TO_JUDGE // samples.size)))
    found, offsets = (
        float(np.sqrt(np.mean(np.square(first, dtype=np.float64)))),
        abs(np.arange(len(taps)) - len(taps) // 2),
    )
    inside = np.outer(np.maximum(1 - offsets / rows, 0), np.maximum(1 - offsets / columns, 0))
    expected = float(np.sqrt((taps**2 * inside).sum() + sigma**2))
    if not expected / _MISFIT < found < expected * _MISFIT:
        warnings.warn(
            f"the samples' root mean square is {found:.3g}, where random bits through this kernel and noise give "
            f"{expected:.3g}. Unless the bits are far from random, the LLRs are not to be trusted: remove any offset, "
            f"and give the samples, the kernel and sigma in one unit",
            stacklevel=3,
        )


@public
def detect(
    samples: Any,
    kernel: Any,
    sigma: float,
    priors: Any = None,
    *,
    passes: int = plans.DEFAULT_PASSES,
    backend: str = "auto",
    threads: int | None = None,
) -> Any:
    """The float32 LLR of each bit of some pages, from samples in which neighbouring bits interfere.

    An LLR is in nats, and is positive for 0. It is extrinsic: add the bit's prior to get all that is known of it.

    Args:
        samples: Real numbers of shape (..., rows, columns), one for each bit. Bit 0 is written as +1, and bit 1 as -1.
        kernel: "bpmr", or an array or a CSV file of up to 5 x 5 taps. Sample (i, j) holds the tap (a, b) times the bit
            (i + a, j + b), where (a, b) counts from the kernel's centre.
        sigma: The standard deviation of the noise, in the unit of the samples.
        priors: LLRs that broadcast to the samples, such as a decoder's extrinsic ones.
        passes: The number of passes, each of which takes all the columns or all the rows.
        backend, threads: As for `Decoder`.

    >>> (detect([[1.6, 0.9, -0.4], [1.3, -0.5, -1.5]], "bpmr", 0.3) < 0).astype(int).tolist()
    [[0, 0, 1], [0, 1, 1]]
    """
    source, kernel = checked_samples("samples", samples), response.checked_kernel("kernel", kernel)
    sigma, shape = checks.real("sigma", sigma, 0, 1e15), (source.item_shape[0], source.item_shape[1])
    plans.check_page(shape)
    operation = plans.trellis(kernel, sigma, shape, checks.integer("passes", passes, 1, _MOST_PASSES))
    sources = [source] if priors is None else [source, _checked_priors(priors, source)]

    def run(device: Device, chunks: Sequence[Any], outputs: Sequence[Any]) -> None:
        device.launch(
            operation, DetectBuffers(*(reals.view(np.uint32) for reals in (chunks[0], *outputs, *chunks[1:])))
        )

    warn_of_misfit(source, kernel, sigma)
    work = Work(run, [(source.size, source.dtype)], 32 * source.size, subject=operation)
    return source.like(maps.run_work(work, sources, registry.for_source(backend, source), threads)[0], shape)
