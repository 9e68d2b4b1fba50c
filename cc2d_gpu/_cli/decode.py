"""Decode a file of received arrays."""

import argparse
from collections import Counter

import numpy as np

from .._algebra.integers import symbol_type
from .._codes.code import Code
from .._decoding.result import Status
from .._storage import arrays
from .._support import files
from . import common


def configure(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("code", metavar="CODE", help=common.CODE_HELP)
    parser.add_argument("received", metavar="RECEIVED", help="a .npy, .bin, .csv or .txt file of arrays")
    parser.add_argument("-o", "--output", required=True, metavar="DECODED", help="its ending says its kind")
    parser.add_argument("--erasures", metavar="MASK", help="a file with 1 at each erased position")
    parser.add_argument("--status", metavar="STATUS", help="write each array's status here")
    parser.add_argument("--messages", action="store_true", help="write the messages, not the codewords")
    common.add_decoder_options(parser)


def run(arguments: argparse.Namespace) -> common.Report:
    code = Code.parse(arguments.code)
    common.check_outputs([arguments.output, arguments.status], [arguments.code, arguments.received, arguments.erasures])
    decoder = common.decoder_for(code, arguments)
    received = arrays.read_symbols(arguments.received, code.shape, code.field.order)
    masks = None if arguments.erasures is None else arrays.read_mask(arguments.erasures, received)
    counts, corrected, batch = Counter[Status](), 0, received.batch_shape
    with files.Outputs() as outputs:
        shape = batch + ((code.k,) if arguments.messages else code.shape)
        writer = arrays.Writer(outputs, arguments.output, shape, symbol_type(code.field.order))
        statuses = None if arguments.status is None else arrays.Writer(outputs, arguments.status, batch, np.uint8)
        for start, stop in common.pieces("decoding", received.count, code.n):
            result = decoder.decode(received.take(start, stop), masks and masks.take(start, stop))
            writer.write(result.messages if arguments.messages else result.codewords)
            if statuses:
                statuses.write(result.status)
            counts.update(result.counts())
            corrected += int(result.corrected.sum(dtype=np.int64))

    summary = {"code": str(code), "arrays": received.count, "status": common.status_counts(counts)}
    summary |= {"corrected": corrected, "output": arguments.output}
    lines = common.table(
        list((summary | {"status": common.status_line(counts), "corrected": f"{corrected:,} symbols"}).items())
    )
    if left := common.undecoded(counts):
        lines.append(f"{left:,} of the arrays could not be decoded, and are written as received")
    return common.Report(summary, lines, bool(left))
