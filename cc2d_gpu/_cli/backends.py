"""List the back ends, and check them against NumPy."""

import argparse
import dataclasses
import itertools
from typing import Any

from .._backends import registry
from .._checking import costed, report
from .._checking.measuring import Target
from .._support.standard_error import standard_error
from . import common

_Check = dict[str, Any]


def configure(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--check", action="store_true", help="run every operation on each, compare with NumPy, and time it"
    )


def _target(check: _Check) -> Target:
    return Target(check["backend"], check["memory"])


def _table(title: str, checks: list[_Check], rate: str, unit: float) -> list[str]:
    targets, rows = list(dict.fromkeys(map(_target, checks))), []
    for names, alike in itertools.groupby(checks, lambda check: (check["subject"], check["operation"])):
        verdicts = {_target(one): one["problem"].partition(" ")[0] or f"ok {one[rate] / unit:9.1f}" for one in alike}
        rows.append((*names, *(verdicts.get(target, "") for target in targets)))
    return ["", title, *common.table([("", "", *map(str, targets)), *rows])] if checks else []


def _problem(check: _Check) -> str:
    killed = "; it killed the process or its context, and the checks went on in another" * check["kills_the_context"]
    return f"{check['subject']}, {check['operation']}, on {_target(check)}: {check['problem']}{killed}"


def _verdict(found: dict[str, Any]) -> str:
    stopped = "" if found["is_complete"] else f"the checks did not finish ({found['problem']})"
    failed = f"{found['mismatches']} checks FAILED" if found["mismatches"] else ""
    operations = len({(check["subject"], check["operation"]) for check in found["checks"]})
    return ", and ".join(filter(None, [failed, stopped])) or f"all {operations} operations agree with NumPy"


def _lines_of_checks(found: dict[str, Any]) -> list[str]:
    costs = [check for check in found["checks"] if check["operation"] == costed.OPERATION]
    title = "millions of symbols a second, in host memory unless a column says otherwise"
    return [
        *_table("thousands of arrays a second", costs, "arrays_per_second", 1e3),
        *_table(title, found["checks"][len(costs) :], "symbols_per_second", 1e6),
        "",
        *(_problem(check) for check in found["checks"] if check["problem"]),
        _verdict(found),
    ]


def _checked(lines: list[str], found: dict[str, Any], is_quiet: bool) -> common.Report:
    if found["device"] and not is_quiet:  # at once, in case the machine does not last
        description = common.table([(name, str(value)) for name, value in found["device"].items()])
        standard_error.write("".join(f"{line}\n" for line in description))
    try:
        report.fill_in(found)
    except KeyboardInterrupt:
        found["problem"] = "interrupted"
    return common.Report(found, lines + _lines_of_checks(found), found["mismatches"] > 0 or not found["is_complete"])


def run(arguments: argparse.Namespace) -> common.Report:
    opening = report.opening() if arguments.check else None
    found = registry.backends()
    lines = common.table(
        [
            (name, "available" if info.available else "unavailable", info.detail or info.reason)
            for name, info in found.items()
        ]
    )
    if opening is None:
        return common.Report({name: dataclasses.asdict(info) for name, info in found.items()}, lines)
    return _checked(lines, opening, arguments.quiet)
