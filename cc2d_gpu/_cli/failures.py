"""Keeps arrays that a simulation got wrong, for `cc2d decode` to replay."""

import contextlib
import os
import shlex

import numpy as np

from .._batches.devices import to_host
from .._fields.integers import Array
from .._simulation.trials import Chunk, Task, trials
from .._storage.arrays import Writer
from .._support import files

_MOST_ARRAYS, _MOST_SYMBOLS = 100, 1 << 24


class Failures(contextlib.AbstractContextManager["Failures"]):
    """Chunks are run again here, so that no array has to travel. A replay command is added to `notes`."""

    def __init__(self, folder: str, task: Task, notes: list[str]) -> None:
        self._folder, self._task, self._notes = folder, task, notes
        self._room = max(1, min(_MOST_ARRAYS, _MOST_SYMBOLS // task.decoder.code.n))
        self._found: list[list[Array]] = []
        self._stem = ""

    def collect(self, chunk: Chunk) -> None:
        self._stem = self._stem or os.path.join(self._folder, f"{self._task.name}-{chunk.seed}-{chunk.number}")
        for trial in trials(self._task, chunk) if self._room else []:
            wrong = np.flatnonzero(to_host((trial.decoded != trial.sent).any(axis=(1, 2)) | ~trial.ok))[: self._room]
            self._found.append([to_host(part)[wrong] for part in (trial.sent, trial.received, trial.erased)])
            self._room -= len(wrong)

    def __exit__(self, *_: object) -> None:
        if not self._found:
            return
        stem, options = self._stem, self._task.decoder.options
        with files.Outputs() as outputs:
            outputs.open(f"{stem}.code.json").write(self._task.decoder.code.to_json().encode())
            for name, parts in zip(("sent", "received", "erasures"), zip(*self._found, strict=True), strict=True):
                arrays = np.concatenate(parts)
                Writer(outputs, f"{stem}.{name}.npy", arrays.shape, arrays.dtype).write(arrays)
        flags = [f"--{name}={options[name]}" for name in ("locator", "method") if options[name] != "auto"]
        if options["bounded"]:
            flags.append("--bounded")
        if options["cluster"]:
            flags.append("--cluster={}x{}".format(*options["cluster"]))
        words = [
            f"{stem}.code.json",
            f"{stem}.received.npy",
            "--erasures",
            f"{stem}.erasures.npy",
            "-o",
            f"{stem}.decoded.npy",
        ]
        self._notes.append(f"replay: cc2d decode {shlex.join(words + flags)}")
