"""Runs the checks in order. With a GPU this is a process of its own, as after one fault CUDA fails every later call.

It then prints each event as a line of JSON: `python -m cc2d_gpu._checking.worker FIRST BACKEND...`.
"""

import importlib
import json
import os
import signal
import sys
from collections.abc import Generator, Sequence
from typing import Any

from .._backends.cuda import probe
from . import cases, costed
from .cases import Case
from .measuring import Target, outcome_of

_SMALLER_FOR_NUMPY = 8  # than the batches that the table of costs counts
Event = dict[str, Any]


def _subjects(backends: Sequence[str]) -> list[tuple[Case | str, list[Target]]]:
    """Each case, and where it runs. The rows of the table of costs come first, by name, as they are slow to make."""
    on_hosts = [Target(name) for name in backends if name != "cuda"]
    if "cuda" not in backends:
        return [(case, on_hosts) for case in cases.cases()]
    on_device, from_hosts = Target("cuda", "device"), [Target("cuda", "pinned"), Target("cuda")]
    return [
        *((row, [on_device, on_hosts[0]]) for row in costed.ROWS),
        *((case, [on_device, *from_hosts, *on_hosts]) for case in cases.cases()),
    ]


def _context_is_dead() -> bool:
    try:
        importlib.import_module("cupy").cuda.runtime.deviceSynchronize()
    except Exception:
        return True
    return False


def events(backends: Sequence[str], first: int = 0) -> Generator[Event, None, None]:
    """The number of checks, and then the start and the outcome of each from the `first` on.

    They end early with an outcome that `kills_the_context`.
    """
    subjects, number = _subjects(backends), 0
    yield {"count": sum(len(targets) for _, targets in subjects)}
    for subject, targets in subjects:
        left, number = targets[max(0, first - number) :], number + len(targets)
        if not left:
            continue
        case = subject if isinstance(subject, Case) else costed.case_of(subject, _SMALLER_FOR_NUMPY)
        expected = case.run("numpy", *case.arguments)
        for target in left:
            yield {"start": {"subject": case.subject, "operation": case.operation, **target._asdict()}}
            outcome = outcome_of(case, target, expected)
            is_fatal = target.backend == "cuda" and _context_is_dead()
            problem = outcome.problem or ("ERROR after its results were read" if is_fatal else "")
            yield {"outcome": outcome._asdict() | {"problem": problem, "kills_the_context": is_fatal}}
            if is_fatal:
                return
    if "cuda" in backends:
        yield {"copied_bytes_per_second": probe.copying_speed()}


def _main() -> None:
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # a terminal sends it here too, but it is for the parent to act on
    with os.fdopen(os.dup(sys.stdout.fileno()), "w") as pipe:
        os.dup2(sys.stderr.fileno(), sys.stdout.fileno())  # so that nothing else is printed among the events
        for event in events(sys.argv[2:], int(sys.argv[1])):
            print(json.dumps(event), file=pipe, flush=True)


if __name__ == "__main__":
    _main()
