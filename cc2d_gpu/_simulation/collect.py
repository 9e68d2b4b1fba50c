"""Runs many tasks, and keeps their counts in a results file from which a later run goes on."""

import contextlib
import dataclasses
import time
import warnings
from collections.abc import Iterable, Mapping
from typing import Any

from .._formats.format import Format
from .._support import checks, files
from .._support.public import public
from ..channels._channel import Channel
from . import advice, results, rows
from .collected import Results
from .failures import Failures
from .protocol import AnyDecoder
from .results import Row
from .run import Limits, advance, check_client, checked_limits
from .sweeps import Planned, Series, every_series, warn_of_unfair_shapes
from .tally import Tally
from .trials import Chunk, Task, bits_in_message

_SECONDS_A_ROW = 1  # all that a kill can lose, beside the chunks in hand


class _RowWriter(contextlib.AbstractContextManager["_RowWriter"]):
    """Gathers a task's chunks into rows of the file, if there is one."""

    def __init__(self, log: results.Appender | None, task: Task, empty: Row) -> None:
        self._log, self._task, self._empty = log, task, empty
        self._row, self._written_at = empty, 0.0

    def add(self, chunk: Chunk, tally: Tally) -> None:
        started = self._row if self._row.chunks else dataclasses.replace(self._empty, first_chunk=chunk.number)
        self._row = rows.extended(started, self._task, tally, 1)
        if time.monotonic() - self._written_at > _SECONDS_A_ROW:
            self._flush()

    def _flush(self) -> None:
        full, self._row = self._row, self._empty  # emptied first: a Ctrl-C in between must not write the row twice
        if self._log and full.chunks:
            self._log.append(full)
        self._written_at = time.monotonic()

    def __exit__(self, *_: object) -> None:
        self._flush()


@dataclasses.dataclass
class _Run:
    """The settings of a run, the `totals` of its tasks so far by their names, and its `notes`."""

    log: results.Appender | None
    seed: int
    limits: Limits
    client: Any
    until_clean: bool
    failures_folder: str | None
    progress: bool | None
    may_advise: bool
    totals: dict[str, Row] = dataclasses.field(default_factory=dict)
    notes: list[str] = dataclasses.field(default_factory=list)
    tried: set[Any] = dataclasses.field(default_factory=set)

    def measure(self, series: Series) -> None:
        for done, planned in enumerate(series, 1):
            if (name := planned.task.name) not in self.totals:
                self.totals[name] = self._total(planned)
                self._note_other_rows(planned)
            if self.until_clean and not self.totals[name].tally.errors and done < len(series):
                return self._note_skipped(planned, done, len(series))

    @property
    def _stored(self) -> list[Row]:
        return self.log.rows if self.log else []

    def _total(self, planned: Planned) -> Row:
        """Goes on from the rows that the file has for this task and seed."""
        task, version = planned.task, self.log.version if self.log else results.VERSION
        earlier, empty = rows.counts_of(self._stored, task, self.seed), rows.empty_row(planned, self.seed, version)
        tally, first = rows.total_of(earlier)
        total = rows.extended(empty, task, tally, first)
        done = advance(
            task, self.seed, self.limits, client=self.client, progress=self.progress, total=total.tally, first=first
        )
        seconds_before = total.tally.seconds
        stored_as = dataclasses.replace(empty, labels=earlier[0].labels) if earlier else empty
        with (
            self._failures(task) as failures,
            _RowWriter(self.log, task, stored_as) as writer,
            contextlib.closing(done),
        ):
            for chunk, tally in done:
                writer.add(chunk, tally)
                total = rows.extended(total, task, tally, 1)
                self._advise(task, total.tally.seconds - seconds_before)
                if failures and tally.errors:
                    failures.collect(chunk)
        return total

    def _advise(self, task: Task, seconds: float) -> None:
        """Each decoder is tried once on each kind of channel, until there is something to say."""
        kind = task.fingerprint, task.decoder.name, tuple(map(type, task.channel._parts()))
        if not self.may_advise or task.noise != "numpy" or seconds < advice.SECONDS_BEFORE_ASKING or kind in self.tried:
            return
        self.tried.add(kind)
        if line := advice.on_fast_noise(task):
            self.may_advise = False
            warnings.warn(line, stacklevel=1)

    def _failures(self, task: Task) -> contextlib.AbstractContextManager[Failures | None]:
        return Failures(self.failures_folder, task, self.notes) if self.failures_folder else contextlib.nullcontext()

    def _note_other_rows(self, planned: Planned) -> None:
        code, decoder, channel = labels = planned.labels
        if any(row.labels == labels and row.task not in ("", planned.task.name) for row in self._stored):
            self.notes.append(
                f"{code}, {decoder}: the file's other rows for {channel} are of another code, noise or release "
                f"of the decoder, and are not counted"
            )

    def _note_skipped(self, clean: Planned, done: int, points: int) -> None:
        code, decoder, channel = clean.labels
        hint = "; a sweep should go from the most noise to the least" if done == 1 else ""
        self.notes.append(
            f"{code}, {decoder}: no error on {channel}, so {points - done} of {points} points are skipped{hint}"
        )


