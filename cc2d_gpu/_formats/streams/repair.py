"""Repairs a dump from its file to the outputs, and sums up."""

import contextlib
import os
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

from ..._decoding.result import Status
from ..._storage import dumps
from ..._support import files, pictures
from ..._support.progress import progress_bar
from . import damage_map, reading
from .batch import Repairer
from .damage_map import OUTCOMES
from .events import Kind
from .ledger import Ledger
from .notes import Notes
from .report import RepairReport
from .vetting import Vetter
from .writer import Writer


@dataclass(frozen=True, kw_only=True)
class Request:
    """The arguments of `Format.repair_file`, and the `title` of the format."""

    path: files.Name
    output: files.Name | None
    data: bool
    offset: int
    erasures: Any
    c2: files.Name | None
    sync: bool
    report: files.Name | None
    picture: files.Name | None
    progress: bool | None
    title: str


def _erasures(request: Request, dump: dumps.Dump) -> dumps.Erasures:
    if request.c2 is not None:
        return dumps.c2_pointers(os.fspath(request.c2), dump)
    return dumps.Erasures() if request.erasures is None else dumps.mask(request.erasures, dump)


def _stream(repairer: Repairer, request: Request, dump: dumps.Dump, outputs: files.Outputs) -> Ledger:
    erasures = _erasures(request, dump)
    repairer.every_block = erasures.of_every_block
    write: Callable[[Any], None] | None = None if request.output is None else outputs.writer(request.output)
    vetter, writer = Vetter(repairer), Writer()
    write_rows = None if request.report is None else outputs.writer(request.report)
    ledger = Ledger(repairer.scheme, vetter.evidence, dump.offset, write_rows)
    with progress_bar("repairing" if write else "checking", dump.length, "B", request.progress) as bar:
        for piece in reading.header_of(dump):
            if write and not request.data:
                write(piece)
            bar.update(len(piece))
        for window, step in reading.steps(
            dump, erasures.of_bytes, reading.synchroniser(repairer, vetter, request.sync)
        ):
            step.batch.refuse(repairer.scheme.out_of_sequence(step.batch.result.blocks, step.batch.result.good))
            ledger.add(window, step)
            if write:
                for piece in [step.batch.result.data.ravel()] if request.data else writer.pieces(window, step):
                    write(piece)
            bar.update(step.where_next // 8)
    return ledger


def _report(repairer: Repairer, request: Request, dump: dumps.Dump, ledger: Ledger) -> RepairReport:
    scheme, events = repairer.scheme, ledger.event_counts
    fate = ", and left out of the data" if request.data else ", and kept as they are"
    notes = Notes(scheme, repairer.terms, dump, ledger, "" if request.output is None else fate).all(
        of_data=request.data
    )
    # Where blocks have addresses, those show whether a gap hides any.
    hides_blocks = events[Kind.GAP] and (events[Kind.BREAK] or not scheme.address_step)
    is_incomplete = ledger.count("lost") or ledger.count("unchecked") or not ledger.statuses.total()
    is_wrong_image = request.data and events[Kind.BREAK]
    return RepairReport(
        ok=not (is_incomplete or hides_blocks or is_wrong_image),
        clean=ledger.count("clean"),
        repaired=ledger.count("repaired"),
        lost=ledger.count("lost"),
        unchecked=ledger.count("unchecked"),
        notes=notes,
        status={status.name: ledger.statuses[status] for status in Status},
        corrected=ledger.corrected,
        blank=ledger.warned["blank"],
        erased=ledger.warned["erased"],
        unconfirmed=ledger.warned["unconfirmed"],
        slips=events[Kind.SLIP] + events[Kind.INVERSION],
        gaps=events[Kind.GAP],
        breaks=events[Kind.BREAK],
        events=ledger.events,
        address=repairer.terms.address,
        lost_ranges=ledger.lost.kept,
        lost_ranges_complete=ledger.lost.is_complete,
        trailing_bytes=max(dump.bytes_read - ledger.end, 0),
    )


def repair_file(repairer: Repairer, request: Request) -> RepairReport:
    mask_file = request.erasures if isinstance(request.erasures, str | os.PathLike) else None
    files.check_outputs([request.output, request.report, request.picture], [request.path, mask_file, request.c2])
    with contextlib.ExitStack() as stack:
        file = stack.enter_context(files.open_input(request.path))
        dump = dumps.Dump(os.fspath(request.path), file, repairer.scheme.size, request.offset)
        picture = None if request.picture is None else stack.enter_context(pictures.Picture(request.picture))
        with files.Outputs() as outputs:
            ledger = _stream(repairer, request, dump, outputs)
        if picture and ledger.statuses.total():
            counts, title = {name: ledger.count(name) for name in OUTCOMES}, f"{dump.path}\n{request.title}"
            picture.draw(lambda: damage_map.figure(ledger.map, counts, title, repairer.terms.block))
    return _report(repairer, request, dump, ledger)
