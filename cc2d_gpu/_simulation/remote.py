"""Chunks and replicas on a Dask cluster. Only descriptions, seeds, counts and a few failing patterns travel."""

import asyncio
import collections
import concurrent.futures
import contextlib
import functools
import importlib
import itertools
import logging
import pickle
import signal
import threading
import warnings
from collections.abc import Callable, Generator, Iterator
from typing import Any, Protocol, TypeVar

from .trials import Task

_CONNECT_SECONDS = 10
_PATIENCE_SECONDS = 2  # between looks at the cluster, while a chunk is awaited


class Numbered(Protocol):
    """A chunk of arrays, or some replicas. The lower numbers run first."""

    @property
    def number(self) -> int: ...


_Piece = TypeVar("_Piece", bound=Numbered)
_Result = TypeVar("_Result")


def _packed(task: Task) -> bytes:
    """cloudpickle, which comes with Dask, also takes a class that was defined in a script or a notebook."""
    try:
        return importlib.import_module("cloudpickle").dumps(task)
    except (TypeError, pickle.PicklingError) as error:
        raise TypeError(
            f"the decoder {task.decoder.name} and the channel {task.channel} must pickle, to go to Dask's workers: "
            f"{error}"
        ) from error


@functools.lru_cache(maxsize=4)
def _unpacked(task: bytes) -> Task:
    """A worker builds each decoder once, and inside the call, so that its errors reach the user."""
    return pickle.loads(task)


def _run_remotely(run: Callable[[Task, _Piece], _Result], task: bytes, piece: _Piece) -> _Result:
    return run(_unpacked(task), piece)


def threads_of(client: Any) -> int:
    """The number of threads of all the workers."""
    try:
        if client.status == "running":
            return sum(client.nthreads(callback_timeout=_CONNECT_SECONDS).values())
    except (OSError, AttributeError, RuntimeError, asyncio.TimeoutError):
        pass
    raise RuntimeError("the Dask scheduler no longer answers")


def _awaited(client: Any, future: Any) -> Any:
    """A cluster may be waiting for its machines, so the lack of workers is no error."""
    has_warned = False
    while True:
        try:
            return future.result(timeout=_PATIENCE_SECONDS)
        except (TimeoutError, asyncio.TimeoutError):
            if future.done() and future.status == "error":  # the chunk's own error
                raise
        except (concurrent.futures.CancelledError, asyncio.CancelledError):
            threads_of(client)
            raise RuntimeError("the Dask scheduler has cancelled a chunk, or has been restarted") from None
        if not threads_of(client) and not has_warned:
            address, has_warned = client.scheduler.address, True
            warnings.warn(f"waiting for a Dask worker; start one with `dask worker {address}`", stacklevel=1)


def run_in_order(
    client: Any, task: Task, pieces: Iterator[_Piece], run: Callable[[Task, _Piece], _Result]
) -> Generator[tuple[_Piece, _Result], None, None]:
    packed, function = _packed(task), functools.partial(_run_remotely, run)
    running: collections.deque[tuple[_Piece, Any]] = collections.deque()
    try:
        while True:
            room = 2 * max(1, threads_of(client)) - len(running)
            for piece in itertools.islice(pieces, max(room, 0)):
                running.append((piece, client.submit(function, packed, piece, pure=False, priority=-piece.number)))
            if not running:
                return
            yield running[0][0], _awaited(client, running[0][1])
            running.popleft()
    finally:
        for _, future in running:  # this cancels it, without waiting for a scheduler that may be what failed
            future.release()


@contextlib.contextmanager
def _without_logs() -> Iterator[None]:
    """Dask logs tracebacks of what it then raises, or of its own shutting down."""
    before = logging.root.manager.disable
    logging.disable(logging.CRITICAL)
    try:
        yield
    finally:
        logging.disable(before)


def _ignore_ctrl_c() -> None:
    """A terminal sends it to the workers too, but it is for their client to close them."""
    if threading.current_thread() is threading.main_thread():
        signal.signal(signal.SIGINT, signal.SIG_IGN)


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
        stack.enter_context(_without_logs())
        is_local = scheduler is None
        if is_local:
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
        stack.callback(client.close, timeout=_PATIENCE_SECONDS)
        if is_local:
            client.run(_ignore_ctrl_c)
        yield client
