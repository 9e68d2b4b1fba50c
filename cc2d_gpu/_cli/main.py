"""Parses the command line, and turns errors into messages and exit statuses."""

import argparse
import contextlib
import json
import os
import signal
import sys
import threading
import warnings
from collections.abc import Iterator, Sequence
from typing import NoReturn

from .. import __version__
from .._support import checks, files
from .._support.progress import standard_error
from . import (
    backends,
    common,
    damage,
    decode,
    emulate,
    encode,
    estimate,
    identify,
    info,
    plot,
    repair,
    search,
    simulate,
)

COMMANDS = {
    module.__name__.rpartition(".")[2]: module
    for module in (identify, repair, info, encode, damage, decode, emulate, simulate, estimate, plot, search, backends)
}
BAD_INPUT, INTERRUPTED = 2, 130
_OUTPUTS = ("output", "report", "status", "erasures", "picture", "plot")  # the options that can name one


class _Parser(argparse.ArgumentParser):
    def error(self, message: str) -> NoReturn:
        raise ValueError(f"{message}; see `{self.prog} --help`")


def _parse(words: list[str]) -> argparse.Namespace:
    parser = _Parser(prog="cc2d", description="Repair dumps, and encode, decode and simulate 2-D constacyclic codes.")
    parser.add_argument("--version", action="version", version=f"cc2d {__version__}")
    subparsers = parser.add_subparsers(title="commands", dest="command", required=True, metavar="COMMAND")
    for name, module in COMMANDS.items():
        subparser = subparsers.add_parser(name, help=module.__doc__, description=module.__doc__, allow_abbrev=False)
        module.configure(subparser)
        subparser.add_argument("--json", action="store_true", help="print the summary as JSON")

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


def _say(text: str) -> None:
    standard_error.write(f"cc2d: {text}\n")


def _drop_unwritten_errors() -> None:
    """Python would try them again as it exits, and change the status."""
    try:
        if sys.stderr is not None:
            sys.stderr.flush()
    except OSError:
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stderr.fileno())


@contextlib.contextmanager
def _polite_exit() -> Iterator[None]:
    """Being told to stop cleans up as Ctrl-C does, and a warning is one line."""
    in_main_thread = threading.current_thread() is threading.main_thread()
    previous = signal.signal(signal.SIGTERM, signal.default_int_handler) if in_main_thread else None
    try:
        with warnings.catch_warnings():
            warnings.showwarning = lambda message, *_, **__: _say(f"warning: {message}")
            yield
    finally:
        if previous is not None:
            signal.signal(signal.SIGTERM, previous)


def _cause(error: Exception) -> str:
    if isinstance(error, OSError) and error.strerror:
        return f"{error.filename}: {error.strerror}" if error.filename else error.strerror
    if isinstance(error, MemoryError):
        return f"out of memory. {error}"
    return str(error) if type(error) in (ValueError, TypeError, RuntimeError) else f"{type(error).__name__}: {error}"


def _show(report: common.Report, arguments: argparse.Namespace) -> None:
    text = json.dumps(report.summary, indent=2) if arguments.json else "\n".join(report.lines)
    if any(files.is_standard_output(getattr(arguments, name, None) or "") for name in _OUTPUTS):
        return standard_error.write(text + "\n")  # so that it does not join the data
    encoding = sys.stdout.encoding or "utf-8"
    try:
        print(text.encode(encoding, "backslashreplace").decode(encoding), flush=True)
    except BrokenPipeError:  # the reader has seen enough
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())


def main(argv: Sequence[str] | None = None) -> int:
    try:
        with _polite_exit():
            arguments = _parse(list(sys.argv[1:] if argv is None else argv))
            report = COMMANDS[arguments.command].run(arguments)
            _show(report, arguments)
            return int(report.status)
    except SystemExit as leaving:  # after --help or --version
        return int(leaving.code or 0)
    except KeyboardInterrupt:
        _say("interrupted")
        return INTERRUPTED
    except Exception as error:  # a Dask worker or a GPU can raise anything
        _say(f"error: {_cause(error)}")
        return BAD_INPUT
    finally:
        _drop_unwritten_errors()
