"""Pass a file of stored arrays through a channel."""

import argparse
import warnings

import numpy as np

from .. import channels
from .._codes.code import Code
from .._fields.integers import symbol_type
from .._storage import arrays
from .._support import files
from . import common


def configure(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("code", metavar="CODE", help=common.CODE_HELP)
    parser.add_argument("stored", metavar="STORED", help="a file that `cc2d encode` wrote")
    parser.add_argument("--channel", required=True, help="such as symmetric:p=0.01")
    common.add_seed(parser)
    parser.add_argument("-o", "--output", required=True, metavar="DAMAGED")
    parser.add_argument("--erasures", metavar="MASK", help="write the channel's erasure marks here, for `cc2d decode`")


def run(arguments: argparse.Namespace) -> common.Report:
    code, channel = Code.parse(arguments.code), channels.parse(arguments.channel)
    channel._check(code)
    common.check_outputs([arguments.output, arguments.erasures], [arguments.code, arguments.stored])
    stored = arrays.read_symbols(arguments.stored, code.shape, code.field.order, any_name=True)
    shape, errors, erasures = stored.batch_shape + code.shape, 0, 0
    with files.Outputs() as outputs:
        writer = arrays.Writer(outputs, arguments.output, shape, symbol_type(code.field.order), any_name=True)
        masks = (
            None
            if arguments.erasures is None
            else arrays.Writer(outputs, arguments.erasures, shape, np.uint8, any_name=True)
        )
        for start, stop in common.pieces("damaging", stored.count, code.n):
            sent = stored.take(start, stop)
            received, erased = channel(code, sent, (arguments.seed, start) if start else arguments.seed)
            writer.write(received)
            if masks:
                masks.write(erased)
            errors += int(np.count_nonzero((received != sent) & ~erased))
            erasures += int(np.count_nonzero(erased))
    if erasures and not masks:
        warnings.warn(
            "the channel's erasures are left unmarked, as errors; keep their marks with --erasures MASK", stacklevel=1
        )
    summary = {
        "code": str(code),
        "channel": str(channel),
        "arrays": stored.count,
        "errors": errors,
        "erasures": erasures,
        "output": arguments.output,
    }
    return common.Report(summary, common.table(list(summary.items())))
