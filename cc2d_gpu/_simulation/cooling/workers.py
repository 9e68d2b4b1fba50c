"""Shares replicas among threads, or among Dask's workers."""

import collections
import contextlib
import dataclasses
import functools
import threading
from collections.abc import Callable, Sequence
from typing import Any, Protocol, TypeVar

from ..._backends.host import in_threads, usable_cores
from .. import remote
from ..protocol import values_in_array, with_threads
from ..trials import Task
from .routes import Count

_MOST_VALUES = 1 << 24  # symbols or LLRs of all the chains of a batch, unless one replica has more
_LEAST_VALUES = 1 << 14  # in the batch of a thread; with fewer, threads would mostly wait for the interpreter


class _Counted(Protocol):
    @property
    def decodes(self) -> int: ...


_Piece = TypeVar("_Piece", bound=remote.Numbered)
_Result = TypeVar("_Result", bound=_Counted)


def _uncounted(function: Callable[[Task, _Piece, Count], _Result], task: Task, piece: _Piece) -> _Result:
    """A Dask worker cannot reach the progress bar."""
    return function(task, piece, lambda arrays: None)


class Workers:
    """`bar` counts the arrays. A user's decoder may not be safe in threads, so it gets one by default."""

    def __init__(self, task: Task, client: Any, threads: int | None, bar: Any) -> None:
        self.task, self._client, self._bar = task, client, bar
        self._owner, self._unshown = threading.current_thread(), collections.deque[int]()
        is_ours = task.decoder.settings is not None
        self._threads = threads or (task.decoder.where_to_run["threads"] or usable_cores() if is_ours else 1)
        if task.on_device or task.decoder.where_to_run.get("backend") == "cuda":
            self._threads = 1  # one large batch fills a GPU best
        self._tasks: dict[int, Task] = {}

    def batches(self, replicas: int, chains: int) -> list[range]:
        """Which replicas run together."""
        values = replicas * chains * values_in_array(self.task.decoder)
        at_once = self._threads if self._client is None else remote.threads_of(self._client)
        count = min(replicas, max(1, min(at_once, values // _LEAST_VALUES), -(-values // _MOST_VALUES)))
        return [range(replicas * number // count, replicas * (number + 1) // count) for number in range(count)]

    def map(self, function: Callable[[Task, _Piece, Count], _Result], pieces: Sequence[_Piece]) -> list[_Result]:
        results: dict[int, _Result] = {}
        if self._client is not None:
            done = remote.run_in_order(self._client, self.task, iter(pieces), functools.partial(_uncounted, function))
            with contextlib.closing(done):
                for number, (_, result) in enumerate(done):
                    results[number] = result
                    self._count(result.decodes)
        else:
            task = self._task_for(min(self._threads, len(pieces)))

            def run(number: int) -> None:
                results[number] = function(task, pieces[number], self._count)

            in_threads(run, range(len(pieces)), self._threads)
        return [results[number] for number in range(len(pieces))]

    def show(self, doing: str) -> None:
        self._bar.set_postfix_str(doing, refresh=False)

    def _task_for(self, at_once: int) -> Task:
        """Its decoder takes only its share of the threads."""
        share = self._threads // at_once
        if share not in self._tasks:
            self._tasks[share] = dataclasses.replace(self.task, decoder=with_threads(self.task.decoder, share))
        return self._tasks[share]

    def _count(self, arrays: int) -> None:
        """Ctrl-C can leave the bar's lock held, so a helper thread that drew the bar could wait for ever."""
        self._unshown.append(arrays)
        while self._unshown and threading.current_thread() is self._owner:
            self._bar.update(self._unshown.popleft())
