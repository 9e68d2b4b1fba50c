"""Keeps arrays that a simulation got wrong, for `cc2d decode` to replay."""

import contextlib
import os

import numpy as np

from .._batches.devices import to_host
from .._fields.integers import Array
from .._storage.arrays import Writer
from .._support import files
from .blocks import Blocks
from .protocol import values_in_array
from .trials import Chunk, Task, trials

_MOST_ARRAYS, _MOST_VALUES = 100, 1 << 24


class Failures(contextlib.AbstractContextManager["Failures"]):
    """Chunks are run again here, so that no array has to travel. Where they went is added to `notes`."""

    def __init__(self, folder: str, task: Task, notes: list[str]) -> None:
        self._folder, self._task, self._notes = folder, task, notes
        self._room = max(1, min(_MOST_ARRAYS, _MOST_VALUES // values_in_array(task.decoder)))
        self._found: dict[str, list[Array]] = {}
        self._stem = ""

    def collect(self, chunk: Chunk) -> None:
        self._stem = self._stem or os.path.join(self._folder, f"{self._task.name}-{chunk.seed}-{chunk.number}")
        for trial in trials(self._task, chunk) if self._room else []:
            wrong = np.flatnonzero(to_host((trial.decoded != trial.sent).any(axis=(1, 2)) | ~trial.ok))[: self._room]
            for name, part in (("sent", trial.sent), ("received", trial.received), ("erasures", trial.erased)):
                if part is not None:
                    self._found.setdefault(name, []).append(to_host(part)[wrong])
            self._room -= len(wrong)

    def __exit__(self, *_: object) -> None:
        if not self._found:
            return
        stem = self._stem
        with files.Outputs() as outputs:
            outputs.open(f"{stem}.code.json").write(self._task.decoder.code.to_json().encode())
            for name, parts in self._found.items():
                arrays = np.concatenate(parts)
                Writer(outputs, f"{stem}.{name}.npy", arrays.shape, arrays.dtype).write(arrays)
        self._notes.append(self._note())

    def _note(self) -> str:
        stem, settings = self._stem, self._task.decoder.settings
        if settings is None or isinstance(self._task.decoder.code, Blocks):
            return f"{self._task.decoder.name} got the arrays in {stem}.received.npy wrong"
        words = [f"{stem}.code.json", f"{stem}.received.npy"]
        if equalizer := self._task.decoder.equalizer:
            words += ["--channel", str(equalizer.channel)]
        if "erasures" in self._found:
            words += ["--erasures", f"{stem}.erasures.npy"]
        words += ["-o", f"{stem}.decoded.npy"]
        words += [f"--{option}" if text == "true" else f"--{option}={text}" for option, text in settings.items()]
        return f"replay: cc2d decode {' '.join(map(files.shell_word, words))}"
