"""Runs chunks in order until there are enough errors or arrays."""

import contextlib
from collections.abc import Generator, Iterator
from typing import Any, NamedTuple

from .._formats.format import Format
from .._support import checks
from .._support.progress import progress_bar
from .._support.public import public
from ..channels._channel import Channel
from ..channels._parsing import as_channel
from . import remote
from .lots import Pace, run_lot
from .protocol import AnyDecoder, DecoderUnderTest, on_channel, under_test
from .tally import Tally
from .trials import Chunk, Task, chunks, run_chunk


class Limits(NamedTuple):
    errors: int | None
    arrays: int

    def reached(self, tally: Tally) -> bool:
        return tally.arrays >= self.arrays or (self.errors is not None and tally.errors >= self.errors)


def checked_limits(max_errors: Any, max_arrays: Any) -> Limits:
    return Limits(
        None if max_errors is None else checks.count("max_errors", max_errors), checks.count("max_arrays", max_arrays)
    )


def checked_task(
    decoder: DecoderUnderTest, channel: Channel | str, on_device: bool = False, noise: str | None = None
) -> Task:
    channel, on_device = as_channel(channel), checks.flag("on_device", on_device)
    channel._check(decoder.code)
    if decoder.takes == "llrs":
        channel._check_soft()
    if decoder.takes == "samples":
        channel._sampled(decoder.code)
    if (noise := channel._chosen_noise(noise, on_device)) == "numpy" and on_device:
        raise ValueError("NumPy's noise cannot be drawn on the GPU; choose fast noise, or leave the choice out")
    return Task(on_channel(decoder, channel), channel, on_device, noise)


def check_client(client: Any) -> None:
    if client is not None and not hasattr(client, "nthreads"):
        raise TypeError(f"client must be a Dask client or None, not {checks.shown(client)}")


def _run_each(task: Task, pending: Iterator[Chunk], client: Any) -> Generator[tuple[Chunk, Tally], None, None]:
    if client is None:
        return ((chunk, run_chunk(task, chunk)) for chunk in pending)
    return remote.run_in_order(client, task, pending, run_chunk)


def _run_in_lots(task: Task, pending: Iterator[Chunk], client: Any) -> Generator[tuple[Chunk, Tally], None, None]:
    lots = (pace := Pace()).lots(pending)
    done = (
        ((lot, run_lot(task, lot)) for lot in lots)
        if client is None
        else remote.run_in_order(client, task, lots, run_lot)
    )
    with contextlib.closing(done):
        for lot, tallies in done:
            pace.note(tallies)
            yield from zip(lot.chunks, tallies, strict=True)


def advance(
    task: Task, seed: int, limits: Limits, *, client: Any, progress: bool | None, total: Tally, first: int
) -> Generator[tuple[Chunk, Tally], None, None]:
    """Goes on from `total` at chunk `first`. Chunks count in order, so the number of workers makes no difference."""
    if limits.reached(total):
        return
    pending = chunks(task, seed, first, limits.arrays - total.arrays)
    done = (_run_in_lots if task.on_device else _run_each)(task, pending, client)
    with (
        contextlib.closing(done),
        progress_bar(str(task.channel), limits.arrays - total.arrays, " arrays", progress) as bar,
    ):
        for chunk, tally in done:
            total += tally
            yield chunk, tally
            if limits.reached(total):
                return
            bar.set_postfix_str(f"{total.errors} errors, rate {total.rate:.2e}", refresh=False)
            bar.update(tally.arrays)


@public
def simulate(
    decoder: AnyDecoder | Format,
    channel: Channel | str,
    seed: int = 1,
    max_errors: int | None = 100,
    max_arrays: int = 10**7,
    client: Any = None,
    *,
    noise: str | None = None,
    on_device: bool = False,
    progress: bool | None = None,
) -> Tally:
    """Sends random messages through a channel and a decoder, and counts what goes wrong.

    Args:
        decoder: A `Decoder`, a `SoftDecoder`, a `TurboEqualizer`, or your own object with `code`, `name` and `decode`.
            It may also be a `Format`, whose blocks the channel sees as one row of GF(256).
        channel: A channel, or its text.
        seed: The seed of the messages and the noise. It gives the same counts on any back end, and with Dask.
        max_errors: The run stops after the chunk in which the array errors reach this number. None sets no limit.
        max_arrays: The most arrays to send.
        client: A Dask client, whose workers then share the chunks.
        noise: "fast" or "numpy". The default is "numpy", unless the channel or the GPU has only fast noise.
        on_device: Whether messages and noise are drawn on the GPU. The counts are those of fast noise on a CPU.
        progress: Whether a long run shows a progress bar. By default it does so on a terminal alone.

    >>> from cc2d_gpu import Code, Decoder
    >>> tally = simulate(Decoder(Code.parse("example")), "weight:errors=1", max_arrays=1000)
    >>> tally.arrays, tally.errors, round(tally.interval()[1], 4)
    (1000, 0, 0.0037)
    """
    task, limits = checked_task(under_test(decoder), channel, on_device, noise), checked_limits(max_errors, max_arrays)
    check_client(client)
    done = advance(
        task, checks.integer("seed", seed, 0), limits, client=client, progress=progress, total=Tally(), first=0
    )
    return sum((tally for _, tally in done), Tally())
