"""List the back ends, and check them against NumPy."""

import argparse
import dataclasses

from .._backends import registry
from .._support.progress import progress_bar
from . import common, selfcheck


def configure(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--check", action="store_true", help="run every operation on each, compare with NumPy, and time it"
    )


def _verdict(outcome: selfcheck.Outcome) -> str:
    return outcome.problem or f"ok {outcome.symbols_per_second / 1e6:9.1f}"


def run(arguments: argparse.Namespace) -> common.Report:
    found = registry.backends()
    summary: dict[str, object] = {name: dataclasses.asdict(info) for name, info in found.items()}
    lines = common.table(
        [
            (name, "available" if info.available else "unavailable", info.detail or info.reason)
            for name, info in found.items()
        ]
    )
    if not arguments.check:
        return common.Report(summary, lines)

    names, cases, outcomes = [name for name, info in found.items() if info.available], list(selfcheck.cases()), []
    with progress_bar("checking", len(cases), " operations", True) as bar:
        for case in cases:
            outcomes.append(selfcheck.compare(case, names))
            bar.update()
    rows = [(case.subject, case.operation, *map(_verdict, row)) for case, row in zip(cases, outcomes, strict=True)]
    mismatches = sum(bool(outcome.problem) for row in outcomes for outcome in row)
    summary["checks"] = [
        {"subject": case.subject, "operation": case.operation, "backend": name, **outcome._asdict()}
        for case, row in zip(cases, outcomes, strict=True)
        for name, outcome in zip(names, row, strict=True)
    ]
    lines += ["", "millions of symbols a second, from and to host memory", *common.table([("", "", *names), *rows]), ""]
    lines.append(f"{mismatches} checks FAILED" if mismatches else f"all {len(cases)} operations agree with NumPy")
    return common.Report(summary | {"mismatches": mismatches}, lines, bool(mismatches))
