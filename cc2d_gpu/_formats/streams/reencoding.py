"""Writes a dump again with new checksums and parity. Its blocks are found as they are for a repair."""

import os
from collections import Counter
from collections.abc import Callable, Iterator
from typing import NamedTuple

import numpy as np

from ..._fields.integers import Array
from ..._plans.decoding import CLEAN, FAILED
from ..._storage import dumps
from ..._support import files
from ..._support.progress import progress_bar
from . import reading
from .batch import Batch, Repairer
from .events import Kind, SlipFinder
from .report import ReencodeReport
from .vetting import Vetter
from .window import ABSENT, Window
from .writer import Writer


class Request(NamedTuple):
    """The arguments of `Format.reencode_file`."""

    path: files.Name
    output: files.Name
    offset: int
    sync: bool
    progress: bool | None


def _are_blocks(vetter: Vetter, window: Window, batch: Batch) -> Array:
    """What lacks its marker may be audio, or the rest of a frame that slipped. Parity would be written over it."""
    are_whole = np.asarray((batch.frames.starts != ABSENT).all(axis=1))
    return are_whole & vetter.have_markers(window, batch) if vetter.search else are_whole


def _replace_repairs(batch: Batch, reencoded: Array, taken: Array) -> None:
    result = batch.result
    result.blocks[:] = reencoded
    result.blocks[~taken] = batch.received[~taken]
    result.corrected[:] = (result.blocks != batch.received).any(axis=1)
    result.status[:] = np.where(taken, CLEAN, FAILED)


def _notes(repairer: Repairer, counts: Counter[str], unused_bytes: int) -> Iterator[str]:
    block = repairer.terms.block
    if counts["skipped"]:
        yield f"{counts['skipped']:,} of the {block}s lack their marker or are not whole, and stay as they are"
    if counts["slips"]:
        yield f"the dump has {counts['slips']:,} slips or gaps, and a {block} that one of them cuts may now look valid"
    if unused_bytes:
        yield f"{unused_bytes:,} bytes at the ends of the dump lie in no {block}, and stay as they are"
    if 2 * counts["changed"] > counts["blocks"]:
        yield (
            f"most {block}s changed. Unless you edited them all, the format or the offset is wrong, and the output has "
            f"parity written over its data"
        )


def reencode_file(repairer: Repairer, reencode: Callable[[Array], Array], request: Request) -> ReencodeReport:
    files.check_outputs([request.output], [request.path])
    counts, vetter, writer = Counter[str](), Vetter(repairer), Writer()
    slips, header = SlipFinder(repairer.scheme, request.offset), request.offset
    with files.open_input(request.path) as file, files.Outputs() as outputs:
        dump = dumps.Dump(os.fspath(request.path), file, repairer.scheme.size, request.offset)
        write = outputs.writer(request.output)
        with progress_bar("encoding", dump.length, "B", request.progress) as bar:
            for piece in reading.header_of(dump):
                write(piece)
            for window, step in reading.steps(dump, None, reading.synchroniser(repairer, vetter, request.sync)):
                batch, events = step.batch, slips.of(window, step, counts["blocks"])
                taken = _are_blocks(vetter, window, batch)
                _replace_repairs(batch, reencode(batch.received), taken)
                header += int(events.amounts[events.kinds == Kind.HEADER].sum()) // 8
                counts.update(blocks=len(taken), skipped=int((~taken).sum()), changed=int(batch.result.corrected.sum()))
                counts.update(slips=int(np.isin(events.kinds, (Kind.SLIP, Kind.GAP)).sum()))
                for piece in writer.pieces(window, step):
                    write(piece)
                bar.update(step.where_next // 8)
    return ReencodeReport(
        ok=counts["blocks"] > 0 and not (counts["skipped"] or counts["slips"]),
        blocks=counts["blocks"],
        changed=counts["changed"],
        skipped=counts["skipped"],
        notes=list(_notes(repairer, counts, header + max(dump.bytes_read - -(-slips.end // 8), 0))),
    )
