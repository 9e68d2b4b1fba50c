"""Copies between callers' arrays and pinned buffers. One thread alone cannot keep up with the bus."""

from collections.abc import Callable

from ..._batches.inputs import Source
from ..._fields.integers import Array
from ..host import in_threads, usable_cores

_MOST_THREADS = 8  # unless more are asked for: by then the memory is the limit
_CACHED_BYTES = 1 << 20  # of a piece that is read twice, as when it is checked and then copied
_FEWEST_BYTES = 1 << 20  # that are worth a thread


def thread_count(threads: int | None) -> int:
    return threads or min(_MOST_THREADS, usable_cores())


def _in_pieces(run: Callable[[int, int], object], rows: int, row_bytes: int, threads: int, is_copy: bool) -> None:
    """A plain copy is quickest in one piece for each thread."""
    threads = max(1, min(threads, rows * row_bytes // _FEWEST_BYTES))
    step = max(1, -(-rows // threads) if is_copy else _CACHED_BYTES // max(row_bytes, 1))
    in_threads(lambda start: run(start, min(start + step, rows)), range(0, rows, step), threads)


def stage(source: Source, rows: slice, buffer: Array, threads: int) -> None:
    """Checks and converts some arrays of a batch, into a buffer."""

    def run(start: int, stop: int) -> None:
        buffer[start:stop] = source.take(rows.start + start, rows.start + stop)

    _in_pieces(run, len(buffer), buffer[:1].nbytes, threads, source.is_as_kernels_need and source.is_always_valid)


def check(source: Source, rows: slice, threads: int) -> None:
    """Checks the symbols of arrays that need no buffer."""

    def run(start: int, stop: int) -> None:
        source.take(rows.start + start, rows.start + stop)

    if not source.is_always_valid:
        _in_pieces(run, rows.stop - rows.start, source.size * source.dtype.itemsize, threads, False)


def unstage(buffer: Array, output: Array, threads: int) -> None:
    def run(start: int, stop: int) -> None:
        output[start:stop] = buffer[start:stop]

    _in_pieces(run, len(buffer), buffer[:1].nbytes, threads, True)
