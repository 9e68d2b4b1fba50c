"""Pass a file of stored arrays through a channel."""

import argparse
import math
import warnings

import numpy as np

from .. import channels
from .._batches.llrs import llr_shape
from .._codes.code import Code
from .._fields.integers import symbol_type
from .._storage import arrays, llr_files
from .._support import files
from . import common, stored_files


def configure(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("code", metavar="CODE", help=common.CODE_HELP)
    parser.add_argument("stored", metavar="STORED", help="a file that `cc2d encode` wrote")
    parser.add_argument("--channel", required=True, help="such as symmetric:p=0.01")
    common.add_packed_option(parser)
    common.add_hex_option(parser)
    common.add_seed(parser)
    common.add_noise(parser)
    parser.add_argument("-o", "--output", required=True, metavar="DAMAGED")
    parser.add_argument("--erasures", metavar="MASK", help="write the channel's erasure flags here, for `cc2d decode`")
    reals = parser.add_mutually_exclusive_group()
    reals.add_argument("--soft", action="store_true", help="write the LLRs of the bits, as .npy or .f32")
    reals.add_argument(
        "--samples", action="store_true", help="write the samples of a readback channel, as .npy or .f32"
    )


def _writer(
    outputs: files.Outputs,
    code: Code,
    channel: channels.Channel,
    batch_shape: tuple[int, ...],
    arguments: argparse.Namespace,
) -> arrays.Writer | arrays.PackedWriter:
    shape, dtype = code.shape, symbol_type(code.field.order)
    if arguments.soft or arguments.samples:
        llr_files.check_output_name(arguments.output)
        shape = llr_shape(code.field, code.shape) if arguments.soft else channel._sampled(code).shape
        dtype = np.dtype(np.float32)
    elif arguments.packed:
        return arrays.PackedWriter(outputs, arguments.output, math.prod(batch_shape), code.field.order, code.n)
    return arrays.Writer(outputs, arguments.output, batch_shape + shape, dtype, any_name=True, in_hex=arguments.hex)


def run(arguments: argparse.Namespace) -> common.Report:
    code, channel = Code.parse(arguments.code), channels.parse(arguments.channel)
    channel._check(code)
    if arguments.soft:
        channel._reader()
    files.check_outputs(
        [arguments.output, arguments.erasures],
        [arguments.code, arguments.stored, *common.files_in([arguments.channel])],
    )
    common.check_hex(arguments, arguments.stored, arguments.output)
    stored = stored_files.opened(arguments.stored, code, arguments, any_name=True)
    shape, errors, erasures = stored.batch_shape + code.shape, 0, 0
    with files.Outputs() as outputs:
        writer = _writer(outputs, code, channel, stored.batch_shape, arguments)
        masks = (
            None
            if arguments.erasures is None
            else arrays.Writer(outputs, arguments.erasures, shape, np.uint8, any_name=True)
        )
        values = code.n * code.field.degree if arguments.soft or arguments.samples else code.n
        for start, stop in common.pieces("damaging", stored.count, values):
            sent, seed = stored.take(start, stop), (arguments.seed, start) if start else arguments.seed
            received, erased = channel(code, sent, seed, noise=arguments.noise)
            if arguments.samples:
                writer.write(channel.samples(code, sent, seed))
            else:
                writer.write(channel.llrs(code, sent, seed, noise=arguments.noise) if arguments.soft else received)
            if masks:
                masks.write(erased)
            errors += int(np.count_nonzero((received != sent) & ~erased))
            erasures += int(np.count_nonzero(erased))
    if erasures and not masks and not arguments.soft:
        warnings.warn(
            "the channel's erasures are left unflagged, as errors; keep their flags with --erasures MASK", stacklevel=1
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
