"""Chunks on a Dask cluster. Only descriptions, seeds and counts travel."""

import collections
import contextlib
import functools
import importlib
import itertools
import logging
import pickle
from collections.abc import Generator, Iterator
from typing import Any

from .tally import Tally
from .trials import Chunk, Task, run_chunk

_CONNECT_SECONDS = 10


@functools.lru_cache(maxsize=4)
def _unpacked(task: bytes) -> Task:
    """A worker builds each decoder once, and inside the call, so that its errors reach the user."""
    return pickle.loads(task)


def _run_remotely(task: bytes, chunk: Chunk) -> Tally:
    return run_chunk(_unpacked(task), chunk)


def run_in_order(client: Any, task: Task, chunks: Iterator[Chunk]) -> Generator[tuple[Chunk, Tally], None, None]:
    packed = pickle.dumps(task)
    running: collections.deque[tuple[Chunk, Any]] = collections.deque()
    try:
        while True:
            room = 2 * max(1, sum(client.nthreads().values())) - len(running)
            for chunk in itertools.islice(chunks, max(room, 0)):
                running.append((chunk, client.submit(_run_remotely, packed, chunk, pure=False, priority=-chunk.number)))
            if not running:
                return
            yield running[0][0], running[0][1].result()
            running.popleft()
    finally:
        with contextlib.suppress(OSError):  # the scheduler may be what failed
            client.cancel([future for _, future in running])


@contextlib.contextmanager
def connect(workers: int | None, scheduler: str | None) -> Iterator[Any]:
    """A client of a new cluster that listens on 127.0.0.1 alone, or of the scheduler, or None for neither."""
    if workers is None and scheduler is None:
        yield None
        return
    try:
        distributed = importlib.import_module("distributed")
    except ImportError:
        raise RuntimeError(
            'several workers need Dask; from the project\'s folder run `pip install ".[distributed]"`'
        ) from None
    with contextlib.ExitStack() as stack:
        if scheduler is None:
            private = {"dashboard": False, "dashboard_address": "127.0.0.1:0"}
            scheduler = stack.enter_context(
                distributed.LocalCluster(
                    n_workers=workers,
                    threads_per_worker=1,
                    host="127.0.0.1",
                    dashboard_address=None,
                    scheduler_kwargs=private,
                    worker_dashboard_address="127.0.0.1:0",
                    silence_logs=logging.CRITICAL,
                )
            )
        try:
            client = distributed.Client(scheduler, timeout=_CONNECT_SECONDS, set_as_default=False)
        except OSError as error:
            raise RuntimeError(f"no Dask scheduler answers at {scheduler}: {error}") from None
        yield stack.enter_context(client)
