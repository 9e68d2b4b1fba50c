"""Keeps the checks going through whatever ends or stalls the process that runs them."""

import json
import os
import queue
import subprocess
import sys
import tempfile
import threading
from collections.abc import Generator, Sequence
from pathlib import Path
from typing import IO

from .measuring import Outcome
from .worker import Event

_WORKER = ["-m", "cc2d_gpu._checking.worker"]
_PATIENCE_SECONDS = 300  # for one check, which may have a dozen kernels to compile


def _lines_of(pipe: IO[str]) -> "queue.Queue[str]":
    """They end with an empty one. A thread reads them, so that the wait for one can have a limit."""
    lines: queue.Queue[str] = queue.Queue()

    def read() -> None:
        with pipe:
            for line in pipe:
                lines.put(line)
        lines.put("")

    threading.Thread(target=read, daemon=True).start()
    return lines


def _last_line(file: IO[bytes]) -> str:
    file.seek(0)
    return next(iter(file.read().decode(errors="replace").strip().splitlines()[::-1]), "")[:200]


def _one_process(backends: Sequence[str], first: int) -> Generator[Event, None, None]:
    """Its events. The last says how it `ended`, unless that was as it should."""
    command, own_root = [sys.executable, *_WORKER, str(first), *backends], str(Path(__file__).parents[2])
    path = os.pathsep.join(filter(None, [os.environ.get("PYTHONPATH"), own_root * (own_root in sys.path)]))
    with tempfile.TemporaryFile() as errors:
        process = subprocess.Popen(
            command,
            stdin=subprocess.DEVNULL,
            stdout=subprocess.PIPE,
            stderr=errors,
            text=True,
            env=os.environ | {"PYTHONPATH": path},
        )
        try:
            assert process.stdout
            lines = _lines_of(process.stdout)
            while (line := lines.get(timeout=_PATIENCE_SECONDS)).endswith("\n"):
                yield json.loads(line)
            if status := process.wait(_PATIENCE_SECONDS):
                yield {"ended": f"CRASH with status {status}: {_last_line(errors)}".removesuffix(": ")}
        except (queue.Empty, subprocess.TimeoutExpired):
            yield {"ended": f"TIMEOUT after {_PATIENCE_SECONDS} s"}
        finally:
            process.kill()
            process.wait()


def supervised(backends: Sequence[str]) -> Generator[Event, None, None]:
    """As `worker.events`, to the last check. Only a process that fails outside any check has `ended` them."""
    done, count = 0, 1
    while done < count:
        has_started, done_before, ending = False, done, "CRASH without a word"
        for event in _one_process(backends, done):
            count, ending = event.get("count", count), event.get("ended", ending)
            has_started, done = "start" in event or (has_started and "ended" in event), done + ("outcome" in event)
            if "ended" not in event:
                yield event
        if has_started:
            done += 1
            yield {"outcome": Outcome(ending)._asdict() | {"kills_the_context": True}}
        elif done == done_before:
            yield {"ended": ending}
            return
