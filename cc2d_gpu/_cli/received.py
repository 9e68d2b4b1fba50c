"""What `cc2d decode` reads, symbols or LLRs, joined to the decoder that takes it."""

import argparse

import numpy as np

from .._decoding.decoder import Decoder
from .._decoding.result import DecodeResult
from .._equalizer.equalizer import TurboEqualizer
from .._fields.integers import Array
from .._soft.decoder import SoftDecoder
from .._storage import arrays, llr_files
from .._support import checks
from . import common, decoders, stored_files


def add_options(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--raw",
        type=common.option(lambda text: checks.choice("it", text, llr_files.RAW_TYPES)),
        metavar="TYPE",
        help="of the LLRs in a raw file: float32, int8",
    )
    common.add_packed_option(parser)
    parser.add_argument("--negate", action="store_true", help="the LLRs are positive for 1, not for 0")
    parser.add_argument("--channel", help="with --soft=equalizer, the read-back channel that the samples came from")


def _masks(arguments: argparse.Namespace, batch_shape: tuple[int, ...], shape: tuple[int, int]) -> arrays.Reader | None:
    if arguments.erasures is None:
        return None
    return arrays.read_mask(arguments.erasures, arguments.received, batch_shape, shape, any_name=arguments.bytes)


class Symbols:
    def __init__(self, decoder: Decoder, arguments: argparse.Namespace) -> None:
        if arguments.raw or arguments.negate:
            raise ValueError(f"{'--raw' if arguments.raw else '--negate'} is for LLRs; add --soft, or leave it out")
        self.decoder, code, self._of_bytes = decoder, decoder.code, arguments.bytes
        self.file = stored_files.opened(
            arguments.received, code, arguments, any_name=self._of_bytes, may_be_cut=self._of_bytes
        )
        self._masks = _masks(arguments, self.file.batch_shape, code.shape)

    def decode(self, start: int, stop: int) -> DecodeResult:
        code, erasures = self.decoder.code, self._masks and self._masks.take(start, stop)
        if not self._of_bytes:
            return self.decoder.decode(self.file.take(start, stop), erasures)
        # In a stored file, a value that is no symbol is damage like any other.
        stored = self.file.rows(start, stop).reshape(-1, *code.shape)
        if stored.min() < 0 or stored.max() >= code.field.order:
            stored = np.ma.masked_outside(stored, 0, code.field.order - 1)
        return self.decoder.decode(stored, erasures)


class SoftBits:
    def __init__(self, decoder: SoftDecoder, arguments: argparse.Namespace) -> None:
        self.decoder, self.is_negated = decoder, arguments.negate
        self.file = llr_files.read(arguments.received, decoder.code, arguments.raw, may_be_cut=arguments.bytes)
        self._masks = _masks(arguments, self.file.batch_shape, decoder.code.shape)

    def take(self, start: int, stop: int) -> Array:
        llrs = self.file.take(start, stop)
        if self.is_negated:
            llrs = -llrs
        if self._masks:
            llrs = np.where(self._masks.take(start, stop).repeat(self.decoder.code.field.degree, axis=-1), 0, llrs)
        return llrs

    def decode(self, start: int, stop: int) -> DecodeResult:
        return self.decoder.decode(self.take(start, stop))

    def decode_with_other_sign(self, start: int, stop: int) -> DecodeResult:
        return self.decoder.decode(-self.take(start, stop))


class Samples:
    def __init__(self, decoder: TurboEqualizer, arguments: argparse.Namespace) -> None:
        if arguments.raw or arguments.negate or arguments.erasures:
            raise ValueError("samples are read from a .npy file as they are; leave out --raw, --negate and --erasures")
        assert decoder.channel is not None
        self.decoder, self.file = (
            decoder,
            llr_files.read_samples(arguments.received, decoder.channel._sampled(decoder.code).shape),
        )

    def decode(self, start: int, stop: int) -> DecodeResult:
        return self.decoder.decode(self.file.take(start, stop))


def opened(decoder: decoders.Chosen, arguments: argparse.Namespace) -> Symbols | SoftBits | Samples:
    if arguments.packed and not isinstance(decoder, Decoder):
        raise ValueError("--packed is for symbols, and --soft reads real numbers; leave out --packed")
    if isinstance(decoder, TurboEqualizer):
        return Samples(decoder, arguments)
    if arguments.channel is not None:
        raise ValueError("--channel is for turbo equalisation; add --soft=equalizer, or leave it out")
    return SoftBits(decoder, arguments) if isinstance(decoder, SoftDecoder) else Symbols(decoder, arguments)