@public
def collect(
    decoders: AnyDecoder | Format | Iterable[AnyDecoder | Format | tuple[str, AnyDecoder | Format]],
    channels: Channel | str | Iterable[Channel | str],
    *,
    file: files.Name | None = None,
    seed: int = 1,
    max_errors: int | None = 100,
    max_arrays: int = 10**7,
    client: Any = None,
    noise: str | None = "fast",
    sweep: Mapping[str, Iterable[Any]] | Iterable[tuple[str, Iterable[Any]]] | None = None,
    until_clean: bool = False,
    on_device: bool = False,
    save_failures: files.Name | None = None,
    progress: bool | None = None,
) -> Results:
    """Simulates each decoder on each channel, as `cc2d simulate` does, and returns the counts of those tasks.

    Args:
        decoders: A list of what `simulate` takes. A pair such as ("dvd", decoder) gives the code a name in the results.
        channels: A list of channels, or of their texts.
        file: A results file, to which counts are appended about once a second. What it already has for a task and this
            seed is counted, and is not run again.
        noise: "fast", "numpy", or None for the default of `simulate` and of `cc2d simulate`. Each noise has its own
            tasks.
        sweep: A mapping from a parameter of the channels' texts to its values.
        until_clean: Whether each sweep ends at its first point with no error.
        save_failures: A folder for the first arrays of each task that go wrong.
        seed, max_errors, max_arrays, client, on_device, progress: As for `simulate`, for each task.

    >>> from cc2d_gpu import Code, Decoder
    >>> found = collect([Decoder(Code.bch(15, 5))], "weight", sweep={"errors": [2, 3]}, max_arrays=1000)
    >>> [(record["channel"], record["rate"]) for record in found.records()]
    [('weight:errors=2,erasures=0', 0.0), ('weight:errors=3,erasures=0', 1.0)]
    """
    all_series = every_series(decoders, channels, sweep, on_device, noise)
    warn_of_unfair_shapes(all_series)
    seed, limits = checks.integer("seed", seed, 0), checked_limits(max_errors, max_arrays)
    path, folder = files.name_or_none("file", file), files.name_or_none("save_failures", save_failures)
    check_client(client)
    if checks.flag("until_clean", until_clean) and not sweep:
        raise ValueError("until_clean ends a sweep early; add a sweep, or leave it out")
    files.make_folder(folder)
    with contextlib.nullcontext() if path is None else results.Appender(path) as log:
        if log and log.version == 1 and any(bits_in_message(series[0].task.decoder.code) for series in all_series):
            warnings.warn(results.NO_BITS_IN_VERSION_1.format(path), stacklevel=2)
        run = _Run(log, seed, limits, client, until_clean, folder, progress, may_advise=noise is None)
        for series in all_series:
            run.measure(series)
    return Results(run.totals.values(), run.notes)
