"""The options that choose a decoder, hard or soft."""

import argparse
from typing import Any

from .._codes.code import Code
from .._decoding.decoder import Decoder
from .._decoding.locators import LOCATORS
from .._decoding.methods import METHODS
from .._soft.decoder import ALGORITHM_NAMES, DEFAULT_FLIPS, DEFAULT_PASSES, SoftDecoder
from .._support import checks, specs
from . import common

_HARD_DEFAULTS = {"locator": "auto", "method": "auto", "bounded": False, "cluster": None}
_SOFT_OPTIONS = ("flips", "passes", "evidence")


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
        return checks.choice("the algorithm", text, ALGORITHM_NAMES)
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
        help=f"decode from an LLR for each bit: {', '.join(ALGORITHM_NAMES)}",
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


def refuse_idle_options(arguments: argparse.Namespace, *, hard_too: bool = False) -> None:
    """An option of a decoder that does not run must not seem to have had an effect."""
    if not arguments.soft and (given := list(_given_soft_options(arguments))):
        raise ValueError(f"--{given[0]} is for soft decoding; add --soft, or leave it out")
    given = [name for name, default in _HARD_DEFAULTS.items() if getattr(arguments, name) != default]
    if arguments.soft and not hard_too and given:
        raise ValueError(f"--{given[0]} is for hard decoding; leave it out, or --soft")


def hard(code: Code, arguments: argparse.Namespace, partial: bool = False) -> Decoder:
    names = (*_HARD_DEFAULTS, "backend", "threads")
    return Decoder(code, partial=partial, **{name: getattr(arguments, name) for name in names})


def soft(code: Code, algorithm: str, arguments: argparse.Namespace, partial: bool = False) -> SoftDecoder:
    options = _given_soft_options(arguments) | {"backend": arguments.backend, "threads": arguments.threads}
    return SoftDecoder(code, algorithm=algorithm, partial=partial, **options)


def chosen(code: Code, arguments: argparse.Namespace, partial: bool = False) -> Decoder | SoftDecoder:
    refuse_idle_options(arguments)
    return soft(code, arguments.soft, arguments, partial) if arguments.soft else hard(code, arguments, partial)
