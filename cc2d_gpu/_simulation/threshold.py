"""The noise that a decoder can bear at a given error rate."""

import warnings
from typing import Any

from .._formats.format import Format
from .._support.public import public
from ..channels._channel import Channel
from . import rare
from .protocol import AnyDecoder, under_test
from .search import Range, Search, Threshold


@public
def threshold(
    decoder: AnyDecoder | Format,
    channel: Channel | str,
    parameter: str,
    rate: float,
    between: tuple[float, float],
    *,
    seed: int = 1,
    max_arrays: int | None = None,
    client: Any = None,
    threads: int | None = None,
    on_device: bool = False,
    progress: bool | None = None,
) -> Threshold:
    """The value of a channel's parameter at which the array error rate crosses a target. It warns unless it converges.

    Errors are counted if `max_arrays` is at least 2,000 over the rate, and then any channel will do. Otherwise the
    rates are found as by `estimate`. They must only rise, or only fall, along the range.

    Args:
        decoder: What `simulate` takes.
        channel: A channel, or its text, which may leave the parameter out.
        parameter: The name of one of its real parameters, such as "p", "ebn0" or "days".
        rate: The array error rate to meet.
        between: The ends of the range to search. It is an error if the rate is not crossed there.
        max_arrays: About the most arrays to decode in all. The default is three times that of `estimate`.
        seed, client, threads, on_device, progress: As for `estimate`.

    >>> from cc2d_gpu import Code, Decoder
    >>> edge = threshold(Decoder(Code.bch(63, 7)), "bsc", "p", rate=1e-12, between=(1e-6, 0.05))
    >>> edge.converged, edge.low < 3.6e-5 < edge.high
    (True, True)
    """
    span = Range(under_test(decoder), channel, parameter, between, on_device)
    found = Search(span, rate, max_arrays, rare.checked_settings(seed, client, threads, progress)).run()
    if not found.converged:
        warnings.warn(f"the threshold of {parameter} is {found}; more arrays may settle it", stacklevel=2)
    return found
