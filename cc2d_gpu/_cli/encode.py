"""Encode a file of messages."""

import argparse

from .._algebra.integers import symbol_type
from .._backends import registry
from .._codes.code import Code
from .._storage import arrays
from .._support import files
from . import common


def configure(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("code", metavar="CODE", help=common.CODE_HELP)
    parser.add_argument("messages", metavar="MESSAGES", help="a .npy, .bin, .csv or .txt file of k symbols a message")
    parser.add_argument("-o", "--output", required=True, metavar="CODEWORDS", help="its ending says its kind")
    common.add_backend_options(parser)


def run(arguments: argparse.Namespace) -> common.Report:
    code, backend = Code.parse(arguments.code), registry.checked_name(arguments.backend)
    common.check_outputs([arguments.output], [arguments.code, arguments.messages])
    messages = arrays.read_symbols(arguments.messages, (code.k,), code.field.order)
    with files.Outputs() as outputs:
        writer = arrays.Writer(
            outputs, arguments.output, messages.batch_shape + code.shape, symbol_type(code.field.order)
        )
        for start, stop in common.pieces("encoding", messages.count, code.n):
            writer.write(code.encode(messages.take(start, stop), backend=backend, threads=arguments.threads))
    summary = {"code": str(code), "arrays": messages.count, "output": arguments.output}
    return common.Report(summary, common.table(list(summary.items())))
