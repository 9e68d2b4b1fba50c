"""The error rate of one decoder on one channel, however small."""

import dataclasses
import warnings
from typing import Any

from .._decoding.decoder import Decoder
from .._support import checks, files
from .._support.public import public
from ..channels import Channel, Symmetric
from . import patterns, rare
from .by_weight import estimate_by_weight
from .cooling.campaign import LEAST_ARRAYS, Order
from .estimated import Estimate
from .protocol import AnyDecoder, under_test
from .run import checked_task


def _joined(by_weight: Estimate, cooled: Estimate) -> Estimate:
    """The weights saw no failure, and their bound still holds."""
    arrays = by_weight.arrays + cooled.arrays
    if not cooled.rate:
        return dataclasses.replace(by_weight, arrays=arrays)
    return dataclasses.replace(cooled, high=max(min(cooled.high, by_weight.high), cooled.rate), arrays=arrays)


@public
def estimate(
    decoder: AnyDecoder,
    p: float | Channel | str | None = None,
    seed: int = 1,
    *,
    channel: Channel | str | None = None,
    max_arrays: int | None = None,
    client: Any = None,
    threads: int | None = None,
    on_device: bool = False,
    save_failures: files.Name | None = None,
    progress: bool | None = None,
) -> Estimate:
    """The array error rate on a memoryless channel, however small. There is a warning if it has not converged.

    It counts errors where that is cheap. Otherwise it starts from noise at which failures are common, and cools the
    failing patterns down to the channel along two routes, of which it reports the larger rate.

    Args:
        decoder: A `Decoder`, a `SoftDecoder`, or your own object with `code`, `name` and `decode`.
        p, channel: The channel, or its text, under either name: symmetric, bsc, erasure, awgn, or a `Binned` such as
            tlc. A plain number is the p of symmetric, for a `Decoder`. The failures at each number of errors are then
            counted first, and cooling follows only if there are none, or if failures are to be saved.
        seed: The seed of the messages and the noise. It gives the same result on any back end, threads and workers.
        max_arrays: The most arrays to decode. The default is from 100,000 for a large array to 4 million for a small
            one. After a plain number, each of the two methods may take about so many.
        client: A Dask client, whose workers then share the replicas.
        threads: How many threads share the replicas. The default is the decoder's own number, or 1 for a decoder of
            yours, which must otherwise be safe in threads.
        on_device: Whether the noise is drawn and kept on the GPU.
        save_failures: A folder for a few failing patterns, shrunk until no error can be removed, and their picture.
        progress: Whether a long run shows a progress bar. By default it does so on a terminal alone.

    >>> from cc2d_gpu import Code
    >>> decoder = Decoder(Code.reed_solomon(256, 255, 223), bounded=True)
    >>> print(f"{estimate(decoder, 0.004, max_arrays=1000).rate:.2e}")
    9.28e-16
    >>> found = estimate(decoder, "erasure:p=0.02")
    >>> found.converged, found.low < 3.9e-17 < found.high
    (True, True)
    """
    if (p is None) == (channel is None):
        raise TypeError("estimate takes one channel, as in estimate(decoder, 'bsc:p=1e-3'), or one plain p")
    given = p if channel is None else channel
    settings, folder = (
        rare.checked_settings(seed, client, threads, progress),
        files.name_or_none("save_failures", save_failures),
    )
    most, by_weight = None if max_arrays is None else checks.count("max_arrays", max_arrays), None
    if not isinstance(given, Channel | str):
        checks.instance("with a plain p in place of a channel, decoder", decoder, Decoder, "Decoder(code)")
        assert isinstance(decoder, Decoder)
        given = Symmetric(checks.real("p, unless it is a channel,", given, 0, 1))
        if folder is None:  # the weights keep no patterns
            by_weight = estimate_by_weight(decoder, given.p, settings.seed, most, progress)
            if by_weight.rate or not by_weight.high or (most or LEAST_ARRAYS) < LEAST_ARRAYS:
                return by_weight

    task = checked_task(under_test(decoder), given, on_device, "fast")
    rare.check_can_be_cooled([task])
    files.make_folder(folder)
    (found,) = rare.rates([task], Order(most or rare.default_arrays(task.decoder), folder is not None), settings)
    if folder is not None:
        patterns.save(folder, found, f"{task.decoder.code}, {task.decoder.name}, on {task.channel}", settings)
    result = found.estimate if by_weight is None else _joined(by_weight, found.estimate)
    if not result.converged:
        warnings.warn(f"the error rate on {task.channel} is {result}; a larger max_arrays may settle it", stacklevel=2)
    return result
