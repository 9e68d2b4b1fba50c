"""Encode a file of messages, or with --bytes any file."""

import argparse
import contextlib
import math
import shutil
import tempfile
from collections.abc import Iterator
from typing import BinaryIO, NamedTuple

from .._backends import registry
from .._codes.code import Code
from .._fields.integers import Array, symbol_type
from .._storage import arrays
from .._storage.payload import Label, Payload
from .._storage.text import LooksHexadecimalError
from .._support import files
from . import common


class _Messages(NamedTuple):
    batch_shape: tuple[int, ...]
    pieces: Iterator[Array]
    summary: dict[str, object]


def configure(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("code", metavar="CODE", help=common.CODE_HELP)
    parser.add_argument("messages", metavar="MESSAGES", help="a .npy, .bin, .csv or .txt file of k symbols a message")
    parser.add_argument("-o", "--output", required=True, metavar="CODEWORDS", help="its ending says its kind")
    parser.add_argument("--bytes", action="store_true", help="store any file, with its length and a checksum")
    common.add_packed_option(parser)
    common.add_hex_option(parser)
    common.add_backend_options(parser)


@contextlib.contextmanager
def _naming_bytes_option(path: str) -> Iterator[None]:
    try:
        yield
    except ValueError as error:
        if path.lower().endswith(".npy") or isinstance(error, LooksHexadecimalError):
            raise
        raise ValueError(f"{str(error).rstrip('.')}. To store an ordinary file as it is, add --bytes") from None


def _of_symbols(path: str, code: Code, in_hex: bool) -> _Messages:
    with _naming_bytes_option(path):
        reader = arrays.read_symbols(path, (code.k,), code.field.order, in_hex=in_hex)

    def pieces() -> Iterator[Array]:
        with _naming_bytes_option(path):
            for start, stop in common.pieces("encoding", reader.count, code.n):
                yield reader.take(start, stop)

    return _Messages(reader.batch_shape, pieces(), {"arrays": reader.count})


def _of_bytes(path: str, code: Code, stack: contextlib.ExitStack) -> _Messages:
    payload = Payload(code)
    file: BinaryIO = stack.enter_context(open(path, "rb"))  # noqa: SIM115
    if not file.seekable():  # it is read twice, since the label comes first
        pipe, file = file, stack.enter_context(tempfile.TemporaryFile())  # noqa: SIM115
        shutil.copyfileobj(pipe, file)
        file.seek(0)
    label = Label.of(file)
    file.seek(0)
    count = payload.arrays_of(label)
    pieces = payload.messages(file, label, common.pieces("encoding", count, code.n, payload.alignment))
    return _Messages((count,), pieces, {"bytes": label.length, "arrays": count})


def _writer(
    outputs: files.Outputs, code: Code, batch_shape: tuple[int, ...], arguments: argparse.Namespace
) -> arrays.Writer | arrays.PackedWriter:
    path, order = arguments.output, code.field.order
    if arguments.packed:
        return arrays.PackedWriter(outputs, path, math.prod(batch_shape), order, code.n)
    shape = batch_shape + code.shape
    return arrays.Writer(outputs, path, shape, symbol_type(order), any_name=arguments.bytes, in_hex=arguments.hex)


def run(arguments: argparse.Namespace) -> common.Report:
    code, backend = Code.parse(arguments.code), registry.checked_name(arguments.backend)
    files.check_outputs([arguments.output], [arguments.code, arguments.messages])
    common.check_hex(arguments, arguments.messages, arguments.output)
    with contextlib.ExitStack() as stack:
        messages = (
            _of_bytes(arguments.messages, code, stack)
            if arguments.bytes
            else _of_symbols(arguments.messages, code, arguments.hex)
        )
        writer = _writer(stack.enter_context(files.Outputs()), code, messages.batch_shape, arguments)
        for piece in messages.pieces:
            writer.write(code.encode(piece, backend=backend, threads=arguments.threads))
    summary = {"code": str(code), **messages.summary, "output": arguments.output}
    return common.Report(summary, common.table(list(summary.items())))
