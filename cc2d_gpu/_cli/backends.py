"""List the back ends, and check them against NumPy."""

import argparse
import dataclasses
import itertools
import platform
from typing import Any, NamedTuple

import numpy as np

from .. import __version__
from .._backends import registry
from .._backends.cuda import probe
from .._support.progress import progress_bar
from . import checking, common, selfcheck
from .checking import Outcome, Target

_REPORT_VERSION = 1


class _Check(NamedTuple):
    subject: str
    operation: str
    target: Target
    outcome: Outcome

    def summary(self) -> dict[str, Any]:
        return {"subject": self.subject, "operation": self.operation, **self.target._asdict(), **self.outcome._asdict()}


def configure(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--check", action="store_true", help="run every operation on each, compare with NumPy, and time it"
    )


def _run_checks(targets: list[Target]) -> list[_Check]:
    cases, checks = list(selfcheck.cases()), []
    with progress_bar("checking", len(cases), " operations") as bar:
        for case in cases:
            outcomes = checking.compare(case, targets)
            checks += [_Check(case.subject, case.operation, *pair) for pair in zip(targets, outcomes, strict=True)]
            bar.update()
    return checks


def _rows(checks: list[_Check], targets: list[Target]) -> list[tuple[str, ...]]:
    rows = []
    for names, alike in itertools.groupby(checks, lambda check: (check.subject, check.operation)):
        outcomes = {check.target: check.outcome for check in alike}
        rows.append((*names, *(_verdict(outcomes[target]) if target in outcomes else "" for target in targets)))
    return rows


def _verdict(outcome: Outcome) -> str:
    return outcome.problem or f"ok {outcome.symbols_per_second / 1e6:9.1f}"


def _machine(has_gpu: bool) -> dict[str, Any]:
    versions = {"cc2d_gpu": __version__, "python": platform.python_version(), "numpy": np.__version__}
    return {
        "version": _REPORT_VERSION,
        "versions": versions | {"system": platform.platform()},
        "device": probe.description() if has_gpu else None,
    }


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

    targets = checking.targets([name for name, info in found.items() if info.available])
    checks = _run_checks(targets)
    rows, mismatches = _rows(checks, targets), sum(bool(check.outcome.problem) for check in checks)
    summary |= _machine(found["cuda"].available) | {"checks": [check.summary() for check in checks]}
    lines += ["", "millions of symbols a second, in host memory unless a column says otherwise"]
    lines += [*common.table([("", "", *map(str, targets)), *rows]), ""]
    lines.append(f"{mismatches} checks FAILED" if mismatches else f"all {len(rows)} operations agree with NumPy")
    return common.Report(summary | {"mismatches": mismatches}, lines, bool(mismatches))
