"""Decode a file of received arrays: of their symbols, or with --soft of their LLRs."""

import argparse
import warnings
from collections import Counter
from collections.abc import Callable

import numpy as np

from .._codes.code import Code
from .._decoding.result import DecodeResult, Status
from .._fields.integers import symbol_type
from .._simulation.protocol import values_in_array
from .._storage import arrays
from .._storage.payload import Payload
from .._support import files
from . import common, decoders, received, signs
from .recovery import End, Recovery, read_ends


def configure(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("code", metavar="CODE", help=common.CODE_HELP)
    parser.add_argument(
        "received", metavar="RECEIVED", help="a .npy, .bin, .csv or .txt file of arrays; with --soft, .npy, .f32 or .i8"
    )
    parser.add_argument("-o", "--output", required=True, metavar="DECODED", help="its ending says its kind")
    parser.add_argument("--erasures", metavar="MASK", help="a file with 1 at each erased position")
    parser.add_argument("--status", metavar="STATUS", help="write each array's status here")
    written = parser.add_mutually_exclusive_group()
    written.add_argument("--messages", action="store_true", help="write the messages, not the codewords")
    written.add_argument("--bytes", action="store_true", help="write the file that `encode --bytes` stored")
    parser.add_argument("--partial", action="store_true", help="write the best guess for an array that does not decode")
    common.add_hex_option(parser)
    decoders.add_hard_options(parser)
    decoders.add_soft_options(parser)
    received.add_options(parser)


class _Job:
    """The input files, and the counts of what has been decoded."""

    def __init__(self, code: Code, arguments: argparse.Namespace) -> None:
        decoder = decoders.chosen(code, arguments, partial=arguments.partial or arguments.bytes)
        self.code, self._arguments, self.source = code, arguments, received.opened(decoder, arguments)
        self.received = self.source.file
        self.counts, self.corrected = Counter[Status](), 0

    def run(self, outputs: files.Outputs, write: Callable[[DecodeResult], None]) -> None:
        path = self._arguments.status
        statuses = None if path is None else arrays.Writer(outputs, path, self.received.batch_shape, np.uint8)
        for start, stop in common.pieces("decoding", self.received.count, values_in_array(self.source.decoder)):
            result = self.source.decode(start, stop)
            write(result)
            if statuses:
                statuses.write(result.status)
            self.counts.update(result.counts())
            self.corrected += int(result.corrected.sum(dtype=np.int64))

    def report(self) -> common.Report:
        summary = {"code": str(self.code), "arrays": self.received.count, "status": common.status_counts(self.counts)}
        summary |= {"corrected": self.corrected, "output": self._arguments.output}
        shown = summary | {
            "status": common.status_line(self.counts),
            "corrected": f"{self.corrected:,} symbol{'s' * (self.corrected != 1)}",
        }
        return common.Report(summary, common.table(list(shown.items())))


def _write_arrays(job: _Job, arguments: argparse.Namespace) -> common.Report:
    shape = job.received.batch_shape + ((job.code.k,) if arguments.messages else job.code.shape)
    doubt = signs.doubt(job.source) if isinstance(job.source, received.SoftBits) else None
    if doubt:
        warnings.warn(doubt, stacklevel=1)
    with files.Outputs() as outputs:
        writer = arrays.Writer(
            outputs, arguments.output, shape, symbol_type(job.code.field.order), in_hex=arguments.hex
        )
        job.run(outputs, lambda result: writer.write(result.messages if arguments.messages else result.codewords))
    summary, lines, _ = job.report()
    if left := common.undecoded(job.counts):
        kept = "guesses" if arguments.partial else "hard decisions" if arguments.soft else "received"
        lines.append(f"{left:,} of the arrays could not be decoded, and are written as {kept}")
    if arguments.soft:
        summary["doubt"] = doubt
    return common.Report(summary, lines, bool(left or doubt))


def _ends(job: _Job, payload: Payload) -> tuple[End, End]:
    source, count = job.source, job.received.count
    ends = read_ends(payload, count, source.decode)
    if isinstance(source, received.SoftBits) and not any(end.label for end in ends):
        if any(end.label for end in read_ends(payload, count, source.decode_with_other_sign)):
            raise ValueError(signs.advice(source))
        if doubt := signs.doubt(source):
            warnings.warn(doubt, stacklevel=1)
    return ends


def _write_file(job: _Job, arguments: argparse.Namespace) -> common.Report:
    payload = Payload(job.code)
    if not job.received.count:
        raise ValueError(f"{job.received.path} holds no arrays, so it holds no file")
    ends = _ends(job, payload)
    with files.Outputs() as outputs:
        recovery = Recovery(payload, job.received.count, ends, outputs.writer(arguments.output))
        job.run(outputs, recovery.add)
        recovery.finish()
    summary, lines, _ = job.report()
    summary |= {
        "bytes": recovery.written,
        "intact": recovery.is_intact,
        "doubtful_bytes": [] if recovery.is_intact else recovery.doubtful.kept,
        "other_bytes_may_be_wrong": not recovery.is_intact,
        "notes": [recovery.verdict()],
    }
    return common.Report(summary, [*lines, recovery.verdict()], not recovery.is_intact)


def run(arguments: argparse.Namespace) -> common.Report:
    code = Code.parse(arguments.code)
    files.check_outputs(
        [arguments.output, arguments.status],
        [arguments.code, arguments.received, arguments.erasures, *common.files_in([arguments.channel])],
    )
    common.check_hex(arguments, arguments.received, arguments.output)
    return (_write_file if arguments.bytes else _write_arrays)(_Job(code, arguments), arguments)
