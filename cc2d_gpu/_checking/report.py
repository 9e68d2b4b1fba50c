"""The report that a GPU's owner is asked for."""

import contextlib
import dataclasses
import platform
from collections.abc import Generator
from typing import Any

import numpy as np

from .. import __version__
from .._backends import registry
from .._backends.cuda import probe
from .._backends.host import usable_cores
from .._support.progress import progress_bar
from .._support.public import public
from . import costed, supervising, worker

_REPORT_VERSION = 2


def opening() -> dict[str, Any]:
    """All that is known before any of our kernels has run, and so before one can have failed."""
    device = probe.description()
    versions = {"cc2d_gpu": __version__, "python": platform.python_version(), "numpy": np.__version__}
    return {
        "version": _REPORT_VERSION,
        "device": device,
        "versions": versions | {"system": platform.platform()},
        "cores": usable_cores(),
        **{name: dataclasses.asdict(info) for name, info in registry.backends().items()},
        "is_complete": False,
        "mismatches": 0,
        "costs": [],
        "checks": [],
    }


def _events(backends: list[str]) -> Generator[dict[str, Any], None, None]:
    return supervising.supervised(backends) if "cuda" in backends else worker.events(backends)


def _add_cost(report: dict[str, Any], check: dict[str, Any]) -> None:
    """A row of the table of costs is checked on the device, and then on the host."""
    rate, device = check["arrays_per_second"], report["device"]
    if check["backend"] != "cuda":
        report["costs"][-1]["host_arrays_per_second"] = rate
        return
    cycles = device["multiprocessors"] * device["clock_hertz"] / rate if rate else None
    report["costs"].append({"work": check["subject"], "arrays_per_second": rate, "cycles_an_array": cycles})


def fill_in(report: dict[str, Any], progress: bool | None = None) -> None:
    """Runs the checks. The report is whole after each, so an interruption loses none."""
    backends, started = [name for name in registry.NAMES[1:] if report[name]["available"]], dict[str, str]()
    with contextlib.closing(_events(backends)) as events, progress_bar("checking", 1, " checks", progress) as bar:
        for event in events:
            bar.total, started = event.get("count", bar.total), event.get("start", started)
            if "copied_bytes_per_second" in event:
                report["device"] |= event
            if "ended" in event:
                report["problem"] = event["ended"]
                return
            if "outcome" in event:
                report["checks"].append(check := started | event["outcome"])
                report["mismatches"] += bool(check["problem"])
                if check["operation"] == costed.OPERATION:
                    _add_cost(report, check)
                bar.update()
    report["is_complete"] = True


@public
def check_backends(*, progress: bool | None = None) -> dict[str, Any]:
    """Runs every operation on each back end, compares it with NumPy, and times it, as `cc2d backends --check` does.

    It returns the report, as `json.dump` takes it. All is well if `is_complete` is true and `mismatches` is 0. With a
    GPU the checks take some minutes, and run in processes of their own, so that a fault cannot harm this one.

    Args:
        progress: Whether it shows a progress bar. By default it does so on a terminal alone.
    """
    report = opening()
    fill_in(report, progress)
    return report
