"""Estimates the error rates of many tasks, and keeps them in a results file beside any counts."""

import contextlib
import dataclasses
import warnings
from collections.abc import Iterable, Mapping
from typing import Any

from .._support import checks, files
from .._support.public import public
from ..channels._channel import Channel
from . import patterns, rare, results, rows
from .collected import Results
from .cooling.campaign import Order
from .estimated import COUNT, NOT_CONVERGED, of_count
from .protocol import AnyDecoder
from .results import Row
from .sweeps import Planned, Series, every_series
from .tally import Tally

_WORTH_ANOTHER_TRY = 2  # times the arrays that an estimate took without converging


@dataclasses.dataclass
class _Run:
    """The settings of a run, the `rows` of its tasks so far by their names, and its `notes`."""

    log: results.Appender | None
    settings: rare.Settings
    max_arrays: int | None
    failures_folder: str | None
    rows: dict[str, Row] = dataclasses.field(default_factory=dict)
    notes: list[str] = dataclasses.field(default_factory=list)

    def measure(self, series: Series) -> None:
        order = Order(self.max_arrays or rare.default_arrays(series[0].task.decoder), self.failures_folder is not None)
        new = {planned.task.name: planned for planned in series if planned.task.name not in self.rows}
        found = {name: row for name, planned in new.items() if (row := self._stored_estimate(planned, order))}
        wanted = [planned.task for name, planned in new.items() if name not in found]
        so_far = {
            task.name: rare.Count(*rows.total_of(rows.counts_of(self._stored, task, self._seed))) for task in wanted
        }
        for one in rare.rates(wanted, order, self.settings, so_far):
            planned = new[one.task.name]
            found[one.task.name] = self._kept(planned, one, so_far[one.task.name])
            if self.failures_folder is not None:
                title = "{}, {}, on {}".format(*planned.labels)
                self.notes += patterns.save(self.failures_folder, one, title, self.settings)
        self.rows |= {name: found[name] for name in new}

    @property
    def _stored(self) -> list[Row]:
        return self.log.rows if self.log else []

    @property
    def _seed(self) -> int:
        return self.settings.seed

    def _stored_estimate(self, planned: Planned, order: Order) -> Row | None:
        """One that need not be made again. The file has no patterns, so none will do if those are wanted."""
        own = [row for row in self._stored if row.estimate and (row.task, row.seed) == (planned.task.name, self._seed)]
        best = results.best_estimate(own) if own and not order.keeps_patterns else None
        if (
            best
            and best.estimate
            and (best.estimate.converged or order.arrays < _WORTH_ANOTHER_TRY * best.estimate.arrays)
        ):
            return dataclasses.replace(best, labels=planned.labels)
        return None

    def _kept(self, planned: Planned, found: rare.Found, before: rare.Count) -> Row:
        """Appends what is new to the file, and returns the task's whole row."""
        empty, count = rows.empty_row(planned, self._seed, results.VERSION), found.count
        if found.estimate.method != COUNT:
            whole = new = dataclasses.replace(empty, tally=Tally(seconds=found.seconds), estimate=found.estimate)
        else:
            whole = rows.extended(empty, planned.task, count.tally, count.chunks)
            added = _less(count.tally, before.tally), count.chunks - before.chunks
            new = rows.extended(dataclasses.replace(empty, first_chunk=before.chunks), planned.task, *added)
        if self.log and (new.estimate or new.chunks):
            self.log.append(new)
        return whole


def _less(tally: Tally, part: Tally) -> Tally:
    counts = zip(dataclasses.astuple(tally), dataclasses.astuple(part), strict=True)
    return Tally(*(None if whole is None else whole - (of_part or 0) for whole, of_part in counts))  # type: ignore[arg-type]


@public
def collect_estimates(
    decoders: AnyDecoder | Iterable[AnyDecoder | tuple[str, AnyDecoder]],
    channels: Channel | str | Iterable[Channel | str],
    *,
    file: files.Name | None = None,
    seed: int = 1,
    max_arrays: int | None = None,
    client: Any = None,
    sweep: Mapping[str, Iterable[Any]] | Iterable[tuple[str, Iterable[Any]]] | None = None,
    threads: int | None = None,
    on_device: bool = False,
    save_failures: files.Name | None = None,
    progress: bool | None = None,
) -> Results:
    """Does what `estimate` does for each decoder on each channel, as `cc2d estimate` does.

    One run of cooling passes through all the points of a sweep of p or ebn0, so they share its `max_arrays`.

    Args:
        decoders, channels, sweep: As for `collect`.
        file: A results file, to which each run's rates are appended. It may hold counts too. An estimate that it has
            for a task and this seed is made again only if it has not converged, and `max_arrays` allows twice as much.
        seed, max_arrays, client, threads, on_device, save_failures, progress: As for `estimate`.

    >>> from cc2d_gpu import Code, Decoder
    >>> found = collect_estimates([Decoder(Code.bch(63, 7))], "bsc", sweep={"p": [0.05, 1e-5]})
    >>> [(record["method"], f"{record['rate']:.0e}") for record in found.records()]
    [('count', '4e-01'), ('whole', '6e-15')]
    """
    all_series = every_series(decoders, channels, sweep, on_device, "fast")
    rare.check_can_be_cooled(planned.task for series in all_series for planned in series)
    settings = rare.checked_settings(seed, client, threads, progress)
    most = None if max_arrays is None else checks.count("max_arrays", max_arrays)
    path, folder = files.name_or_none("file", file), files.name_or_none("save_failures", save_failures)
    files.make_folder(folder)
    with contextlib.nullcontext() if path is None else results.Appender(path) as log:
        if log and log.version < results.FIRST_WITH_ESTIMATES:
            raise ValueError(
                f"{path} is a results file of version {log.version}, which has no columns for estimates; "
                f"name a new file, and plot the two together"
            )
        run = _Run(log, settings, most, folder)
        for series in all_series:
            run.measure(series)
    if lacking := sum(not (row.estimate or of_count(row.tally)).converged for row in run.rows.values()):
        warnings.warn(
            f"{lacking} of {len(run.rows)} rates {'have' if lacking > 1 else 'has'} {NOT_CONVERGED}; "
            f"more arrays may settle that",
            stacklevel=2,
        )
    return Results(run.rows.values(), run.notes)
