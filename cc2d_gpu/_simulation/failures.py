"""Keeps arrays that a simulation got wrong, for `cc2d decode` to replay."""

import contextlib
import os
from typing import NamedTuple

import numpy as np

from .._batches.devices import to_host
from .._fields.integers import Array
from .._storage.arrays import Writer
from .._support import files
from .blocks import Blocks
from .protocol import values_in_array
from .trials import Chunk, Task, trials

_MOST_ARRAYS, _MOST_VALUES = 100, 1 << 24


class Failed(NamedTuple):
    """Arrays in host memory that a decoder gets wrong."""

    sent: Array
    received: Array  # symbols, LLRs or samples
    erasures: Array | None


def failed_in(task: Task, chunk: Chunk, most: int) -> list[Failed]:
    """The chunk is run again here, so that no array has to travel."""
    found = []
    for trial in trials(task, chunk) if most else []:
        wrong = np.flatnonzero(to_host((trial.decoded != trial.sent).any(axis=(1, 2)) | ~trial.ok))[:most]
        erasures = None if trial.erased is None else to_host(trial.erased)[wrong]
        found.append(Failed(to_host(trial.sent)[wrong], to_host(trial.received)[wrong], erasures))
        if not (most := most - len(wrong)):
            break
    return found


def joined(parts: list[Failed]) -> Failed:
    sent, received, erasures = zip(*parts, strict=True)
    return Failed(
        np.concatenate(sent), np.concatenate(received), None if erasures[0] is None else np.concatenate(erasures)
    )


def write(outputs: files.Outputs, stem: str, task: Task, failed: Failed) -> str:
    """Returns a note that says how to replay them."""
    outputs.open(f"{stem}.code.json").write(task.decoder.code.to_json().encode())
    for name, arrays in failed._asdict().items():
        if arrays is not None:
            Writer(outputs, f"{stem}.{name}.npy", arrays.shape, arrays.dtype).write(arrays)
    return _note(stem, task, failed.erasures is not None)


def _note(stem: str, task: Task, has_erasures: bool) -> str:
    settings = task.decoder.settings
    if settings is None or isinstance(task.decoder.code, Blocks):
        return f"{task.decoder.name} got the arrays in {stem}.received.npy wrong"
    words = [f"{stem}.code.json", f"{stem}.received.npy"]
    if equalizer := task.decoder.equalizer:
        words += ["--channel", str(equalizer.channel)]
    if has_erasures:
        words += ["--erasures", f"{stem}.erasures.npy"]
    words += ["-o", f"{stem}.decoded.npy"]
    words += [f"--{option}" if text == "true" else f"--{option}={text}" for option, text in settings.items()]
    return f"replay: cc2d decode {' '.join(map(files.shell_word, words))}"


class Failures(contextlib.AbstractContextManager["Failures"]):
    """Gathers the first of a task. Where they went is added to `notes`."""

    def __init__(self, folder: str, task: Task, notes: list[str]) -> None:
        self._folder, self._task, self._notes = folder, task, notes
        self._room = max(1, min(_MOST_ARRAYS, _MOST_VALUES // values_in_array(task.decoder)))
        self._found: list[Failed] = []
        self._stem = ""

    def collect(self, chunk: Chunk) -> None:
        self._stem = self._stem or os.path.join(self._folder, f"{self._task.name}-{chunk.seed}-{chunk.number}")
        self._found += failed_in(self._task, chunk, self._room - sum(len(part.sent) for part in self._found))

    def __exit__(self, *_: object) -> None:
        if self._found:
            with files.Outputs() as outputs:
                note = write(outputs, self._stem, self._task, joined(self._found))
            self._notes.append(note)
