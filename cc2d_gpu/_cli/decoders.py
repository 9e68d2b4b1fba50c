"""The options that choose a decoder, hard or soft."""

import argparse
from typing import Any

from .._codes.code import Code
from .._decoding.decoder import Decoder
from .._decoding.locators import LOCATORS
from .._decoding.methods import METHODS
from .._equalizer.equalizer import EQUALIZER, TurboEqualizer
from .._soft.decoder import ALGORITHM_NAMES, DEFAULT_FLIPS, DEFAULT_PASSES, SoftDecoder
from .._support import checks, specs
from ..channels import Channel, parse
from . import common

_HARD_DEFAULTS = {"locator": "auto", "method": "auto", "bounded": False, "cluster": None}
_SOFT_OPTIONS = ("flips", "passes", "evidence")
_SOFT_NAMES = (*ALGORITHM_NAMES, EQUALIZER)

Chosen = Decoder | SoftDecoder | TurboEqualizer


def add_hard_options(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--locator", default="auto", help=", ".join(LOCATORS))
    parser.add_argument("--method", default="auto", help=", ".join(METHODS))
    parser.add_argument("--bounded", action="store_true", help="report every array past the guarantee as FAILED")
    parser.add_argument(
        "--cluster", type=common.option(specs.parse_pair), metavar="HxW", help="also correct one patch of this size"
    )
    common.add_backend_options(parser)


def _algorithm(text: str) -> str:
    try:
        return checks.choice("the algorithm", text, _SOFT_NAMES)
    except ValueError as error:
        raise ValueError(f"{error} Before another argument, write --soft=auto") from None


def add_soft_options(parser: argparse.ArgumentParser, *, repeatable: bool = False) -> None:
    parser.add_argument(
        "--soft",
        nargs="?",
        const="auto",
        type=common.option(_algorithm),
        action="append" if repeatable else "store",
        metavar="ALGORITHM",
        help=f"decode from an LLR for each bit: {', '.join(ALGORITHM_NAMES)}; or from samples: {EQUALIZER}",
    )
    parser.add_argument(
        "--flips",
        type=common.whole_number(0),
        metavar="P",
        help=f"least reliable bits to try (default {DEFAULT_FLIPS})",
    )
    parser.add_argument(
        "--passes", type=common.whole_number(1), metavar="H", help=f"of turbo decoding (default {DEFAULT_PASSES})"
    )
    parser.add_argument(
        "--evidence",
        type=common.whole_number(0),
        metavar="BITS",
        help="refuse a codeword that noise would give once in 2^BITS arrays (default: up to 16; 0 for no test)",
    )


def _given_soft_options(arguments: argparse.Namespace) -> dict[str, Any]:
    return {name: getattr(arguments, name) for name in _SOFT_OPTIONS if getattr(arguments, name) is not None}


def _given_hard_options(arguments: argparse.Namespace) -> list[str]:
    return [name for name, default in _HARD_DEFAULTS.items() if getattr(arguments, name) != default]


def given_options(arguments: argparse.Namespace) -> list[str]:
    flags = [name for name in ("soft", "hard", "partial") if getattr(arguments, name)]
    return [
        *flags,
        *_given_hard_options(arguments),
        *_given_soft_options(arguments),
        *["backend"] * (arguments.backend != "auto"),
    ]


def refuse_idle_options(arguments: argparse.Namespace, *, hard_too: bool = False) -> None:
    """An option of a decoder that does not run must not seem to have had an effect."""
    if not arguments.soft and (given := list(_given_soft_options(arguments))):
        raise ValueError(f"--{given[0]} is for soft decoding; add --soft, or leave it out")
    given = _given_hard_options(arguments)
    if arguments.soft and not hard_too and given:
        raise ValueError(f"--{given[0]} is for hard decoding; leave it out, or --soft")


def hard(code: Code, arguments: argparse.Namespace, partial: bool = False) -> Decoder:
    names = (*_HARD_DEFAULTS, "backend", "threads")
    return Decoder(code, partial=partial, **{name: getattr(arguments, name) for name in names})


def soft(
    code: Code, algorithm: str, arguments: argparse.Namespace, partial: bool = False, channel: Channel | None = None
) -> SoftDecoder | TurboEqualizer:
    options = _given_soft_options(arguments) | {"backend": arguments.backend, "threads": arguments.threads}
    if algorithm == EQUALIZER:
        return TurboEqualizer(code, channel, partial=partial, **options)
    return SoftDecoder(code, algorithm=algorithm, partial=partial, **options)


def chosen(code: Code, arguments: argparse.Namespace, partial: bool = False) -> Chosen:
    refuse_idle_options(arguments)
    if arguments.soft == EQUALIZER:
        if arguments.channel is None:
            raise ValueError(
                f"--soft={EQUALIZER} must know the channel; add --channel readback:snr=6, with your own values"
            )
        return soft(code, EQUALIZER, arguments, partial, parse(arguments.channel))
    return soft(code, arguments.soft, arguments, partial) if arguments.soft else hard(code, arguments, partial)
