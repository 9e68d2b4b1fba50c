"""Parses the command line, runs the command and shows its report."""

import argparse
import importlib
import json
import os
import sys
from types import ModuleType
from typing import NoReturn

from .. import __version__
from .._support import checks, files, progress
from .._support.standard_error import standard_error
from . import common

COMMANDS = (
    "identify",
    "repair",
    "reencode",
    "info",
    "encode",
    "damage",
    "decode",
    "emulate",
    "simulate",
    "estimate",
    "threshold",
    "plot",
    "search",
    "backends",
)
_OUTPUTS = ("output", "report", "status", "erasures", "picture", "plot")  # the options that can name one


class _Parser(argparse.ArgumentParser):
    def error(self, message: str) -> NoReturn:
        raise ValueError(f"{message}; see `{self.prog} --help`")


def load(words: list[str]) -> dict[str, ModuleType]:
    """The module of the command that they name, or else all. Loading all takes as long as a small job."""
    return {
        name: importlib.import_module(f"{__package__}.{name}")
        for name in (words[:1] if words and words[0] in COMMANDS else COMMANDS)
    }


def _parse(words: list[str], modules: dict[str, ModuleType]) -> argparse.Namespace:
    parser = _Parser(prog="cc2d", description="Repair dumps, and encode, decode and simulate 2-D constacyclic codes.")
    parser.add_argument("--version", action="version", version=f"cc2d {__version__}")
    subparsers = parser.add_subparsers(title="commands", dest="command", required=True, metavar="COMMAND")
    for name, module in modules.items():
        subparser = subparsers.add_parser(name, help=module.__doc__, description=module.__doc__, allow_abbrev=False)
        module.configure(subparser)
        subparser.add_argument("--json", action="store_true", help="print the summary as JSON")
        subparser.add_argument("--quiet", action="store_true", help="show no progress bar")

    if words and not words[0].strip().startswith("-"):
        words[0] = checks.choice("the command", words[0], COMMANDS)
        parser_of_flags = subparsers.choices[words[0]]
    else:
        parser_of_flags = parser
    flags = list(parser_of_flags._option_string_actions)
    for place, word in enumerate(words):
        name, equals, value = word.partition("=")
        if word == "--":
            break
        if (name := name.strip().lower().replace("_", "-")).startswith("--") or name in flags:
            if name not in flags:
                raise ValueError(f"`{parser_of_flags.prog}` has no option {name}.{checks.suggestion(name, flags)}")
            words[place] = name + equals + value
    return parser.parse_args(words or ["--help"])


def _show(report: common.Report, arguments: argparse.Namespace) -> None:
    text = json.dumps(report.summary, indent=2) if arguments.json else "\n".join(report.lines)
    if any(files.is_standard_output(getattr(arguments, name, None) or "") for name in _OUTPUTS):
        return standard_error.write(text + "\n")  # so that it does not join the data
    encoding = sys.stdout.encoding or "utf-8"
    try:
        print(text.encode(encoding, "backslashreplace").decode(encoding), flush=True)
    except BrokenPipeError:  # the reader has seen enough
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())


def run(words: list[str], modules: dict[str, ModuleType]) -> int:
    """Returns the exit status."""
    arguments = _parse(words, modules)
    with progress.silenced(arguments.quiet):
        report = modules[arguments.command].run(arguments)
    _show(report, arguments)
    return int(report.status)
