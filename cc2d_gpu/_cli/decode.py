"""Decode a file of received arrays."""

import argparse
from collections import Counter
from collections.abc import Callable

import numpy as np

from .._codes.code import Code
from .._decoding.result import DecodeResult, Status
from .._fields.integers import symbol_type
from .._storage import arrays
from .._storage.payload import Payload
from .._support import files
from . import common
from .recovery import Recovery


def configure(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("code", metavar="CODE", help=common.CODE_HELP)
    parser.add_argument("received", metavar="RECEIVED", help="a .npy, .bin, .csv or .txt file of arrays")
    parser.add_argument("-o", "--output", required=True, metavar="DECODED", help="its ending says its kind")
    parser.add_argument("--erasures", metavar="MASK", help="a file with 1 at each erased position")
    parser.add_argument("--status", metavar="STATUS", help="write each array's status here")
    written = parser.add_mutually_exclusive_group()
    written.add_argument("--messages", action="store_true", help="write the messages, not the codewords")
    written.add_argument("--bytes", action="store_true", help="write the file that `encode --bytes` stored")
    parser.add_argument("--partial", action="store_true", help="write the best guess for an array that does not decode")
    common.add_decoder_options(parser)


class _Job:
    """The input files, and the counts of what has been decoded."""

    def __init__(self, code: Code, arguments: argparse.Namespace) -> None:
        self.code, self._arguments, of_bytes = code, arguments, arguments.bytes
        self._decoder = common.decoder_for(code, arguments, partial=arguments.partial or of_bytes)
        self.received = arrays.read_symbols(
            arguments.received, code.shape, code.field.order, any_name=of_bytes, may_be_cut=of_bytes
        )
        self._masks = None
        if arguments.erasures is not None:
            self._masks = arrays.read_mask(
                arguments.erasures, arguments.received, self.received.batch_shape, code.shape, any_name=of_bytes
            )
        self.counts, self.corrected = Counter[Status](), 0

    def decode(self, start: int, stop: int) -> DecodeResult:
        erasures = self._masks and self._masks.take(start, stop)
        if not self._arguments.bytes:
            return self._decoder.decode(self.received.take(start, stop), erasures)
        # In a stored file, a value that is no symbol is damage like any other.
        stored = self.received.rows(start, stop).reshape(-1, *self.code.shape)
        if stored.min() < 0 or stored.max() >= self.code.field.order:
            stored = np.ma.masked_outside(stored, 0, self.code.field.order - 1)
        return self._decoder.decode(stored, erasures)

    def run(self, outputs: files.Outputs, write: Callable[[int, DecodeResult], None], alignment: int = 1) -> None:
        path = self._arguments.status
        statuses = None if path is None else arrays.Writer(outputs, path, self.received.batch_shape, np.uint8)
        for start, stop in common.pieces("decoding", self.received.count, self.code.n, alignment):
            result = self.decode(start, stop)
            write(start, result)
            if statuses:
                statuses.write(result.status)
            self.counts.update(result.counts())
            self.corrected += int(result.corrected.sum(dtype=np.int64))

    def report(self) -> common.Report:
        summary = {"code": str(self.code), "arrays": self.received.count, "status": common.status_counts(self.counts)}
        summary |= {"corrected": self.corrected, "output": self._arguments.output}
        shown = summary | {"status": common.status_line(self.counts), "corrected": f"{self.corrected:,} symbols"}
        return common.Report(summary, common.table(list(shown.items())))


def _write_arrays(job: _Job, arguments: argparse.Namespace) -> common.Report:
    shape = job.received.batch_shape + ((job.code.k,) if arguments.messages else job.code.shape)
    with files.Outputs() as outputs:
        writer = arrays.Writer(outputs, arguments.output, shape, symbol_type(job.code.field.order))
        job.run(outputs, lambda _, result: writer.write(result.messages if arguments.messages else result.codewords))
    summary, lines, _ = job.report()
    if left := common.undecoded(job.counts):
        kept = "guesses" if arguments.partial else "received"
        lines.append(f"{left:,} of the arrays could not be decoded, and are written as {kept}")
    return common.Report(summary, lines, bool(left))


def _write_file(job: _Job, arguments: argparse.Namespace) -> common.Report:
    payload = Payload(job.code)
    recovery = Recovery(payload, arguments.received, job.received.count, job.decode)
    with files.Outputs() as outputs:
        file = outputs.open(arguments.output)
        job.run(outputs, lambda start, result: recovery.write(file, arguments.output, start, result), payload.alignment)
    summary, lines, _ = job.report()
    doubtful = [] if recovery.is_intact else recovery.doubtful.kept
    summary |= {"bytes": recovery.written, "intact": recovery.is_intact, "doubtful_bytes": doubtful}
    return common.Report(summary, [*lines, recovery.verdict()], not recovery.is_intact)


def run(arguments: argparse.Namespace) -> common.Report:
    code = Code.parse(arguments.code)
    common.check_outputs([arguments.output, arguments.status], [arguments.code, arguments.received, arguments.erasures])
    return (_write_file if arguments.bytes else _write_arrays)(_Job(code, arguments), arguments)
